"""The exact methods never cover less often than their level, and refuse what is too large."""

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms
from bayesdiff.methods.registry import definitions

UNCONDITIONAL = ["santner-snell", "chan-zhang", "agresti-min"]


def test_these_are_all_the_methods_that_claim_a_guarantee():
    claimed = {each.name for each in definitions() if each.family == "exact"}
    assert claimed == {"clopper-pearson", "blaker", "cornfield", "wang", *UNCONDITIONAL}


def assert_just_keeps(result, level):
    lowest = result["coverage"].min([dim for dim in result.dims if dim != "method"]).values
    # The harness may leave out 1e-12 of the mass.
    assert (lowest >= level - 1e-11).all()
    assert (lowest < level + (1 - level) / 2 + 1e-3).all()


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_one_sample(level):
    designs = [bd.designs.SingleArm(n) for n in (1, 2, 9, 50, 300)]
    p = np.linspace(0, 1, 2001)
    assert_just_keeps(bd.evaluate(designs, ["clopper-pearson", "blaker"], p=p, level=level), level)


@pytest.mark.parametrize(("n1", "n2", "level"), [(12, 12, 0.95), (3, 30, 0.99), (9, 6, 0.8)])
def test_difference(n1, n2, level):
    grid, design = np.linspace(0, 1, 201), ParallelArms(n1, n2)
    assert_just_keeps(bd.evaluate(design, UNCONDITIONAL, p1=grid, p2=grid, level=level), level)


def test_odds_ratio():
    grid, design = np.linspace(0.01, 0.99, 99), ParallelArms(25, 14)
    result = bd.evaluate(design, "cornfield", p1=grid, p2=grid, contrast="odds-ratio")
    assert result["coverage"].min() >= 0.95
    assert np.isinf(result["mean_length"]).all()


@pytest.mark.parametrize(
    ("method", "contrast", "design"),
    [
        ("wang", "difference", ParallelArms(5, 5)),
        ("wang", "difference", ParallelArms(2, 7)),
        ("melded", "difference", ParallelArms(9, 6)),
        ("melded", "ratio", ParallelArms(4, 12)),
        ("melded", "odds-ratio", ParallelArms(7, 7)),
        ("melded", "difference", MatchedPairs(6)),
        ("clopper-pearson", "odds-ratio", MatchedPairs(6)),
    ],
    ids=str,
)
def test_a_limit_alone_keeps_its_level(method, contrast, design):
    worst = bd.minimum_coverage(design, method, contrast=contrast, alternative="greater")
    assert 0.95 - 1e-9 <= worst.coverage < 0.975


@pytest.mark.parametrize("method", UNCONDITIONAL)
def test_size_limits(method):
    with pytest.raises(ValueError, match=r"at most 1,000 trials.*1,001.*'miettinen-nurminen'"):
        bd.interval(bd.TwoSample(3, 10, 500, 1001), method)
    with pytest.raises(ValueError, match=r"at most 6,324 tables.*'miettinen-nurminen'"):
        bd.interval(bd.TwoSample(np.arange(100)[:, None], 1000, np.arange(100), 1000), method)
