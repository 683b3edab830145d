import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import bayesdiff as bd

MRI = bd.TwoSample(18, 35, 27, 41)


def shaded(ax):
    """Return the ends and the area, as drawn, of each shaded piece."""
    pieces = []
    for piece in ax.collections:
        x, y = piece.get_paths()[0].vertices.T
        along = np.log(x) if ax.get_xscale() == "log" else x
        pieces.append((x.min(), x.max(), abs(integrate.trapezoid(y, along))))
    return pieces


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_curves_are_the_densities():
    _, given = pyplot.subplots()
    post = bd.posterior(bd.OneSample(3, 20), bd.Beta(2, 8))
    assert bd.plots.posterior(post, prior=True, rope=(0.1, 0.2), ax=given) is given
    for line, law in zip(given.lines, [stats.beta(5, 25), stats.beta(2, 8)], strict=True):
        x, y = line.get_data()
        assert y == pytest.approx(law.pdf(x))
    assert (
        legend(given)[-1]
        == f"ROPE: probability {np.diff(stats.beta(5, 25).cdf([0.1, 0.2]))[0]:.3g}"
    )


def test_the_shaded_area_is_the_level():
    # The limits are those of posterior_two_sample.csv; the area is as good as 400 points allow.
    ((lower, upper, area),) = shaded(bd.plots.posterior(bd.posterior(MRI)))
    assert (lower, upper) == pytest.approx((-0.348758, 0.074805), abs=1e-6)
    assert area == pytest.approx(0.95, abs=1e-4)


def test_stratified_counts():
    post = bd.posterior(bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62]))
    ((*limits, area),) = shaded(ax := bd.plots.posterior(post, prior=True))
    x, y = curve(ax, "prior")
    assert y[50::100] == pytest.approx(post.before_data().pdf(x[50::100]), rel=0.01)
    assert (*limits, area) == pytest.approx((*post.hpd(), 0.95), abs=1e-4)


def test_a_long_tailed_ratio_keeps_its_area_on_a_logarithmic_axis():
    post = bd.posterior(bd.TwoSample(5, 10, 0, 10), "jeffreys", "odds-ratio")
    ax = bd.plots.posterior(post, 0.9, "equal-tailed")
    assert ax.get_xscale() == "log"
    assert shaded(ax)[0][2] == pytest.approx(0.9, abs=1e-3)


def test_a_ratio_leads_with_an_interval_that_mirrors():
    ax = bd.plots.posterior(bd.posterior(bd.TwoSample(10, 50, 3, 50), contrast="odds-ratio"))
    assert legend(ax)[1:] == ["95% equal-tailed: 1.05 to 13.6", "95% HPD: 0.566 to 10.8"]
    assert ax.lines[1].get_xdata() == pytest.approx([0.566, 10.765], abs=1e-3)
    swapped = bd.posterior(bd.TwoSample(3, 50, 10, 50), contrast="odds-ratio")
    upper, lower, _ = shaded(bd.plots.posterior(swapped))[0]
    assert shaded(ax)[0][:2] == pytest.approx((1 / lower, 1 / upper))


@pytest.mark.parametrize(("contrast", "sign"), [("lift", 1), ("efficacy", -1)])
def test_the_log_scale_of_lift_and_efficacy_is_that_of_the_ratio(contrast, sign):
    post = bd.posterior(bd.TwoSample(5, 10, 0, 10), contrast=contrast)
    ax = bd.plots.posterior(post, 0.9, "hpd-log")
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert abs(integrate.trapezoid(y, np.log(1 + sign * x))) == pytest.approx(0.9, abs=1e-3)
    assert y[x == x.min()].max() == pytest.approx(y[x == x.max()].max())
    assert legend(ax)[1].startswith("90% HPD of the log")
    assert min(ax.get_xticks()) < 0 < max(ax.get_xticks())


def test_the_legend_does_not_round_a_limit_onto_the_null():
    post = bd.posterior(bd.TwoSample(27, 41, 18, 35), contrast="ratio")
    ax = bd.plots.posterior(post, 1 - 2 * post.cdf(1.00044), "equal-tailed", rope=(0.1, 2.8))
    assert "equal-tailed: 1.0004 to " in legend(ax)[1]
    assert legend(ax)[2] == "ROPE: probability > 0.999"


def test_a_region_between_two_poles():
    ax = bd.plots.posterior(bd.posterior(bd.OneSample(0, 0), "jeffreys"), 0.9, "hpd-region")
    # Each piece of the arcsine law holds 0.45.
    end = np.sin(0.45 * np.pi / 2) ** 2
    assert np.array(shaded(ax))[:, :2] == pytest.approx(np.array([[0, end], [1 - end, 1]]))
    assert [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "^"] == [0, 1]
    assert ax.get_ylim()[1] < 10


@pytest.mark.parametrize(
    ("data", "prior", "contrast"),
    [
        (bd.TwoSample(0, 10, 0, 10), "jeffreys", "difference"),
        (bd.TwoSample(0, 10, 0, 10), bd.Beta(0.05, 0.05), "difference"),
        (bd.TwoSample(0, 10, 0, 10), bd.Beta(0.05, 0.05), "ratio"),
        (bd.TwoSample(0, 10, 0, 10), bd.Beta(0.05, 0.05), "efficacy"),
        (bd.TwoSample(3, 10**9, 11, 10**9), "uniform", "difference"),
        (bd.OneSample(10**9, 10**9), bd.Beta(0.05, 0.05), "difference"),
        (bd.Paired(both=3, first_only=2, second_only=0, neither=1), "jeffreys", "odds-ratio"),
    ],
)
def test_hard_posteriors_get_a_finite_frame(data, prior, contrast):
    ax = bd.plots.posterior(bd.posterior(data, prior, contrast), interval="equal-tailed")
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim(), *ax.lines[0].get_ydata()]).all()


def test_two_posteriors_share_axes_and_labels_stay_text():
    ax = bd.plots.posterior(bd.posterior(MRI), interval=None, label=r"$\bad{$")
    bd.plots.posterior(bd.posterior(bd.TwoSample(90, 99, 9, 99)), interval=None, label="_b", ax=ax)
    assert legend(ax) == [r"\$\bad{\$", " _b"]
    assert ax.get_xlim()[0] < -0.4 < 0.9 < ax.get_xlim()[1]
    assert len({line.get_color() for line in ax.lines if line.get_gid()}) == 2


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"post": MRI}, TypeError, "post must come from"),
        ({"post": bd.posterior(bd.OneSample([1, 2], 3))}, ValueError, "one table"),
        ({"variable": "p1"}, ValueError, "variable must be None"),
        ({"interval": "hpd-log"}, ValueError, "ratio"),
        ({"level": 95}, ValueError, "use 0.95"),
        ({"interval": "hdp"}, ValueError, "interval must be one of"),
        ({"rope": (0.1, -0.1)}, ValueError, "rope must be"),
        ({"rope": 0.1}, ValueError, "rope must be"),
        ({"prior": "jeffreys"}, TypeError, "prior must be True or False"),
        ({"log": True}, ValueError, "can be negative"),
        ({"color": "bleu"}, ValueError, "color must be"),
        ({"ax": "left"}, TypeError, "ax must be"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        bd.plots.posterior(**{"post": bd.posterior(MRI)} | options)


def curve(ax, label):
    return next(line.get_data() for line in ax.lines if line.get_label().startswith(label))


def test_the_likelihood_of_one_sample_is_binomial_whatever_the_prior():
    post = bd.posterior(bd.OneSample(18, 20), bd.Beta(20, 80))
    ax = bd.plots.posterior(post, prior="whole", likelihood=True)
    x, y = curve(ax, "likelihood")
    expected = stats.binom.pmf(18, 20, x)
    assert y / y.max() == pytest.approx(expected / expected.max())
    assert y.max() == curve(ax, "posterior")[1].max()
    assert ax.get_xlim()[0] < stats.beta.ppf(0.005, 20, 80) < 0.99 < ax.get_xlim()[1]


@pytest.mark.parametrize("contrast", ["difference", "efficacy", "odds-ratio"])
def test_the_likelihood_of_two_samples_is_the_profile(contrast):
    ax = bd.plots.posterior(bd.posterior(MRI, "jeffreys", contrast), 0.9, None, likelihood=True)
    x, y = curve(ax, "likelihood")
    p2, x = np.linspace(0, 1, 4001)[1:-1, None], x[::8]
    p1 = {"difference": p2 + x, "efficacy": p2 * (1 - x), "odds-ratio": x * p2 / (1 - p2 + x * p2)}
    joint = stats.binom.pmf(18, 35, p1[contrast].clip(0, 1)) * stats.binom.pmf(27, 41, p2)
    greatest = stats.binom.pmf(18, 35, 18 / 35) * stats.binom.pmf(27, 41, 27 / 41)
    assert y[::8] / y.max() == pytest.approx(joint.max(axis=0) / greatest, abs=1e-3)


def test_the_likelihood_of_a_common_odds_ratio_is_conditional():
    data = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
    ax = bd.plots.posterior(bd.posterior(data, contrast="odds-ratio"), likelihood=True)
    x, y = (values[40::80] for values in curve(ax, "likelihood"))
    fisher = stats.nchypergeom_fisher.pmf
    expected = fisher(15, 78, 40, 24, x) * fisher(22, 122, 60, 34, x)
    assert y / y.max() == pytest.approx(expected / expected.max(), rel=1e-5)
    assert "common to 2 strata" in ax.get_xlabel()


def test_a_prior_on_the_effect_is_drawn_alone_or_whole_beside_its_posterior():
    prior, lognormal = bd.EffectPrior("odds-ratio", median=1, sd=0.355), stats.lognorm(0.355)
    ((*limits, area),) = shaded(bd.plots.prior(prior))
    assert (*limits, area) == pytest.approx((*lognormal.interval(0.95), 0.95), abs=1e-4)
    post = bd.posterior(bd.TwoSample(740, 2120, 920, 2120), prior, "odds-ratio")
    x, y = curve(bd.plots.posterior(post, prior="whole", log=False), "prior")
    assert y == pytest.approx(lognormal.pdf(x), abs=1e-6)
    assert lognormal.cdf(x[-1]) - lognormal.cdf(x[0]) > 0.99


def test_the_likelihood_is_flat_without_data():
    ax = bd.plots.posterior(bd.posterior(bd.TwoSample(0, 0, 0, 0)), likelihood=True)
    (line,) = (each for each in ax.lines if each.get_label().startswith("likelihood"))
    assert np.ptp(line.get_ydata()) == 0
