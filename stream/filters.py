"""The spatial matrix and the causal filters behind it."""

from typing import Any

import numpy as np
from numba import njit

from .arrays import Floats
from .decoding import Frontend
from .filter_design import feature_filter
from .kernels import bind
from .trust import TRUST

_B0, _B1, _B2, _A1, _A2, _Z1, _Z2 = range(7)


class Filters:
    """Mixes channels into features and filters each, into `filtered`."""

    def __init__(self, frontend: Frontend, rate: float, most: int) -> None:
        weights = np.ascontiguousarray(frontend.matrix.T, np.float64)
        used = weights != 0
        # Skipping each row's outer zeros makes a diagonal matrix as cheap as it should be.
        first, last = used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)
        spans = np.stack([first, last], axis=1).astype(np.uint64)

        designs = {band: feature_filter(frontend, band, rate) for band in set(frontend.bands)}
        depth = max(len(sos) for sos in designs.values())
        sections = np.zeros((depth, 7, len(weights)))
        sections[:, _B0] = 1
        for feature, band in enumerate(frontend.bands):
            sections[: len(designs[band]), :_Z1, feature] = np.delete(designs[band], 3, 1)
        self.filtered: Floats = np.zeros((most, len(weights)))
        state = weights, spans, sections, self.filtered
        self.process = bind(_filter, state, (np.zeros((0, 1)), 0, np.zeros(0, TRUST)))
        """Takes picked values, how many of their rows are new, and their trust."""


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _filter(
    weights: Floats,
    spans: Any,
    sections: Floats,
    filtered: Floats,
    picked: Floats,
    count: int,
    trust: Any,
) -> None:
    for i in range(count):
        row = filtered[i]
        for f in range(len(row)):
            total = 0.0
            for k in range(spans[f, 0], spans[f, 1]):
                total += picked[i, k] * weights[f, k]
            row[f] = total
        for j in range(len(sections)):
            s = sections[j]
            if trust[i].restart:  # as if this value had always been the input
                for f in range(len(row)):
                    x = row[f]
                    y = x * (s[_B0, f] + s[_B1, f] + s[_B2, f]) / (1 + s[_A1, f] + s[_A2, f])
                    s[_Z1, f] = y - s[_B0, f] * x
                    s[_Z2, f] = s[_B2, f] * x - s[_A2, f] * y
            for f in range(len(row)):
                x = row[f]
                y = s[_B0, f] * x + s[_Z1, f]
                s[_Z1, f] = s[_B1, f] * x - s[_A1, f] * y + s[_Z2, f]
                s[_Z2, f] = s[_B2, f] * x - s[_A2, f] * y
                row[f] = y
