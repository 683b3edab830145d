import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential, ParallelArms


def two_arms(n):
    looks = [(n // 2, n // 2), (n, n)]
    return GroupSequential(looks, rules.posterior(0.985), rules.posterior([0.4, None]))


def one_arm(n):
    design = GroupSequential([n // 3, 2 * n // 3, n], rules.posterior(0.98), margin=0.2)
    return design if n > 4 else bd.calibrate_design(design, 0.025)


@pytest.mark.parametrize(
    ("family", "truth", "horizon"),
    [(two_arms, {"p1": 0.75, "p2": 0.25}, 25), (one_arm, {"p": 0.4}, None)],
)
def test_the_sizes_are_those_of_the_power_at_every_size(family, truth, horizon):
    found = bd.sample_size(design=family, power=0.8, horizon=horizon, **truth)
    sizes = np.arange(10, found.horizon + 1)
    power = bd.operating_characteristics([family(n) for n in sizes], **truth)["success"].to_numpy()
    assert found.first == sizes[power >= 0.8][0]
    assert found.stable == sizes[power < 0.8][-1] + 1
    assert found.stable_value == pytest.approx(power[found.stable - 10], abs=1e-12)
    assert found.stable_design == family(found.stable)


@pytest.mark.parametrize(
    ("family", "truth", "error", "words"),
    [
        (lambda n: ParallelArms(n, n), {}, TypeError, "method must be given"),
        (lambda n: GroupSequential([(n, n)]), {}, ValueError, "a rule for success"),
        (lambda n: GroupSequential([(n, n), (n, n)]), {}, ValueError, "looks must grow"),
        (two_arms, {"p1": 0.2}, ValueError, "must be above the margin 0"),
        (lambda n: two_arms(n + 10**6), {}, ValueError, "small enough for exact sums"),
        (two_arms, {"p1": [0.5, 0.6]}, TypeError, "one number"),
    ],
)
def test_bad_input_is_refused(family, truth, error, words):
    with pytest.raises(error, match=words):
        bd.sample_size(design=family, power=0.8, **{"p1": 0.6, "p2": 0.3} | truth)
