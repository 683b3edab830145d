"""What was read from a file."""

from dataclasses import dataclass

from ..data import Data
from ..support.display import html_table


@dataclass(frozen=True, repr=False)
class Reading:
    """The counts in a file, with what they mean. Made by `read`; print it to check them.

    Attributes
    ----------
    data
        A `OneSample`, `TwoSample` or `Paired`. With `by`, it holds one table for each stratum.
    groups
        The labels of the first and the second group, or the two columns of paired data.
        Empty for one sample.
    success
        What counted as a success, in words.
    missing
        How many rows were left out because a value was missing.
    by, strata
        The column that splits the file and its labels, in the order of `data`; None and empty
        without one.
    notes
        Whatever else was left out or assumed.
    """

    data: Data
    groups: tuple[str, ...]
    success: str
    missing: int
    by: str | None = None
    strata: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _facts(self) -> list[tuple[str, str]]:
        facts = list(zip(("First", "Second"), self.groups, strict=False))
        facts.append(("Success", self.success))
        facts.append(("Missing", f"{self.missing:,} row{'s' * (self.missing != 1)} left out"))
        return facts + [("Note", note) for note in self.notes]

    def _with_counts(self) -> list[tuple[str, str]]:
        counts = [("Data", " ".join(repr(self.data).split()))]
        if self.by is not None:
            more = f", ... ({len(self.strata):,} in all)" if len(self.strata) > 10 else ""
            counts.append(("By", f"{self.by}: {', '.join(self.strata[:10])}{more}"))
        return counts + self._facts()

    def __repr__(self) -> str:
        return "\n".join(f"{name + ':':<9}{text}" for name, text in self._with_counts())

    def _repr_html_(self) -> str:
        return html_table("Counts read from a file", [], self._with_counts())
