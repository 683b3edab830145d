"""The stratified model: sparse tables, large studies, and importance sampling."""

import warnings
from concurrent.futures import Executor

import numpy as np
from sampled import errors_of_means, strata_from_the_prior

import bayesdiff as bd

SPARSE_CASES = 30
WEIGHTED_CASES = 6
MOST_ERRORS = 4
# Up to 88,000 subjects a group, and rates that differ a hundredfold.
LARGE_STUDIES = bd.Stratified(
    x1=[4, 6, 3, 62, 33, 180, 8, 505, 29, 17, 186, 5, 27],
    n1=[123, 306, 231, 13598, 5069, 1541, 2545, 88391, 7499, 1716, 50634, 2498, 16913],
    x2=[11, 29, 11, 248, 47, 372, 10, 499, 45, 65, 141, 3, 29],
    n2=[139, 303, 220, 12867, 5808, 1451, 629, 88391, 7277, 1665, 27338, 2341, 17854],
)


def problems_of(data: bd.Stratified) -> tuple[str, ...]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return bd.models.fit(bd.models.stratified_hierarchical(data), rng=0).problems


def sparse_case(seed: int) -> bd.Stratified:
    """Return 2, 5 or 12 strata in which a group expects about one success, or one failure."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, rng.choice([6, 40, 2000]), (2, (2, 5, 12)[seed % 3]))
    x = rng.binomial(n, np.minimum(rng.exponential(1, (2, 1)) / n.mean(), 0.5))
    x = n - x if seed % 2 else x
    return bd.Stratified(x[0], n[0], x[1], n[1])


def worst_error(seed: int) -> float:
    """Return the largest gap between a sampled mean and a weighted one, in standard errors."""
    rng = np.random.default_rng(seed)
    n, weights = rng.integers(3, 30, (2, 2)), rng.uniform(1, 3, 2)
    x = rng.binomial(n, rng.uniform(0, 1, (2, 1)))
    data = bd.Stratified(x[0], n[0], x[1], n[1], weights)
    found = bd.models.fit(bd.models.stratified_hierarchical(data), draws=5000, rng=seed)
    expected, logs = strata_from_the_prior(data, (1, 1), (1, 1), [1, 0.5], weights, 2_000_000)
    return max(errors_of_means(found.summary(variables=list(expected)), expected, logs).values())


def verify(pool: Executor) -> bool:
    cases = [LARGE_STUDIES, *map(sparse_case, range(SPARSE_CASES))]
    troubled = [pair for pair in zip(cases, pool.map(problems_of, cases), strict=True) if pair[1]]
    for data, problems in troubled:
        print(f"FAULT in {data}: {'; '.join(problems)}")
    print(f"Stratified model: {len(troubled)} of {len(cases)} fits diverged or mixed badly")
    worst = max(pool.map(worst_error, range(WEIGHTED_CASES)))
    print(f"Worst mean against importance sampling: {worst:.1f} errors; allowed {MOST_ERRORS}")
    return not troubled and worst < MOST_ERRORS
