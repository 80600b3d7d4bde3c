"""Live half of the CSP decoders: a linear classifier on log-variances."""

import math

import numpy as np
from numba import njit

from ..settings import Settings
from ..stream.arrays import Floats, Integers
from .method import Fitted, Shape
from .moments import new_state, slide
from .softmax import classify

FLOOR = 1e-12
"""Added to each variance, for the logarithm's sake. Training scales variances to about 1."""


class VarianceScorer:
    def __init__(self, fitted: Fitted, shape: Shape, settings: Settings) -> None:
        self._weights = fitted.array("weights", shape.outputs, shape.features + 1)
        self._blocks = np.ones(shape.features, np.int64)
        self._sliding = new_state(shape.rows, self._blocks)
        self._deciding = self._sliding.copy()
        self._logs, self._out = np.zeros(shape.features), np.zeros(shape.outputs)
        self.decide(np.zeros((shape.rows, shape.features)), 0)

    def step(self, window: Floats, fresh: int) -> Floats:
        _score(self._sliding, window, fresh, self._blocks, self._weights, self._logs, self._out)
        return self._out

    def decide(self, window: Floats, slot: int) -> Floats:
        _score(self._deciding, window, 0, self._blocks, self._weights, self._logs, self._out)
        return self._out


@njit(cache=True)
def _score(
    state: Floats,
    window: Floats,
    fresh: int,
    blocks: Integers,
    weights: Floats,
    logs: Floats,
    out: Floats,
) -> None:
    rows, features = window.shape
    sums = slide(state, window, fresh, blocks)
    for i in range(features):
        mean = sums[i] / rows
        logs[i] = math.log(max(sums[features + i] / rows - mean * mean, 0.0) + FLOOR)
    classify(logs, weights, out)
