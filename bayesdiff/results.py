"""The interval that every method returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from .data.design_effect import describe_design_effect
from .data.labels import ByLabel, Labels, table_index
from .data.table_array import positions
from .support.arrays import Floats, Values, unwrap
from .support.display import format_together, html_table, percent, text_table
from .support.validation import check_real

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """An interval for one table (floats) or for many (arrays), which unpacks as ``lower, upper``.

    For one table, ``0 in interval`` tests a value and ``f"{interval:.2f}"`` formats the limits. Of
    many tables, ``interval[0]`` picks one by position and ``interval.loc[label]`` by label.

    Parameters
    ----------
    lower, upper : float or ndarray
        The limits. A one-sided interval has the end of the contrast's range as its other limit.
    estimate : float or ndarray
        The observed contrast, whatever the method; NaN where that is 0/0.
    level : float
        The posterior mass or the nominal confidence.
    method : str
        The method's name, with its options.
    contrast : str, default "difference"
        The quantity that the interval is for.
    alternative : str, default "two-sided"
        "two-sided", "less" for an upper bound, or "greater" for a lower bound.
    lower_mcse, upper_mcse : float or ndarray, optional
        The Monte Carlo standard error of each limit, if the method samples.
    labels : Labels, optional
        The names of the tables, if their counts came with any.
    median : float or ndarray, optional
        The posterior median of a fitted model, or the median-unbiased estimate of "stagewise".
    design_effect : float or tuple, optional
        That of the data, if one above 1 was used. The interval is then approximate.

    See Also
    --------
    interval : The function that returns one.

    Examples
    --------
    >>> found = bd.interval(bd.TwoSample(18, 35, 27, 41), "newcombe")
    >>> f"{found:.3f}", 0 in found
    ('[-0.347, 0.074]', True)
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
    labels: Labels | None = None
    median: Values = None
    design_effect: Any = None
    #: For a credible interval, the counts and the prior, from which a plot finds the median.
    _posterior_of: tuple[Any, Any] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        for name in ("lower", "upper", "estimate", "lower_mcse", "upper_mcse", "median"):
            object.__setattr__(self, name, unwrap(getattr(self, name)))

    @property
    def length(self) -> Values:
        """The upper limit minus the lower."""
        return self.upper - self.lower

    def __iter__(self) -> Iterator[Values]:
        return iter((self.lower, self.upper))

    def __getitem__(self, index: Any) -> "Interval":
        if not np.ndim(self.lower):
            raise TypeError(
                "[...] picks tables from an array; got the interval of one table. "
                "Its limits are .lower and .upper"
            )
        index = positions(index, self.labels)
        picked = {name: values[index] for name, values in self._arrays().items()}
        if self.median is not None:
            picked["median"] = self.median[index]
        if isinstance(effect := self.design_effect, tuple):
            picked["design_effect"] = tuple(unwrap(each[index]) for each in effect)
        elif effect is not None:
            picked["design_effect"] = unwrap(effect[index])
        part = replace(self, **picked, labels=self.labels.subset(index) if self.labels else None)
        if self._posterior_of:
            data, prior = self._posterior_of
            mark_credible(part, data[index], prior)
        return part

    @property
    def loc(self) -> ByLabel:
        """Picks tables by their labels."""
        return ByLabel(self)

    def to_pandas(self) -> "pd.DataFrame":
        """Return a row for each table, under its label.

        Returns
        -------
        pandas.DataFrame
            The columns ``estimate``, ``lower``, ``upper`` and ``length``.

        Examples
        --------
        >>> import pandas as pd
        >>> signups = pd.Series({"mobile": 30, "desktop": 45})
        >>> bd.interval(bd.OneSample(signups, 200), "wilson").to_pandas().round(3)
                 estimate  lower  upper  length
        table
        mobile      0.150  0.107  0.206   0.099
        desktop     0.225  0.173  0.288   0.115
        """
        import pandas as pd

        shape = np.shape(self.lower)
        index = table_index(self.labels, shape) if shape else pd.Index([self.method], name="method")
        frame = pd.DataFrame({name: a.ravel() for name, a in self._variables().items()}, index)
        frame.attrs = self._settings() | {"credible": CredibleLabels({self.method: self})}
        return frame

    def to_xarray(self) -> "xr.Dataset":
        """Return the results over the dimensions of the counts.

        Returns
        -------
        xarray.Dataset
            The variables ``estimate``, ``lower``, ``upper`` and ``length``.
        """
        import xarray as xr

        arrays = self._variables()
        dims, coords = (self.labels or Labels.numbered(np.shape(self.lower))).to_coords(arrays)
        variables = {name: (dims, values.copy()) for name, values in arrays.items()}
        return xr.Dataset(variables, coords, self._settings())

    def _arrays(self) -> dict[str, Any]:
        shape = np.shape(self.lower)
        return {name: np.broadcast_to(values, shape) for name, values in self._columns().items()}

    def _variables(self) -> dict[str, Floats]:
        median = {} if self.median is None else {"median": np.asarray(self.median)}
        return self._arrays() | median | {"length": np.asarray(self.length)}

    def _settings(self) -> dict[Any, Any]:
        names = ("method", "contrast", "level", "alternative")
        settings = {name: getattr(self, name) for name in names}
        if caution := describe_design_effect(self.design_effect):
            settings["design_effect"] = caution
        return settings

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
        names = (each.name for each in fields(self) if each.init and each.name != "labels")
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return all(np.array_equal(a, b, equal_nan=np.asarray(a).dtype == float) for a, b in pairs)

    def _title(self) -> str:
        sided = "" if self.alternative == "two-sided" else f", one-sided ({self.alternative})"
        note = f" ({caution})" if (caution := describe_design_effect(self.design_effect)) else ""
        return f"{percent(self.level)} {self.method} interval for the {self.contrast}{sided}{note}"

    def _columns(self) -> dict[str, Values]:
        names = ["estimate", "lower", "upper"]
        if self.lower_mcse is not None:
            names += ["lower_mcse", "upper_mcse"]
        return {name: getattr(self, name) for name in names}

    def _rows(self) -> Iterator[list[str]]:
        for estimate, lower, upper, *errors in np.broadcast(*self._columns().values()):
            limits = format_together(float(lower), float(upper))
            yield [f"{estimate:.6g}", *limits, *(f"{error:.2g}" for error in errors)]

    def _table(self) -> tuple[str, list[str], list[list[str]]]:
        """Return the title, the header and the first rows."""
        tables = np.size(self.lower)
        more = f" (first {_ROWS_SHOWN} of {tables:,} tables)" if tables > _ROWS_SHOWN else ""
        header, rows = list(self._columns()), list(islice(self._rows(), _ROWS_SHOWN))
        if self.labels:
            names = self.labels.texts(_ROWS_SHOWN)
            header.insert(0, self.labels.title)
            rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
        return self._title() + more, header, rows

    def __repr__(self) -> str:
        if self.labels:
            return text_table(*self._table())
        if np.ndim(self.lower):
            with np.printoptions(precision=6, threshold=_ROWS_SHOWN):
                lines = [f"  {name}: {values}" for name, values in self._columns().items()]
            return "\n".join([f"{self._title()}, tables of shape {self.lower.shape}", *lines])
        estimate, lower, upper, *errors = next(self._rows())
        error = f", Monte Carlo errors {' and '.join(errors)}" if errors else ""
        seen = "" if np.isnan(self.estimate) else f", observed {estimate}"
        is_stagewise = self.median is not None and self.lower_mcse is None
        median = f", median-unbiased {self.median:.6g}" if is_stagewise else ""
        return f"{self._title()}: [{lower}, {upper}]{seen}{median}{error}"

    def _repr_html_(self) -> str:
        return html_table(*self._table())


class CredibleLabels(list[str]):
    """The labels of a table's credible intervals, with the intervals, whose medians a plot finds.

    It is stored as a plain list, so that the table's ``attrs`` can go into any file.
    """

    def __init__(self, intervals: Mapping[str, Interval]) -> None:
        self.intervals = {label: each for label, each in intervals.items() if each._posterior_of}
        super().__init__(self.intervals)

    def __deepcopy__(self, memo: object) -> "CredibleLabels":
        # pandas copies ``attrs`` at every step, and the intervals may be large.
        return CredibleLabels(self.intervals)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def mark_credible(interval: Interval, data: Any, prior: Any) -> Interval:
    """Record the counts and the prior of the posterior that an interval comes from."""
    object.__setattr__(interval, "_posterior_of", (data, prior))
    return interval
