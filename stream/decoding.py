"""What the engine needs from a model."""

from dataclasses import dataclass
from typing import Protocol

from ..settings import Settings
from .arrays import Floats
from .layout import Channel


@dataclass(frozen=True)
class Frontend:
    """Everything between the input and the window: pick, mix, filter, resample."""

    channels: tuple[Channel, ...]
    """The inputs, found by name and converted to these units. Only these are checked for faults."""
    matrix: Floats
    """Channels x features: reference, cleaning, scaling and spatial filters, folded into one."""
    bands: tuple[tuple[float, float], ...]
    """Each feature's Butterworth pass band, in Hz; 0 leaves a side open."""
    rate: float
    """The rate of the windows. Any input rate is resampled to it."""
    order: int = 4
    notch_hz: float = 0.0
    levels: Floats | None = None
    """Each channel's `Filtered.levels` in training, against which amplitude is checked."""

    def rows(self, seconds: float) -> int:
        """How many rows of a window span this time."""
        return max(1, round(seconds * self.rate))


class Scorer(Protocol):
    """Turns windows into probabilities or values. The next call may overwrite a result.

    A window is rows x features, float64 and C-ordered, holds no bad data, and is not to be kept.
    """

    def step(self, window: Floats, fresh: int) -> Floats:
        """Score the next sliding window, whose last `fresh` rows are new since the last step.

        `fresh` is 0 for the first window of a run, and for the first after a fault or a seam.
        """
        ...

    def decide(self, window: Floats, slot: int) -> Floats:
        """Score the window that ends `trial_ends_s[slot]` after an event, changing no state."""
        ...


class Decoding(Protocol):
    """A trained model, as the engine sees it. `settings.window_s` is never None."""

    @property
    def settings(self) -> Settings: ...
    @property
    def frontend(self) -> Frontend: ...
    @property
    def outputs(self) -> tuple[str, ...]:
        """The classes, or the axes of a regressor."""
        ...

    @property
    def regression(self) -> bool: ...
    def scorer(self) -> Scorer:
        """A new scorer with its own state, compiled and warm."""
        ...
