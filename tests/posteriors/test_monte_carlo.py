import warnings

import numpy as np
import pytest

import bayesdiff as bd

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz

TABLE = bd.TwoSample(18, 35, 27, 41)


@pytest.mark.parametrize(
    "data", [TABLE, bd.OneSample(0, 9), bd.Paired(both=4, first_only=4, second_only=1, neither=12)]
)
def test_limits_are_arvizs_and_numpys_on_the_same_draws(data):
    draws = bd.posterior(data, "jeffreys").rvs(5000, rng=7)
    options = {"level": 0.9, "prior": "jeffreys", "draws": 5000, "rng": 7}
    assert list(bd.interval(data, "hpd-monte-carlo", **options)) == list(arviz.hdi(draws, 0.9))
    central = bd.interval(data, "equal-tailed-monte-carlo", **options)
    np.testing.assert_allclose(list(central), np.quantile(draws, [0.05, 0.95]), rtol=1e-10)


@pytest.mark.parametrize("name", ["hpd", "equal-tailed"])
def test_standard_errors_match_the_distance_from_the_exact_limits(name):
    copies = bd.TwoSample(np.full(200, 18), 35, 27, 41)
    found, exact = (
        bd.interval(copies, f"{name}-monte-carlo", draws=10_000),
        bd.interval(TABLE, name),
    )
    for limit in ("lower", "upper"):
        actual = np.sqrt(np.mean((getattr(found, limit) - getattr(exact, limit)) ** 2))
        # 200 copies measure the actual error to 5%.
        assert getattr(found, f"{limit}_mcse").mean() == pytest.approx(actual, rel=0.2)


def test_a_table_gets_the_same_draws_in_any_array():
    many = bd.interval(bd.TwoSample([3, 18], 35, 27, 41), "hpd-monte-carlo", draws=500, rng=1)
    assert many.lower[1] == bd.interval(TABLE, "hpd-monte-carlo", draws=500, rng=1).lower
    assert many.lower[1] != bd.interval(TABLE, "hpd-monte-carlo", draws=500, rng=2).lower


def test_too_few_or_too_many_draws_are_refused():
    with pytest.raises(ValueError, match="draws must be at least 10,000"):
        bd.interval(TABLE, "hpd-monte-carlo", level=0.9999, draws=500)
    with pytest.raises(ValueError, match="draws times tables"):
        bd.interval(bd.OneSample(np.arange(10**6), 10**6), "hpd-monte-carlo")
