"""Power from the edges of the rejection region is the full sum, for every method that is traced."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import wraps

import numpy as np

import bayesdiff as bd
from bayesdiff.data import counts_of
from bayesdiff.designs import Design, MatchedPairs, ParallelArms, SingleArm
from bayesdiff.designs.outcomes import count_distributions
from bayesdiff.engine.budget import Budget
from bayesdiff.methods.procedure import prepare
from bayesdiff.methods.registry import definitions
from bayesdiff.planning.power_sums import IntervalTest, power_of, sum_power
from bayesdiff.support.notices import gather, notify

TOLERANCE = 1e-11
SLOW_SECONDS = {bd.OneSample: np.inf, bd.TwoSample: 2e-4, bd.Paired: 5e-5}
RATES = np.array([0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1.0])


def _remembering(formula: Callable) -> Callable:
    """Return a slow formula that computes each table once, unless the table gives a notice."""
    known = {}

    @wraps(formula)
    def limits(data, level, **options):
        tables = [(level, *each) for each in np.transpose(counts_of(data)).tolist()]
        fresh = {}
        if new := [i for i, table in enumerate(tables) if table not in known]:
            with gather() as notices:
                found = np.transpose(formula(data[new], level, **options))
            fresh = dict(zip((tables[i] for i in new), found, strict=True))
            for reason, count in notices.items():
                notify(reason, count)
            if not notices:
                known.update(fresh)
        return tuple(np.transpose([fresh.get(table, known.get(table)) for table in tables]))

    return limits


def _difference(test: IntervalTest, design: Design, truth: dict) -> float:
    study = test, [design], count_distributions(truth, RATES.size**2), Budget(1)
    (traced, noticed), (full, all_noticed) = (sum_power(*study, trace=x) for x in (True, False))
    return max(np.abs(power_of(traced) - power_of(full)).max(), float(noticed != all_noticed))


def _error(index: int) -> tuple[float, str]:
    """Return the largest difference over a few seeded designs, levels, margins and sides."""
    definition, rng, worst = definitions()[index], np.random.default_rng(index), 0.0
    data_type, contrast = definition.data_type, definition.contrast
    if data_type not in SLOW_SECONDS or definition.family == "sequential":
        return worst, definition.name
    is_slow = definition.seconds_per_table > SLOW_SECONDS[data_type]
    p1, p2 = (grid.ravel() for grid in np.meshgrid(RATES, RATES))
    for _ in range(1 if is_slow else 4):
        n1, n2 = rng.integers(*((12, 20) if is_slow else (15, 60)), 2).tolist()
        design, truth = {
            bd.OneSample: (SingleArm(5 * n1), {"p": p1}),
            bd.TwoSample: (ParallelArms(n1, n2), {"p1": p1, "p2": p2}),
            bd.Paired: (MatchedPairs(n1), {"p1": p1, "p2": p2, "p11": p1 * p2}),
        }[data_type]
        sides = ["two-sided"] if definition.one_sided_instead else ["two-sided", "less", "greater"]
        asked = {"level": rng.choice([0.8, 0.95, 0.999]), "alternative": str(rng.choice(sides))}
        name = "difference" if contrast.null is None else contrast.name
        procedure = prepare(definition.name, data_type, contrast=name, **asked)
        if is_slow or definition.credible:
            remembering = replace(definition, function=_remembering(definition.function))
            procedure = replace(procedure, definition=remembering)
        shift = rng.choice([0.0, rng.uniform(-0.45, 0.45)])
        margin = np.exp(3 * shift) if contrast.is_ratio else shift + 0.5 * (contrast.null is None)
        # Equivalence is shown by the two-sided interval, between margins that are far apart.
        pair = (margin / 6, margin * 6) if contrast.is_ratio else (margin - 0.3, margin + 0.3)
        for margins in [(margin,), pair] if asked["alternative"] == "two-sided" else [(margin,)]:
            test = IntervalTest(procedure, margins)
            if test.regions[0].has_edges:
                worst = max(worst, _difference(test, design, truth))
    return worst, f"{definition.name} for the {contrast.name} of {data_type.__name__}"


def _error_under_effect_prior(seed: int) -> tuple[float, str]:
    """Return the difference for a seeded prior on the effect, often in conflict with the data."""
    rng = np.random.default_rng(seed)
    scale, contrast = rng.choice(["difference", "ratio", "odds-ratio"], 2).tolist()
    centre, sd = rng.normal(0, 0.5), np.exp(rng.uniform(-2.5, 0.5))
    control = ["uniform", "jeffreys", bd.Beta(20, 60)][seed % 3]
    median, sd = (np.tanh(centre) / 2, sd / 4) if scale == "difference" else (np.exp(centre), sd)
    prior = bd.EffectPrior(scale, median=median, sd=sd, control=control)
    method = bd.method("hpd" if seed % 4 == 0 else "equal-tailed", prior=prior)
    shift = rng.choice([0.0, rng.uniform(-0.2, 0.2)])
    margin = shift if contrast == "difference" else np.exp(3 * shift)
    test = IntervalTest(prepare(method, bd.TwoSample, contrast=contrast), (margin,))
    p1, p2 = (grid.ravel() for grid in np.meshgrid(RATES, RATES))
    design = ParallelArms(*rng.integers(25, 70, 2).tolist())
    return _difference(test, design, {"p1": p1, "p2": p2}), f"{method.label} for the {contrast}"


def verify(pool: Executor) -> bool:
    errors = list(pool.map(_error, range(len(definitions()))))
    errors = sorted([*errors, *pool.map(_error_under_effect_prior, range(24))])
    for error, method in errors[-3:]:
        print(f"traced power differs from the full sum by {error:.1e}: {method}")
    return errors[-1][0] <= TOLERANCE
