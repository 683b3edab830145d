"""A study's expected time, by which it is refused, depends on the prior and on the group sizes."""

import re

import pytest

import bayesdiff as bd

HISTORY = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(19.2, 57.8), bd.Beta(3.5, 9.4), "uniform"])


def hours(n, prior):
    design, method = bd.designs.ParallelArms(n, n), bd.method("hpd", prior=prior)
    with pytest.raises(ValueError, match="max_hours") as refusal:
        bd.evaluate(design, method, p1=0.3, p2=0.25, max_hours=1e-6)
    return float(re.search(r"about (\S+) hours", str(refusal.value))[1])


def test_mixtures_and_groups_too_large_to_share_work_take_longer():
    mixed = "uniform", HISTORY
    assert 1.5 < hours(100_000, mixed) / hours(100_000, "uniform") < 4
    assert 4 < hours(400_000, mixed) / hours(400_000, "uniform") < 12
    assert hours(400_000, "uniform") / hours(100_000, "uniform") > 40
