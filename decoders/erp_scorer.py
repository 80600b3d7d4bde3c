"""Live half of `erp-svm`: a linear classifier on every sample of the window."""

import numpy as np
from numba import njit

from ..settings import Settings
from ..stream.arrays import Floats
from .method import Fitted, Shape
from .softmax import classify


class ErpScorer:
    def __init__(self, fitted: Fitted, shape: Shape, settings: Settings) -> None:
        size = (shape.outputs, shape.rows * shape.features + 1)
        self._sliding = fitted.array("sliding", *size)
        self._slots = fitted.array("slots", len(settings.trial_ends_s), *size)
        self._out = np.zeros(shape.outputs)
        self.step(np.zeros((shape.rows, shape.features)), 0)

    def step(self, window: Floats, fresh: int) -> Floats:
        _score(window, self._sliding, self._out)
        return self._out

    def decide(self, window: Floats, slot: int) -> Floats:
        _score(window, self._slots[slot], self._out)
        return self._out


@njit(cache=True)
def _score(window: Floats, weights: Floats, out: Floats) -> None:
    classify(window.reshape(window.size), weights, out)
