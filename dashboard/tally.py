"""How many trials the decoder has got right so far."""

from collections.abc import Sequence

from ..stream.markers import class_of
from ..stream.records import Record


class Tally:
    """Counts each trial once, by its latest decision. One that is not valid counts as wrong."""

    def __init__(self) -> None:
        self.trials = 0
        self.right = 0
        self._verdicts: dict[str, bool] = {}

    def add(self, decision: Record, classes: Sequence[str]) -> str | None:
        """Gives the trial's true class, or None for a decision that is locked to something else."""
        truth = class_of(str(decision.get("marker")), classes)
        if truth is None:
            return None
        trial, is_right = str(decision.get("marker_sample")), decision.get("label") == truth
        self.trials += trial not in self._verdicts
        self.right += is_right - self._verdicts.get(trial, False)
        self._verdicts[trial] = is_right
        return truth
