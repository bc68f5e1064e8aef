"""Records what a real unit shows about the points that its manual leaves open."""

from collections.abc import Collection
from typing import Literal

from .memory import Memory

type Verdict = Literal["confirmed", "refuted", "not_shown_yet"]


class Evidence:
    """Stores whether a device has confirmed or refuted each assumption about it."""

    def __init__(self, assumptions: Collection[str], memory: Memory) -> None:
        """Use the verdicts already stored in `memory`."""
        self._assumptions = assumptions
        self._memory = memory

    def note(self, assumption: str, holds: bool) -> None:
        """Note that the unit has just confirmed or refuted an assumption."""
        assert assumption in self._assumptions
        if self.holds(assumption) is not holds:
            self._memory.data.setdefault("evidence", {})[assumption] = holds
            self._memory.changed()

    def holds(self, assumption: str) -> bool | None:
        """Return True if an assumption is confirmed, False if refuted, else None."""
        shown: dict[str, bool] = self._memory.data.get("evidence", {})
        return shown.get(assumption)

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdict on each assumption, for diagnostics."""
        words: dict[bool | None, Verdict] = {
            True: "confirmed",
            False: "refuted",
            None: "not_shown_yet",
        }
        return {str(name): words[self.holds(name)] for name in self._assumptions}
