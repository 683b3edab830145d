"""The ranking of three or more arms, as text and as records."""

from typing import TYPE_CHECKING, Any

from ..posteriors.rank_arms import rank_arms
from ..priors import PriorLike
from ..support.display import percent
from .formats import (
    Row,
    chance_text,
    decimals_for,
    fixed_text,
    number_text,
    paragraph,
    wide_table_text,
)
from .parsing import prior_text

if TYPE_CHECKING:
    from ..io import Reading


class Standings:
    """Each arm's chance of being the best, within each stratum."""

    def __init__(self, reading: "Reading", prior: PriorLike, level: float, best: str) -> None:
        self.by, self.level, self.best, self.arms = reading.by, level, best, reading.arms
        # Of two priors, the second is the reference's.
        first, second = prior if isinstance(prior, tuple) else (prior, prior)
        self.priors: Any = [first] * (len(reading.groups) - 1) + [second]
        self.rows: list[dict[str, Any]] = []
        segments = self.arms.labels.names()[0] if reading.strata and self.arms.labels else None
        found = iter(rank_arms(self.arms, self.priors, level, best, by=segments).to_dict("records"))
        for index, stratum in enumerate(reading.strata or [None]):
            arms = self.arms if stratum is None else self.arms[index]
            rows: list[dict[str, Any]] = [
                ({} if stratum is None else {"stratum": stratum})
                | {"arm": label, "x": int(arms.x[k]), "n": int(arms.n[k]), **next(found)}
                | {"prior": prior_text(self.priors[k])}
                for k, label in enumerate(reading.groups)
            ]
            self.rows += sorted(rows, key=lambda row: (-row["prob_best"], row["expected_loss"]))

    def records(self) -> list[Row]:
        shared = {"method": "hpd", "level": self.level, "contrast": "proportion", "best": self.best}
        return [row | shared for row in self.rows]

    def text(self) -> str:
        decimals = decimals_for(row["upper"] - row["lower"] for row in self.rows)
        labels = [*[self.by or ""] * (self.by is not None), "arm", "counts"]
        lines = [[*labels, "mean", "lower", "upper", "expected loss", "P(best)"]]
        for row in self.rows:
            names = [row[key] for key in ("stratum", "arm") if key in row]
            numbers = [number_text(row[name], decimals) for name in ("mean", "lower", "upper")]
            numbers += [fixed_text(row["expected_loss"], decimals), chance_text(row["prob_best"])]
            lines.append([*names, f"{row['x']}/{row['n']}", *numbers])
        heading = (
            f"Ranking, where the {self.best} proportion is best, with {percent(self.level)} HPD "
            "intervals"
        )
        return f"{paragraph(heading)}\n\n{wide_table_text(lines, len(labels))}"
