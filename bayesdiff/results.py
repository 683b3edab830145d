"""The interval that every method returns."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import islice
from typing import Any

import numpy as np

from .support.arrays import Floats, Values, unwrap
from .support.display import format_together, html_table, percent
from .support.validation import check_real

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """An interval for one table (floats) or for many (arrays). Unpacks as ``lower, upper``.

    For one table, ``0 in interval`` and ``f"{interval:.2f}"`` do what they say.

    Attributes
    ----------
    lower, upper
        The limits. A one-sided interval has the end of the contrast's range as its other limit.
    estimate
        The observed contrast, whatever the method; NaN where that is 0/0.
    level
        The posterior mass or the nominal confidence.
    method, contrast, alternative
        What was asked for.
    lower_mcse, upper_mcse
        The Monte Carlo standard error of each limit; None unless the method samples.
    """

    lower: Values
    upper: Values
    estimate: Values
    level: float
    method: str
    contrast: str = "difference"
    alternative: str = "two-sided"
    lower_mcse: Values = None
    upper_mcse: Values = None

    def __post_init__(self) -> None:
        for name in ("lower", "upper", "estimate", "lower_mcse", "upper_mcse"):
            object.__setattr__(self, name, unwrap(getattr(self, name)))

    @property
    def length(self) -> Values:
        """``upper - lower``."""
        return self.upper - self.lower

    def __iter__(self) -> Iterator[Values]:
        return iter((self.lower, self.upper))

    def _require_one_table(self, asked: str) -> None:
        if np.ndim(self.lower):
            raise TypeError(
                f"{asked} needs the interval of one table; got tables of shape "
                f"{self.lower.shape}. Use the arrays lower and upper"
            )

    def __contains__(self, value: object) -> bool:
        self._require_one_table("'in'")
        if np.isnan(self.lower):
            raise ValueError("'in' needs limits; got an interval that is undefined for this table")
        return bool(self.lower <= check_real("value", value) <= self.upper)

    def __format__(self, spec: str) -> str:
        if not spec:
            return repr(self)
        self._require_one_table("a format")
        return f"[{self.lower:{spec}}, {self.upper:{spec}}]"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array([self.lower, self.upper], dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(np.array_equal(a, b, equal_nan=np.asarray(a).dtype == float) for a, b in pairs)

    def _title(self) -> str:
        sided = "" if self.alternative == "two-sided" else f", one-sided ({self.alternative})"
        return f"{percent(self.level)} {self.method} interval for the {self.contrast}{sided}"

    def _columns(self) -> dict[str, Values]:
        names = ["estimate", "lower", "upper"]
        if self.lower_mcse is not None:
            names += ["lower_mcse", "upper_mcse"]
        return {name: getattr(self, name) for name in names}

    def _rows(self) -> Iterator[list[str]]:
        for estimate, lower, upper, *errors in np.broadcast(*self._columns().values()):
            limits = format_together(float(lower), float(upper))
            yield [f"{estimate:.6g}", *limits, *(f"{error:.2g}" for error in errors)]

    def __repr__(self) -> str:
        if np.ndim(self.lower):
            with np.printoptions(precision=6, threshold=_ROWS_SHOWN):
                lines = [f"  {name}: {values}" for name, values in self._columns().items()]
            return "\n".join([f"{self._title()}, tables of shape {self.lower.shape}", *lines])
        estimate, lower, upper, *errors = next(self._rows())
        error = f", Monte Carlo errors {' and '.join(errors)}" if errors else ""
        seen = "" if np.isnan(self.estimate) else f", observed {estimate}"
        return f"{self._title()}: [{lower}, {upper}]{seen}{error}"

    def _repr_html_(self) -> str:
        tables = np.size(self.lower)
        more = f" (first {_ROWS_SHOWN} of {tables:,} tables)" if tables > _ROWS_SHOWN else ""
        rows = islice(self._rows(), _ROWS_SHOWN)
        return html_table(self._title() + more, list(self._columns()), rows)
