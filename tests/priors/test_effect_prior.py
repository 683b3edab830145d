import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.priors import describe, parse_prior_list, parse_priors, prior_text

Prior = bd.EffectPrior


def parsed(*texts, data_type=bd.TwoSample):
    return parse_priors(texts, data_type, None)[0]


def test_it_prints_what_it_implies():
    assert "median 1, 95% from 0.50 to 2.01" in repr(Prior("odds-ratio", median=1, sd=0.355))
    assert "95% from -0.050 to 0.080" in str(Prior.from_interval("lift", -0.05, 0.08))


def test_intervals_and_tails_are_those_stated():
    vaccine = Prior.from_interval("efficacy", 0.2, 0.8, level=0.9)
    ratio = stats.lognorm(vaccine.sd, scale=1 - vaccine.median)
    assert ratio.interval(0.9) == pytest.approx((0.2, 0.8))
    sceptical = Prior.from_tail("ratio", median=1, value=0.67, probability=0.05)
    assert stats.lognorm(sceptical.sd).cdf(0.67) == pytest.approx(0.05)


def test_a_wide_prior_on_the_difference_allows_for_its_truncation():
    def truncated(prior):
        return stats.truncnorm(
            *(np.array([-1, 1]) - prior.median) / prior.sd, prior.median, prior.sd
        )

    wide = truncated(Prior.from_interval("difference", -0.8, 0.9))
    assert wide.interval(0.95) == pytest.approx((-0.8, 0.9))
    assert truncated(Prior.from_tail("difference", 0.1, 0.7)).sf(0.7) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Prior("odds-ratio", median=0, sd=1), "no effect is 1"),
        (lambda: Prior("difference", median=1, sd=1), "between -1 and 1"),
        (lambda: Prior("ratio"), "sd must be given"),
        (lambda: Prior("ratio", sd=101), "sd must be from"),
        (lambda: Prior("proportion", sd=1), "contrast must be"),
        (lambda: Prior("ratio", sd=1, mean_logit=(0, 1)), "needs a prior on the 'odds-ratio'"),
        (lambda: Prior("odds-ratio", 1, 1, "uniform", (0, 1)), "got both"),
        (lambda: Prior("odds-ratio", sd=1, mean_logit=1), "pair"),
        (lambda: Prior("ratio", sd=1, control="haldane"), "proper"),
        (lambda: Prior("ratio", 1e-8, 1e-6), "sd must be at least 0.000184"),
        (lambda: Prior("ratio", sd=1, control=bd.Beta(0.01, 1)), "at least 0.05"),
        (lambda: Prior.from_interval("ratio", 2, 0.5), "below upper"),
        (lambda: Prior.from_interval("difference", -0.99, 0.99), "no normal prior"),
        (lambda: Prior.from_tail("ratio", 1, 1), "differ"),
        (lambda: Prior.from_tail("ratio", 1, 2, 0.95), "below 0.5"),
        (lambda: parsed("ratio:sd=1,lower=2"), "is written as"),
        (lambda: parsed("ratio:sd=1,sd=2"), "is written as"),
        (lambda: parsed("ratio:sd=wide"), "sd must be a number"),
        (lambda: parsed("ratio:sd=1", "uniform"), "give it alone"),
        (lambda: parsed("ratio:sd=1", data_type=bd.Paired), "two independent groups"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        ("odds-ratio:median=0.5,sd=0.355", Prior("odds-ratio", 0.5, 0.355)),
        ("odds-ratio:sd=1,mean_logit=0,1", Prior("odds-ratio", 1, 1, mean_logit=(0, 1))),
        ("risk-ratio:control=4,16,sd=1e-2", Prior("ratio", 1, 0.01, bd.Beta(4, 16))),
        ("lift:lower=-0.05,upper=0.08,level=0.9", Prior.from_interval("lift", -0.05, 0.08, 0.9)),
        (
            "ratio:value=0.67,control=0.8*Beta(4,16)+0.2*uniform",
            Prior.from_tail("ratio", 1, 0.67, control=bd.Beta(4, 16).robustify(0.2)),
        ),
    ],
)
def test_a_prior_is_typed_as_it_is_printed(text, prior):
    assert parsed(text) == prior
    for printed in (describe(prior), prior_text(prior)):
        assert describe(parsed(printed)) == describe(prior)


def test_two_betas_are_a_pair_but_other_repeats_are_a_list():
    assert parse_prior_list(["uniform", "2,8"], bd.TwoSample, None)[0] == [
        ("uniform", bd.Beta(2, 8))
    ]
    listed = parse_prior_list(["uniform", "ratio:sd=1"], bd.TwoSample, None)[0]
    assert listed == ["uniform", Prior("ratio", sd=1)]
