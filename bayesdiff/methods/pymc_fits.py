"""Credible intervals from the PyMC models, one fit a table. PyMC is imported only to run them."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

from ..contrasts import DIFFERENCE, RATIO, Contrast
from ..data import Paired
from ..priors import PriorLike
from ..support import costs
from ..support.arrays import Floats
from ..support.chains import Settings, check_settings, check_subjects
from ..support.validation import check_count
from .registry import register

_USUAL = Settings(draws=1000, tune=500, chains=4, target_accept=0.95)
# Enough for every outcome of 20 pairs.
_MAX_FITS = 2000


def _dirichlet(
    contrast: Contrast,
    hpd: bool,
    data: Paired,
    level: float,
    *,
    prior: PriorLike = "uniform",
    draws: int = _USUAL.draws,
    tune: int = _USUAL.tune,
    chains: int = _USUAL.chains,
    target_accept: float = _USUAL.target_accept,
    rng: int = 0,
    max_fits: int = _MAX_FITS,
) -> tuple[Floats, ...]:
    from ..models.fitting import refit_limits
    from ..models.paired import paired_dirichlet

    settings = check_settings(draws, tune, chains, target_accept)
    build = partial(paired_dirichlet, prior=prior)
    return refit_limits(build, data, level, hpd, settings, rng, contrast)


def _logit(
    contrast: Contrast,
    hpd: bool,
    data: Paired,
    level: float,
    *,
    prior: PriorLike = "uniform",
    association_mean: float = 0.0,
    association_sd: float = 2.0,
    draws: int = _USUAL.draws,
    tune: int = _USUAL.tune,
    chains: int = _USUAL.chains,
    target_accept: float = _USUAL.target_accept,
    rng: int = 0,
    max_fits: int = _MAX_FITS,
) -> tuple[Floats, ...]:
    from ..models.fitting import refit_limits
    from ..models.paired import paired_logit

    build = partial(
        paired_logit, prior=prior, association_mean=association_mean, association_sd=association_sd
    )
    settings = check_settings(draws, tune, chains, target_accept)
    return refit_limits(build, data, level, hpd, settings, rng, contrast)


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    check_settings(*map(options.get, ("draws", "tune", "chains", "target_accept")))
    check_subjects("data", largest_group)
    max_fits = check_count("max_fits", options["max_fits"], minimum=1)
    if tables > max_fits:
        raise ValueError(
            f"a PyMC method needs a fit for each of {tables:,} tables, and max_fits is "
            f"{max_fits:,}. Use fewer pairs or an exact method such as 'hpd', or raise the limit: "
            f"bd.method(name, max_fits={tables})"
        )


for _name, _function, _model in (
    ("pymc-dirichlet", _dirichlet, "a Dirichlet prior on the four cells"),
    ("pymc-logit", _logit, "Beta priors on the margins and a normal prior on the log odds ratio"),
):
    for _contrast, _hpd in product((DIFFERENCE, RATIO), (True, False)):
        register(
            _name if _hpd else f"{_name}-equal-tailed",
            Paired,
            _contrast,
            family="sampled",
            formula=f"{'shortest interval' if _hpd else 'quantiles'} of NUTS draws under {_model}",
            reference="Hoffman and Gelman (2014)",
            one_sided_instead=f"{_name}-equal-tailed" if _hpd else None,
            credible="hpd" if _hpd else "equal-tailed",
            samples=True,
            mirrors=False,
            nested=not _hpd,
            allows_empty=True,
            seconds_per_table=costs.PYMC_FIT,
            check_size=_check_size,
        )(partial(_function, _contrast, _hpd))
