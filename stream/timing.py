"""Tells lost samples from jitter, bursts and clock steps, by their stamps alone.

A sample's lag is how much later it is stamped than its count predicts. Jitter and bursts move the
lag up and down above a floor; a loss lifts the floor for good. So jitter is learned only from
movement in both directions, and a rise beyond it is a suspected gap: untrusted at once, forgiven if
the lag comes back, and confirmed if it stays.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from .arrays import Floats
from .layout import Layout
from .trust import CLOCK, GAP, RATE, SEAM, SHORT_HOLE_S, TRUST, Trust, fields

_BLOCK_S = 0.5
_YOUNG_BLOCKS = 4
_CLOCK_STEP_S = 0.1
_RATE_TOLERANCE = 0.05

_STATE = fields(
    "nominal period measured long_s last interval lag spread spread_change floor_change "
    "block_stamp block_low block_high block_rise block_fall suspect_low",
    "paced settle block_length count blocks block_count block_broken since reason cut "
    "suspect suspect_left piled off_blocks gaps clock_steps",
)


class Timing:
    """Fills `trust` for each chunk, and keeps the newest stamps in the ring `history`."""

    def __init__(self, layout: Layout, settle: int, most: int, history: int) -> None:
        self.trust: Trust = np.zeros(most, TRUST)
        self.history: Floats = np.zeros(history + most)
        self._state = np.zeros(1, _STATE)
        self._state["nominal"] = self._state["period"] = 1 / (layout.rate * layout.speed)
        self._state["long_s"] = SHORT_HOLE_S / layout.speed
        self._state["paced"] = layout.paced
        self._state["settle"] = settle
        self._state["block_length"] = max(8, round(_BLOCK_S * layout.rate))
        self._state["suspect"] = -1
        self.cut(SEAM)
        self.process(np.zeros(0))

    @property
    def period(self) -> float:
        return float(self._state["period"][0])

    @property
    def nominal_period(self) -> float:
        return float(self._state["nominal"][0])

    @property
    def gaps(self) -> int:
        return int(self._state["gaps"][0])

    @property
    def clock_steps(self) -> int:
        return int(self._state["clock_steps"][0])

    @property
    def wrong_rate(self) -> float | None:
        """The rate that the stamps show, while it is too far from the declared one."""
        state = self._state[0]
        wrong = state["reason"] == RATE and state["since"] >= state["count"]
        return 1 / max(float(state["measured"]), 1e-9) if wrong else None

    def cut(self, reason: int) -> None:
        """The next sample does not continue the last."""
        self._state["cut"] = reason

    def process(self, stamps: Floats) -> int:
        """Gives the number of restarts in the chunk."""
        return _check(stamps, self._state, self.trust, self.history)


@njit(cache=True)
def _check(stamps: Floats, state: Any, trust: Any, history: Floats) -> int:
    s = state[0]
    restarts = 0
    for i in range(len(stamps)):
        stamp = stamps[i] if abs(stamps[i]) < 1e15 else s.last + s.period
        interval = stamp - s.last
        s.lag += interval - s.period
        steady = abs(interval - s.interval) < 1e-3 * interval
        if s.paced and steady and 0.03 < abs(math.log(interval / s.period)) < 4:
            _change_speed(s, interval)
        s.last, s.interval = stamp, interval

        spread = s.spread + 5 * s.spread_change
        if s.blocks < _YOUNG_BLOCKS:
            spread = 2 * max(spread, min(s.block_rise, s.block_fall))
        least = max(0.5 * s.period, 5e-4)
        jitter = least + 1.25 * spread
        floor_jitter = least + max(0.5 * s.spread, 8 * s.floor_change)
        if s.blocks < _YOUNG_BLOCKS:
            floor_jitter = jitter

        broken = s.cut
        if not broken and interval - s.period > jitter + s.long_s:
            broken = GAP
        elif not broken and interval < 0 and s.lag < -jitter - _CLOCK_STEP_S:
            broken = CLOCK
        if broken:
            s.since = max(s.since, s.count + (0 if broken == SEAM else s.settle))
            s.reason = broken
            s.gaps += (broken == GAP) + (s.suspect >= 0)
            s.clock_steps += broken == CLOCK
            s.cut = s.block_count = 0
            s.lag, s.suspect = 0.0, -1
            restarts += 1
        elif s.suspect >= 0:
            if s.lag < s.suspect_low - floor_jitter:
                s.suspect_left = s.block_length  # still catching up after a stall
            s.suspect_low = min(s.suspect_low, s.lag)
            s.suspect_left -= 1
            if s.lag <= floor_jitter:
                s.suspect = -1
            elif s.suspect_left <= 0 or (
                s.lag > s.suspect_low + jitter and s.count > s.suspect + 1
            ):
                _lose(s, s.suspect, s.suspect_low)
        if s.suspect < 0 and s.lag > jitter:
            s.suspect, s.suspect_low, s.suspect_left = s.count, s.lag, s.block_length

        # Stamps given on arrival pile up, and their lag means nothing until the pile ends.
        piling = 0 <= interval < 0.1 * s.period
        s.piled = min(s.piled + 9, 4 * s.block_length) if piling else max(s.piled - 1, 0)
        in_pile = s.piled > s.block_length and (piling or s.suspect == s.count)

        _learn(s, stamp, jitter, floor_jitter)
        out = trust[i]
        out.stamp, out.since, out.reason, out.restart = stamp, s.since, s.reason, broken != 0
        if s.suspect >= 0 and not in_pile and s.suspect + s.settle > s.since:
            out.since, out.reason = s.suspect + s.settle, GAP
        if abs(s.off_blocks) >= min(3, max(1, s.blocks)) and not s.paced:
            s.since, s.reason = s.count + 1 + s.settle, RATE
            out.since, out.reason = s.since, RATE
        history[s.count % len(history)] = stamp
        s.count += 1
    return restarts


@njit(cache=True)
def _change_speed(s: Any, period: float) -> None:
    s.long_s *= period / s.nominal
    s.nominal = s.period = period
    s.lag, s.suspect, s.off_blocks, s.block_count = 0.0, -1, 0, 0


@njit(cache=True)
def _lose(s: Any, sample: int, seconds: float) -> None:
    """Confirm a gap before `sample`, and lift the floor by its length."""
    if sample + s.settle > s.since:
        s.since, s.reason = sample + s.settle, GAP
    s.gaps += 1
    s.suspect = -1
    s.lag -= seconds
    s.block_low -= seconds
    s.block_high -= seconds
    s.block_broken = 1


@njit(cache=True)
def _learn(s: Any, stamp: float, jitter: float, floor_jitter: float) -> None:
    """Block by block, follow the jitter, the floor and the rate."""
    if s.block_count == 0:
        s.block_stamp, s.block_low, s.block_high = stamp, s.lag, s.lag
        s.block_rise = s.block_fall = 0.0
        s.block_broken = 0
    s.block_low, s.block_high = min(s.block_low, s.lag), max(s.block_high, s.lag)
    s.block_rise = max(s.block_rise, s.lag - s.block_low)
    s.block_fall = max(s.block_fall, s.block_high - s.lag)
    s.block_count += 1
    if s.block_count <= s.block_length:
        return
    s.block_count = 0
    s.blocks += 1
    weight = max(1 / s.blocks, 0.05)
    spread = min(s.block_rise, s.block_fall)
    if s.blocks > 1:
        s.spread_change += weight * (abs(spread - s.spread) - s.spread_change)
    s.spread += weight * (spread - s.spread)

    period = s.measured = (stamp - s.block_stamp) / s.block_length
    allowed = _RATE_TOLERANCE * s.nominal + 2 * max(spread, s.spread) / s.block_length
    # A first block that is too slow may simply hold a gap.
    off = abs(period - s.nominal) > allowed and (s.blocks > 1 or period < s.nominal)
    side = int(math.copysign(1, period - s.nominal)) if off else 0
    s.off_blocks = s.off_blocks + side if s.off_blocks * side > 0 else side
    if s.paced and abs(s.off_blocks) >= 3 and period > 0:
        _change_speed(s, period)
    elif s.suspect < 0 and not s.block_broken:
        if s.block_low > floor_jitter:  # a loss that hid in the jitter
            _lose(s, s.count - s.block_length, s.block_low)
            return
        if abs(s.block_low) < jitter:
            s.period += 0.05 * s.block_low / s.block_length
        s.floor_change += weight * (min(abs(s.block_low), s.spread) - s.floor_change)
        s.lag -= s.block_low
    elif s.suspect >= 0 and s.block_broken and not off and s.spread < 0.1 * s.period:
        s.period = period  # a steady slope within tolerance is drift, not a row of gaps
