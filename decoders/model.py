"""A trained model: all that `decode` needs."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..settings import Settings
from ..stream.arrays import Floats
from ..stream.decoding import Frontend, Scorer
from .method import Fitted, Shape, part
from .registry import method_of


class Origin(NamedTuple):
    """A recording that a model was trained on."""

    name: str
    samples: int


@dataclass(frozen=True)
class Model:
    """Made by `train` or `load_model`."""

    settings: Settings
    frontend: Frontend
    outputs: tuple[str, ...]
    """The classes, or the axes of a regressor."""
    fitted: Fitted
    centre: Floats | None = None
    """A classifier's mean log-probabilities over its training recordings, rest included."""
    simulated: bool = False
    """Whether any training recording was simulated."""
    trained_on: tuple[Origin, ...] = ()
    input_rate: float | None = None
    """The highest rate among the training recordings, before any resampling."""

    @property
    def regression(self) -> bool:
        return method_of(self.settings.decoder).regression

    def scorer(self) -> Scorer:
        """A new scorer with its own state, compiled and warm."""
        settings, frontend = self.settings, self.frontend
        rows = frontend.rows(settings.window_s or 0)
        shape = Shape(rows, len(frontend.bands), len(self.outputs), frontend.rate)
        scorer = part(method_of(settings.decoder).scorer)(self.fitted, shape, settings)
        if not settings.recentre_s:
            return scorer
        if self.centre is None:
            raise InputError(
                f"recentre_s is for classifiers, and {settings.decoder} is a regressor. "
                "Set recentre_s=0."
            )
        from .recentring import Recentred

        return Recentred(scorer, self.centre, shape, settings.recentre_s)

    def save(self, path: str | Path) -> None:
        """Write the model as one file, whole or not at all."""
        from .storage import save_model

        save_model(self, path)


def folded(frontend: Frontend, fitted: Fitted) -> tuple[Frontend, Fitted]:
    """Move a method's spatial filters ahead of the temporal ones, and drop unused channels."""
    matrix, bands = frontend.matrix, frontend.bands
    if fitted.spatial is not None:
        matrix = matrix @ fitted.spatial
        bands = tuple(bands[feature] for feature in np.abs(fitted.spatial).argmax(axis=0))
    used = np.flatnonzero(matrix.any(axis=1))
    frontend = replace(
        frontend,
        channels=tuple(frontend.channels[channel] for channel in used),
        matrix=np.ascontiguousarray(matrix[used]),
        bands=bands,
        levels=None if frontend.levels is None else frontend.levels[used],
    )
    return frontend, Fitted(fitted.arrays, fitted.blobs)
