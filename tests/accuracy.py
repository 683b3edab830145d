"""Seeded hard cases, and the errors of the package's posteriors on them against the oracle."""

from typing import NamedTuple

import numpy as np
from oracle import mp, tails_and_density

import bayesdiff as bd
from bayesdiff.posteriors.distributions.logarithm import Logarithm
from bayesdiff.posteriors.solvers.limits import credible_limits, table_by_table

KINDS = (
    "difference",
    "ratio",
    "odds-ratio",
    "paired-difference",
    "paired-odds-ratio",
    "proportion",
)
ALL_KINDS = (*KINDS, "paired-ratio")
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
    return _drawn_case(np.random.default_rng(seed), KINDS[seed % len(KINDS)], _group, _shapes)


def _drawn_case(rng, kind, draw_group, draw_shapes):
    (x1, n1), (x2, n2), shapes = draw_group(rng), draw_group(rng), draw_shapes(rng)
    first, second = bd.Beta(*shapes[:2]), bd.Beta(*shapes[2:])
    if rng.random() < 0.1:
        first = bd.BetaMixture([0.7, 0.3], [first, bd.Beta(*draw_shapes(rng)[:2])])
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


def tiny_case(seed):
    """Shapes go from 0.001 to 0.05, or some of them to 2, and most counts lie at an end."""
    rng = np.random.default_rng([seed, 1])
    kind = ALL_KINDS[seed % len(ALL_KINDS)]

    def group(rng):
        n = int(10 ** rng.uniform(-0.2, rng.choice([2, 9])))
        return int(rng.choice([0, 0, n, n, min(n, 1), min(n, 3), n // 3])), n

    def shapes(rng):
        spread = np.exp(rng.uniform(np.log(0.001), np.log([[0.05], [2]]), (2, 4)))
        return [np.full(4, 0.001), np.full(4, 0.01), *spread][rng.integers(4)]

    return _drawn_case(rng, kind, group, shapes)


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


def _posterior(case):
    return bd.posterior(case.data, case.prior, case.kind.removeprefix("paired-"))


def _floats_beside(limits):
    """Return the range that each limit stands for, which may itself hold mass."""
    nearest = np.minimum(limits, 1e300)
    ulp = np.maximum(2 * np.abs(np.spacing(nearest)), 1e-299)
    return np.array([nearest - ulp, limits + ulp])


def _is_on_cliff(case, limits):
    """Under tiny shapes, the density of a ratio can all but jump between the floats beside 1."""
    least = min(min(shapes) for _, shapes in _components(case))
    return "ratio" in case.kind and least < 0.05 and np.abs(limits - 1).min() < 1e-10


def _interval_errors(case, post, limits, kind):
    """Yield the names and the sizes of an interval's errors."""
    # At the null value, a limit of a difference stands for all that is nearer than floats reach.
    points = np.where((limits == 0) & ("difference" in case.kind), [-1e-299, 1e-299], limits)
    below, above, density = np.array([_truth(case, post, x) for x in points]).T
    inner, beside = ~np.isnan(density) & (limits != 0), _floats_beside(limits)
    unresolved = post.prob_between(*beside)
    inner &= (unresolved < 1e-3) & (density > 1e-290) & (density < 1e290)
    missed = max(abs(below[0] + above[1] - (1 - case.level)) - unresolved.sum(), 0)
    yield "mass past 1e6" if max(vars(case.data).values()) > 1e6 else "mass", missed
    yield "density", post.pdf(limits)[inner] / density[inner] - 1
    density = np.where(inner, density, np.nan)
    moves = missed / density
    if kind == "equal-tailed":
        misses = np.abs(np.array([below[0], above[1]]) - (1 - case.level) / 2)
        moves = np.maximum(misses - unresolved, 0) / density
    elif inner.all() and not _is_on_cliff(case, limits):
        # One Newton step, on the oracle's values, toward equal densities and the mass.
        slopes, heights = _log_slopes(post, limits), np.log(density)
        if kind == "hpd-log":
            slopes, heights = slopes + 1 / limits, heights + np.log(limits)
        blur = np.abs(np.diff(post.logpdf(beside), axis=0)).sum()
        mismatch = max(abs(heights[0] - heights[1]) - blur - 1e-13, 0)
        steepness = np.abs(slopes).sum() + 1e-300
        moves = moves * (np.abs(slopes[::-1]) / steepness) + mismatch / steepness
    unit = (limits if limits[0] else limits[1]) if "ratio" in case.kind else 1
    yield "limit", (moves / unit)[inner]
    if inner.any():
        yield "limit / length", moves[inner] / max(limits[1] - limits[0], 1e-300)


def _worst(named_errors):
    found = dict.fromkeys(TOLERANCES, 0.0)
    for name, values in named_errors:
        found[name] = np.max(np.abs(values), initial=found[name])
    return found


def _far_tail_errors(case, post):
    upper, tail = case.far_tail > 0, abs(case.far_tail)
    x = post.isf(tail) if upper else post.ppf(tail)
    if x not in post.support():
        computed = post.sf(x) if upper else post.cdf(x)
        yield "far tail", computed / _truth(case, post, x, computed * 1e-12)[int(upper)] - 1


def _all_errors(case, post, kinds):
    for kind in kinds:
        limits = credible_limits(post._law, case.level, kind != "equal-tailed", kind == "hpd-log")
        yield from _interval_errors(case, post, limits[0][:, 0], kind)


def errors(case):
    """Return the worst error of each kind in `TOLERANCES`, beyond what floats can hold."""
    post = _posterior(case)
    intervals = _all_errors(case, post, ("hpd", "equal-tailed"))
    return _worst([*intervals, *_far_tail_errors(case, post)])


def log_scale_errors(case):
    """Return `errors` for the interval that is shortest on the log scale."""
    return _worst(_all_errors(case, _posterior(case), ["hpd-log"]))


def tiny_shape_errors(case):
    """Return `errors` for all intervals, and for both tails at the null value and near the ends."""
    post, is_ratio = _posterior(case), "ratio" in case.kind
    found = list(_all_errors(case, post, ["hpd", "equal-tailed", "hpd-log"][: 2 + is_ratio]))
    if is_ratio:
        points = [1e-200, 1.0, 1 + 1e-12, 1e30]
    else:
        points = [1e-200, 0.3, 1 - 1e-12] + ([] if case.kind == "proportion" else [0.0, -1e-30])
    for x in points:
        computed = np.array([post.cdf(x), post.sf(x)])
        if computed.min() > 1e-100:
            truth = _truth(case, post, x, computed.min() * 1e-12)[:2]
            found += [("far tail", computed / truth - 1)]
    return _worst(found)


def design_error(n1, n2, shapes, level=0.95):
    """Return the largest gap between the all-outcomes path and the per-table path on a design."""
    data = bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)
    post = bd.posterior(data, (bd.Beta(*shapes[:2]), bd.Beta(*shapes[2:])))
    gaps = [
        credible_limits(post._law, level, hpd)[0] - table_by_table(post._law, level, hpd)[0]
        for hpd in (True, False)
    ]
    return np.abs(gaps).max()


def shared_path_errors(n1, n2, prior, contrast, kind, level=0.95, sample=60):
    """Hold a design's shared limits against the path for one table, in a sample rich in edges.

    Return the largest gap, relative for a ratio, and counts of the tables with several modes.
    """
    data = bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)
    law, hpd = bd.posterior(data, prior, contrast)._law, kind != "equal-tailed"
    limits, several = credible_limits(law, level, hpd, kind == "hpd-log")
    law, rng = Logarithm(law) if kind == "hpd-log" else law, np.random.default_rng(0)
    x1, x2 = (np.rint(n * rng.beta(0.3, 0.3, sample)).astype(int) for n in (n1, n2))
    rows = np.union1d(x1 * (n2 + 1) + x2, rng.permutation(np.flatnonzero(several))[: sample // 4])
    single, single_several = table_by_table(law.take(rows), level, hpd)
    single = np.exp(single) if kind == "hpd-log" else single
    unit = 1 if contrast == "difference" else np.maximum(single, 1e-300)
    return {
        "gap": np.max(np.abs(limits[:, rows] - single) / unit),
        "several": several.sum(),
        "several missed": np.sum(several[rows] != single_several),
    }
