"""The JSON objects that motorloop publishes, and where they go."""

from typing import Any, NamedTuple, Protocol

Record = dict[str, Any]
VERSION = 1


class Event(NamedTuple):
    """Something that a detector found. Settings call it `source/name`."""

    sample: int
    detected_at: int
    source: str
    name: str
    channel: str | None = None


class Publisher(Protocol):
    """Takes records from the live thread without ever making it wait."""

    @property
    def dropped(self) -> int: ...
    def publish(self, record: Record) -> None: ...
    def close(self) -> None: ...


def event_record(event: Event, time: float) -> Record:
    record = {
        "v": VERSION,
        "kind": "event",
        "sample": event.sample,
        "detected_at": event.detected_at,
        "time": time,
        "source": event.source,
        "name": event.name,
    }
    return record if event.channel is None else {**record, "channel": event.channel}
