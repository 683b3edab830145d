"""Limits against values computed without this package."""

import numpy as np
import pytest
from accuracy import TOLERANCES, Case, design_error, errors, random_case
from reference_data import rows
from scipy import optimize, special, stats

import bayesdiff as bd
from bayesdiff.posteriors.solvers.all_outcomes import shared_limits

pytestmark = pytest.mark.filterwarnings("ignore:.*several modes")
CELLS = ("both", "first_only", "second_only", "neither")


def posterior_of(row):
    if "both" in row:
        prior = bd.Dirichlet(**dict.fromkeys(CELLS, row["concentration"]))
        return bd.posterior(bd.Paired(**{cell: row[cell] for cell in CELLS}), prior)
    prior = bd.Beta(row["a1"], row["b1"]), bd.Beta(row["a2"], row["b2"])
    return bd.posterior(bd.TwoSample(row["x1"], row["n1"], row["x2"], row["n2"]), prior)


@pytest.mark.parametrize("row", rows("posterior_two_sample.csv") + rows("posterior_paired.csv"))
def test_reference_rows(row):
    post = posterior_of(row)
    for name, found in (("hpd", post.hpd(row["level"])), ("tail", post.equal_tailed(row["level"]))):
        expected = row[f"{name}_lower"], row[f"{name}_upper"]
        assert tuple(found) == pytest.approx(expected, abs=min(1e-8, 1e-4 * found.length))
    assert post.prob_greater() == pytest.approx(row["prob_positive"], abs=1e-9)


HARD_CASES = [
    Case("difference", bd.TwoSample(3, 100_000, 11, 120_000), (bd.Beta(1, 1),) * 2, 0.95, 1e-100),
    Case("difference", bd.TwoSample(0, 1, 50_000, 100_000), (bd.Beta(0.5, 0.5),) * 2, 0.5, 1e-20),
    Case("difference", bd.TwoSample(0, 9, 0, 30), (bd.Beta(0.05, 0.05),) * 2, 0.9999, -1e-100),
    Case("ratio", bd.TwoSample(8, 18198, 162, 18325), (bd.Beta(0.7, 1),) * 2, 0.95, 1e-100),
    Case("odds-ratio", bd.TwoSample(29, 10**10, 0, 10**10), (bd.Beta(1, 1),) * 2, 0.95, -1e-60),
]


@pytest.mark.parametrize("case", [*HARD_CASES, *map(random_case, range(5000, 5012))], ids=str)
def test_against_mpmath(case):
    for name, error in errors(case).items():
        assert error <= TOLERANCES[name], name


@pytest.mark.parametrize(
    ("data", "prior", "expected"),
    [
        # Inputs that have broken other packages, with limits from high-precision root finding.
        (bd.OneSample(0, 20), "uniform", (0, 0.132945911)),
        (
            bd.OneSample([0, 6], 1699),
            "jeffreys",
            [[0, 0.001209151579], [0.001129700888, 0.006797697084]],
        ),
        (bd.TwoSample(9, 10, 3, 10), (bd.Beta(8, 2), bd.Beta(2, 8)), (0.35755276, 0.82716664)),
    ],
)
def test_known_pitfalls(data, prior, expected):
    np.testing.assert_allclose(list(bd.posterior(data, prior).hpd()), expected, atol=1e-8, rtol=0)


def test_lopsided_quantile():
    post = bd.posterior(bd.OneSample(74, 74 + 66334469))
    assert post.ppf(0.9999999999997369) == pytest.approx(2.343620803e-06, rel=1e-9)


def test_two_modes_of_the_arcsine_law():
    pieces = bd.posterior(bd.OneSample(0, 0), "jeffreys").hpd_region(0.9)
    edge = np.sin(0.45 * np.pi / 2) ** 2
    np.testing.assert_allclose([list(p) for p in pieces], [[0, edge], [1 - edge, 1]], atol=1e-10)


@pytest.mark.parametrize(("x", "n"), [(30, 100), (150, 500), (1, 60)])
def test_flat_top_against_an_empty_uniform_group(x, n):
    # The density is 1 less a tail of the other group, so the two tails must be equal.
    other = stats.beta(x + 1, n - x + 1)
    lower, upper = bd.posterior(bd.TwoSample(0, 0, x, n)).hpd(0.5)
    edge = optimize.brentq(lambda p: other.logcdf(p) - other.logsf(0.5 + p), 1e-15, 0.3)
    assert (lower, upper) == pytest.approx((-edge, 0.5 - edge), abs=1e-9)


def test_flat_top_where_both_tails_underflow():
    # By Chernoff's bound the tails are equal where the divergences from 0.3 are, up to O(1/n).
    def divergence(p):
        return special.rel_entr(0.3, p) + special.rel_entr(0.7, 1 - p)

    edge = optimize.brentq(lambda p: divergence(p) - divergence(p + 0.5), 0.01, 0.29)
    lower, _ = bd.posterior(bd.TwoSample(0, 0, 3 * 10**8, 10**9)).hpd(0.5)
    assert lower == pytest.approx(-edge, abs=1e-8)


@pytest.mark.parametrize(
    ("n1", "n2", "shapes", "level"),
    [
        (30, 30, (1, 1, 1, 1), 0.95),
        (30, 30, (0.5, 0.5, 0.5, 0.5), 0.9999),
        (25, 40, (8, 2, 1.3, 0.7), 0.5),
        (2, 400, (0.5, 0.5, 0.5, 0.5), 0.9),
    ],
)
def test_all_outcomes_agree_with_single_tables(n1, n2, shapes, level):
    assert design_error(n1, n2, shapes, level) < 1e-9


@pytest.mark.parametrize("prior", ["uniform", "jeffreys"])
def test_all_outcomes_path_takes_nearly_every_table(prior):
    x = np.arange(61)
    law = bd.posterior(bd.TwoSample(x[:, None], 60, x, 60), prior)._law
    assert np.isnan(shared_limits(law, 0.95, shortest=True)[0][0]).mean() < 0.02
