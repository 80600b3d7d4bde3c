"""A `Frontend` at work on one layout: from raw chunks to rows in the ring."""

from .arrays import Floats
from .decoding import Frontend
from .filters import Filters
from .guard import Guard
from .layout import Layout
from .ring import Grid, Ring
from .trust import Trust


class Front:
    def __init__(
        self, frontend: Frontend, layout: Layout, *, settle: int, keep_s: float, most: int
    ) -> None:
        self.grid = Grid(layout.rate, frontend.rate)
        self.guard = Guard(frontend, layout, settle, most)
        self._filters = Filters(frontend, layout.rate, most)
        self.ring = Ring(self.grid, len(frontend.bands), frontend.rows(keep_s), most)

    def process(self, chunk: Floats, trust: Trust) -> None:
        count = len(chunk)
        self.guard.process(chunk, trust)
        self._filters.process(self.guard.picked, count, trust)
        self.ring.process(self._filters.filtered, count, trust)
