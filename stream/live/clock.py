"""Moves a source's stamps onto this machine's clock, and compares them with arrival times."""

import math
from collections import deque

import numpy as np

from ..arrays import Floats
from ..layout import Layout
from ..merging import period_of

FOREIGN_S = 5.0
"""Stamps that begin further than this from our clock have another time base."""

_STEP_S = 0.2
_DRIFT = 0.1
_TOO_SLOW = 0.25


class StampClock:
    """The lag of a chunk is its arrival minus its last stamp; `usual_lag` is the floor of that."""

    def __init__(self, layout: Layout, stale_s: float, shift_hint: float = 0.0) -> None:
        self.period = period_of(layout)
        self.offset = 0.0
        """From LSL's clock synchronisation, less the device's declared delay."""
        self.shift = shift_hint
        """What a foreign time base and clock steps have made necessary besides."""
        self.newest = math.nan
        self.steps: list[float] = []
        """The stamps at which the clock stepped, for the caller to take."""
        self.stale = False
        self.too_slow = False
        self._stale_s, self._paced = stale_s, layout.paced
        self._usual_lag = self._floor = self._last_floor = math.inf
        self._samples = self._slow_seconds = 0
        self._slip = False
        self._earliest = (0.0, 0)
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=120)

    def correct(self, stamps: Floats, now: float) -> None:
        """Correct a chunk's stamps in place."""
        if self.offset or self.shift:
            stamps += self.offset + self.shift
        count, last = len(stamps), stamps.item(-1)
        if self._slip or not abs(last - self.newest - count * self.period) < _STEP_S:
            self._jumped(stamps, now)
            last = stamps.item(-1)
        self.newest = last
        self._samples += count
        lag = now - last
        if lag < self._floor:
            self._floor, self._earliest = lag, (now, self._samples)
        self.stale = lag - max(self._usual_lag, 0.0) > self._stale_s and not self.too_slow
        if not self.stale:
            self._usual_lag = min(lag, self._usual_lag + _DRIFT * count * self.period)

    def _jumped(self, stamps: Floats, now: float) -> None:
        first = math.isnan(self.newest)
        wild = ~(np.abs(stamps) < 1e15)
        if wild.any():
            start = now - len(stamps) * self.period if first else self.newest
            stamps[wild] = start + self.period * (1 + np.flatnonzero(wild))
        if first:
            if self.shift and abs(now - stamps[0]) > FOREIGN_S:  # the hint was for another clock
                self._move(stamps, 0, -self.shift)
            if abs(now - stamps[0]) > FOREIGN_S:
                self._move(stamps, 0, now - stamps[-1])
            return
        excess = np.diff(stamps, prepend=self.newest) - self.period
        at = int(np.abs(excess).argmax())
        ahead = self._usual_lag - (now - stamps[-1])
        # After a loss, stamps are where the arrival time says. After a step they are not.
        stepped = abs(excess[at]) >= _STEP_S and ahead / excess[at] > 0.5
        if self._slip:
            self._move(stamps, 0, self._last_floor - self._usual_lag)
            self._slip, self._floor, self._last_floor, at = False, math.inf, math.inf, 0
        elif stepped and self._usual_lag > -_STEP_S:  # else it is sent faster than time runs
            self._move(stamps, at, -excess[at] if excess[at] < 0 else -min(excess[at], ahead))
        else:
            return
        self.steps.append(float(stamps[at]))

    def _move(self, stamps: Floats, first: int, seconds: float) -> None:
        stamps[first:] += seconds
        self.shift += float(seconds)

    def tick(self, seconds: float, *, backlog: bool, unbroken: bool) -> None:
        """Once a second, with whether samples are waiting and whether none were lost."""
        floor, self._floor = self._floor, math.inf
        growth = floor - self._last_floor
        # A replay that falls behind is only late: its stamps stay true.
        judged = math.isfinite(growth) and floor > 0 and not (backlog or self._paced)
        self._slow_seconds = (
            self._slow_seconds + 1 if judged and growth > _TOO_SLOW * seconds else 0
        )
        self.too_slow = self._slow_seconds >= 2
        # Stamps that count samples stay behind for good after a loss.
        behind = judged and floor - max(self._usual_lag, 0.0) > self._stale_s
        self._slip = behind and abs(growth) < _DRIFT * seconds
        self._last_floor = floor
        if not unbroken:
            self._arrivals.clear()
        if math.isfinite(floor) and not backlog:
            self._arrivals.append(self._earliest)

    @property
    def rate(self) -> float | None:
        """Samples a second of this machine's clock, from each second's least delayed chunk."""
        if len(self._arrivals) < 2:
            return None
        (start, first), (end, last) = self._arrivals[0], self._arrivals[-1]
        return (last - first) / (end - start) if end > start else None
