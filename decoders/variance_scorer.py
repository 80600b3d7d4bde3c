"""Live half of the CSP decoders: a linear classifier on log-variances."""

import math

import numpy as np
from numba import njit

from ..settings import Settings
from ..stream.arrays import Floats, Integers
from .method import Fitted, Shape
from .moments import MomentScorer, slide
from .softmax import classify

FLOOR = 1e-12
"""Added to each variance, for the logarithm's sake. Training scales variances to about 1."""


class VarianceScorer(MomentScorer):
    def __init__(self, fitted: Fitted, shape: Shape, settings: Settings) -> None:
        weights = fitted.array("weights", shape.outputs, shape.features + 1)
        blocks = np.ones(shape.features, np.int64)
        super().__init__(_score, shape, blocks, weights, np.zeros(shape.features))


@njit(cache=True)
def _score(
    state: Floats,
    blocks: Integers,
    weights: Floats,
    logs: Floats,
    out: Floats,
    window: Floats,
    fresh: int,
) -> None:
    rows, features = window.shape
    sums = slide(state, window, fresh, blocks)
    for i in range(features):
        mean = sums[i] / rows
        logs[i] = math.log(max(sums[features + i] / rows - mean * mean, 0.0) + FLOOR)
    classify(logs, weights, out)
