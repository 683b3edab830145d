"""Seeded hard cases, and the errors of the package's posteriors on them against the oracle."""

import warnings
from typing import NamedTuple

import numpy as np
from oracle import mp, tails_and_density

import bayesdiff as bd
from bayesdiff.posteriors.solvers.limits import credible_limits, table_by_table

KINDS = (
    "difference",
    "ratio",
    "odds-ratio",
    "paired-difference",
    "paired-odds-ratio",
    "proportion",
)
# What the manual promises. Limits of ratios are relative; masses past a million trials get 1e-7.
TOLERANCES = {
    "limit": 1e-8,
    "limit / length": 1e-4,
    "mass": 1e-9,
    "mass past 1e6": 1e-7,
    "far tail": 1e-6,
    "density": 1e-6,
}


class Case(NamedTuple):
    kind: str
    data: object
    prior: object
    level: float
    far_tail: float


def _group(rng):
    n = int(10 ** rng.uniform(0, 9))
    x = [0, min(n, rng.integers(4)), int(n ** rng.random()), int(n * rng.random())][rng.integers(4)]
    return int(n - x if rng.random() < 0.5 else x), n


def _shapes(rng):
    spread = np.exp(rng.uniform(np.log(0.05), np.log([[2], [1000]]), (2, 4)))
    return [np.ones(4), np.full(4, 0.5), np.full(4, 0.05), *spread][rng.integers(5)]


def random_case(seed):
    """Sizes are log-uniform from 1 to 1e9, counts crowd the ends, shapes go from 0.05 to 1e3."""
    rng = np.random.default_rng(seed)
    kind, (x1, n1), (x2, n2), shapes = (
        KINDS[seed % len(KINDS)],
        _group(rng),
        _group(rng),
        _shapes(rng),
    )
    first, second = bd.Beta(*shapes[:2]), bd.Beta(*shapes[2:])
    if rng.random() < 0.1:
        first = bd.BetaMixture([0.7, 0.3], [first, bd.Beta(*_shapes(rng)[:2])])
    if kind.startswith("paired"):
        cells = ("both", "first_only", "second_only", "neither")
        data = bd.Paired(
            **dict(zip(cells, rng.permutation([x1, n1 - x1, x2, n2 - x2]), strict=True))
        )
        prior = bd.Dirichlet(**dict(zip(cells, shapes, strict=True)))
    elif kind == "proportion":
        data, prior = bd.OneSample(x1, n1), first
    else:
        data, prior = bd.TwoSample(x1, n1, x2, n2), (first, second)
    level = float(rng.choice([0.5, 0.8, 0.95, 0.99, 0.9999]))
    return Case(kind, data, prior, level, rng.choice([-1, 1]) * 10 ** -rng.uniform(5, 100))


def _components(case):
    """Return the posterior's weights and shapes, by the textbook update."""
    counts = list(vars(case.data).values())
    if isinstance(case.prior, bd.Dirichlet):
        return [(1.0, np.add(counts, list(vars(case.prior).values())))]
    first, *second = case.prior if isinstance(case.prior, tuple) else [case.prior]
    rest = [shape for p in second for shape in (p.a + counts[2], p.b + (counts[3] - counts[2]))]
    mixture = first if isinstance(first, bd.BetaMixture) else bd.BetaMixture([1], [first])
    x, misses = counts[0], counts[1] - counts[0]
    weights = [
        weight * mp.beta(mp.mpf(p.a) + x, mp.mpf(p.b) + misses) / mp.beta(p.a, p.b)
        for weight, p in zip(mixture.weights, mixture.components, strict=True)
    ]
    return [
        (float(weight / sum(weights)), [p.a + x, p.b + misses, *rest])
        for weight, p in zip(weights, mixture.components, strict=True)
    ]


def _truth(case, post, x, negligible=None):
    if x in post.support():
        return np.array([x == post.support()[1], x == post.support()[0], np.nan])
    if negligible is None:
        # An HPD limit of a ratio can lie where the density of its log is 1e-100.
        log_density = post.logpdf(x) + (np.log(x) if "ratio" in case.kind else 0)
        negligible = np.exp(np.clip(log_density - 30, -650, -41))
    return sum(
        weight * np.array(tails_and_density(case.kind, shapes, x, negligible))
        for weight, shapes in _components(case)
    )


def _log_slopes(post, limits):
    """Only to turn a mismatch of densities into a distance, so the package's own will do."""
    z = post._law.scale.to_coordinate(limits)
    return post._law.at(z, np.zeros(2, int)).slope / np.exp(post._law.scale.log_stretch(z))


def errors(case):
    """Return the worst error of each kind in `TOLERANCES`, beyond what floats can hold."""
    post = bd.posterior(case.data, case.prior, case.kind.removeprefix("paired-"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the posterior has several modes|whether the HPD")
        hpd, central = (
            np.array(list(post.hpd(case.level))),
            np.array(list(post.equal_tailed(case.level))),
        )
    found = dict.fromkeys(TOLERANCES, 0.0)

    def note(name, values):
        found[name] = np.max(np.abs(values), initial=found[name])

    for limits in (hpd, central):
        below, above, density = np.array([_truth(case, post, x) for x in limits]).T
        inner = ~np.isnan(density)
        # A float near ±1 stands for a range that may itself hold mass.
        ulp = 2 * np.abs(np.spacing(limits))
        unresolved = post.prob_between(limits - ulp, limits + ulp)
        surplus = below[0] + above[1] - (1 - case.level)
        large = max(vars(case.data).values()) > 1e6
        note("mass past 1e6" if large else "mass", max(abs(surplus) - unresolved.sum(), 0))
        note("density", post.pdf(limits[inner]) / density[inner] - 1)
        if limits is central:
            misses = np.abs(np.array([below[0], above[1]]) - (1 - case.level) / 2)
            moves = np.maximum(misses - unresolved, 0) / density
        else:
            moves = max(abs(surplus) - unresolved.sum(), 0) / density
            if inner.all():
                # One Newton step, on the oracle's values, toward equal densities and the mass.
                slopes = _log_slopes(post, limits)
                blur = np.abs(np.diff(post.logpdf([limits - ulp, limits + ulp]), axis=0)).sum()
                mismatch = max(abs(np.log(density[0] / density[1])) - blur - 1e-13, 0)
                steepness = np.abs(slopes).sum() + 1e-300
                moves = (moves * np.abs(slopes[::-1]) + mismatch) / steepness
        note(
            "limit",
            (
                moves / limits
                if "ratio" in case.kind and limits[0]
                else moves / (limits[1] if "ratio" in case.kind else 1)
            )[inner],
        )
        note("limit / length", moves[inner] / max(limits[1] - limits[0], 1e-300))

    upper, tail = case.far_tail > 0, abs(case.far_tail)
    x = post.isf(tail) if upper else post.ppf(tail)
    if x not in post.support():
        computed = post.sf(x) if upper else post.cdf(x)
        note("far tail", computed / _truth(case, post, x, computed * 1e-12)[int(upper)] - 1)
    return found


def design_error(n1, n2, shapes, level=0.95):
    """Return the largest gap between the all-outcomes path and the per-table path on a design."""
    data = bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)
    post = bd.posterior(data, (bd.Beta(*shapes[:2]), bd.Beta(*shapes[2:])))
    gaps = [
        credible_limits(post._law, level, hpd)[0] - table_by_table(post._law, level, hpd)[0]
        for hpd in (True, False)
    ]
    return np.abs(gaps).max()
