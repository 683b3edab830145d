"""Posteriors under a prior on the effect, against a brute-force quadrature and against PyMC."""

import warnings
from concurrent.futures import Executor

import numpy as np
from effect_model import pymc_draws
from effect_oracle import brute_force
from scipy import special, stats

import bayesdiff as bd
from bayesdiff.contrasts import CONTRASTS

TABLES = 300
BASES = ["difference", "ratio", "odds-ratio"]
CONTROLS = ["uniform", "uniform", "jeffreys", bd.Beta(0.1, 0.3), bd.Beta(200.5, 800)]
CONTROLS.append(bd.Beta(19.2, 57.8).robustify(0.2))
ALLOWED = {"limit": 1e-7, "probability": 1e-7, "log marginal likelihood": 1e-6}


def hard_case(seed: int) -> tuple[tuple[int, ...], bd.EffectPrior, str]:
    """Up to 1e8 subjects, often with no events or all, and often in conflict with the prior."""
    rng = np.random.default_rng(seed)
    n = np.round(10 ** (rng.uniform(0, rng.choice([2.5, 8.5])) - rng.random(2))).clip(0, 1e8)
    p = rng.choice([0, 1, 1e-3, *rng.random(3)])
    x = rng.binomial(n.astype(int), [p, p if rng.random() < 0.6 else rng.random()])
    on, contrast = BASES[seed % 3], BASES[seed // 3 % 3]
    sd = 10 ** rng.uniform(-2.5, 0 if on == "difference" else 1)
    mean = rng.integers(2) * rng.normal() * min(2 * sd, 0.2 if on == "difference" else 1)
    baseline = {"control": CONTROLS[rng.integers(len(CONTROLS))]}
    if on == "odds-ratio" and rng.random() < 0.3:
        baseline = {"mean_logit": (rng.normal(), 10 ** rng.uniform(-0.5, 1))}
    prior = bd.EffectPrior(on, mean if on == "difference" else np.exp(mean), sd, **baseline)
    return (x[0], n[0], x[1], n[1]), prior, contrast


def errors_against(nodes: int, seed: int) -> list[float]:
    """The error of a limit, relative above 1, is that of its tail over the density there."""
    counts, prior, contrast = hard_case(seed)
    post = bd.posterior(bd.TwoSample(*counts), prior, contrast)
    with warnings.catch_warnings(action="ignore"):
        limits, hpd = np.array(list(post.equal_tailed())), post.hpd()
        values = [*limits, *hpd, CONTRASTS[contrast].null]
        log_marginal, below = brute_force(counts, prior, contrast, values, nodes)
    tails = np.abs(below[:2] - [0.025, 0.975])
    return [
        (tails / (post.pdf(limits) * np.maximum(limits, 1))).max(),
        max(*tails, abs(below[3] - below[2] - 0.95), abs(below[4] - post.prob_less())),
        abs(log_marginal - post._law.log_total()[0]),
    ]


def errors(seed: int) -> list[float]:
    """Where the two disagree the reference gets more nodes, since its first rule is coarse."""
    for nodes in (80, 250, 1000):
        if max(found := errors_against(nodes, seed)) < 1e-8:
            break
    return found


def against_pymc(counts: tuple[int, ...], prior: bd.EffectPrior) -> float:
    """The largest error of the draws' share below three exact quantiles, in standard errors."""
    import arviz

    draws, shares = pymc_draws(counts, prior, 10_000), [0.025, 0.5, 0.975]
    quantiles = bd.posterior(bd.TwoSample(*counts), prior).ppf(shares)
    below = [1.0 * (draws["p1"] - draws["p2"] < each) for each in quantiles]
    return max(
        abs(each.mean() - share) / np.sqrt(share * (1 - share) / arviz.ess(each))
        for each, share in zip(below, shares, strict=True)
    )


def coverage_under_own_prior() -> float:
    """Average the exact coverage at 12 against 10 over the prior, by a rule in the odds ratio."""
    prior, (x1, x2) = bd.EffectPrior("odds-ratio", 0.7, 0.8), np.indices((13, 11)).reshape(2, -1)
    found = bd.interval(bd.TwoSample(x1, 12, x2, 10), "hpd-log", prior=prior, contrast="odds-ratio")
    nodes, weights = special.roots_legendre(60)
    low, high = np.log([found.lower, found.upper])[..., None, None]
    effect, p2 = (low + high) / 2 + (high - low) / 2 * nodes[:, None], (nodes + 1) / 2
    p1 = special.expit(special.logit(p2) + effect)
    chances = stats.binom.pmf(x1[:, None, None], 12, p1) * stats.binom.pmf(
        x2[:, None, None], 10, p2
    )
    chances *= stats.norm.pdf(effect, np.log(0.7), 0.8) * (high - low) / 4
    return float((chances @ weights @ weights).sum())


def verify(pool: Executor) -> bool:
    found, passed = np.array(list(pool.map(errors, range(TABLES), chunksize=5))), True
    for (name, allowed), column in zip(ALLOWED.items(), found.T, strict=True):
        print(f"{TABLES} hard tables, {name}: {column.max():.1e} in case {column.argmax()}")
        passed &= column.max() < allowed
    for counts, prior in [
        ((74, 212, 92, 212), bd.EffectPrior("odds-ratio", sd=0.355)),
        ((12, 12, 9, 12), bd.EffectPrior("ratio", sd=0.5)),
    ]:
        print(
            f"PyMC, {counts}: within {(score := against_pymc(counts, prior)):.1f} standard errors"
        )
        passed &= score < 4
    print(f"coverage averaged over the prior: {(coverage := coverage_under_own_prior()):.10f}")
    return bool(passed and abs(coverage - 0.95) < 1e-7)
