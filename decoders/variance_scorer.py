"""Live half of the CSP decoders: a linear classifier on log-variances."""

import math

import numpy as np
from numba import njit

from ..settings import Settings
from ..stream.arrays import Floats, Integers
from ..stream.kernels import bind
from .method import Fitted, Shape
from .moments import new_state, slide
from .softmax import classify

FLOOR = 1e-12
"""Added to each variance, for the logarithm's sake. Training scales variances to about 1."""


class VarianceScorer:
    def __init__(self, fitted: Fitted, shape: Shape, settings: Settings) -> None:
        weights = fitted.array("weights", shape.outputs, shape.features + 1)
        blocks, self._out = np.ones(shape.features, np.int64), np.zeros(shape.outputs)
        shared = blocks, weights, np.zeros(shape.features), self._out
        example = np.zeros((shape.rows, shape.features)), 0
        self._sliding, self._deciding = (
            bind(_score, (new_state(shape.rows, blocks), *shared), example) for _ in range(2)
        )

    def step(self, window: Floats, fresh: int) -> Floats:
        self._sliding(window, fresh)
        return self._out

    def decide(self, window: Floats, slot: int) -> Floats:
        self._deciding(window, 0)
        return self._out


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
