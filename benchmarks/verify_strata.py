"""The stratified posterior against independent computations, on seeded hard cases."""

import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np

import bayesdiff as bd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from strata_oracle import Kummer, Rational, TwoStrata, limit_errors, strata_of, tail_error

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
    return _errors(bd.posterior(data), Rational(strata_of(data, 1)), [0.3, 1e-6, 1e-15, 1e-60])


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


def _run(check, seed: int) -> tuple[float, ...]:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "the posterior has several modes")
        return check(seed)


def verify(pool: Executor) -> bool:
    """Print the worst errors, and return whether all are within what the manual states."""
    passed = True
    for check, cases in (in_fractions, 30), (by_convolution, 20), (by_kummer, 6):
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
