"""Settings of the cue and onset detectors."""

from typing import Literal

from pydantic import Field

from .section import Section

DetectorName = Literal["trigger", "audio", "accelerometer", "emg"]


class DetectorSettings(Section):
    """What every detector's table has."""

    channels: tuple[str, ...] = Field((), description="Channels to watch; default: by kind")


class TriggerSettings(DetectorSettings):
    """The `[trigger]` table."""

    mask: int | None = Field(None, gt=0, lt=1 << 53, description="Bits to keep; default: all")
    idle: float | None = Field(None, description="A line's value between pulses; default: learned")
    binary: bool = Field(False, description="The channels are the bits of one code, lowest first")
    shortest_ms: float = Field(0, ge=0, le=10_000, description="Shorter pulses are ignored")


class AudioSettings(DetectorSettings):
    """The `[audio]` table."""


class AccelerometerSettings(DetectorSettings):
    """The `[accelerometer]` table."""

    armed_by: tuple[str, ...] = Field(
        (), description="Markers or events after which one onset counts; default: every onset"
    )
    armed_s: float = Field(12, gt=0, le=3600, description="How long a cue waits for its onset")


class EmgSettings(DetectorSettings):
    """The `[emg]` table."""
