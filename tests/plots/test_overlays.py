"""A prior with its components, and several arms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesdiff as bd


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_components_add_up_to_the_prior():
    prior = bd.Beta(4, 16).robustify(0.2)
    (x, whole), *parts = (line.get_data() for line in bd.plots.prior(prior).lines)
    np.testing.assert_allclose(whole, 0.8 * stats.beta.pdf(x, 4, 16) + 0.2)
    np.testing.assert_allclose(parts[0][1] + parts[1][1], whole)
    assert legend_of(bd.plots.prior(prior, components=False)) == ["prior"]
    assert legend_of(bd.plots.prior("jeffreys")) == ["Beta(0.5, 0.5)"]
    with pytest.raises(ValueError, match="Haldane"):
        bd.plots.prior("haldane")


def test_arms_show_their_densities_intervals_and_chances():
    arms = bd.OneSample(pd.Series({"control": 3, "$5 or $6": 5000}), [10, 10**4])
    ax, ranking = bd.plots.arms(arms, level=0.9, best="lowest"), bd.rank_arms(arms, level=0.9)
    for line, shapes in zip(ax.lines, [(4, 8), (5001, 5001)], strict=True):
        x, height = line.get_data()
        np.testing.assert_allclose(height, stats.beta.pdf(x, *shapes), atol=1e-8)
        assert np.trapezoid(height, x) == pytest.approx(1, abs=2e-3)
    bars = [bar.get_segments()[0][:, 0] for bar in ax.collections]
    np.testing.assert_allclose(bars, ranking[["lower", "upper"]])
    assert legend_of(ax) == ["control: 0.887", r"\$5 or \$6: 0.113"]
    assert ax.get_legend().get_title().get_text() == "P(lowest)"


def test_of_many_arms_the_leaders_are_named():
    names = legend_of(bd.plots.arms(bd.OneSample(np.arange(1, 14) * 70, 1000)))
    assert (names[0], *names[-2:]) == ("arm 4: < 0.001", "arm 13: > 0.999", "3 more: < 0.001")
