"""Exact credible intervals for two proportions, and their exact frequentist calibration.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module as _import_module
from pkgutil import extend_path as _extend_path
from typing import TYPE_CHECKING

from .support.moved import keep_old_names as _keep_old_names
from .version import __version__

# Lets Python started in a checkout find ``bayesdiff.models``, which lives in another folder.
__path__ = _extend_path(__path__, __name__)
_keep_old_names()

if TYPE_CHECKING:
    from . import designs, plots, rules, theory
    from .analysis import analyze
    from .calibration import (
        calibrate,
        evaluate,
        load_study,
        mean_coverage,
        minimum_coverage,
        summarize,
        tidy,
    )
    from .data import OneSample, Paired, Stratified, TwoSample
    from .io import Reading, read
    from .methods import compare, homogeneity, interval, list_methods, method, p_value
    from .planning import (
        calibrate_design,
        minimum_detectable,
        operating_characteristics,
        power,
        predictive_probability,
        sample_size,
    )
    from .posteriors import (
        Posterior,
        appell_pdf,
        bayes_factor,
        posterior,
        prior_sensitivity,
        rank_arms,
    )
    from .priors import Beta, BetaMixture, Dirichlet, EffectPrior
    from .results import Interval

__all__ = [
    "Beta",
    "BetaMixture",
    "Dirichlet",
    "EffectPrior",
    "Interval",
    "OneSample",
    "Paired",
    "Posterior",
    "Reading",
    "Stratified",
    "TwoSample",
    "__version__",
    "analyze",
    "appell_pdf",
    "bayes_factor",
    "calibrate",
    "calibrate_design",
    "compare",
    "designs",
    "evaluate",
    "homogeneity",
    "interval",
    "list_methods",
    "load_study",
    "mean_coverage",
    "method",
    "minimum_coverage",
    "minimum_detectable",
    "operating_characteristics",
    "p_value",
    "plots",
    "posterior",
    "power",
    "predictive_probability",
    "prior_sensitivity",
    "rank_arms",
    "read",
    "rules",
    "sample_size",
    "summarize",
    "theory",
    "tidy",
]

# Names load on first use, so that a first interval never waits for xarray, matplotlib or PyMC.
_SUBMODULES = ("designs", "models", "plots", "rules", "theory")
_HOMES = {
    "analysis": "analyze",
    "calibration": "calibrate evaluate load_study mean_coverage minimum_coverage summarize tidy",
    "data": "OneSample Paired Stratified TwoSample",
    "io": "Reading read",
    "methods": "compare homogeneity interval list_methods method p_value",
    "planning": (
        "calibrate_design minimum_detectable operating_characteristics power "
        "predictive_probability sample_size"
    ),
    "posteriors": "Posterior appell_pdf bayes_factor posterior prior_sensitivity rank_arms",
    "priors": "Beta BetaMixture Dirichlet EffectPrior",
    "results": "Interval",
}


def __getattr__(name: str) -> object:
    if name in _SUBMODULES:
        return _import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(_import_module(f".{home}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module 'bayesdiff' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES})
