"""What motorloop says about bad input."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, stream or setting cannot be used. The message gives the cause, then the remedy."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the valid word nearest to a wrong one."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0)
    return f"Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names joined by commas, cut short so that a message stays readable."""
    words = [str(name) for name in names]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return (", ".join(words[:most]) + more) or "none"
