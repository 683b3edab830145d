"""Power from the edges of the rejection region is the sum over every table."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import enumeration
import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.contrasts import CONTRASTS
from bayesdiff.designs import MatchedPairs, ParallelArms, SingleArm
from bayesdiff.designs.rejection_region import PosteriorExceeds

TWO_MODES = bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), "uniform"])
CASES = [
    ("equal-tailed-jeffreys", 0.1, {}),
    ("equal-tailed", 0.0, {"prior": ("uniform", TWO_MODES), "alternative": "less"}),
    ("equal-tailed", 0.0, {"prior": "haldane"}),
    ("equal-tailed", 1.2, {"contrast": "odds-ratio", "level": 0.8}),
    ("equal-tailed", 0.3, {"contrast": "efficacy", "alternative": "greater"}),
    ("hpd", -0.2, {"prior": bd.Beta(8, 2)}),
    ("wald", 0.0, {}),
    ("edgeworth", 0.05, {}),
    ("katz", 1.0, {"contrast": "ratio"}),
    ("koopman", -0.2, {"contrast": "lift", "alternative": "less"}),
]


@pytest.mark.filterwarnings("ignore:.*NaN")
@pytest.mark.parametrize(("method", "margin", "settings"), CASES, ids=lambda x: str(x)[:24])
def test_every_table_is_judged_as_its_interval_is(method, margin, settings):
    x1, x2, p = np.arange(31)[:, None], np.arange(20), np.array([0.0, 0.03, 0.3, 0.6, 1.0])
    lower, upper = bd.interval(bd.TwoSample(x1, 30, x2, 19), method, **settings)
    excludes = (lower > margin + 1e-12) | (upper < margin - 1e-12)
    expected = stats.binom.pmf(x1, 30, p).T @ excludes @ stats.binom.pmf(x2[:, None], 19, p)
    found = bd.power(ParallelArms(30, 19), method, p1=p, p2=p, margin=margin, **settings)
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


def test_a_limit_on_the_margin_excludes_nothing():
    # 2/2 against 0/2 gives P(p1 > p2) = 1 - 1 / C(6, 3), and 1/1 gives P(p > 1/2) = 3/4.
    for level, expected in ((0.95, 0.0), (0.95 - 1e-9, 1.0)):
        rule = {"alternative": "greater", "level": level}
        assert bd.power(ParallelArms(2, 2), "equal-tailed", p1=1, p2=0, **rule) == expected
    rule = {"margin": 0.5, "alternative": "greater", "level": 0.75}
    assert bd.power(SingleArm(1), "equal-tailed", p=1, **rule) == 0.0


@pytest.mark.parametrize(
    ("design", "method", "truth"),
    [
        (ParallelArms(4000, 2500), "newcombe", {"p1": [0.05, 0.06, 0.9], "p2": [0.05, 0.89]}),
        (ParallelArms(300, 200), "newcombe", {"p1": bd.Beta(15, 5), "p2": bd.Beta(10, 10)}),
        (MatchedPairs(70), "newcombe", {"p1": [0.5, 0.7], "p2": 0.5, "p11": 0.3}),
    ],
    ids=["far apart", "assurance", "pairs"],
)
def test_large_designs_agree_with_the_full_sum(design, method, truth):
    def untraced(data, level):
        return bd.interval(data, method, level)

    with ThreadPoolExecutor(1) as executor:
        found = bd.power(design, method, **truth, executor=executor)
    np.testing.assert_allclose(found, bd.power(design, untraced, **truth), atol=1e-12, rtol=0)


def test_warnings_count_all_tables():
    honest = bd.calibrate(SingleArm(5), "equal-tailed", criterion="mean")
    with pytest.warns(UserWarning, match=r"calibrated for SingleArm\(5\).*\(10 tables\)"):
        bd.power([SingleArm(5), SingleArm(9)], honest, p=0.5, margin=0.2)
    method = bd.method("hpd", prior=TWO_MODES)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bd.power(SingleArm(20), method, p=0.5, margin=0.3)
        expected = enumeration.excluded(*enumeration.single_arm(20, 0.5), method, 0.3)
    assert found == pytest.approx(expected, abs=1e-12)
    assert len(caught) == 2
    assert str(caught[0].message) == str(caught[1].message)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("tango", {"margin": -0.1}),
        ("equal-tailed", {"margin": 0.05, "prior": "jeffreys"}),
        ("equal-tailed", {}),
        ("hpd", {}),
        ("equal-tailed", {"contrast": "odds-ratio", "margin": 1.5, "alternative": "less"}),
    ],
    ids=str,
)
def test_pairs_need_only_their_discordant_counts(method, settings):
    asked = {name: value for name, value in settings.items() if name not in ("margin", "prior")}
    bound = bd.method(method, **({"prior": "jeffreys"} if "prior" in settings else {}))
    margin, truths = settings.get("margin", 0), [(0.7, 0.3, 0.2), (0.1, 0.6, 0.1), (0.9, 0.0, 0.0)]
    outcomes = [enumeration.matched_pairs(16, *truth) for truth in truths]
    expected = [enumeration.excluded(*each, bound, margin, **asked) for each in outcomes]
    points = dict(zip(("p1", "p2", "p11"), np.transpose(truths), strict=True))
    found = bd.power(MatchedPairs(16), method, points=points, **settings)
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


def test_many_pairs_give_the_power_of_mcnemars_test():
    n, discordant = 60_000, np.arange(24_000, 28_000)
    critical = np.floor((discordant + stats.norm.isf(0.05) * np.sqrt(discordant)) / 2)
    expected = stats.binom.pmf(discordant, n, 0.435) @ stats.binom.sf(
        critical, discordant, 0.22 / 0.435
    )
    found = bd.power(MatchedPairs(n), "tango", p1=0.505, p2=0.5, p11=0.285, alternative="greater")
    assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("prior", "contrast", "margin"),
    [
        (bd.EffectPrior("odds-ratio", median=1, sd=0.6), "difference", 0.0),
        (bd.EffectPrior("difference", median=-0.1, sd=0.1, control=bd.Beta(8, 8)), "ratio", 0.9),
    ],
    ids=["sceptical", "enthusiastic"],
)
@pytest.mark.filterwarnings("ignore:.*the second group's count conflicts")
def test_a_prior_on_the_effect_against_all_tables(prior, contrast, margin):
    x1, x2, p = np.arange(41)[:, None], np.arange(31), np.array([0.05, 0.3, 0.6, 0.9])
    settings = {"prior": prior, "contrast": contrast}
    lower, upper = bd.interval(bd.TwoSample(x1, 40, x2, 30), "equal-tailed", **settings)
    excludes = (lower > margin) | (upper < margin)
    expected = stats.binom.pmf(x1, 40, p).T @ excludes @ stats.binom.pmf(x2[:, None], 30, p)
    found = bd.power(ParallelArms(40, 30), "equal-tailed", p1=p, p2=p, margin=margin, **settings)
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)
    region = PosteriorExceeds(bd.TwoSample, prior, CONTRASTS[contrast], margin, 0.975, False)
    assert np.array_equal(region.grid((40, 30), x1[:, 0], x2), upper < margin)
