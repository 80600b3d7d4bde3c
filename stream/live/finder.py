"""Finds the streams that a user has named."""

import socket
import time
from collections import deque
from collections.abc import Callable

from ...errors import InputError, listing
from ..description import OUTPUT_TYPES
from ..lsl import Found, Inlet, StreamLostError, Watcher

ANSWER_S = 0.6
"""LSL asks by multicast first and by unicast 0.5 s later, so all have answered by then."""

_NEW_QUERY_S = 0.25


class Finder:
    """Starts to look at once, so make it before anything slow."""

    def __init__(self) -> None:
        self._watcher = Watcher()
        self._recent: deque[Watcher] = deque(maxlen=4)
        self.started = self._asked = time.monotonic()
        self.local_hosts = {socket.gethostname()}
        """Hosts that share our clock."""

    def streams(self) -> list[Found]:
        watchers = (self._watcher, *self._recent)
        return list({s.uid: s for watcher in watchers for s in watcher.streams()}.values())

    def hurry(self) -> None:
        """Ask more often than LSL's own rhythm of about 2 s, until `relax`."""
        if time.monotonic() - self._asked > _NEW_QUERY_S:
            self._asked = time.monotonic()
            self._recent.append(Watcher())

    def relax(self) -> None:
        self._recent.clear()

    def matches(self, query: str) -> list[Found]:
        """The streams of that name, or else of that source id, or else of that type."""
        streams = self.streams()
        tests: tuple[Callable[[Found], bool], ...] = (
            lambda s: s.name == query,
            lambda s: s.source_id == query,
            lambda s: s.type.lower() == query.lower() and s.type not in OUTPUT_TYPES,
        )
        return next((found for test in tests if (found := list(filter(test, streams)))), [])

    def missing(self, query: str, waited_s: float) -> InputError:
        return InputError(
            f"No LSL stream has the name, type or source id '{query}' after {waited_s:g} s. Found: "
            f"{listing(self.streams())}. Start the amplifier's app or the replay, check the name "
            "with `motorloop streams`, or wait longer with --timeout. For another machine, check "
            "firewall and VPN, and list it under KnownPeers in lsl_api.cfg."
        )

    def close(self) -> None:
        self.relax()
        self._watcher.close()


def open_only(query: str, matches: list[Found]) -> Inlet | None:
    """An inlet on the one match that answers. The list may hold streams that have just died."""
    inlets = []
    for found in matches:
        try:
            inlets.append(Inlet(found))
        except StreamLostError:
            continue
    if len(inlets) > 1:
        raise InputError(
            f"'{query}' matches {len(inlets)} streams: {listing(i.found for i in inlets)}. Stop "
            "all but one, or choose by name or source id."
        )
    return inlets[0] if inlets else None
