"""The draws of a fitted model, with as much of a posterior's interface as its plot needs."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from ..results import Interval
from ..support.arrays import Floats

_BINS = 2048


def is_fit(value: object) -> bool:
    """Tell a `Fit` without importing PyMC, which is loaded already if there is one."""
    models = sys.modules.get("bayesdiff.models")
    return models is not None and isinstance(value, models.Fit)


class FittedDensity:
    """One number of a fit. Only its density is smoothed: the rest comes from the draws."""

    def __init__(self, fit: Any, variable: str) -> None:
        from ..models.variables import chains_of, contrast_of

        chains = chains_of(fit.idata, variable)
        if chains.ndim > 2:
            place = ", ".join(str(chains[dim].values[0]) for dim in chains.dims[2:])
            raise ValueError(
                f"variable must be one number, such as '{variable}[{place}]'; got {variable!r} of "
                f"shape {chains.shape[2:]}. Use bd.plots.forest for all of them"
            )
        self._fit, self._variable, self._draws = fit, variable, chains.to_numpy().ravel()
        self.contrast = contrast_of(str(chains.name))
        if not np.ptp(self._draws):
            raise ValueError(f"variable must vary to have a density; got the constant {variable!r}")
        self._points, self._heights = self._smoothed()

    def _smoothed(self) -> tuple[Floats, Floats]:
        """Return a Gaussian kernel estimate, reflected at the extreme draws to respect a bound."""
        draws = self._draws
        low, high = self.ppf([0, 1])
        spread = min(draws.std(), np.ptp(self.ppf([0.25, 0.75])) / 1.34 or np.inf)
        # A far outlier would leave the bulk too few bins.
        low, high = np.clip([low, high], *(self.median() + 200 * spread * np.array([-1, 1])))
        counts, edges = np.histogram(draws, _BINS, (low, high))
        step, bandwidth = edges[1] - edges[0], 1.06 * spread * draws.size**-0.2
        heights = gaussian_filter1d(counts / (draws.size * step), bandwidth / step, mode="reflect")
        return np.linspace(low, high, _BINS), heights

    def pdf(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, dtype=float), self._points, self._heights, np.nan, np.nan)

    def ppf(self, q: ArrayLike) -> Any:
        return np.quantile(self._draws, np.asarray(q, dtype=float))

    def isf(self, q: ArrayLike) -> Any:
        return self.ppf(1 - np.asarray(q, dtype=float))

    def median(self) -> float:
        return self.ppf(0.5)

    def prob_between(self, lower: float, upper: float) -> float:
        return float(np.mean((self._draws >= lower) & (self._draws <= upper)))

    def hpd(self, level: float) -> Interval:
        return self._fit.hpd(level, self._variable)

    def equal_tailed(self, level: float) -> Interval:
        return self._fit.equal_tailed(level, self._variable)
