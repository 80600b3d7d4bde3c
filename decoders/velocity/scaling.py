"""Brings signal and velocity to a common size for fitting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...stream.arrays import Floats
from ..networks.whitening import whitening
from .regression import Stretch

_SHRINKAGE = 0.1


@dataclass(frozen=True)
class Scaling:
    """The signal is centred and partly decorrelated; each axis gets a deviation of 1."""

    signal_mean: Floats
    mixing: Floats
    target_mean: Floats
    target_size: Floats

    @classmethod
    def of(cls, trials: Sequence[Stretch]) -> "Scaling":
        signal, target = (np.vstack(part) for part in zip(*trials, strict=True))
        signal_size, target_size = (np.where(s, s, 1) for s in (signal.std(0), target.std(0)))
        correlation = np.atleast_2d(np.cov((signal / signal_size).T))
        mixing = whitening(correlation, _SHRINKAGE) / signal_size[:, None]
        return cls(signal.mean(0), mixing, target.mean(0), target_size)

    def applied(self, trial: Stretch) -> Stretch:
        return Stretch(
            (trial.signal - self.signal_mean) @ self.mixing,
            (trial.target - self.target_mean) / self.target_size,
        )
