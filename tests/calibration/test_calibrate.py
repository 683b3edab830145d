import pickle

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, SingleArm


def lowest_by_jumps(n, method, level, low, high):
    x = np.arange(n + 1)
    lower, upper = bd.interval(bd.OneSample(x, n), method, level)
    p = np.clip([*(lower - 1e-13), *(upper + 1e-13)], low, high)[:, None]
    return (stats.binom.pmf(x, n, p) * ((lower <= p) & (p <= upper))).sum(axis=1).min()


def test_calibrated_level_is_the_least_that_suffices():
    found = bd.calibrate(SingleArm(20), "hpd-jeffreys", 0.9, region=(0.05, 0.95))
    at, under = (
        lowest_by_jumps(20, "hpd-jeffreys", found.level - d, 0.05, 0.95) for d in (0, 2e-6)
    )
    assert under < 0.9 <= at + 1e-11
    assert found.coverage == pytest.approx(at, abs=1e-10)


@pytest.fixture(scope="module")
def honest():
    return bd.calibrate(ParallelArms(8, 6), "hpd-uniform", region=(0.1, 0.9))


def test_a_calibrated_method_keeps_its_promise(honest):
    grid = np.linspace(0.1, 0.9, 161)
    methods = [honest, "hpd-uniform"]
    lowest = bd.evaluate(honest.design, methods, p1=grid, p2=grid).coverage.min(["p1", "p2"])
    assert lowest[1] < 0.95 <= lowest[0] < 0.96
    data = bd.TwoSample(6, 8, 2, 6)
    found = bd.interval(data, pickle.loads(pickle.dumps(honest)))
    assert tuple(found) == tuple(bd.interval(data, "hpd-uniform", honest.level))
    assert found.level == 0.95
    assert found.method.endswith("% for ParallelArms(8, 6))")
    assert "over proportions in (0.1, 0.9)" in repr(honest)


@pytest.mark.parametrize("change", [{"level": 0.9}, {"contrast": "ratio"}, {"alternative": "less"}])
def test_a_calibrated_method_refuses_other_uses(honest, change):
    with pytest.raises(ValueError, match=f"{next(iter(change))} must be .* was calibrated"):
        bd.interval(bd.TwoSample(6, 8, 2, 6), honest, **change)


def test_a_calibrated_method_notices_tables_of_other_sizes(honest):
    with pytest.warns(UserWarning, match=r"calibrated for ParallelArms\(8, 6\).*2 tables"):
        bd.interval(bd.TwoSample(1, [8, 6, 80], 1, [6, 8, 6]), honest)


def test_calibrating_the_mean():
    # Under its own prior a credible interval is calibrated already.
    own = bd.calibrate(MatchedPairs(5), "hpd-jeffreys", 0.9, "mean", weight="jeffreys")
    assert own.level == pytest.approx(0.9, abs=1e-7)
    design, side = ParallelArms(7, 5), {"alternative": "less"}
    found = bd.calibrate(design, "equal-tailed", 0.9, "mean", (0.2, 0.6), **side)
    p1, p2 = (0.2 + 0.4 * (np.arange(k) + 0.5) / k for k in (97, 101))
    result = bd.evaluate(design, found, p1=p1, p2=p2, level=0.9, **side)
    assert result.coverage.mean() == pytest.approx(0.9, abs=1e-4)
    with pytest.raises(ValueError, match="must keep its options"):
        bd.method(found, prior="jeffreys")


ARMS = ParallelArms(5, 5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bd.calibrate(ARMS, "hpd"), r"no level .* still 0 \(at p1=[01], p2=[01]\).*region"),
        (lambda: bd.calibrate(ARMS, "hpd", 95), "target must be"),
        (lambda: bd.calibrate(ARMS, "hpd", criterion="min"), "criterion must be one of"),
        (lambda: bd.calibrate(ARMS, "hpd", weight="jeffreys"), "weight is for criterion='mean'"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize(
    ("design", "method", "settings"),
    [
        (ParallelArms(7, 9), "newcombe", {}),
        (ParallelArms(6, 6), "koopman", {"contrast": "efficacy", "alternative": "greater"}),
    ],
)
def test_no_lower_level_has_the_minimum_coverage(design, method, settings):
    found = bd.calibrate(design, method, 0.9, region=(0.2, 0.8), **settings)
    at, under = (
        bd.minimum_coverage(design, method, (0.2, 0.8), level=found.level - d, **settings).coverage
        for d in (0, 2e-6)
    )
    assert under < 0.9 <= at == found.coverage
    assert bd.interval(design.simulate(p1=0.5, p2=0.5, rng=0), found, 0.9, **settings).level == 0.9
