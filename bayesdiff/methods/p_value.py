"""The p-value that belongs to a confidence interval, found by inverting the interval.

A formula gives limits for many tables at one level, but each table has a p-value of its own. So
all tables share one grid of levels, evenly spaced in the normal quantile z, and the point where a
limit meets the margin is interpolated between them. Where the limit is not smooth in z, as with
exact methods, that point is found for each table alone.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..contrasts import check_margins
from ..data import Data, check_data, flatten, group_sizes
from ..numerics.roots import find_root
from ..support.arrays import Floats, Ints, Values, unwrap
from ..support.notices import gather, notify, warn_of
from ..support.validation import show
from .interval import check_tables, run
from .method import Method, MethodLike
from .method import method as bind
from .procedure import Procedure, prepare

SMALLEST_P_VALUE = 1e-12
#: The notices of a p-value that is only a bound.
BELOW_SMALLEST = f"the p-value is at most {SMALLEST_P_VALUE:g}, and is given as that bound"
AT_LEAST = (
    "the estimate does not lie beyond the margin, where this method has no one-sided limit, so "
    "the p-value is a lower bound"
)
_NOT_NESTED = (
    "its intervals are not always nested in the level, so the p-value is where one first reaches "
    "the margin as the level rises"
)

_STEP, _STENCIL = 1 / 32, 8
_LEVELS = np.maximum(special.erf(np.arange(231) * _STEP / np.sqrt(2)), 1e-15)
# A level near 1 is rounded, so each quantile is taken from the level that is really used.
_QUANTILES = -special.ndtri((1 - _LEVELS) / 2)
_LAST = _LEVELS.size - 1
_TOLERANCE = 1e-11
_INTERVALS_PER_TABLE = 20


def p_value(
    data: Data,
    method: MethodLike,
    margin: float | tuple[float, float] | None = None,
    contrast: str = "difference",
    alternative: str = "two-sided",
    **options: Any,
) -> Values:
    """Return the least α at which a confidence interval of level 1 − α excludes the margin.

    So the test and the interval always agree. With the default margin, "mee" gives Pearson's
    chi-square test, "tango" McNemar's test, and "cornfield" Fisher's exact test with its smaller
    tail doubled.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts of one table, or of an array of tables.
    method : str, Method or callable
        A confidence method: a name from `list_methods`, a `method`, or a function
        ``(data, level) -> (lower, upper)``. A credible interval has no p-value.
    margin : float or pair of float, optional
        The value of the contrast under the null hypothesis. The default is no effect, or for
        "stagewise" the design's margin; otherwise one sample has no default. A pair
        ``(lower, upper)`` tests equivalence by two one-sided tests, so a p-value below 0.05
        means that the 90% interval lies inside the pair.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        Where the contrast lies under the alternative hypothesis, relative to one margin.
    **options : dict
        The method's own options, such as the ``design`` of "stagewise".

    Returns
    -------
    float or ndarray
        The p-value of each table, or NaN where the method gives no interval. A value below 1e-12
        is given as 1e-12, with a warning.

    See Also
    --------
    interval : The interval that is inverted.
    Posterior.prob_greater : The posterior probability, for a Bayesian analysis.

    Notes
    -----
    A one-sided p-value above 0.5 is one minus that for the opposite side. With a continuity
    correction, and for some exact methods, that is only a lower bound, and a warning says so.

    References
    ----------
    Cox, D. R. and Hinkley, D. V. (1974). *Theoretical Statistics*, chapter 7.

    Schuirmann, D. J. (1987). A comparison of the two one-sided tests procedure and the power
    approach. *Journal of Pharmacokinetics and Biopharmaceutics* 15, 657–680.

    Examples
    --------
    >>> round(bd.p_value(bd.TwoSample(18, 35, 27, 41), "mee"), 6)
    0.202149
    >>> round(bd.p_value(bd.TwoSample(85, 100, 88, 100), "mee", -0.15, alternative="greater"), 4)
    0.0089
    """
    bound, data_type = bind(method, **options), type(check_data(data))
    if type(bound) is not Method:
        raise ValueError(
            f"method must serve every level to have a p-value; got {bound.label!r}, which is "
            "calibrated for one"
        )
    procedure = prepare(bound, data_type, contrast=contrast, clip=False)
    if procedure.definition.is_bayesian:
        raise ValueError(
            f"method must be a confidence method to have a p-value; got the credible interval "
            f"{bound.label!r}. Its counterpart is a posterior probability: bd.posterior(data) has "
            "prob_greater(), sf(margin) and prob_between(lower, upper)"
        )
    is_stagewise = procedure.definition.family == "sequential"
    design = procedure.options["design"] if is_stagewise else None
    if margin is None and getattr(design, "contrast", None) in ("difference", "proportion"):
        margin = design.margin  # type: ignore[union-attr]
    about, margins = procedure.contrast, check_margins(margin, procedure.contrast)
    if len(margins) == 2 and alternative != "two-sided":
        raise ValueError(
            f"alternative must be 'two-sided' with a pair of margins; got {show(alternative)}"
        )
    sides = ("greater", "less") if len(margins) == 2 else (alternative,)
    for side in sides:
        # This refuses a side that is misspelt, or that the method does not offer.
        prepare(bound, data_type, contrast=contrast, alternative=side)
    check_tables(procedure, data)
    largest = max(int(size.max()) for size in group_sizes(data))
    procedure.check_size(largest, _INTERVALS_PER_TABLE * int(np.prod(data.shape)))

    # The interval itself gives the method's own warnings, and shows which tables have one.
    # A stagewise interval always exists, and takes far longer than its p-value.
    found = np.full(int(np.prod(data.shape)), np.nan)
    limits = np.zeros(found.size) if is_stagewise else run(procedure, data).lower
    defined = np.flatnonzero(~np.isnan(limits))
    if defined.size:
        tables = flatten(data)[defined]
        with gather() as notices:
            tests = [
                _test(procedure, tables, about.to_base(value), about.turn(side))
                for value, side in zip(margins, sides, strict=True)
            ]
            found[defined] = np.max(tests, axis=0)
            notify(BELOW_SMALLEST, int((found < SMALLEST_P_VALUE).sum()))
            notify(_NOT_NESTED, 0 if procedure.definition.nested else 1)
        warn_of(notices, procedure.label)
    return unwrap(np.maximum(found, SMALLEST_P_VALUE).reshape(data.shape))


def _test(procedure: Procedure, tables: Data, margin: float, alternative: str) -> Floats:
    """Return the p-values of a 1-D array of tables, for a margin on the base contrast."""
    if tail := procedure.definition.one_sided_p_value:
        margins = np.full(tables.shape, margin)
        if alternative != "two-sided":
            return tail(tables, margins, alternative, **procedure.options)
        tails = [tail(tables, margins, side, **procedure.options) for side in ("less", "greater")]
        return np.minimum(2 * np.minimum(*tails), 1.0)
    inversion = _Inversion(procedure, tables, margin)
    one_sided = special.ndtr(-inversion.quantiles())
    if alternative == "two-sided":
        return 2 * one_sided
    agrees = inversion.side == (1 if alternative == "greater" else -1)
    notify(AT_LEAST, int((~agrees & inversion.has_width).sum()))
    return np.where(agrees, one_sided, 1 - one_sided)


class _Inversion:
    """The search for the normal quantile z at which each table's interval reaches the margin."""

    def __init__(self, procedure: Procedure, tables: Data, margin: float) -> None:
        self.procedure, self.tables, self.margin = procedure, tables, margin
        everyone = np.arange(tables.shape[0])
        lower, upper = self._limits(_LEVELS[0], everyone)
        #: 1 if the narrowest interval lies above the margin, -1 if below, and 0 if it holds it.
        self.side = (lower > 0).astype(int) - (upper < 0)
        usual_lower, usual_upper = self._limits(0.5, everyone)
        with np.errstate(invalid="ignore"):
            usual_width = np.minimum(usual_upper - usual_lower, 1.0)
            #: Whether the interval stays wider than a point as its level falls to 0.
            self.has_width = upper - lower > 1e-6 * usual_width

    def _limits(self, level: float, rows: Ints) -> Floats:
        """Return how far both limits are above the margin; for a ratio, on the log scale."""
        at_level = replace(self.procedure, formula_level=float(level))
        limits = np.array(at_level.limits(self.tables[rows])[:2])
        if not self.procedure.contrast.is_ratio:
            return limits - self.margin
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.maximum(limits, 0) / self.margin)

    def _overshoot(self, levels: Floats, rows: Ints) -> Floats:
        """Return how far each interval reaches past the margin: negative while it excludes it."""
        found = np.empty(rows.size)
        distinct, which = np.unique(levels, return_inverse=True)
        for index, level in enumerate(distinct):
            alike = np.flatnonzero(which == index)
            lower, upper = self._limits(level, rows[alike])
            found[alike] = np.where(self.side[rows[alike]] > 0, -lower, upper)
        # An interval that ends at the margin does not exclude it, and nor does a missing one.
        return np.where(np.isnan(found) | (found == 0), 1e-300, found)

    def quantiles(self) -> Floats:
        """Return z for each table: 0 if no interval excludes the margin, inf if all do."""
        found, rows = np.zeros(self.side.size), np.flatnonzero(self.side)
        last = self._last_excluding_node(rows)
        found[rows[last == _LAST]] = np.inf
        rows, last = rows[last < _LAST], last[last < _LAST]
        if rows.size:
            found[rows] = self._refine(rows, last)
        return found

    def _last_excluding_node(self, rows: Ints) -> Ints:
        # Going outward spares exact methods their slow extreme levels, unless a table needs them.
        stride = 64 if self.procedure.definition.nested else 8
        low, high = np.zeros(rows.size, dtype=int), np.full(rows.size, _LAST + 1)
        while (active := np.flatnonzero(high - low > 1)).size:
            outward = np.minimum(low + stride, _LAST)
            trial = np.where(high > _LAST, outward, (low + high) // 2)[active]
            excludes = self._overshoot(_LEVELS[trial], rows[active]) < 0
            low[active[excludes]], high[active[~excludes]] = trial[excludes], trial[~excludes]
        return low

    def _refine(self, rows: Ints, last: Ints) -> Floats:
        """Return where the margin is reached, between the node `last` and the next."""
        first = np.clip(last - (_STENCIL // 2 - 1), 0, _LAST + 1 - _STENCIL)
        nodes = first + np.arange(_STENCIL)[:, None]
        overshoots = self._overshoot(_LEVELS[nodes].ravel(), np.tile(rows, _STENCIL))
        overshoots, quantiles = overshoots.reshape(nodes.shape), _QUANTILES[nodes]
        found, error = _interpolate_at_zero(overshoots, quantiles)
        low, high = _QUANTILES[last], _QUANTILES[last + 1]
        rough = np.flatnonzero(~((error < _TOLERANCE) & (found >= low) & (found <= high)))

        def overshoot(z: Floats, at: Ints) -> Floats:
            levels = np.maximum(1 - 2 * special.ndtr(-z), _LEVELS[0])
            return self._overshoot(levels, rows[rough[at]])

        place = (last - first)[rough]
        at_ends = overshoots[place, rough], overshoots[place + 1, rough]
        found[rough] = find_root(
            overshoot, low[rough], high[rough], absolute=_TOLERANCE, at_ends=at_ends
        )
        return found


def _interpolate_at_zero(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return each column's polynomial through (x, y) at 0, and its error, by Neville's method."""
    with np.errstate(all="ignore"):
        for gap in range(1, len(x)):
            before, y = y, (x[gap:] * y[:-1] - x[:-gap] * y[1:]) / (x[gap:] - x[:-gap])
        return y[0], np.abs(before - y).max(axis=0)
