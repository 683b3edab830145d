"""The posterior as users see it: the interface of a frozen SciPy distribution, and more."""

from collections.abc import Callable
from dataclasses import fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data import (
    Data,
    OneSample,
    check_contrast,
    check_data,
    counts_of,
    flatten,
    is_clustered,
    observed,
)
from ..data.labels import ByLabel, Labels, table_index
from ..data.matching import match_tables
from ..data.stratified import Stratified
from ..numerics.blocks import map_blocks, slices
from ..priors import PriorLike, describe
from ..results import Interval, mark_credible
from ..support.arrays import Floats, Ints, Values, unwrap
from ..support.notices import notify
from ..support.validation import (
    Seed,
    check_broadcast,
    check_count,
    check_counts,
    check_elements,
    check_flag,
    check_level,
    check_probabilities,
    check_reals,
    check_seed,
    require,
    show,
)
from .appell_pdf import appell_pdf
from .distributions.difference import Difference
from .distributions.law import Law, finite
from .distributions.mixture import Mixture
from .printing import as_html, as_text
from .solvers.hpd_region import region
from .solvers.limits import ROWS_IN_BLOCK, SEVERAL_MODES, credible_limits
from .solvers.modes import modes
from .solvers.quantiles import quantiles
from .solvers.seeded_draws import MOST_DRAWS, draw_table
from .strata.cautions import notice_strata
from .strata.update import before_data
from .swapping import notice_swap
from .update import Prior, default_prior, posterior_law, settle_prior, updated_prior

if TYPE_CHECKING:
    import pandas as pd


class ExpectedLoss(NamedTuple):
    """The expected loss of choosing the first group, and of choosing the second."""

    first: Values
    second: Values


class Posterior:
    """The exact posterior of a contrast, for one table or an array of tables. See `posterior`.

    Arguments broadcast against the array of tables. Scalars in give Python floats out. Of many
    tables, ``post[0]`` picks one by position and ``post.loc[label]`` by label.

    Attributes
    ----------
    data
        The counts.
    prior
        The prior: for two samples, a pair.
    contrast
        "difference", "ratio", "odds-ratio", "lift", "efficacy" or "proportion".
    shape
        The shape of the array of tables.
    """

    def __init__(self, data: Data, prior: PriorLike = None, contrast: str = "difference"):
        self._about = check_contrast(type(check_data(data)), contrast)
        self.data, self.prior = data, settle_prior(type(data), prior)
        self.contrast, self.shape = self._about.name, data.shape
        self._law = posterior_law(flatten(data), self.prior, self._about.base)
        notice_strata(flatten(data), self.prior, self._about.base)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"{name} cannot change; make another posterior with bd.posterior")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        # Only what the user gave is stored, so a pickle outlives changes to the numerics.
        return Posterior, (self.data, self.prior, self.contrast)

    def __getitem__(self, index: Any) -> "Posterior":
        if not self.shape:
            raise TypeError("[...] picks tables from an array; got the posterior of one table")
        return Posterior(self.data[index], self.prior, self.contrast)

    @property
    def labels(self) -> Labels | None:
        """The names of the tables, if their counts came with any."""
        return self.data.labels

    @property
    def loc(self) -> ByLabel:
        """Picks tables by their labels."""
        return ByLabel(self)

    def _reals(self, name: str, values: ArrayLike) -> Floats:
        return check_reals(name, match_tables(name, values, self.labels))

    def _value(self, z: Floats) -> Floats:
        return self._about.from_base(self._law.scale.to_value(z))

    def _shaped(self, values: ArrayLike) -> Values:
        return unwrap(np.reshape(values, self.shape))

    def _rows(self, shape: tuple[int, ...]) -> Ints:
        return np.broadcast_to(np.arange(self._law.size).reshape(self.shape), shape).ravel()

    def _each(self, function: Callable[[Floats, Ints], Floats], **named: Floats) -> Floats:
        """Apply a function of flat values and rows to one argument, broadcast over the tables."""
        ((name, values),) = named.items()
        shape = check_broadcast(**{name: values.shape, "tables": self.shape})
        values, rows = np.broadcast_to(values, shape).ravel(), self._rows(shape)
        blocks = slices(rows.size, ROWS_IN_BLOCK // len(self._law.parts()))
        found = np.concatenate(map_blocks(lambda b: function(values[b], rows[b]), blocks), axis=-1)
        return found.reshape(found.shape[:-1] + shape)

    def _each_table(self, function: Callable[[Law], ArrayLike]) -> Floats:
        """Apply a function of a law to the tables, block by block."""
        return self._each(lambda _, rows: np.array(function(self._law.take(rows))), x=np.zeros(()))

    def _coordinates(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._law.scale.to_coordinate(self._about.to_base(np.clip(x, *self.support())))

    def _tails(self, **named: Floats) -> Floats:
        def tails(x: Floats, rows: Ints) -> Floats:
            z = self._coordinates(x)
            local = self._law.at(finite(z), rows)
            self._law.notice_inexact_tails(z, rows)
            found = np.where(np.isinf(z), [z > 0, z < 0], [local.below, local.above])
            return np.array(self._about.ordered(*found))

        return self._each(tails, **named)

    def _quantiles(self, q: ArrayLike, upper: bool) -> Values:
        def solve(tail: Floats, rows: Ints) -> Floats:
            below, above = (1 - tail, tail) if upper != self._about.reverses else (tail, 1 - tail)
            z = quantiles(self._law, rows, below, above)
            self._law.notice_inexact_tails(z, rows)
            return self._value(z)

        return unwrap(self._each(solve, q=check_probabilities("q", self._reals("q", q))))

    def _interval(self, limits: Floats, level: float, name: str) -> Interval:
        lower, upper = self._about.ordered(*map(self._shaped, self._about.from_base(limits)))
        if (prior := describe(self.prior)) != default_prior(type(self.data)):
            name += f"-{prior}" if prior in ("uniform", "jeffreys") else f"(prior={prior})"
        estimate = observed(self.data, self._about)
        effect = self.data.design_effect if is_clustered(self.data) else None
        interval = Interval(
            lower,
            upper,
            estimate,
            level,
            name,
            self.contrast,
            labels=self.labels,
            design_effect=effect,
        )
        return mark_credible(interval, self.data, self.prior)

    def _require_two_proportions(self, asked: str) -> None:
        if isinstance(self.data, OneSample):
            raise ValueError(f"{asked} compares two proportions; got one sample. Use sf or cdf")

    def _within_support(
        self, function: Callable[[Floats, Ints], Floats], x: ArrayLike, otherwise: float
    ) -> Values:
        def at(x: Floats, rows: Ints) -> Floats:
            outside = (x < self._about.lowest) | (x > self._about.highest)
            return np.where(outside, otherwise, function(self._coordinates(x), rows))

        return unwrap(self._each(at, x=self._reals("x", x)))

    def support(self) -> tuple[float, float]:
        """Return the range of the contrast."""
        return self._about.lowest, self._about.highest

    def logpdf(self, x: ArrayLike) -> Values:
        """Return the log of the density, which stays finite where the density underflows."""
        return self._within_support(self._law.reported_log_density, x, -np.inf)

    def pdf(self, x: ArrayLike) -> Values:
        """Return the density: ``inf`` at a pole."""
        return self._within_support(self._law.density, x, 0.0)

    def appell_pdf(self, x: Any, dps: int = 30) -> Any:
        """Return the density of one table's difference by `appell_pdf`, as an mpmath number.

        An array `x` gives an array of such numbers.
        """
        if not isinstance(self._law, Difference) or self.shape:
            mixed = " under a mixture prior" if isinstance(self._law, Mixture) else ""
            raise ValueError(
                "the Appell form is for the difference of one two-sample table under Beta priors; "
                f"got the {self.contrast} of {show(self.data)}{mixed}. Use pdf"
            )
        a1, b1, a2, b2 = self._law.parameters[:, 0]
        if isinstance(x, Fraction) or hasattr(x, "_mpf_"):
            return appell_pdf(x, a1, b1, a2, b2, dps)
        points = check_reals("x", x)
        found = [appell_pdf(d, a1, b1, a2, b2, dps) for d in points.clip(-2, 2).ravel().tolist()]
        return unwrap(np.reshape(found, points.shape))

    def cdf(self, x: ArrayLike) -> Values:
        """Return the probability that the contrast is at most `x`, accurate however small."""
        return unwrap(self._tails(x=self._reals("x", x))[0])

    def sf(self, x: ArrayLike) -> Values:
        """Return the probability that the contrast exceeds `x`, accurate however small."""
        return unwrap(self._tails(x=self._reals("x", x))[1])

    def ppf(self, q: ArrayLike) -> Values:
        """Return the quantile: the inverse of `cdf`."""
        return self._quantiles(q, upper=False)

    def isf(self, q: ArrayLike) -> Values:
        """Return the inverse of `sf`."""
        return self._quantiles(q, upper=True)

    def mean(self) -> Values:
        """Return the mean: infinite for a ratio that has none."""
        return self._shaped(self._about.from_base(self._law.moments()[0]))

    def var(self) -> Values:
        """Return the variance: ``inf`` for a ratio that has none."""
        return self._shaped(self._law.moments()[1])

    def std(self) -> Values:
        """Return the standard deviation."""
        return unwrap(np.sqrt(self.var()))

    def median(self) -> Values:
        """Return the median."""
        return self.ppf(0.5)

    def mode(self) -> Values:
        """Return where the density is highest. With several modes it warns."""
        z, several = self._each_table(modes)
        notify("the posterior has several modes; this is the highest", int(several.sum()))
        return unwrap(self._value(z))

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Values:
        """Return independent draws. As in SciPy, `size` is the shape of the result.

        For one table these are the draws that the Monte Carlo methods take with the same `rng`.
        """
        if size is None or (isinstance(size, tuple) and not size):
            shape = self.shape
        else:
            shape = tuple(check_counts("size", size, minimum=1).ravel().tolist())
        check_elements("size", int(np.prod(shape, dtype=float)))
        if shape[len(shape) - len(self.shape) :] != self.shape:
            raise ValueError(
                f"size must end in the tables' shape, as {shape + self.shape} does; got {size}"
            )
        return unwrap(self._draw(shape, rng)["value"])

    def _draw(self, shape: tuple[int, ...], rng: Seed) -> dict[str, Floats]:
        seed, rows = check_seed(rng), self._rows(shape)
        if self.shape:
            draws = self._law.draw(np.random.default_rng(seed), rows)
        else:
            draws = draw_table(self._law, 0, counts_of(self.data), rows.size, seed)
        draws["value"] = self._about.from_base(draws["value"])
        return {name: values.reshape(shape) for name, values in draws.items()}

    def hpd(self, level: float = 0.95, log: bool = False) -> Interval:
        """Return the shortest interval of this mass. With several modes it warns.

        Unlike `equal_tailed`, it depends on the scale: the interval for p2 / p1 is not the
        reciprocal of that for p1 / p2, and it warns if the two disagree about 1. With `log` it is
        the shortest for the log of a ratio, which does mirror: the method "hpd-log".
        """
        level, about = check_level(level), self._about
        if check_flag("log", log) and not about.is_ratio:
            raise ValueError(f"log=True needs a ratio; got the posterior of the {self.contrast}")
        limits, several = credible_limits(self._law, level, hpd=True, log_scale=log)
        notify(SEVERAL_MODES, int(several.sum()))
        if about.is_ratio and not log:
            notice_swap(flatten(self.data), self.prior, about.base, level, limits)
        return self._interval(limits, level, "hpd-log" if log else "hpd")

    def equal_tailed(self, level: float = 0.95) -> Interval:
        """Return the interval that leaves out the same mass on each side."""
        level = check_level(level)
        return self._interval(
            credible_limits(self._law, level, hpd=False)[0], level, "equal-tailed"
        )

    def interval(self, confidence: float = 0.95) -> Interval:
        """Return `equal_tailed`, under SciPy's name for it."""
        return self.equal_tailed(check_level(confidence, "confidence"))

    def hpd_region(self, level: float = 0.95) -> list[Interval]:
        """Return the pieces, from left to right, of the highest-density region of this mass.

        Each piece carries the level of the whole. In an array of tables, those with fewer pieces
        than the most have NaN in the later ones.
        """
        level = check_level(level)
        limits, several = credible_limits(self._law, level, hpd=True)
        regions = {row: region(self._law, int(row), level) for row in np.flatnonzero(several)}
        pieces = np.full((max(map(len, regions.values()), default=1), *limits.shape), np.nan)
        pieces[0] = limits
        for row, z in regions.items():
            pieces[: len(z), :, row] = self._law.scale.to_value(
                z[:: -1 if self._about.reverses else 1]
            )
        return [self._interval(piece, level, "hpd-region") for piece in pieces]

    def prob_greater(self) -> Values:
        """Return P(p1 > p2), which for one table is the same for every contrast."""
        return self._either_side("prob_greater")[1]

    def prob_less(self) -> Values:
        """Return P(p1 < p2), with all its digits where `prob_greater` rounds to 1."""
        return self._either_side("prob_less")[0]

    def _either_side(self, asked: str) -> tuple[Values, Values]:
        """Return P(p1 < p2) and P(p1 > p2)."""
        self._require_two_proportions(asked)
        return self._about.ordered(*map(unwrap, self._tails(x=np.array(self._about.null))))

    def prob_between(self, lower: ArrayLike, upper: ArrayLike) -> Values:
        """Return the probability of a range, such as a region of practical equivalence."""
        lower, upper = self._reals("lower", lower), self._reals("upper", upper)
        shape = check_broadcast(lower=lower.shape, upper=upper.shape, tables=self.shape)
        require(
            "lower",
            np.broadcast_to(lower, shape),
            np.broadcast_to(lower <= upper, shape),
            "at most upper",
        )
        (below_lower, above_lower), (below_upper, above_upper) = (
            self._tails(lower=lower),
            self._tails(upper=upper),
        )
        # Subtracting the two smaller tails keeps the digits of a range that lies far out.
        mass = np.where(
            below_upper < above_lower, below_upper - below_lower, above_lower - above_upper
        )
        return unwrap(np.maximum(mass, 0.0))

    def expected_loss(self) -> ExpectedLoss:
        """Return the expected shortfall in the proportion from choosing each group.

        Success is good: ``first`` is the mean of ``max(p2 − p1, 0)``, whatever the contrast.
        """
        self._require_two_proportions("expected_loss")
        losses = self._each_table(lambda law: law.expected_losses())
        return ExpectedLoss(unwrap(losses[0]), unwrap(losses[1]))

    def before_data(self) -> "Posterior":
        """Return the distribution of the contrast under the prior alone."""
        if isinstance(self.data, Stratified):
            return Posterior(before_data(self.data, self._about.base), self.prior, self.contrast)
        nothing = type(self.data)(**{field.name: 0 for field in fields(self.data)})
        return Posterior(nothing, self.prior, self.contrast)

    def as_prior(self) -> Prior:
        """Return one table's updated prior, ready for the next study.

        A `Beta`, a `BetaMixture` with the posterior weights, a pair of these or a `Dirichlet`.
        """
        if self.shape:
            raise ValueError(f"as_prior needs one table; got tables of shape {self.shape}")
        return updated_prior(flatten(self.data), self.prior)

    def _figures(self, level: float) -> dict[str, Values]:
        hpd, equal_tailed = self.hpd(level), self.equal_tailed(level)
        figures = {
            "mean": self.mean(),
            "sd": self.std(),
            "median": self.median(),
            "mode": self._value(self._each_table(modes)[0]),
            "hpd_lower": hpd.lower,
            "hpd_upper": hpd.upper,
            "equal_tailed_lower": equal_tailed.lower,
            "equal_tailed_upper": equal_tailed.upper,
        }
        if not isinstance(self.data, OneSample):
            figures["prob_greater"] = self.prob_greater()
        return figures

    def summary(self, level: float = 0.95, labels: bool = False) -> "pd.DataFrame":
        """Return a row for each table: moments, median, mode, both intervals and P(p1 > p2).

        The rows of an array are numbered, or with `labels` named as the counts were.
        """
        import pandas as pd

        named = self.labels if check_flag("labels", labels) else None
        columns = {name: np.ravel(values) for name, values in self._figures(level).items()}
        rows = table_index(named, self.shape) if self.shape else [self.contrast]
        return pd.DataFrame(columns, rows)

    def to_arviz(self, draws: int = 1000, rng: Seed = None, chains: int = 4) -> Any:
        """Return ArviZ's own object, with `draws` independent draws in each of `chains`.

        Its variables are ``p1``, ``p2`` and the contrast (``odds_ratio`` for "odds-ratio"), or
        ``p`` for one sample. Several chains let ArviZ's summaries compute R-hat.
        """
        from ..support.arviz_compat import from_draws

        shape = (check_count("chains", chains, 1, 100), check_count("draws", draws, 1, MOST_DRAWS))
        check_elements("chains times draws times tables", shape[0] * shape[1] * self._law.size)
        found = self._draw(shape + self.shape, rng)
        name = "p" if isinstance(self.data, OneSample) else self.contrast.replace("-", "_")
        found[name] = found.pop("value")
        labels = self.labels or Labels.numbered(self.shape)
        dims, coords = labels.to_coords(taken=["chain", "draw", *found])
        names = [str(dim) for dim in dims]
        ticks = {str(dim): values for name, (dim, values) in coords.items() if name == dim}
        return from_draws(found, dict.fromkeys(found, names), ticks)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def posterior(data: Data, prior: PriorLike = None, contrast: str = "difference") -> Posterior:
    """Return the exact posterior of a contrast, with the methods of a frozen SciPy distribution.

    Parameters
    ----------
    data
        A `OneSample`, `TwoSample`, `Paired` or `Stratified`, with at most 1e10 trials in a group.
        Over strata it is the posterior of the weighted difference or of the common odds ratio.
    prior
        "uniform", "jeffreys", a `Beta` (or a frozen SciPy or PreliZ one), a `BetaMixture`, or a
        pair of these, one for each group. For paired data, one of the two names or a `Dirichlet`.
        A shape that meets a count of 0 must be at least 0.001, or with strata 0.05. None means
        "uniform", or for strata "overall", which spreads one table's uniform prior over them by
        their weights. Any other prior acts in every stratum for the difference, and once for the
        common odds ratio.
    contrast
        "difference", "ratio", "odds-ratio", "lift" (p1 / p2 − 1) or "efficacy" (1 − p1 / p2), of
        the first group against the second. For paired data the odds ratio is the conditional one,
        ``first_only / second_only``. One sample has only its proportion.

    Examples
    --------
    >>> post = bd.posterior(bd.TwoSample(18, 35, 27, 41))
    >>> post.hpd(0.95)
    95% hpd interval for the difference: [-0.348758, 0.0748048], observed -0.144251
    >>> round(post.prob_greater(), 6)
    0.103634
    """
    return Posterior(data, prior, contrast)
