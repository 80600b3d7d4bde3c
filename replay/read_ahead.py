"""Reads chunks in a thread, so that the disk never stands between a deadline and its push."""

import queue
import threading
import time
from collections import deque
from collections.abc import Iterator

from .track import BLOCK_VALUES, Chunk

BATCHES_AHEAD = 4
BATCH_CHUNKS = 200
# Room for a batch appears just after a push. Reading then would take a core from its delivery.
AFTER_PUSH_S = 0.004


class ReadAhead:
    def __init__(self, chunks: Iterator[Chunk]) -> None:
        self._batches: queue.Queue[list[Chunk] | Exception] = queue.Queue(BATCHES_AHEAD)
        self._ready: deque[Chunk] = deque()
        self._closed = False
        self._thread = threading.Thread(
            target=self._read, args=(chunks,), name="motorloop-read-ahead", daemon=True
        )
        self._thread.start()

    def next(self) -> Chunk | None:
        """The next chunk, or None at the end. Raises what reading raised."""
        if not self._ready:
            batch = self._batches.get()
            if isinstance(batch, Exception):
                raise batch
            self._ready.extend(batch)
        return self._ready.popleft() if self._ready else None

    def close(self) -> None:
        self._closed = True
        while not self._batches.empty():
            self._batches.get()
        self._thread.join()

    def _read(self, chunks: Iterator[Chunk]) -> None:
        batch: list[Chunk] = []
        size = 0
        ending: list[Chunk] | Exception = []
        try:
            for chunk in chunks:
                if self._closed:
                    return
                batch.append(chunk)
                size += chunk.values.size
                if size >= BLOCK_VALUES or len(batch) == BATCH_CHUNKS:
                    self._hand_over(batch)
                    batch, size = [], 0
        except Exception as error:
            ending = error
        if batch:
            self._hand_over(batch)
        self._hand_over(ending)

    def _hand_over(self, batch: list[Chunk] | Exception) -> None:
        had_to_wait = self._batches.full()
        self._batches.put(batch)
        if had_to_wait:
            time.sleep(AFTER_PUSH_S)
