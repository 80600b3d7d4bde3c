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


class AudioSettings(DetectorSettings):
    """The `[audio]` table."""


class AccelerometerSettings(DetectorSettings):
    """The `[accelerometer]` table."""

    armed_by: tuple[str, ...] = Field(
        (), description="Markers or events after which one onset counts; default: every onset"
    )


class EmgSettings(DetectorSettings):
    """The `[emg]` table."""
