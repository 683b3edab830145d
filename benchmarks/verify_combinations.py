"""Every kind of data under every kind of prior, for every contrast and side.

Each combination must agree with importance sampling from the model's definition, which shares no
code with the package, or else be refused with a message that names what is not offered.
"""

import warnings
from concurrent.futures import Executor
from itertools import product

import numpy as np
from scipy import special, stats

import bayesdiff as bd

DRAWS, LEVEL, MOST_ERRORS = 400_000, 0.9, 5
CELLS = {"both": 4, "first_only": 5, "second_only": 1, "neither": 6}
STRATA = [4, 6, 1], [9, 11, 6], [2, 3, 0], [8, 12, 7]
DATA = {
    "one group": bd.OneSample(3, 11),
    "one clustered group": bd.OneSample(7, 25, design_effect=2.3),
    "two groups": bd.TwoSample(6, 11, 3, 12),
    "two clustered groups": bd.TwoSample(13, 25, 5, 21, design_effect=(2.3, 1.7)),
    "pairs": bd.Paired(**CELLS),
    "clustered pairs": bd.Paired(**CELLS, design_effect=1.6),
    "strata": bd.Stratified(*STRATA),
    "weighted strata": bd.Stratified(*STRATA, weights=[1, 2, 5]),
}
MIXTURE = bd.BetaMixture([0.7, 0.3], [bd.Beta(4, 9), "uniform"])
FLAT, MIXED = [(1, 1, 1)], [(0.7, 4, 9), (0.3, 1, 1)]
#: Each prior, and its definition: rows of (weight, a, b) for each group, or a prior on the effect.
PRIORS = {
    "default": (None, (FLAT, FLAT)),
    "jeffreys": ("jeffreys", ([(1, 0.5, 0.5)],) * 2),
    "beta": (bd.Beta(2, 3), ([(1, 2, 3)],) * 2),
    "mixture": (MIXTURE, (MIXED, MIXED)),
    "one for each": (("uniform", MIXTURE), (FLAT, MIXED)),
    "dirichlet": (bd.Dirichlet(both=1, first_only=2, second_only=3, neither=1), [1, 2, 3, 1]),
    "on the odds ratio": (
        bd.EffectPrior("odds-ratio", median=0.8, sd=0.6),
        {"scale": "odds-ratio", "median": 0.8, "sd": 0.6, "control": FLAT},
    ),
    "on the odds ratio and the control": (
        bd.EffectPrior("odds-ratio", median=0.8, sd=0.6, control=MIXTURE),
        {"scale": "odds-ratio", "median": 0.8, "sd": 0.6, "control": MIXED},
    ),
    "on the logits": (
        bd.EffectPrior("odds-ratio", median=1, sd=1, mean_logit=(0, 1)),
        {"scale": "odds-ratio", "median": 1, "sd": 1, "control": None},
    ),
    "on the ratio": (
        bd.EffectPrior("ratio", median=1.2, sd=0.5, control=MIXTURE),
        {"scale": "ratio", "median": 1.2, "sd": 0.5, "control": MIXED},
    ),
    "on the difference": (
        bd.EffectPrior("difference", median=0.05, sd=0.2),
        {"scale": "difference", "median": 0.05, "sd": 0.2, "control": FLAT},
    ),
}
CONTRASTS = ["difference", "ratio", "odds-ratio", "lift", "efficacy"]
SIDES = {"two-sided": (0.05, 0.95), "less": (0, LEVEL), "greater": (1 - LEVEL, 1)}
NAMES = ("prior", "Prior", "contrast", "weights")


def cut_mixture(rng, rows, low=0.0, high=1.0):
    """Draw from a mixture of Betas that is cut to (low, high), by inverting a table of it."""
    grid = special.expit(np.linspace(-25, 25, 20_001))
    cdf = sum(weight * stats.beta.cdf(grid, a, b) for weight, a, b in rows)
    mass = rng.uniform(np.interp(low, grid, cdf), np.interp(high, grid, cdf), DRAWS)
    return np.interp(mass, cdf, grid)


def prior_draws(rng, definition):
    if isinstance(definition, tuple):
        return [cut_mixture(rng, rows) for rows in definition]
    scale, median, sd, control = definition.values()
    if scale == "difference":
        ends = (np.array([-1, 1]) - median) / sd
        effect = stats.truncnorm.rvs(*ends, median, sd, size=DRAWS, random_state=rng)
        p2 = cut_mixture(rng, control, np.maximum(-effect, 0), np.minimum(1 - effect, 1))
        return p2 + effect, p2
    effect = rng.normal(np.log(median), sd, DRAWS)
    if scale == "ratio":
        p2 = cut_mixture(rng, control, 0, np.minimum(np.exp(-effect), 1))
        return p2 * np.exp(effect), p2
    if control is None:
        second = rng.normal(size=DRAWS) - effect / 2
    else:
        second = special.logit(cut_mixture(rng, control))
    return special.expit([second + effect, second])


def likelihood(p, x, n, design_effect=1):
    return (p**x * (1 - p) ** (n - x)) ** (1 / design_effect)


def from_ratio(ratio):
    return {"ratio": ratio, "lift": ratio - 1, "efficacy": 1 - ratio}


def one_group(rng, data, name):
    if name not in ("default", "jeffreys", "beta", "mixture"):
        return {}
    p = cut_mixture(rng, PRIORS[name][1][0])
    return {"difference": (p, likelihood(p, data.x, data.n, data.design_effect or 1))}


def two_groups(rng, data, name):
    if name == "dirichlet":
        return {}
    (p1, p2), (first, second) = prior_draws(rng, PRIORS[name][1]), data.design_effect or (1, 1)
    weights = likelihood(p1, data.x1, data.n1, first) * likelihood(p2, data.x2, data.n2, second)
    odds_ratio = p1 * (1 - p2) / (p2 * (1 - p1))
    values = {"difference": p1 - p2, "odds-ratio": odds_ratio, **from_ratio(p1 / p2)}
    return {contrast: (draws, weights) for contrast, draws in values.items()}


def pairs(rng, data, name):
    shapes = {"default": 1, "jeffreys": 0.5, "dirichlet": PRIORS["dirichlet"][1]}
    if name not in shapes:
        return {}
    counts = np.array(list(CELLS.values())) / (data.design_effect or 1)
    both, b, c, _ = rng.dirichlet(counts + shapes[name], DRAWS).T
    values = {"difference": b - c, "odds-ratio": b / c, **from_ratio((both + b) / (both + c))}
    return {contrast: (draws, np.ones(DRAWS)) for contrast, draws in values.items()}


def strata(rng, data, name):
    definition, found = PRIORS[name][1], {}
    if isinstance(definition, tuple):
        shares = data.n1 * data.n2 / (data.n1 + data.n2) if data.weights is None else data.weights
        total = np.zeros(DRAWS)
        for share, x1, n1, x2, n2 in zip(shares / shares.sum(), *STRATA, strict=True):
            for sign, rows, x, n in zip((1, -1), definition, (x1, x2), (n1, n2), strict=True):
                w, a, b = np.transpose([(1, share, share)] if name == "default" else rows)
                w = w * special.beta(a + x, b + n - x) / special.beta(a, b)
                part = rng.choice(w.size, DRAWS, p=w / w.sum())
                total += sign * share * rng.beta(a[part] + x, b[part] + n - x)
        found["difference"] = total, np.ones(DRAWS)
    if data.weights is None and (name == "on the odds ratio" or isinstance(definition, tuple)):
        log_odds = np.subtract(*special.logit(prior_draws(rng, definition)))
        grid = np.linspace(-10, 10, 801)
        chances = [
            stats.nchypergeom_fisher.pmf(x1, n1 + n2, n1, x1 + x2, np.exp(grid))
            for x1, n1, x2, n2 in zip(*STRATA, strict=True)
        ]
        found["odds-ratio"] = np.exp(log_odds), np.interp(log_odds, grid, np.prod(chances, axis=0))
    return found


MODELS = {
    bd.OneSample: one_group,
    bd.TwoSample: two_groups,
    bd.Paired: pairs,
    bd.Stratified: strata,
}


def errors_off(draws, weights, low, high, mass):
    """Return how many standard errors the sampled mass between two values is from `mass`."""
    inside, weights = (draws >= low) & (draws <= high), weights / weights.sum()
    return abs(weights @ inside - mass) / max(np.linalg.norm(weights * (inside - mass)), 1e-9)


def largest_error(data, prior, contrast, side, sample):
    request = {"level": LEVEL, "contrast": contrast, "alternative": side, "prior": prior}
    found, analysis = bd.interval(data, "equal-tailed", **request), bd.analyze(data, **request)
    checks = [(-np.inf, limit, mass) for limit, mass in zip(found, SIDES[side], strict=True)]
    checks.append((*analysis.interval, LEVEL))
    if side == "two-sided":
        checks.append((*bd.interval(data, "hpd", **request), LEVEL))
    if not isinstance(data, bd.OneSample):
        null = 1 if contrast in ("ratio", "odds-ratio") else 0
        above = (-np.inf, null) if contrast == "efficacy" else (null, np.inf)
        post = bd.posterior(data, prior, contrast)
        checks += [(*above, post.prob_greater()), (*above, 1 - post.prob_less())]
        # By default a higher proportion is better, except for efficacy.
        checks.append((null, np.inf, analysis.probability))
    return max(errors_off(*sample, *check) for check in checks)


def check(case):
    """Return for each contrast and side its error, "refused", or what is wrong."""
    warnings.simplefilter("ignore")
    data, prior = DATA[case[0]], PRIORS[case[1]][0]
    samples, results = MODELS[type(data)](np.random.default_rng(0), data, case[1]), {}
    for contrast, side in product(CONTRASTS, SIDES):
        if contrast in samples:
            results[*case, contrast, side] = largest_error(
                data, prior, contrast, side, samples[contrast]
            )
            continue
        outcome = "refused"
        for call in (bd.interval, bd.analyze):
            method = {"method": "equal-tailed"} if call is bd.interval else {}
            try:
                found = call(data, **method, contrast=contrast, alternative=side, prior=prior)
            except (ValueError, TypeError) as error:
                if not any(name in str(error) for name in (*NAMES, contrast)):
                    outcome = f"refused without a name: {error}"
            else:
                # Without a posterior, an analysis reports a confidence interval and says why.
                if call is bd.interval or "no exact posterior" not in found.reason:
                    outcome = f"{call.__name__} answered, though it is not offered"
        results[*case, contrast, side] = outcome
    return results


def verify(pool: Executor) -> bool:
    results = {k: v for part in pool.map(check, product(DATA, PRIORS)) for k, v in part.items()}
    errors = [value for value in results.values() if not isinstance(value, str)]
    wrong = {
        case: value
        for case, value in results.items()
        if (value != "refused" if isinstance(value, str) else not value < MOST_ERRORS)
    }
    for case, value in wrong.items():
        print(*case, value, sep="; ")
    print(
        f"{len(results):,} combinations: {len(errors)} offered, at most {max(errors):.1f} standard "
        f"errors from {DRAWS:,} draws; {list(results.values()).count('refused')} refused by name"
    )
    return not wrong
