"""The model of an EffectPrior written in PyMC, as one would without this package."""

import logging

import numpy as np


def pymc_draws(counts: tuple[int, ...], prior, draws: int = 1000) -> dict[str, np.ndarray]:
    """Sample p1 and p2 under a prior on the odds ratio or the ratio, with a uniform control."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    x1, n1, x2, n2 = counts
    with pm.Model():
        effect = pm.Normal("effect", np.log(prior.median), prior.sd)
        share = pm.Uniform("share")
        if prior.contrast == "odds-ratio":
            p1, p2 = pm.math.invlogit(pm.math.logit(share) + effect), share
        else:
            p2 = share * pm.math.exp(-pm.math.maximum(effect, 0))
            p1 = p2 * pm.math.exp(effect)
        pm.Binomial("x1", n1, pm.Deterministic("p1", p1), observed=x1)
        pm.Binomial("x2", n2, pm.Deterministic("p2", p2), observed=x2)
        fit = pm.sample(
            draws,
            chains=4,
            cores=1,
            random_seed=0,
            progressbar=False,
            nuts_sampler="nutpie",
            compute_convergence_checks=False,
        )
    return {name: fit.posterior[name].values for name in ("p1", "p2")}
