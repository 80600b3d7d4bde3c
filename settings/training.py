"""Settings that shape a model, and so cannot change once it is trained."""

from pydantic import Field

from .limits import MAX_RATE_HZ, MAX_WINDOW_S
from .section import Section


class TrainingSettings(Section):
    """Top-level keys. `None` leaves the choice to the decoder; a model holds what was chosen."""

    decoder: str = Field("csp-lda", description="The decoding method")
    channels: tuple[str, ...] = Field(("eeg",), description="Channel names or kinds to decode")
    band_hz: tuple[float, float] | None = Field(
        None, description="Pass band; 0 for an edge leaves that side open"
    )
    filter_order: int = Field(4, ge=1, le=8, description="Butterworth order at each edge")
    notch_hz: float = Field(0, ge=0, description="Mains frequency to remove; 0 for none")
    resample_hz: float | None = Field(
        None, gt=0, le=MAX_RATE_HZ, description="Rate at which windows are decoded"
    )
    window_s: float | None = Field(None, gt=0, le=MAX_WINDOW_S, description="Window length")
    classes: tuple[str, ...] = Field(
        (), description="Classes to tell apart; default: every `class/...` marker"
    )
    trial_ends_s: tuple[float, ...] = Field(
        (), description="Times after a trial's event at which its decision windows end"
    )
