"""The result of sampling a model: intervals, Monte Carlo errors and convergence diagnostics."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesdiff.contrasts import CONTRASTS, DIFFERENCE
from bayesdiff.numerics.draws import central_interval, shortest_interval
from bayesdiff.results import Interval
from bayesdiff.support.arrays import Floats, Values, unwrap
from bayesdiff.support.chains import check_tail_draws
from bayesdiff.support.display import html_table
from bayesdiff.support.validation import check_level, show

from .libraries import arviz
from .variables import (
    DIFFERENCES,
    RATIOS,
    chains_of,
    contrast_of,
    elements,
    labels_of,
    observed_value,
)

_HEADLINES = ("p1", "p2", *DIFFERENCES)
# The thresholds of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
MOST_R_HAT = 1.01
LEAST_ESS = 400


class Fit:
    """A model's posterior draws, with intervals and convergence diagnostics.

    It is made by `fit`. It prints `summary`, the median and equal-tailed interval of each ratio,
    and the heterogeneity τ of a hierarchical model.

    Parameters
    ----------
    idata : arviz.InferenceData or xarray.DataTree
        The groups ``posterior`` and ``sample_stats``, the latter with ``diverging``.

    Attributes
    ----------
    idata : arviz.InferenceData or xarray.DataTree
        ArviZ's own object: the first under ArviZ 0.23, the second under ArviZ 1.
    divergences : int
        The number of divergent draws.
    problems : tuple of str
        What `fit` warned of, in plain words; empty if all is well.

    See Also
    --------
    fit : Sample a model.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> result = bd.models.fit(bd.models.paired_dirichlet(data), rng=0)
    >>> result.problems, list(result.summary().index)
    ((), ['p1', 'p2', 'difference'])
    >>> round(result.prob_greater(), 1)
    0.9
    """

    def __init__(self, idata: Any) -> None:
        self.idata = idata
        self.divergences = int(idata.sample_stats["diverging"].sum())
        mixing = {
            label: mixing_of(chains)
            for variable in idata.posterior.data_vars
            for label, chains in elements(idata.posterior[variable])
        }
        found = troubles(self.divergences, mixing)
        self.problems = tuple(f"{reason} ({detail})" for reason, detail in found.items())

    def hpd(self, level: float = 0.95, variable: str = "difference") -> Interval:
        """Return the highest posterior density interval: the shortest that holds enough draws.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the interval.
        variable : str, default "difference"
            A name from the model. A variable with dimensions, such as ``site_difference``, gives
            labelled arrays of its shape; ``site_difference[north]`` picks one number.

        Returns
        -------
        Interval
            With the Monte Carlo errors ``lower_mcse`` and ``upper_mcse``, and the posterior
            ``median``.
        """
        return self._interval(level, variable, hpd=True)

    def equal_tailed(self, level: float = 0.95, variable: str = "difference") -> Interval:
        """Return the interval that leaves the same share of a variable's draws on each side.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the interval.
        variable : str, default "difference"
            A name from the model. A variable with dimensions, such as ``site_difference``, gives
            labelled arrays of its shape; ``site_difference[north]`` picks one number.

        Returns
        -------
        Interval
            With the Monte Carlo errors ``lower_mcse`` and ``upper_mcse``, and the posterior
            ``median``.
        """
        return self._interval(level, variable, hpd=False)

    def prob_greater(self, variable: str = "difference") -> Values:
        """Return the posterior probability that the first proportion is greater than the second.

        Parameters
        ----------
        variable : str, default "difference"
            The difference or ratio that says which proportions are meant: ``difference`` for the
            means of the population, ``odds_ratio`` for those of the typical stratum,
            ``new_stratum_difference`` for those of a new one, and so on.

        Returns
        -------
        float or numpy.ndarray
            The share of the draws in which it is above no effect; an array for a variable with
            dimensions.
        """
        return unwrap(np.mean(self._effects(variable) > 0, axis=(0, 1)))

    def prob_less(self, variable: str = "difference") -> Values:
        """Return the posterior probability that the first proportion is less than the second.

        Parameters
        ----------
        variable : str, default "difference"
            The difference or ratio that says which proportions are meant: ``difference`` for the
            means of the population, ``odds_ratio`` for those of the typical stratum,
            ``new_stratum_difference`` for those of a new one, and so on.

        Returns
        -------
        float or numpy.ndarray
            The share of the draws in which it is below no effect; an array for a variable with
            dimensions.
        """
        return unwrap(np.mean(self._effects(variable) < 0, axis=(0, 1)))

    def summary(
        self, level: float = 0.95, variables: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Return a table of estimates, HPD limits, Monte Carlo errors and diagnostics.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of the HPD interval. For a ratio, report `equal_tailed`.
        variables : str or list of str, optional
            Names from the model. The default is the two proportions and every difference.

        Returns
        -------
        pandas.DataFrame
            The columns ``mean``, ``sd``, ``lower``, ``upper``, ``mean_mcse``, ``lower_mcse``,
            ``upper_mcse``, ``ess_bulk``, ``ess_tail`` and ``r_hat``, under any version of ArviZ.
        """
        level, rows = check_level(level), {}
        for variable in self._chosen(variables):
            for label, chains in elements(chains_of(self.idata, variable)):
                lower, upper, *errors = limits_of(chains, level, hpd=True)
                sd = chains.std(ddof=1)
                error = sd / np.sqrt(_effective_size(chains))
                rows[label] = [chains.mean(), sd, lower, upper, error, *errors, *mixing_of(chains)]
        columns = ["mean", "sd", "lower", "upper", "mean_mcse", "lower_mcse", "upper_mcse"]
        index = pd.Index(list(rows), name="variable")
        return pd.DataFrame(list(rows.values()), index, [*columns, *Mixing._fields])

    def _effects(self, variable: str) -> Floats:
        """Return draws of a contrast, shifted so that their sign is that of p1 − p2."""
        draws = chains_of(self.idata, variable)
        contrast = CONTRASTS.get(contrast_of(str(draws.name)))
        if contrast is None or contrast.null is None:
            raise ValueError(
                "variable must be a difference or a ratio of the two proportions, such as "
                f"'difference'; got {show(variable)}"
            )
        return contrast.to_base(draws.values) - contrast.to_base(contrast.null)

    def _chosen(self, variables: str | Sequence[str] | None) -> Sequence[str]:
        if variables is None:
            present = list(self.idata.posterior.data_vars)
            return [name for name in _HEADLINES if name in present] or present
        if isinstance(variables, str):
            return [variables]
        if not isinstance(variables, list | tuple):
            raise TypeError(f"variables must be a name or a list of names; got {show(variables)}")
        if not variables:
            raise ValueError("variables must hold at least one name; got none")
        return variables

    def _interval(self, level: float, variable: str, hpd: bool) -> Interval:
        level, draws = check_level(level), chains_of(self.idata, variable)
        found = np.array([limits_of(chains, level, hpd) for _, chains in elements(draws)])
        lower, upper, lower_mcse, upper_mcse = found.T.reshape(4, *draws.shape[2:])
        method = "sampled hpd" if hpd else "sampled equal-tailed"
        contrast = contrast_of(str(draws.name))
        return Interval(
            lower,
            upper,
            observed_value(self.idata, draws),
            level,
            method if contrast == variable else f"{method} ({variable})",
            contrast,
            lower_mcse=lower_mcse,
            upper_mcse=upper_mcse,
            labels=labels_of(draws),
            median=np.median(draws.values, axis=(0, 1)),
        )

    def _printed(self) -> tuple[str, pd.DataFrame, list[str]]:
        """Return the title, the summary as text, and the lines under it."""
        chains, draws = (self.idata.posterior.sizes[each] for each in ("chain", "draw"))
        title = f"Fit of {chains} × {draws:,} draws, with 95% HPD limits"
        formats = {"ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
        formats |= dict.fromkeys(("mean_mcse", "lower_mcse", "upper_mcse"), "{:.2g}")
        table = self.summary().drop(list(RATIOS), errors="ignore")
        table = table.apply(lambda column: column.map(formats.get(column.name, "{:.3g}").format))
        verdict = [f"Warning: {problem}" for problem in self.problems] or [
            "No divergences; R-hat and effective sample sizes are in order."
        ]
        return title, table, [*self._medians(), *verdict]

    def _medians(self) -> Iterator[str]:
        """Yield a line on each ratio and on τ. A ratio's posterior need not have a mean."""
        posterior = self.idata.posterior
        titles = {name: name for name in RATIOS if name in posterior}
        for unit, units in (("stratum", "strata"), ("site", "sites")):
            if "aspect" in getattr(posterior.get(f"between_{unit}_sd"), "dims", ()):
                title = f"τ, the sd of the log odds ratio between {units}"
                titles[f"between_{unit}_sd[effect]"] = title
        for name, title in titles.items():
            # Under a very vague prior a ratio can overflow.
            if name in posterior and not np.isfinite(posterior[name]).all():
                yield f"{title}: some draws are not finite"
                continue
            kind = CONTRASTS.get(contrast_of(name), DIFFERENCE).leading_interval()
            for label, chains in elements(chains_of(self.idata, name)):
                lower, upper, *_ = limits_of(chains, 0.95, hpd=kind == "hpd")
                yield (
                    f"{label if name in RATIOS else title}: median {np.median(chains):.3g}, 95% "
                    f"{kind.replace('hpd', 'HPD')} interval {lower:.3g} to {upper:.3g}"
                )

    def __repr__(self) -> str:
        title, table, lines = self._printed()
        return "\n".join([title, table.to_string(index_names=False), *lines])

    def _repr_html_(self) -> str:
        title, table, lines = self._printed()
        html = html_table(title, ["", *table.columns], table.itertuples())
        return html + "".join(f"<p>{escape(line)}</p>" for line in lines)


class Mixing(NamedTuple):
    """The convergence diagnostics of one number, from its draws of shape (chain, draw)."""

    ess_bulk: float
    ess_tail: float
    r_hat: float


def _varies(chains: Floats) -> bool:
    return bool(np.isfinite(chains).all() and chains.min() < chains.max())


def _effective_size(chains: Floats, method: str = "mean", **options: object) -> float:
    """Return ArviZ's effective sample size, or the number of draws if they are all the same."""
    if not _varies(chains):
        return chains.size
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(arviz.ess(chains, method=method, **options))


def mixing_of(chains: Floats) -> Mixing:
    """Return the effective sizes and the rank-normalised split R-hat; NaN for a constant."""
    if not _varies(chains):
        return Mixing(np.nan, np.nan, np.nan)
    # R-hat needs two chains, so a single chain is split into halves.
    compared = chains if len(chains) > 1 else chains[0, chains.size % 2 :].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = float(arviz.rhat(compared))
    tail = _effective_size(chains, "tail", prob=(0.05, 0.95))
    return Mixing(_effective_size(chains, "bulk"), tail, r_hat)


def limits_of(chains: Floats, level: float, hpd: bool) -> tuple[float, float, float, float]:
    """Return an interval's limits and their Monte Carlo errors, allowing for autocorrelation."""
    check_tail_draws(chains.size, level)
    summarise, draws = shortest_interval if hpd else central_interval, chains.ravel()
    lower, upper, _, _ = summarise(draws, level)
    # The Monte Carlo error of a quantile depends on the effective sample size of the indicator
    # that a draw lies beyond it (Vehtari et al. 2021).
    lower_error, upper_error = (
        summarise(draws, level, _effective_size(beyond.astype(float)) / draws.size)[2 + side]
        for side, beyond in enumerate((chains <= lower, chains >= upper))
    )
    return lower, upper, lower_error, upper_error


def troubles(divergences: int, mixing: Mapping[str, Mixing]) -> dict[str, str]:
    """Return each failed diagnostic in plain words, with the worst value in this run."""
    found = {}
    if divergences:
        reason = "the sampler diverged and may have missed part of the posterior"
        found[f"{reason}, so raise target_accept"] = f"{divergences:,} divergent draws"
    if apart := {name: each.r_hat for name, each in mixing.items() if each.r_hat > MOST_R_HAT}:
        worst = max(apart, key=apart.__getitem__)
        reason = f"the chains disagree, with R-hat above {MOST_R_HAT}"
        found[f"{reason}, so raise tune and draws"] = f"{apart[worst]:.3f} for {worst}"
    sizes = {name: min(each.ess_bulk, each.ess_tail) for name, each in mixing.items()}
    if few := {name: size for name, size in sizes.items() if size < LEAST_ESS}:
        worst = min(few, key=few.__getitem__)
        reason = f"the effective sample size is below {LEAST_ESS}, too few to trust"
        found[f"{reason}, so raise draws"] = f"{int(few[worst])} for {worst}"
    return found
