"""Decorrelates channels. From a few hundred trials, a learner does not otherwise find a weak
source behind the strong ones that all channels share."""

import numpy as np

from ...stream.arrays import Floats


def whitening(covariance: Floats, shrinkage: float) -> Floats:
    """A symmetric matrix. Directions with less than `shrinkage` of the mean power stay small."""
    power, directions = np.linalg.eigh(covariance)
    return directions * (power + shrinkage * power.mean()) ** -0.5 @ directions.T
