"""The posterior as users see it: the interface of a frozen SciPy distribution, and more."""

from collections.abc import Callable
from dataclasses import fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS
from ..data import (
    Data,
    Labels,
    OneSample,
    Stratified,
    check_contrast,
    check_data,
    clustering_note,
    counts_of,
    flatten,
    is_clustered,
    observed,
)
from ..data.labels import ByLabel, table_index
from ..data.matching import match_tables
from ..numerics.blocks import map_blocks, slices
from ..priors import EffectPrior, PriorLike, describe
from ..results import Interval, mark_credible
from ..support.arrays import Floats, Ints, Values, unwrap
from ..support.display import format_probability, format_together, html_table, text_table
from ..support.notices import gather, notify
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
from .conflict import notice_conflict
from .distributions.difference import Difference
from .distributions.law import MOST_DRAWS, Law, draw_table, finite
from .distributions.mixture import Mixture
from .solvers.hpd import region
from .solvers.limits import ROWS_IN_BLOCK, SEVERAL_MODES, credible_limits
from .solvers.modes import modes
from .solvers.quantiles import quantiles
from .strata.cautions import notice_strata
from .strata.homogeneity import homogeneity
from .strata.update import before_data
from .swapping import notice_swap
from .update import Prior, default_prior, posterior_law, settle_prior, updated_prior

if TYPE_CHECKING:
    import pandas as pd
_TABLES_SHOWN = 10


class ExpectedLoss(NamedTuple):
    """The expected loss of choosing the first group, and of choosing the second."""

    first: Values
    second: Values


class Posterior:
    """The exact posterior of a contrast, for one table or an array of tables.

    Arguments broadcast against the array of tables. Scalars in give Python floats out. Of many
    tables, ``post[0]`` picks one by position and ``post.loc[label]`` by label.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts.
    prior : str, Beta, BetaMixture, pair, Dirichlet or EffectPrior, optional
        The prior: by default "uniform", or "overall" for strata. The attribute of this name holds
        it as an object, which for two groups under Beta priors is a pair.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift", "efficacy" or, for one sample, "proportion".

    Attributes
    ----------
    shape : tuple of int
        The shape of the array of tables.

    See Also
    --------
    posterior : The function that makes one.

    Examples
    --------
    >>> post = bd.posterior(bd.TwoSample(18, 35, 27, 41))
    >>> round(post.mean(), 4), round(post.cdf(0.0), 4)
    (-0.1376, 0.8964)
    """

    def __init__(self, data: Data, prior: PriorLike = None, contrast: str = "difference"):
        self._about = check_contrast(type(check_data(data)), contrast)
        self.data, self.prior = data, settle_prior(type(data), prior)
        self.contrast, self.shape = self._about.name, data.shape
        self._law = posterior_law(flatten(data), self.prior, self._about.base)
        notice_strata(flatten(data), self.prior, self._about.base)
        # A design makes the posterior of all its outcomes, and some of those conflict with any
        # prior. So an array of tables is checked only where users make it, in `posterior`.
        if not self.shape:
            notice_conflict(flatten(data), self.prior)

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
        """Return the range of the contrast.

        Returns
        -------
        tuple of float
            Its least and its greatest value.
        """
        return self._about.lowest, self._about.highest

    def logpdf(self, x: ArrayLike) -> Values:
        """Return the log of the density.

        Parameters
        ----------
        x : float or array_like
            Values of the contrast.

        Returns
        -------
        float or numpy.ndarray
            The log density, which stays finite where the density underflows.
        """
        return self._within_support(self._law.reported_log_density, x, -np.inf)

    def pdf(self, x: ArrayLike) -> Values:
        """Return the density.

        Parameters
        ----------
        x : float or array_like
            Values of the contrast.

        Returns
        -------
        float or numpy.ndarray
            The density, which is ``inf`` at a pole.
        """
        return self._within_support(self._law.density, x, 0.0)

    def appell_pdf(self, x: Any, dps: int = 30) -> Any:
        """Return the density of one table's difference in closed form, to any precision.

        Parameters
        ----------
        x : float, Fraction, mpmath.mpf or array_like
            Values of the difference.
        dps : int, default 30
            The correct significant digits wanted, up to 200.

        Returns
        -------
        mpmath.mpf or numpy.ndarray
            The density, by Appell's function F1.
        """
        if not isinstance(self._law, Difference) or self.shape:
            mixed = " under a mixture prior" if isinstance(self._law, Mixture) else ""
            mixed = " under an EffectPrior" if isinstance(self.prior, EffectPrior) else mixed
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
        """Return the probability that the contrast is at most `x`.

        Parameters
        ----------
        x : float or array_like
            Values of the contrast.

        Returns
        -------
        float or numpy.ndarray
            The probability, with its relative accuracy however small it is.
        """
        return unwrap(self._tails(x=self._reals("x", x))[0])

    def sf(self, x: ArrayLike) -> Values:
        """Return the probability that the contrast exceeds `x`.

        Parameters
        ----------
        x : float or array_like
            Values of the contrast.

        Returns
        -------
        float or numpy.ndarray
            The probability, with its relative accuracy however small it is.
        """
        return unwrap(self._tails(x=self._reals("x", x))[1])

    def ppf(self, q: ArrayLike) -> Values:
        """Return the quantile: the inverse of `cdf`.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The value with probability `q` below it.
        """
        return self._quantiles(q, upper=False)

    def isf(self, q: ArrayLike) -> Values:
        """Return the inverse of `sf`.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The value with probability `q` above it.
        """
        return self._quantiles(q, upper=True)

    def mean(self) -> Values:
        """Return the posterior mean.

        Returns
        -------
        float or numpy.ndarray
            The mean, which is infinite for a ratio that has none.
        """
        return self._shaped(self._about.from_base(self._law.moments()[0]))

    def var(self) -> Values:
        """Return the posterior variance.

        Returns
        -------
        float or numpy.ndarray
            The variance, which is ``inf`` for a ratio that has none.
        """
        return self._shaped(self._law.moments()[1])

    def std(self) -> Values:
        """Return the posterior standard deviation.

        Returns
        -------
        float or numpy.ndarray
            The square root of `var`.
        """
        return unwrap(np.sqrt(self.var()))

    def median(self) -> Values:
        """Return the posterior median.

        Returns
        -------
        float or numpy.ndarray
            One value for each table.
        """
        return self.ppf(0.5)

    def mode(self) -> Values:
        """Return where the density is highest, with a warning if it has several modes.

        Returns
        -------
        float or numpy.ndarray
            One value for each table.
        """
        z, several = self._each_table(modes)
        notify("the posterior has several modes; this is the highest", int(several.sum()))
        return unwrap(self._value(z))

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Values:
        """Return independent draws of the contrast.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, as in SciPy. It must end in the shape of the tables.
        rng : int or numpy.random.Generator, optional
            The seed, or the generator, of the draws.

        Returns
        -------
        float or numpy.ndarray
            For one table, the draws that the Monte Carlo methods take with the same `rng`.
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
        """Return the highest posterior density interval: the shortest with this probability.

        It depends on the scale, so the interval for p2 / p1 is not the reciprocal of that for
        p1 / p2. It warns if the two disagree about 1, and if the density has several modes.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the interval.
        log : bool, default False
            For a ratio, take the shortest interval of its log, which does not depend on the order
            of the groups. This is the method "hpd-log".

        Returns
        -------
        Interval
            The limits for each table.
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
        """Return the interval that leaves out the same probability on each side.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the interval.

        Returns
        -------
        Interval
            The limits for each table.
        """
        level = check_level(level)
        return self._interval(
            credible_limits(self._law, level, hpd=False)[0], level, "equal-tailed"
        )

    def interval(self, confidence: float = 0.95) -> Interval:
        """Return the equal-tailed interval, under SciPy's name for it.

        Parameters
        ----------
        confidence : float, default 0.95
            The posterior probability of the interval.

        Returns
        -------
        Interval
            The limits for each table.
        """
        return self.equal_tailed(check_level(confidence, "confidence"))

    def hpd_region(self, level: float = 0.95) -> list[Interval]:
        """Return the region of highest density, which has several pieces if modes lie far apart.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the whole region.

        Returns
        -------
        list of Interval
            The pieces from left to right, each with the level of the whole. In an array of tables,
            those with fewer pieces than the most have NaN in the later ones.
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
        """Return P(p1 > p2), which for one table is the same for every contrast.

        Returns
        -------
        float or numpy.ndarray
            One value for each table.
        """
        return self._either_side("prob_greater")[1]

    def prob_less(self) -> Values:
        """Return P(p1 < p2), with all its digits where `prob_greater` rounds to 1.

        Returns
        -------
        float or numpy.ndarray
            One value for each table.
        """
        return self._either_side("prob_less")[0]

    def _either_side(self, asked: str) -> tuple[Values, Values]:
        """Return P(p1 < p2) and P(p1 > p2)."""
        self._require_two_proportions(asked)
        return self._about.ordered(*map(unwrap, self._tails(x=np.array(self._about.null))))

    def prob_between(self, lower: ArrayLike, upper: ArrayLike) -> Values:
        """Return the probability of a range, such as a region of practical equivalence.

        Parameters
        ----------
        lower, upper : float or array_like
            The ends of the range, on the scale of the contrast.

        Returns
        -------
        float or numpy.ndarray
            The posterior probability between them.
        """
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

        Returns
        -------
        ExpectedLoss
            ``first`` is the mean of ``max(p2 − p1, 0)`` and ``second`` that of ``max(p1 − p2, 0)``,
            whatever the contrast. So a success counts as good.
        """
        self._require_two_proportions("expected_loss")
        losses = self._each_table(lambda law: law.expected_losses())
        return ExpectedLoss(unwrap(losses[0]), unwrap(losses[1]))

    def before_data(self) -> "Posterior":
        """Return the distribution of the contrast under the prior alone.

        Returns
        -------
        Posterior
            The posterior after no subjects.
        """
        if isinstance(self.data, Stratified):
            return Posterior(before_data(self.data, self._about.base), self.prior, self.contrast)
        nothing = type(self.data)(**{field.name: 0 for field in fields(self.data)})
        return Posterior(nothing, self.prior, self.contrast)

    def as_prior(self) -> Prior:
        """Return one table's posterior as the prior of the next study.

        Returns
        -------
        Beta, BetaMixture, tuple or Dirichlet
            The updated prior: for two groups, a pair. An `EffectPrior` has no such form.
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
        """Return a table of moments, median, mode, both intervals and P(p1 > p2).

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of each interval.
        labels : bool, default False
            Name the rows of an array as its counts were named, instead of numbering them.

        Returns
        -------
        pandas.DataFrame
            A row for each table.
        """
        import pandas as pd

        named = self.labels if check_flag("labels", labels) else None
        columns = {name: np.ravel(values) for name, values in self._figures(level).items()}
        rows = table_index(named, self.shape) if self.shape else [self.contrast]
        return mark_approximate(pd.DataFrame(columns, rows), self.data)

    def to_arviz(self, draws: int = 1000, rng: Seed = None, chains: int = 4) -> Any:
        """Return independent draws as ArviZ's own object.

        Parameters
        ----------
        draws : int, default 1000
            The draws in each chain.
        rng : int or numpy.random.Generator, optional
            The seed, or the generator, of the draws.
        chains : int, default 4
            The number of chains. Several let ArviZ's summaries compute R-hat.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Draws of ``p1``, ``p2`` and the contrast (``odds_ratio`` for "odds-ratio"), or of ``p``
            for one sample.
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
        return _as_text(self)

    def _repr_html_(self) -> str:
        return _as_html(self)


def posterior(data: Data, prior: PriorLike = None, contrast: str = "difference") -> Posterior:
    """Return the exact posterior of a contrast, with the methods of a frozen SciPy distribution.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts, with at most 1e10 trials in a group. Over strata the posterior is that of the
        weighted difference or of the common odds ratio. With a design effect it uses the effective
        counts, and is approximate.
    prior : str, Beta, BetaMixture, pair, Dirichlet or EffectPrior, optional
        "uniform", "jeffreys", a `Beta` (or a frozen SciPy or PreliZ one), a `BetaMixture`, a pair
        of these with one for each group, or an `EffectPrior`. Paired data take a name or a
        `Dirichlet`. The default is "uniform", or for strata "overall", which spreads one table's
        uniform prior over them. Any other prior acts in every stratum for the difference, and once
        for the common odds ratio. A shape that meets a count of 0 must be at least 0.001, or with
        strata 0.05.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" (p1 / p2 − 1) or "efficacy" (1 − p1 / p2), of
        the first group against the second. For paired data the odds ratio is the conditional one,
        ``first_only / second_only``. One sample has only its proportion.

    Returns
    -------
    Posterior
        The distribution, for one table or an array of them.

    See Also
    --------
    interval : A credible or confidence interval by name.
    prior_sensitivity : The conclusions under several priors.

    References
    ----------
    Pham-Gia and Turkkan (1993), Bayesian analysis of the difference of two proportions.

    Examples
    --------
    >>> post = bd.posterior(bd.TwoSample(18, 35, 27, 41))
    >>> post.hpd(0.95)
    95% hpd interval for the difference: [-0.348758, 0.0748048], observed -0.144251
    >>> round(post.prob_greater(), 6)
    0.103634
    """
    post = Posterior(data, prior, contrast)
    if post.shape:
        notice_conflict(flatten(data), post.prior)
    return post


def mark_approximate(frame: "pd.DataFrame", data: Data) -> "pd.DataFrame":
    """Say in a table's corner, and in ``attrs["design_effect"]``, that a design effect was used."""
    if note := clustering_note(data):
        frame.attrs["design_effect"] = note
        method = f"{frame.columns.name}, " if frame.columns.name else ""
        frame.columns.name = f"{method}approximate (design effect)"
    return frame


def _title(post: Posterior) -> str:
    counts = f"tables of shape {post.shape}" if post.shape else " ".join(str(post.data).split())
    title = f"Posterior of the {post.contrast} for {counts}, prior {describe(post.prior)}"
    return f"{title} ({note})" if (note := clustering_note(post.data)) else title


def _printed_figures(post: Posterior, with_prior: bool = True) -> dict[str, str]:
    is_hpd = CONTRASTS[post.contrast].leading_interval() == "hpd"
    with gather() as notices:
        limits = ", ".join(format_together(*(post.hpd() if is_hpd else post.equal_tailed())))
    figures = {"mean": f"{post.mean():.6g}", "sd": f"{post.std():.6g}"}
    name = "95% HPD" if is_hpd else "95% equal-tailed"
    figures[name] = f"[{limits}]" + (" (several modes)" if SEVERAL_MODES in notices else "")
    if not isinstance(post.data, OneSample):
        figures["P(p1 > p2)"] = format_probability(post.prob_greater())
    if isinstance(post.prior, EffectPrior) and with_prior:
        figures[f"prior {post.prior.contrast}"] = post.prior._implies()
    if isinstance(post.data, Stratified):
        with gather():
            figures["homogeneity"] = str(homogeneity(post.data, post.contrast))
    return figures


def _first_tables(post: Posterior) -> tuple[str, list[str], list[list[str]]]:
    """Return the title, the header and the rows of the first few tables."""
    tables = int(np.prod(post.shape))
    names = (post.labels or Labels.numbered(post.shape)).texts(_TABLES_SHOWN)
    # Any warning about these tables was given when the posterior of them all was made.
    with gather():
        shown = [post[np.unravel_index(i, post.shape)] for i in range(len(names))]
    rows = [_printed_figures(each, with_prior=False) for each in shown]
    more = f" (first {len(names)} of {tables:,} tables)" if tables > len(names) else ""
    header = [post.labels.title if post.labels else "table", *rows[0]]
    cells = [[name, *row.values()] for name, row in zip(names, rows, strict=True)]
    return _title(post) + more, header, cells


def _as_text(post: Posterior) -> str:
    if post.shape:
        return text_table(*_first_tables(post))
    figures = _printed_figures(post)
    width = max([10, *map(len, figures)]) + 2
    return "\n".join([_title(post), *(f"  {k:<{width}}{text}" for k, text in figures.items())])


def _as_html(post: Posterior) -> str:
    if post.shape:
        return html_table(*_first_tables(post))
    figures = _printed_figures(post)
    return html_table(_title(post), list(figures), [list(figures.values())])
