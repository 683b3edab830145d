"""The stratified posterior against independent computations, on seeded hard cases."""

import re
import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np

import bayesdiff as bd
from bayesdiff.posteriors.solvers.limits import SEVERAL_MODES
from bayesdiff.posteriors.strata.cautions import PULLED_BY_PRIOR, STRATA_TOO_SMALL

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from strata_oracle import (
    CommonOdds,
    Kummer,
    NoEvents,
    Rational,
    TwoStrata,
    limit_errors,
    overall_strata,
    strata_of,
    tail_error,
)

LIMITS, TAILS = 1e-7, 1e-6
MIXTURE = bd.BetaMixture([0.8, 0.2], [bd.Beta(20, 80), bd.Beta(0.5, 0.5)])


def _study(rng: np.random.Generator, strata: int, sizes: list[int], weighted: bool):
    n1, n2 = rng.choice(sizes, (2, strata))
    x1, x2 = (rng.binomial(n, rng.choice([0, 0, 0.01, 0.4, 1], strata)) for n in (n1, n2))
    weights = rng.choice([1, 3, 1000, 10**6], strata) if weighted else None
    return bd.Stratified(x1, n1, x2, n2, weights)


def _errors(post, oracle, tails: list[float]) -> tuple[float, ...]:
    return (*limit_errors(post, oracle), tail_error(post, oracle, tails))


def in_fractions(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    data = _study(rng, 2 + seed % 2, [1, 2, 5, 12], seed % 3 == 0)
    return _errors(
        bd.posterior(data, "uniform"), Rational(strata_of(data, 1)), [0.3, 1e-6, 1e-15, 1e-60]
    )


def by_convolution(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    data = _study(rng, 2, [1, 3, 20, 1000, 10**6, 10**9], seed % 3 == 0)
    prior = ["jeffreys", "jeffreys", bd.Beta(0.2, 0.3), ("uniform", MIXTURE)][seed % 4]
    return _errors(bd.posterior(data, prior), TwoStrata(data, prior), [1e-4, 1e-12])


def by_kummer(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    data, shape = _study(rng, [60, 200][seed % 2], [1, 2, 6], False), [0.5, 0.5, 0.2][seed % 3]
    post = bd.posterior(data, bd.Beta(shape, shape))
    return _errors(post, Kummer(strata_of(data, shape)), [0.3, 1e-6])


def overall_by_convolution(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    data = _study(rng, 2, [2, 5, 20, 1000], False).with_weights([1, rng.choice([1, 2, 5])])
    return _errors(bd.posterior(data), TwoStrata(data, "overall", step=1 / 8), [1e-4, 1e-12])


def overall_by_kummer(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    data = _study(rng, 200, [5, 10, 30], seed % 3 == 0)
    return _errors(bd.posterior(data), Kummer(overall_strata(data)), [0.3, 1e-6])


def overall_without_events(seed: int) -> tuple[float, ...]:
    strata, n = [2, 7, 42, 200][seed % 4], [10, 1000][seed // 4]
    post, oracle = bd.posterior(bd.Stratified([0] * strata, n, 0, n)), NoEvents(strata, n)
    # The posterior is symmetric, so the two intervals are the same.
    moves = [abs(oracle.sf(x) - 0.025) / post.pdf(x) for x in (post.isf(0.025), post.hpd().upper)]
    return *moves, max(abs(oracle.sf(post.isf(tail)) / tail - 1) for tail in (0.45, 1e-3))


def odds_ratio_by_quadrature(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    n1, n2 = rng.choice([1, 4, 30, 3000], (2, [1, 3, 12][seed % 3]))
    x1, x2 = (rng.binomial(n, rng.choice([0, 0.01, 0.4, 0.5, 1], n.size)) for n in (n1, n2))
    prior, described = [
        (None, (1, 1, 1, 1)),
        ((bd.Beta(2, 8), "jeffreys"), (2, 8, 0.5, 0.5)),
        (bd.EffectPrior("odds-ratio", 0.5, 0.1), (0.5, 0.1)),
        (bd.EffectPrior("odds-ratio", 1, 2.82), (1, 2.82)),
    ][seed % 4]
    data = bd.Stratified(x1, n1, x2, n2)
    post, oracle = bd.posterior(data, prior, "odds-ratio"), CommonOdds(data, described)
    # The limits' errors are relative. Those of the HPD interval of the log follow from its mass.
    limits, shortest = post.equal_tailed(), post.hpd(log=True)
    heights = [x * oracle.pdf(x) for x in (*limits, *shortest)]
    misses = np.abs([oracle.cdf(limits.lower) - 0.025, oracle.sf(limits.upper) - 0.025])
    mass = oracle.cdf(shortest.lower) + oracle.sf(shortest.upper)
    tails = oracle.cdf(post.ppf(1e-20)) / 1e-20, oracle.sf(post.isf(1e-8)) / 1e-8
    errors = np.abs(np.subtract([*tails, heights[2] / heights[3]], 1))
    return max(misses / heights[:2]), abs(mass - 0.05) / heights[2], errors.max()


CHECKS = {
    in_fractions: 30,
    by_convolution: 20,
    by_kummer: 6,
    overall_by_convolution: 6,
    overall_by_kummer: 6,
    overall_without_events: 8,
    odds_ratio_by_quadrature: 24,
}


def _run(check, seed: int) -> tuple[float, ...]:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for caution in SEVERAL_MODES, PULLED_BY_PRIOR, STRATA_TOO_SMALL:
            warnings.filterwarnings("ignore", re.escape(caution))
        return check(seed)


def verify(pool: Executor) -> bool:
    """Print the worst errors, and return whether all are within what the manual states."""
    passed = True
    for check, cases in CHECKS.items():
        errors = np.array(list(pool.map(_run, [check] * cases, range(cases))))
        worst = errors.max(axis=0)
        print(
            f"{cases} stratified posteriors, {check.__name__.replace('_', ' ')}: equal-tailed "
            f"{worst[0]:.1e}, HPD {worst[1]:.1e}, tails and density (relative) {worst[2]:.1e}"
        )
        passed &= bool((worst < [LIMITS, LIMITS, TAILS]).all())
    return passed


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        sys.exit(not verify(workers))
