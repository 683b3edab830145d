"""The simulated table of docs/strata.md: ``python benchmarks/strata_coverage.py``."""

import numpy as np

import bayesdiff as bd
from bayesdiff.designs import StratifiedArms
from bayesdiff.posteriors.strata.cautions import PULLED_BY_PRIOR, STRATA_TOO_SMALL
from bayesdiff.support.notices import gather

PRIORS = ["overall", "jeffreys", "uniform"]
METHODS = ["scas", "miettinen-nurminen", "mantel-haenszel", "newcombe"]
TRIALS = 10_000
# Strata, the two arms of each, and p2 and p1 − p2 from the first stratum to the last.
SETTINGS = [
    (4, 50, 50, (0.2, 0.5), (0.1, 0.1)),
    (4, 50, 50, (0.5, 0.2), (-0.3, 0.6)),
    (2, 10, 10, (0.05, 0.15), (0.2, 0.2)),
    (8, 100, 100, (0.001, 0.005), (0.005, 0.005)),
    (20, 100, 50, (0.01, 0.01), (0, 0)),
    (10, 40, 10, (0.01, 0.03), (0, 0)),
    (30, 20, 10, (0.05, 0.05), (0, 0)),
    (12, 20, 20, (0.3, 0.3), (0.2, 0.2)),
    (24, 10, 10, (0.3, 0.3), (0.2, 0.2)),
    (40, 10, 10, (0.3, 0.3), (0.1, 0.1)),
    (40, 3, 3, (0.2, 0.4), (0.2, 0.2)),
]


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(f"{end:g}".replace("-", "−") for end in dict.fromkeys(ends))


def _coverage(interval: bd.Interval, truth: float) -> str:
    return f"{100 * np.mean((interval.lower <= truth) & (truth <= interval.upper)):.1f}"


def main() -> None:
    """Print each interval's coverage in percent, and in brackets the percentage that warn."""
    _row("strata", "p2", "p1 − p2", *PRIORS, *(f"`{name}`" for name in METHODS))
    _row(*["---"] * (3 + len(PRIORS) + len(METHODS)))
    for strata, n1, n2, control, effect in SETTINGS:
        p2, differences = np.linspace(*control, strata), np.linspace(*effect, strata)
        design, truth, cells = StratifiedArms([n1] * strata, n2), differences.mean(), []
        trials = design.simulate(p1=p2 + differences, p2=p2, size=TRIALS, rng=1)
        for prior in PRIORS:
            with gather() as notices:
                cell = _coverage(bd.posterior(trials, prior).hpd(), truth)
            warned = round(100 * max(notices[PULLED_BY_PRIOR], notices[STRATA_TOO_SMALL]) / TRIALS)
            cells.append(f"{cell} ({warned})" if warned else cell)
        cells += [_coverage(bd.interval(trials, method), truth) for method in METHODS]
        _row(f"{strata} of {n1} v {n2}", _span(control), _span(effect), *cells)


if __name__ == "__main__":
    main()
