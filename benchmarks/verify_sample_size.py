"""The search that passes over sizes gives the answer of the one that sums at every size."""

import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from scipy import special

import bayesdiff as bd

ONE_ARM = ["wald", "wilson", "wilson-cc", "clopper-pearson", "agresti-coull", "arcsine", "jeffreys"]
CLOSED_FORMS = ["wald", "newcombe", "agresti-caffo", "hauck-anderson", "haldane", "transformation"]
HISTORY = bd.BetaMixture([0.8, 0.2], [bd.Beta(6, 14), "uniform"])
# The number of cases, the design, the methods, the contrast, and the range of the rough size.
KINDS: list[tuple[int, str, list[Any], str, tuple[int, int]]] = [
    (90, "one arm", ONE_ARM, "difference", (70, 900)),
    (14, "one arm", ["hpd", "equal-tailed", "mid-p", "logit"], "difference", (70, 250)),
    (6, "one arm", [bd.method("equal-tailed", prior=HISTORY)], "difference", (70, 400)),
    (80, "two arms", CLOSED_FORMS, "difference", (70, 400)),
    (12, "two arms", ["mee", "miettinen-nurminen", "mover-jeffreys"], "difference", (70, 150)),
    (12, "two arms", ["mover-wilson", "koopman", "katz"], "ratio", (70, 150)),
    (6, "two arms", ["woolf", "miettinen-nurminen"], "odds-ratio", (70, 130)),
    (8, "two arms", ["hpd", "equal-tailed", "equal-tailed-jeffreys"], "difference", (70, 100)),
    (20, "assurance", ["wald", "newcombe"], "difference", (50, 130)),
    (6, "pairs", ["wald", "newcombe", "bonett-price"], "difference", (65, 80)),
    (3, "coin", ["wald", "newcombe"], "difference", (33, 36)),
    (28, "one length", [*ONE_ARM, "hpd"], "difference", (70, 300)),
    (20, "two lengths", CLOSED_FORMS, "difference", (70, 200)),
    (14, "one arm", ONE_ARM, "difference", (900, 3000)),
    (18, "two arms", CLOSED_FORMS, "difference", (400, 1200)),
    (12, "pairs", ["tango", "wald", "equal-tailed"], "difference", (100, 400)),
    (12, "one equivalence", ONE_ARM, "difference", (100, 600)),
    (16, "two equivalences", CLOSED_FORMS, "difference", (100, 400)),
    (12, "rare pairs", ["tango", "wald", "equal-tailed", "bonett-price"], "difference", (150, 600)),
]


def _power_plan(rng: np.random.Generator, kind: str, contrast: str, n: float) -> dict[str, Any]:
    """Return a truth whose effect needs about `n` subjects, by the normal approximation."""
    power, level = rng.uniform(0.5, 0.97), rng.choice([0.8, 0.9, 0.95, 0.95, 0.99])
    sign, is_one_sided = rng.choice([-1, 1]), rng.random() < 0.5
    score = special.ndtri(power) + special.ndtri(level if is_one_sided else (1 + level) / 2)
    side = ("greater" if sign > 0 else "less") if is_one_sided else "two-sided"
    plan = {"power": power, "level": level, "alternative": side, "contrast": contrast}
    ratio = rng.choice([1, 1, 1, 2, 0.5, 1.3, 0.15]) if kind == "two arms" else 1
    spread = np.sqrt(1 / n if kind == "one arm" else (1 + 1 / ratio) / n)
    # Angles are uniform, which gives rare events their share.
    angle, step = rng.uniform(0.05, np.pi / 2 - 0.05 - score * spread / 2), score * spread / 2
    null, truth = np.sin([angle, angle + step][::sign]) ** 2
    if kind == "one arm":
        return plan | {"p": truth, "margin": null}
    if kind == "assurance":
        return plan | {"p1": bd.Beta.from_mean(truth, 2000), "p2": bd.Beta.from_mean(null, 900)}
    if kind == "pairs":
        return plan | {"p1": truth, "p2": null, "p11": truth * null}
    if kind == "coin":
        return plan | {"p1": truth, "p2": null, "design": bd.designs.BiasedCoin}
    if contrast == "difference" and rng.random() < 0.3:
        return plan | {"p1": truth, "p2": truth, "margin": null - truth, "ratio": ratio}
    return plan | {"p1": truth, "p2": null, "ratio": ratio}


def _length_plan(rng: np.random.Generator, kind: str, n: float) -> dict[str, Any]:
    names = ["p"] if kind == "one length" else ["p1", "p2"]
    truth = {name: np.sin(rng.uniform(0.1, np.pi / 2 - 0.1)) ** 2 for name in names}
    return truth | {"length": 3.92 * np.sqrt(sum(p * (1 - p) for p in truth.values()) / n)}


def _equivalence_plan(rng: np.random.Generator, kind: str, n: float) -> dict[str, Any]:
    p, arms = rng.choice([0.5, rng.uniform(0.15, 0.85)]), 1 if kind == "one equivalence" else 2
    low, high = np.sqrt(arms * p * (1 - p) / n) * rng.uniform(2.5, 3.5, 2)
    plan = {"power": rng.uniform(0.5, 0.95), "level": 0.9}
    if arms == 1:
        return plan | {"p": p, "margin": (p - low, p + high)}
    return plan | {"p1": p, "p2": p, "margin": (-low, high)}


def _rare_pairs_plan(rng: np.random.Generator, n: float) -> dict[str, Any]:
    """Return a plan for about `n` pairs, of which only a few are discordant."""
    both, rare, margin = rng.uniform(0.1, 0.9), rng.uniform(0.3, 2) / n, 8 / n
    plan = {"power": rng.uniform(0.6, 0.95), "p1": both + rare, "p2": both + rare, "p11": both}
    superior, equivalent = {"p1": both + rare + 1.5 * margin}, {"margin": (-margin, margin)}
    non_inferior = {"margin": -margin, "alternative": "greater"}
    return plan | [superior, equivalent, non_inferior][rng.integers(3)]


def rare_cases() -> list[tuple[str, dict[str, Any]]]:
    """Return plans in which so few events are expected that one tooth outlasts a short horizon."""
    rng, found = np.random.default_rng(15), []
    for index in range(60):
        rare = np.exp(rng.uniform(np.log(2e-4), np.log(4e-3)))
        common = min(rare * np.exp(rng.uniform(np.log(5), np.log(50))), 0.05)
        plan = [
            {"p": rare, "margin": common, "alternative": "less"},
            {"p": common, "margin": rare, "alternative": "greater"},
            {"p1": rare, "p2": rare, "margin": common, "alternative": "less"},
            {"p1": common, "p2": rare, "ratio": rng.choice([1, 0.3, 4])},
            {"p1": 0.5 + rare, "p2": 0.5 + rare, "p11": 0.5, "margin": (-common, common)},
        ][index % 5]
        methods = ["clopper-pearson", "wilson"] if "p" in plan else ["newcombe", "equal-tailed"]
        method = "tango" if "p11" in plan else str(rng.choice(methods))
        found.append((method, plan | {"power": rng.uniform(0.6, 0.95)}))
    return found


def _stays_stable(case: tuple[str, dict[str, Any]]) -> bool:
    """Return whether a far longer horizon gives the same stable size."""
    method, plan = case
    usual = bd.sample_size(method, **plan)
    far = bd.sample_size(method, **plan, horizon=4 * usual.horizon)
    if usual.stable != far.stable:
        print(f"{plan}\n{usual}\n{far}")
    return usual.stable == far.stable


def cases() -> list[tuple[Any, dict[str, Any]]]:
    rng, found = np.random.default_rng(14), []
    for count, kind, methods, contrast, sizes in KINDS:
        for index in range(count):
            method, n = methods[index % len(methods)], np.exp(rng.uniform(*np.log(sizes)))
            if "length" in kind:
                plan = _length_plan(rng, kind, n)
            elif kind == "rare pairs":
                plan = _rare_pairs_plan(rng, n)
            elif "equivalence" in kind:
                plan = _equivalence_plan(rng, kind, n)
            else:
                plan = _power_plan(rng, kind, contrast, n)
            if method == "hpd":
                plan["alternative"] = "two-sided"
            found.append((method, plan))
    return found


def _compare(case: tuple[Any, dict[str, Any]]) -> tuple[bool, int, int]:
    """Return whether the searches agree, and how many sizes each summed."""
    method, plan = case
    with warnings.catch_warnings(action="ignore"):
        quick, every = (bd.sample_size(method, **plan, exhaustive=x) for x in (False, True))
    agree = (quick.first, quick.stable) == (every.first, every.stable)
    if not agree:
        print(f"{plan}\n{quick}\n{every}")
    return agree, len(quick.summed), len(every.summed)


def verify(pool: Executor) -> bool:
    agree, quick, every = np.array(list(pool.map(_compare, cases(), chunksize=4))).T
    print(
        f"sample size: {agree.sum()} of {agree.size} cases agree with the exhaustive search; "
        f"{(quick < every).sum()} passed over sizes, {1 - quick.sum() / every.sum():.0%} in all"
    )
    stay = list(pool.map(_stays_stable, rare_cases(), chunksize=4))
    print(f"rare events: {sum(stay)} of {len(stay)} stable sizes hold to four times the horizon")
    return bool(agree.all()) and all(stay)
