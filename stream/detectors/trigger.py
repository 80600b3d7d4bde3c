"""Codes on trigger lines."""

import math

import numpy as np
from numba import njit

from ...settings.detectors import TriggerSettings
from ..arrays import Floats, Integers
from ..layout import Layout
from ..records import Event
from .channels import trigger_columns
from .detector import Detector, note


class TriggerDetector(Detector):
    def __init__(self, settings: TriggerSettings, layout: Layout) -> None:
        super().__init__(layout, trigger_columns(settings, layout))

    def reset(self) -> None:
        self._state = np.full((len(self.columns), 2), np.nan)

    def _scan(self, chunk: Floats, first: int) -> int:
        return _scan(chunk, first, self.columns, self._state, self._found)

    def _event(self, sample: int, detected_at: int, line: int, value: int) -> Event:
        return Event(sample, detected_at, "trigger", str(value), self._names[line])


@njit(cache=True)
def _scan(chunk: Floats, first: int, columns: Integers, state: Floats, found: Integers) -> int:
    count = 0
    for row in range(len(chunk)):
        for line in range(len(columns)):
            value = chunk[row, columns[line]]
            if not math.isfinite(value):
                continue
            if math.isnan(state[line, 0]):
                state[line, 0] = value
            code = round(abs(value - state[line, 0]))
            if code and code != state[line, 1]:
                count = note(found, count, first + row, first + row, line, code)
            state[line, 1] = code
    return count
