"""Figures of true and decoded hand movement."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..velocity import AXES, Reach
from .page import COLOURS, Picture, embed, new_figure
from .performance import GREY, short

_SHOWN_TRIALS = 8
_PATHS_A_CLASS = 12


def path_pictures(reaches: Sequence[Reach]) -> Iterator[Picture]:
    if reaches:
        yield _velocities(reaches)
        yield _paths(reaches)


def _velocities(reaches: Sequence[Reach]) -> Picture:
    figure = new_figure(4.6)
    spread = np.vstack([reach.true for reach in reaches]).std() or 1
    panels = figure.subplots(3, 1, sharex=True, sharey=True)
    start = 0.0
    for reach in reaches[:_SHOWN_TRIALS]:
        times = start + reach.seconds - reach.seconds[0]
        for axis, axes in enumerate(panels):
            axes.plot(times, reach.true[:, axis] / spread, color="black", linewidth=1)
            axes.plot(times, reach.decoded[:, axis] / spread, color=COLOURS[1])
            axes.axvline(start, color=GREY, linewidth=0.5, linestyle=":")
            axes.set_ylabel(f"{AXES[axis]} velocity (SD)")
        panels[0].annotate(
            short(reach.label, 12),
            (times.mean(), 1.03),
            xycoords=("data", "axes fraction"),
            ha="center",
        )
        start = times[-1]
    panels[-1].set(xlabel="Time, with the rest between trials cut out (s)", xlim=(0, start))
    figure.legend(panels[0].lines[:2], ["true", "decoded"], loc="outside upper right", ncols=2)
    caption = (
        f"The first {len(reaches[:_SHOWN_TRIALS])} held-out trials. The accelerometer has no "
        "calibration, so the unit is the standard deviation (SD) of the true velocity."
    )
    return embed(figure, "True and decoded velocity", caption)


def _paths(reaches: Sequence[Reach]) -> Picture:
    figure = new_figure(4.9)
    labels = np.array([reach.label for reach in reaches])
    classes = sorted(set(labels.tolist()))
    paths = {
        "True": np.cumsum([reach.true for reach in reaches], axis=1),
        "Decoded": np.cumsum([reach.decoded for reach in reaches], axis=1),
    }
    size = np.median(np.linalg.norm(paths["True"], axis=2).max(axis=1)) or 1
    limits = np.percentile(np.vstack([*paths.values()]) / size, [0.5, 99.5], axis=(0, 1)).T
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(classes))]
    for place, (title, positions) in enumerate(paths.items(), 1):
        axes: Any = figure.add_subplot(1, 2, place, projection="3d")
        for name, colour in zip(classes, colours, strict=True):
            own = positions[labels == name] / size
            for path in own[:_PATHS_A_CLASS]:
                axes.plot(*path.T, color=colour, alpha=0.25, linewidth=0.7)
            axes.plot(*own.mean(axis=0).T, color=colour, linewidth=2.6)
        for name, limit in zip(AXES, limits, strict=True):
            axes.set(**{f"{name}label": f"{name} (reaches)", f"{name}lim": limit})
        axes.set_title(title)
        axes.locator_params(nbins=4)
        axes.set_box_aspect(None, zoom=0.86)
    handles = [Line2D([], [], color=colour, linewidth=2.6) for colour in colours]
    figure.legend(handles, list(map(short, classes)), loc="outside lower center", ncols=6)
    caption = (
        "Velocity summed from each trial's cue, in lengths of a typical reach. Thin lines are single "
        "held-out trials, and thick ones the mean of each class."
    )
    return embed(figure, "True and decoded paths", caption)
