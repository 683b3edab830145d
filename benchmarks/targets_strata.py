"""Speed targets of stratified data."""

from functools import partial
from pathlib import Path

import numpy as np
from timing import Target

import bayesdiff as bd

_EIGHT = bd.Stratified(
    [15, 12, 29, 42, 14, 44, 14, 29],
    [16, 16, 34, 56, 22, 54, 17, 58],
    [9, 1, 18, 31, 6, 17, 7, 23],
    [16, 16, 34, 56, 22, 55, 15, 58],
)
_RARE = bd.Stratified([0, 1, 0, 2, 0, 3, 0, 0], 40, [1, 0, 0, 5, 2, 6, 0, 0], 38)
_DRAWS = np.random.default_rng(0).binomial(20, 0.3, (2, 10_000, 8))
_SIMULATED = bd.Stratified(_DRAWS[0], 20, _DRAWS[1], 20)
_FILE = Path(__file__).parents[1] / "examples" / "data" / "rosiglitazone.csv"
_INFARCTIONS, _PATIENTS = np.loadtxt(_FILE, int, delimiter=",", skiprows=1, usecols=(3, 2)).T
_ROSIGLITAZONE = bd.Stratified(
    _INFARCTIONS[::2], _PATIENTS[::2], _INFARCTIONS[1::2], _PATIENTS[1::2]
)

TARGETS = [
    Target("hpd, the 42 rosiglitazone trials", 3, lambda: bd.interval(_ROSIGLITAZONE)),
    Target(
        "equal-tailed, common odds ratio of the 42 rosiglitazone trials",
        2,
        lambda: bd.interval(_ROSIGLITAZONE, "equal-tailed", contrast="odds-ratio"),
    ),
    Target("hpd, eight strata", 3, lambda: bd.interval(_EIGHT)),
    Target(
        "hpd-jeffreys, eight strata with empty cells", 3, lambda: bd.interval(_RARE, "hpd-jeffreys")
    ),
    Target("hpd, 10,000 trials of eight strata", 100, lambda: bd.interval(_SIMULATED)),
    *(
        Target(
            f"{method}, {contrast}, eight strata{note}",
            1,
            partial(bd.interval, data, method, contrast=contrast),
        )
        for method, contrast, data, note in [
            ("mantel-haenszel", "difference", _EIGHT, ""),
            ("mantel-haenszel", "ratio", _EIGHT, ""),
            ("mantel-haenszel", "odds-ratio", _EIGHT, ""),
            ("miettinen-nurminen", "difference", _EIGHT, ""),
            ("miettinen-nurminen", "ratio", _EIGHT, ""),
            ("scas", "difference", _EIGHT, ""),
            ("scas", "difference", _RARE, " with empty cells"),
            ("newcombe", "difference", _EIGHT, ""),
        ]
    ),
]
