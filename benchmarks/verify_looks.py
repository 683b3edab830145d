"""Seeded designs with interim looks, against a walk over every path and against fine grids."""

import warnings
from concurrent.futures import Executor

import numpy as np
from scipy import stats
from sequential_walk import Walk

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.calibration.regions import first_given
from bayesdiff.designs import GroupSequential

WALKS, CALIBRATIONS, TOLERANCE = 300, 12, 1e-11
SPENDINGS, SIZES, FINAL_TABLES, TAIL_TOLERANCE = 40, 5, 150, 1e-9
MARGINS = {"difference": 0.0, "ratio": 1.0, "odds-ratio": 1.0, "lift": 0.0, "efficacy": 0.0}

warnings.filterwarnings("ignore", "under Haldane's prior")


def random_design(rng: np.random.Generator, most_added: int) -> GroupSequential:
    def prior() -> object:
        beta = bd.Beta(*np.exp(rng.uniform(-6.9, 3, 2)))
        return rng.choice([beta, beta, bd.BetaMixture([0.7, 0.3], [beta, "uniform"]), "haldane"])

    def rule(low: float, high: float) -> object:
        thresholds = [rng.uniform(low, high) for _ in looks]
        thresholds[rng.integers(len(looks) - 1)] = None if rng.random() < 0.3 else high
        if side != "two-sided" and rng.random() < 0.5:
            return rules.posterior(thresholds)
        return rules.predictive(thresholds)

    looks = rng.integers([2, 0], most_added, (rng.integers(2, 5), 2)).cumsum(axis=0)
    looks[:, 1] += 2
    contrast, side = str(rng.choice([*MARGINS])), str(rng.choice(["greater", "less", "two-sided"]))
    margin = MARGINS[contrast] + rng.choice([0, rng.uniform(-0.3, 0.3)])
    return GroupSequential(
        looks, rule(0.8, 0.99), rule(0.02, 0.4), (prior(), prior()), margin, contrast, side
    )


def error_of_sums(seed: int) -> float:
    rng = np.random.default_rng(seed)
    design, (p1, p2) = random_design(rng, 5), rng.random(2)
    found = bd.operating_characteristics(design, p1=p1, p2=p2)
    look, action, *_, chance = Walk(design).outcomes(p1, p2)
    return max(
        np.abs(
            found[f"{name}_by_look"]
            - np.bincount(look, chance * (action == name), len(design.looks))
        )
        .max()
        .item()
        for name in ("success", "futility")
    )


def excess_on_a_grid(seed: int) -> float:
    """Return by how much some truth on the margin beats the greatest error that is reported."""
    design = bd.calibrate_design(random_design(np.random.default_rng(seed), 40), 0.1)
    p2 = np.sin(np.linspace(0, np.pi / 2, 4001)[1:-1]) ** 2
    p1 = first_given(design.hypothesis.contrast.base, design.hypothesis.base_margin, p2)
    points = {"p1": p1[(p1 >= 0) & (p1 <= 1)], "p2": p2[(p1 >= 0) & (p1 <= 1)]}
    errors = bd.operating_characteristics(design, points=points, binding=False)["success"]
    return errors.max().item() - design.type_one_error


def spending_is_right(seed: int) -> bool:
    """Set one arm's bounds by convolving binomial distributions, and compare."""
    rng = np.random.default_rng(seed)
    looks, p = rng.integers(3, 60, rng.integers(2, 7)).cumsum(), rng.uniform(0.05, 0.9)
    alpha, shape, t = (
        rng.uniform(0.01, 0.1),
        ("obrien-fleming", "pocock")[seed % 2],
        looks / looks[-1],
    )
    by_obrien = 2 * stats.norm.sf(stats.norm.isf(alpha / 2) / np.sqrt(t))
    allowed = alpha * np.log1p((np.e - 1) * t) if seed % 2 else by_obrien
    running, spent, bounds = np.ones(1), 0.0, []
    for added, most in zip(np.diff(looks, prepend=0), allowed, strict=True):
        running = np.convolve(running, stats.binom.pmf(range(added + 1), added, p))
        tails = np.append(running[::-1].cumsum()[::-1], 0)
        bounds.append(int(np.argmax(spent + tails <= most)))
        spent, running[bounds[-1] :] = spent + tails[bounds[-1]], 0
    design = GroupSequential(looks, rules.counts(1), margin=p)
    found = bd.calibrate_design(design, alpha, spending=shape)
    # Exact sums leave out a probability of 1e-12, so a bound that may spend less is arbitrary.
    same = (np.array(found.success.thresholds) == bounds) | (allowed < 1e-10)
    return bool(same.all()) and abs(found.type_one_error - spent) < 1e-10


def error_of_stagewise(seed: int) -> float:
    """Return how far the tails at a simulated trial's limits, and its p-value, are from right."""
    rng = np.random.default_rng(seed)
    looks = rng.integers(2, 7, (3, 2)).cumsum(axis=0)
    stops = rules.posterior(rng.uniform(0.85, 0.99)), rules.posterior(rng.uniform(0.05, 0.4))
    side, margin = str(rng.choice(["greater", "less"])), rng.uniform(-0.2, 0.2)
    design = GroupSequential(looks, *stops, margin=margin, alternative=side)
    data, walk = design.simulate(p1=rng.random(), p2=rng.random(), rng=rng), Walk(design)
    ending = design.decide(data).look - 1, int(data.x1), int(data.x2)
    p_value = bd.p_value(data, "stagewise", margin, alternative=side, design=design)
    errors = [p_value - walk.stagewise_tails(ending, margin)[side == "less"]]
    for end, limit in enumerate(bd.interval(data, "stagewise", design=design)):
        errors += [walk.stagewise_tails(ending, limit)[end] - 0.025] if abs(limit) < 1 else []
    return np.abs(errors).max()


def least_coverage(arms: int) -> tuple[float, float]:
    """Return the least coverage after stopping of the stagewise and the equal-tailed interval."""
    stops = rules.posterior([0.995, 0.99, 0.975]), rules.posterior([0.3, 0.5, None])
    grid = np.linspace(0.05, 0.95, 37)
    if arms == 1:
        design, truth = GroupSequential([20, 40, 60], *stops, margin=0.2), {"p": grid}
    else:
        design = GroupSequential([(20, 20), (40, 40), (60, 60)], *stops)
        truth = {"p1": grid, "p2": grid}
    coverage = bd.evaluate(design, ["stagewise", "equal-tailed"], **truth)["coverage"]
    return coverage[0].min().item(), coverage[1].min().item()


def simulated_score(seed: int) -> float:
    """Return a simulated chance of success less the exact one, in standard errors."""
    design, truth = random_design(np.random.default_rng(seed), 40), {"p1": 0.5, "p2": 0.45}
    exact = bd.operating_characteristics(design, **truth)["success"].item()
    found = bd.operating_characteristics(design, **truth, simulations=20_000, rng=seed)
    variance = max(exact * (1 - exact), 1e-3) / 20_000
    return (found["success"].item() - exact) / np.sqrt(variance)


def size_is_right(seed: int) -> bool:
    """Compare the search for a sample size with one that sums every size."""
    rng = np.random.default_rng(seed)
    margin, looks = rng.uniform(0.05, 0.7), int(rng.integers(2, 5))
    stops = rules.posterior(0.985), rules.posterior(rng.uniform(0.3, 0.7))

    def family(n: int) -> GroupSequential:
        sizes = [n * look // looks for look in range(1, looks + 1)]
        return GroupSequential(sizes, *stops, margin=margin)

    question = {"design": family, "power": 0.8, "p": margin + 0.2 * np.sqrt(margin * (1 - margin))}
    found = bd.sample_size(**question)
    every = bd.sample_size(**question, horizon=found.horizon, exhaustive=True)
    return (found.first, found.stable) == (every.first, every.stable)


def verify(pool: Executor) -> bool:
    of_sums = max(pool.map(error_of_sums, range(WALKS)))
    excess = max(pool.map(excess_on_a_grid, range(CALIBRATIONS)))
    print(f"Worst error against every path in {WALKS} designs: {of_sums:.1e}")
    print(f"Worst excess of a grid over the reported type I error in {CALIBRATIONS}: {excess:.1e}")
    right = sum(pool.map(spending_is_right, range(SPENDINGS)))
    print(f"Error spending: {right} of {SPENDINGS} designs have the bounds of a direct recursion")
    of_tails = max(pool.map(error_of_stagewise, range(FINAL_TABLES)))
    print(f"Worst error of a stagewise tail in {FINAL_TABLES} trials: {of_tails:.1e}")
    coverages = list(pool.map(least_coverage, (1, 2)))
    for arms, (stagewise, usual) in zip(("one arm", "two arms"), coverages, strict=True):
        print(f"Least coverage, {arms}: stagewise {stagewise:.4f}, equal-tailed {usual:.4f}")
    score = np.abs(list(pool.map(simulated_score, range(CALIBRATIONS)))).max()
    print(f"Worst simulated chance of success in {CALIBRATIONS}: {score:.1f} standard errors")
    sizes = sum(pool.map(size_is_right, range(SIZES)))
    print(f"Sample sizes: {sizes} of {SIZES} are those of a search through every size")
    return (
        max(of_sums, excess) <= TOLERANCE
        and (right, sizes) == (SPENDINGS, SIZES)
        and of_tails <= TAIL_TOLERANCE
        and coverages[0][0] >= 0.95
        and score < 4
    )
