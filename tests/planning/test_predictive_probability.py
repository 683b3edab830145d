import numpy as np
import pytest
from scipy import stats
from sequential_walk import Walk, small_designs

import bayesdiff as bd

DESIGNS = small_designs()
TABLE = bd.TwoSample(3, 10, 1, 10)


@pytest.mark.parametrize("name", ["less", "odds", "lift", "efficacy", "two-sided", "haldane"])
def test_agrees_with_a_sum_over_every_final_table(name):
    walk = Walk(design := DESIGNS[name])
    expected = walk.transitions(1, 0) @ walk.meets("success", 2) @ walk.transitions(1, 1).T
    tables = walk.tables(1, *walk.grid(1)[:, walk.proper(1)])
    settings = {key: getattr(design, key) for key in ("prior", "margin", "alternative", "contrast")}
    found = bd.predictive_probability(tables, design.looks[-1], 0.9, **settings)
    np.testing.assert_allclose(found, expected[walk.proper(1)], rtol=0, atol=1e-13)


@pytest.mark.parametrize(("x", "n"), [(0, 0), (0, 300), (45, 1000), (2480, 50_000), (99, 100)])
def test_windows_lose_nothing(x, n):
    final, prior = 100_000, bd.Beta(0.3, 2)
    counts = np.arange(final + 1)
    needed = np.argmax(stats.beta.sf(0.05, 0.3 + counts, 2 + final - counts) > 0.975)
    chances = stats.betabinom.pmf(counts[: final - n + 1], final - n, 0.3 + x, 2 + n - x)
    found = bd.predictive_probability(bd.OneSample(x, n), final, 0.975, prior, 0.05)
    assert found == pytest.approx(chances[needed - x :].sum() / chances.sum(), abs=1e-10)


def test_tables_of_different_sizes_keep_their_places():
    x1, n1 = np.array([[9, 3], [0, 19]]), np.array([[20, 10], [20, 20]])
    found = bd.predictive_probability(bd.TwoSample(x1, n1, 2, n1), (20, 20))
    assert found[0, 1] == bd.predictive_probability(bd.TwoSample(3, 10, 2, 10), (20, 20))
    assert found[[0, 1, 1], [0, 0, 1]].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"data": bd.Paired(both=1, first_only=2, second_only=3, neither=4)}, TypeError, "paired"),
        ({"data": (3, 10)}, TypeError, "data must be"),
        ({"data": bd.OneSample(3, 10), "final": 20}, TypeError, "margin must be given"),
        ({"data": bd.OneSample(3, 10), "margin": 0.2}, ValueError, "a whole number for one arm"),
        ({"data": bd.TwoSample(0, 5, 1, 5), "prior": "haldane"}, ValueError, "improper"),
        ({"final": 40}, ValueError, "final must be a pair"),
        ({"final": (20, 9)}, ValueError, "at least the size so far"),
        ({"final": (10**9, 10**9)}, ValueError, "from 0 to 10,000,000"),
        ({"final": (10**5, 10**5), "prior": "haldane"}, ValueError, "25,000,000 final tables"),
        ({"threshold": 97.5}, ValueError, "threshold must be"),
        ({"alternative": "both"}, ValueError, "alternative must be"),
        ({"margin": 3}, ValueError, "margin must be between"),
    ],
)
def test_bad_input_is_refused(settings, error, words):
    with pytest.raises(error, match=words):
        bd.predictive_probability(**{"data": TABLE, "final": (20, 20)} | settings)
