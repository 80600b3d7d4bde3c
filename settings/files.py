"""Settings for what a file does not say about itself."""

from pydantic import Field

from .limits import MAX_RATE_HZ
from .section import Section


class FileSettings(Section):
    """The `[file]` table."""

    run: int | None = Field(None, ge=1, description="Which run of a file that holds several")
    rate: float | None = Field(
        None, gt=0, le=MAX_RATE_HZ, description="Sampling rate of a table with no time column"
    )
