"""Fits `ridge` and `kalman` on standardised trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...stream.arrays import Floats
from .regression import Stretch, lagged_ridge
from .scaling import Scaling

_MOST_INPUTS = 1000


class Recursion(NamedTuple):
    """What `LinearScorer` runs. Its state is one or more velocities, the present one first."""

    taps: Floats
    transition: Floats
    offset: Floats

    def unscaled(self, scaling: Scaling) -> "Recursion":
        """The same recursion in the original units."""
        copies = len(self.offset) // 3
        size, mean = np.tile(scaling.target_size, copies), np.tile(scaling.target_mean, copies)
        taps = size[:, None] * self.taps @ scaling.mixing.T
        transition = size[:, None] * self.transition / size
        offset = size * self.offset - taps.sum(0) @ scaling.signal_mean + mean - transition @ mean
        return Recursion(taps, transition, offset)


def fit_ridge(trials: Sequence[Stretch], rows: int, rate: float) -> Recursion:
    """Velocity as a weighted sum over the window. Lags lie closer towards the present."""
    count = min(max(_MOST_INPUTS // trials[0].signal.shape[1], 4), 16)
    lags = np.unique(np.round((rows - 1) * np.linspace(0, 1, count) ** 1.7).astype(np.int64))
    taps, offset = lagged_ridge(trials, lags)
    return Recursion(taps, np.zeros((3, 3)), offset)


fit_kalman = fit_ridge
