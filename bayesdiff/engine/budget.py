"""The time that a study may take, by which one that is too long is refused before it starts."""

from collections import Counter

from ..methods.procedure import Procedure
from ..support import costs
from ..support.validation import check_positive

MAX_HOURS = costs.MAX_HOURS


class Budget:
    """Adds up the expected time and the tables of a study's parts."""

    def __init__(self, max_hours: float, ways_out: str = "a smaller design") -> None:
        is_unlimited = isinstance(max_hours, float) and max_hours == float("inf")
        self.hours = max_hours if is_unlimited else check_positive("max_hours", max_hours)
        self.ways_out = ways_out
        self.seconds = 0.0
        self._tables: Counter[str] = Counter()

    def spend(self, seconds: float, what: str) -> None:
        if self.seconds + seconds > 3600 * self.hours:
            before = " and what comes before" if self.seconds else ""
            raise ValueError(
                f"the study must take at most max_hours={self.hours:g} of processor time; "
                f"{what}{before} need about {(self.seconds + seconds) / 3600:.3g} hours. "
                f"Use a faster method, {self.ways_out}; or raise max_hours"
            )
        self.seconds += seconds

    def add_tables(self, procedure: Procedure, largest_group: int, tables: int) -> None:
        """Let the method refuse the tables of the whole study so far."""
        self._tables[procedure.label] += tables
        procedure.check_size(largest_group, self._tables[procedure.label])
