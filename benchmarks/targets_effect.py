"""Speed targets under a prior on the effect, beside a PyMC fit of the same model."""

from functools import partial

from effect_model import pymc_draws
from targets_posterior import all_tables, quietly
from timing import Target

import bayesdiff as bd

COUNTS = 74, 212, 92, 212
PRIORS = [
    bd.EffectPrior("odds-ratio", sd=0.355),
    bd.EffectPrior("ratio", sd=0.25),
    bd.EffectPrior("difference", sd=0.05),
]

TARGETS = [
    Target(
        f"prior on the {prior.contrast}: {method} of the {contrast}, {name}",
        limit,
        partial(quietly, data, method, prior=prior, contrast=contrast),
    )
    for prior in PRIORS
    for method, contrast, for_all in (
        ("equal-tailed", prior.contrast, 40),
        ("hpd", "difference", 100),
    )
    for name, limit, data in (
        ("one table", 1, bd.TwoSample(*COUNTS)),
        ("all 10,201 tables at n = 100", for_all, all_tables(100)),
    )
]
TARGETS.append(
    Target(
        "prior on the odds-ratio: one table by PyMC, for comparison",
        float("inf"),
        partial(pymc_draws, COUNTS, PRIORS[0]),
    )
)
