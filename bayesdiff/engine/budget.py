"""The limit on a study's processor time, which is checked before the study starts."""

from collections import Counter

from ..methods.procedure import Procedure
from ..support.validation import check_positive


class Budget:
    """Adds up the expected time of a study's parts, and refuses the study if it is too long.

    `ways_out` is the advice in that refusal. A search that will repeat the work gives the usual
    number of `repeats`.
    """

    def __init__(
        self, max_hours: float, ways_out: str = "a smaller design", repeats: int = 1
    ) -> None:
        is_unlimited = isinstance(max_hours, float) and max_hours == float("inf")
        self.hours = max_hours if is_unlimited else check_positive("max_hours", max_hours)
        self.ways_out, self.repeats = ways_out, repeats
        self.seconds = 0.0
        self._tables: Counter[str] = Counter()

    def spend(self, seconds: float, what: str) -> None:
        if (hours := self.repeats * (self.seconds + seconds) / 3600) > self.hours:
            before = " and what comes before" if self.seconds else ""
            raise ValueError(
                f"the study must take at most max_hours={self.hours:g} of processor time; "
                f"{what}{before} need about {hours:.3g} hours. "
                f"Use a faster method, {self.ways_out}; or raise max_hours"
            )
        self.seconds += seconds

    def add_tables(self, procedure: Procedure, largest_group: int, tables: int) -> None:
        """Add to the number of tables for a method, and apply its own limit to the total."""
        self._tables[procedure.label] += tables
        procedure.check_size(largest_group, self._tables[procedure.label])
