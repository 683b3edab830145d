import numpy as np
import pytest
from scipy import integrate, stats

import bayesdiff as bd
from bayesdiff.support.arviz_compat import from_groups


@pytest.fixture(scope="module")
def fit():
    rng, size = np.random.default_rng(0), (4, 5000)
    draws = {
        "difference": rng.normal(0.1, 0.05, size),
        "p1": rng.beta(1, 9, size),
        "odds_ratio": rng.lognormal(1, 1.5, size),
        "site_difference": rng.normal([0, 0.3], 0.05, (*size, 2)),
    }
    groups = {"posterior": draws, "sample_stats": {"diverging": np.zeros(size, bool)}}
    return bd.models.Fit(from_groups(groups, {"site_difference": ["site"]}, {"site": ["N", "S"]}))


@pytest.mark.parametrize(
    ("variable", "truth"),
    [
        (None, stats.norm(0.1, 0.05)),
        ("p1", stats.beta(1, 9)),
        ("site_difference[S]", stats.norm(0.3, 0.05)),
    ],
)
def test_the_density_and_the_interval_of_a_fit(fit, variable, truth):
    ax = bd.plots.posterior(fit, variable=variable, rope=(0, 0.1))
    x, y = ax.lines[0].get_data()
    # The error of a kernel estimate from 20,000 draws, which is largest at a bound.
    assert integrate.trapezoid(abs(y - truth.pdf(x)), x) < 0.03
    assert abs(y - truth.pdf(x)).max() < 0.12 * y.max()
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert (x.min(), x.max()) == tuple(fit.hpd(variable=variable or "difference"))
    shown = float(ax.get_legend().get_texts()[-1].get_text().split()[-1])
    assert shown == pytest.approx(truth.cdf(0.1) - truth.cdf(0), abs=0.015)


def test_a_ratio_is_smoothed_on_the_log_scale(fit):
    x, y = bd.plots.posterior(fit, variable="odds_ratio").lines[0].get_data()
    assert y == pytest.approx(stats.norm.pdf(np.log(x), 1, 1.5), abs=0.015)


def test_the_forest_of_a_fit_has_its_labels_and_medians(fit):
    ax = bd.plots.forest(fit.hpd(variable="site_difference"), common=fit.hpd())
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["N", "S"]
    squares = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "s"]
    assert squares == pytest.approx([0, 0.3], abs=2e-3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"variable": "site_difference"}, ValueError, r"such as 'site_difference\[N\]'"),
        ({"variable": "diference"}, ValueError, "Did you mean"),
        ({"variable": 1}, TypeError, "variable must be"),
        ({"prior": True}, ValueError, "prior must be False for a fit"),
        ({"interval": "hpd-region"}, ValueError, "interval must be one of"),
    ],
)
def test_bad_input(fit, options, error, message):
    with pytest.raises(error, match=message):
        bd.plots.posterior(fit, **options)
