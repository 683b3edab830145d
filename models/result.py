"""The result of sampling a model."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from bayesdiff.results import Interval
from bayesdiff.support.display import html_table
from bayesdiff.support.validation import check_level, show

from .diagnostics import Mixing, effective_size, limits_of, mixing_of, troubles
from .variables import DIFFERENCES, chains_of, contrast_of, elements, labels_of, observed_value

_HEADLINES = ("p1", "p2", *DIFFERENCES)


class Fit:
    """A model's posterior draws, with intervals and diagnostics. Made by `fit`.

    Attributes
    ----------
    idata
        ArviZ's own object: an ``InferenceData`` under ArviZ 0.23, a ``DataTree`` under ArviZ 1.
    divergences
        The number of divergent draws.
    problems
        What `fit` warned of, in plain words; empty if all is well.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> result = bd.models.fit(bd.models.paired_dirichlet(data), rng=0)
    >>> result.problems, list(result.summary().index)
    ((), ['p1', 'p2', 'difference'])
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
        """Return the shortest interval that holds this share of a variable's draws.

        The limits carry their Monte Carlo errors, and ``median`` is that of the draws. A variable
        with dimensions, such as ``site_difference``, gives labelled arrays of its shape;
        ``site_difference[north]`` picks one number.
        """
        return self._interval(level, variable, hpd=True)

    def equal_tailed(self, level: float = 0.95, variable: str = "difference") -> Interval:
        """Return the interval between two quantiles of a variable's draws; otherwise as `hpd`."""
        return self._interval(level, variable, hpd=False)

    def summary(
        self, level: float = 0.95, variables: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Return a table of estimates, Monte Carlo errors and diagnostics.

        Parameters
        ----------
        level
            The mass of the HPD interval.
        variables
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
                error = sd / np.sqrt(effective_size(chains))
                rows[label] = [chains.mean(), sd, lower, upper, error, *errors, *mixing_of(chains)]
        columns = ["mean", "sd", "lower", "upper", "mean_mcse", "lower_mcse", "upper_mcse"]
        index = pd.Index(list(rows), name="variable")
        return pd.DataFrame(list(rows.values()), index, [*columns, *Mixing._fields])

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

    def _title(self) -> str:
        sizes = self.idata.posterior.sizes
        return f"Fit of {sizes['chain']} × {sizes['draw']:,} draws, with 95% HPD limits"

    def _shown(self) -> pd.DataFrame:
        """Return the summary as text."""
        formats = {"ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
        formats |= dict.fromkeys(("mean_mcse", "lower_mcse", "upper_mcse"), "{:.2g}")
        return self.summary().apply(
            lambda column: column.map(formats.get(column.name, "{:.3g}").format)
        )

    def _verdict(self) -> list[str]:
        return [f"Warning: {problem}" for problem in self.problems] or [
            "No divergences; R-hat and effective sample sizes are in order."
        ]

    def __repr__(self) -> str:
        table = self._shown().to_string(index_names=False)
        return "\n".join([self._title(), table, *self._verdict()])

    def _repr_html_(self) -> str:
        shown = self._shown()
        table = html_table(self._title(), ["", *shown.columns], shown.itertuples())
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._verdict())
