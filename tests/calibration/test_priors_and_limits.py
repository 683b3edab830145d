"""Studies under a prior on the effect, of a method that needs its design, and within a time."""

import numpy as np
import pytest
from scipy import special, stats

import bayesdiff as bd
from bayesdiff.designs import GroupSequential, MatchedPairs, ParallelArms

DESIGN = ParallelArms(6, 5)
PRIOR = bd.EffectPrior("odds-ratio", median=1.5, sd=0.8, control=bd.Beta(2, 3))
METHOD = bd.method("equal-tailed", prior=PRIOR)


def test_coverage_under_a_prior_on_the_effect_is_the_sum_over_its_tables():
    x1, x2 = np.arange(7)[:, None], np.arange(6)
    lower, upper = bd.interval(bd.TwoSample(x1, 6, x2, 5), METHOD)
    chances = stats.binom.pmf(x1, 6, 0.7) * stats.binom.pmf(x2, 5, 0.3)
    expected = chances[(lower <= 0.4) & (upper >= 0.4)].sum()
    assert bd.evaluate(DESIGN, METHOD, p1=0.7, p2=0.3)["coverage"].item() == pytest.approx(expected)


@pytest.mark.parametrize("design", [DESIGN, bd.designs.PlayTheWinner(4)])
def test_an_interval_averaged_over_its_own_prior_covers_at_its_level(design):
    assert bd.mean_coverage(design, METHOD, PRIOR, level=0.9) == pytest.approx(0.9, abs=1e-7)


def test_the_mean_coverage_of_another_method_is_that_of_trials_drawn_from_the_prior():
    rng, trials = np.random.default_rng(0), 400_000
    p2 = rng.beta(2, 3, trials)
    p1 = special.expit(special.logit(p2) + rng.normal(np.log(1.5), 0.8, trials))
    lower, upper = bd.interval(DESIGN.simulate(p1=p1, p2=p2, rng=rng), "wald")
    covered = (lower <= p1 - p2) & (p1 - p2 <= upper)
    error = covered.std() / np.sqrt(trials)
    assert bd.mean_coverage(DESIGN, "wald", PRIOR) == pytest.approx(covered.mean(), abs=4 * error)


def test_a_prior_on_the_effect_is_refused_where_it_has_no_meaning():
    with pytest.raises((TypeError, ValueError), match="EffectPrior"):
        bd.mean_coverage(MatchedPairs(5), "tango", PRIOR)
    with pytest.raises(ValueError, match="region needs"):
        bd.mean_coverage(DESIGN, "wald", PRIOR, region=(0.1, 0.9))


def test_calibrating_under_a_prior_on_the_effect():
    calibrated = bd.calibrate(ParallelArms(3, 3), METHOD, 0.9, "mean", weight=PRIOR)
    assert calibrated.level == pytest.approx(0.9, abs=1e-6)


def test_a_checkpoint_tells_priors_on_the_effect_apart(tmp_path):
    def study(sd, **options):
        method = bd.method("equal-tailed", prior=bd.EffectPrior("ratio", median=1, sd=sd))
        return bd.evaluate(ParallelArms(3, 3), {"m": method}, p1=0.7, p2=0.3, **options)

    first, again = study(0.5, checkpoint=tmp_path), study(0.5, checkpoint=tmp_path)
    assert (again.identical(first), len(list(tmp_path.iterdir()))) == (True, 1)
    assert study(1.0, checkpoint=tmp_path).identical(study(1.0))


def test_each_design_is_given_to_a_method_that_needs_it():
    rule = bd.rules.posterior(0.975)
    designs = [GroupSequential(looks, rule, margin=0.2) for looks in ([5, 10], [4, 12])]
    together = bd.evaluate(designs, "stagewise", p=0.4)["mean_length"].values.ravel()
    for design, length in zip(designs, together, strict=True):
        alone = bd.evaluate(design, bd.method("stagewise", design=design), p=0.4)
        assert length == alone["mean_length"].item()
    assert bd.minimum_coverage(designs[0], "stagewise").coverage >= 0.95 - 1e-9


@pytest.mark.parametrize("search", [bd.minimum_coverage, bd.calibrate])
def test_a_search_is_refused_past_max_hours(search):
    with pytest.raises(ValueError, match=r"max_hours=0\.005 "):
        search(ParallelArms(300, 300), "newcombe", max_hours=0.005)
    with pytest.raises(ValueError, match="max_hours must be positive"):
        search(DESIGN, "newcombe", max_hours=0)
    options = {"region": (0.2, 0.8)}
    limited = search(DESIGN, "newcombe", max_hours=0.01, **options)
    assert limited.coverage == search(DESIGN, "newcombe", **options).coverage
