import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.plots.scales import set_range

SITES = bd.TwoSample([18, 2], [35, 10], [27, 0], [41, 36])


def bars(ax):
    """Return the limits of the horizontal lines, from the top down."""
    found = [line.get_xydata() for line in ax.lines if line.get_linewidth() == 2]
    return [tuple(xy[:, 0]) for xy in sorted(filter(len, found), key=lambda xy: xy[0, 1])]


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_methods():
    table = bd.compare(SITES[0], ["wald", "hpd"])
    ax = bd.plots.forest(table)
    assert names(ax) == ["wald", "hpd"]
    assert bars(ax) == list(zip(table.lower, table.upper, strict=True))
    assert ax.get_xlabel() == "Difference $p_1 - p_2$ (95% interval)"
    assert ax.lines[0].get_color() == bd.plots.method_color("wald")


def test_methods_within_sites():
    ax = bd.plots.forest(bd.compare(SITES, ["wald", "newcombe"]), ["$5 to $9", "long " * 40])
    expected = [tuple(bd.interval(SITES[i], name)) for i in (0, 1) for name in ("wald", "newcombe")]
    assert bars(ax) == expected
    assert names(ax)[0] == r"\$5 to \$9"
    assert len(names(ax)[1]) <= 65
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["wald", "newcombe"]


def test_limits_that_are_infinite_or_undefined():
    with pytest.warns(UserWarning, match="NaN"):
        found = [bd.interval(SITES[1], name, contrast="ratio") for name in ("katz", "koopman")]
    ax = bd.plots.forest(found)
    assert ax.get_xscale() == "log"
    assert [text.get_text() for text in ax.texts] == ["no interval"]
    assert ">" in [line.get_marker() for line in ax.lines]


def test_a_bound_is_an_arrow():
    ax = bd.plots.forest({"mine": bd.interval(SITES[0], "wald", alternative="less")})
    assert "upper bound" in ax.get_xlabel()
    assert "<" in [line.get_marker() for line in ax.lines]


def test_an_interval_about_another_variable():
    ax = bd.plots.forest(bd.Interval(-3.0, 4.0, float("nan"), 0.9, "hpd", "association"))
    assert (ax.get_xlabel(), ax.get_xscale()) == ("Association (90% interval)", "linear")
    assert bars(ax) == [(-3, 4)]


def printed(ax, edge):
    """Return the rows of the columns on the left (0) or the right (1) of the plot."""
    rows = {}
    for text in sorted(ax.texts, key=lambda text: text.get_position()[0]):
        if getattr(text, "xycoords", None) == ("axes fraction", "data") and text.xy[0] == edge:
            rows.setdefault(text.xy[1], []).append(text.get_text())
    return [rows[y] for y in sorted(rows)]


def column(ax):
    """Return the printed numbers, a string a row, without their heading."""
    return [" ".join(row) for row in printed(ax, 1)]


COUNTS = pd.DataFrame({"x1": [15, 22], "n1": [40, 60], "x2": [9, 12], "n2": [38, 62]}, ["N", "S"])
LABELLED = bd.TwoSample(**COUNTS)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bd.interval(LABELLED, "wald"),
        lambda: bd.interval(LABELLED, "wald").to_pandas(),
        lambda: bd.compare(LABELLED, "wald", labels=True),
    ],
)
def test_labels_come_with_the_intervals(make):
    ax = bd.plots.forest(make())
    assert names(ax) == ["N", "S"]
    assert bars(ax) == list(zip(*bd.interval(LABELLED, "wald"), strict=True))
    assert ax.get_xlabel().endswith("(95% wald interval)")


def test_methods_are_matched_by_the_labels_of_their_tables():
    wald = bd.interval(LABELLED, "wald")
    first, second, *_ = bars(bd.plots.forest({"a": wald, "b": wald[::-1]}))
    assert first == second == tuple(wald[0])
    other = bd.interval(bd.TwoSample(**COUNTS.rename({"S": "E"})), "wald")
    with pytest.raises(ValueError, match="same tables"):
        bd.plots.forest([wald, other])


def test_rows_picked_from_a_table_keep_their_numbers():
    assert names(bd.plots.forest(bd.compare(SITES, "wald").iloc[1:])) == ["table 2"]


def test_a_models_interval_marks_its_median():
    fitted = bd.Interval(0.1, 0.3, 0.5, 0.95, "sampled hpd", median=0.2)
    ax = bd.plots.forest(fitted)
    assert [line.get_xdata()[0] for line in ax.lines if line.get_marker() in "os"] == [0.2]
    assert "posterior median" in ax.texts[-1].get_text()


def test_the_common_effect_is_a_diamond_at_the_foot():
    # Mantel and Haenszel's interval for these strata.
    common = bd.Interval(0.0356356, 0.2833383, 0.159487, 0.95, "mantel-haenszel")
    ax = bd.plots.forest(bd.interval(LABELLED, "wald"), common=common, numbers=True)
    assert names(ax) == ["N", "S", "Common: mantel-haenszel"]
    (diamond,) = ax.patches
    assert diamond.get_xy()[:3, 0].tolist() == [common.lower, common.estimate, common.upper]
    assert column(ax) == [
        "0.138 (−0.064 to 0.340)",
        "0.173 (0.016 to 0.330)",
        "0.159 (0.036 to 0.283)",
    ]
    ax.figure.draw_without_rendering()
    assert max(text.get_window_extent().x1 for text in ax.texts) <= ax.figure.bbox.x1


def test_stratified_counts_give_each_stratum_and_the_common_effect():
    data = bd.Stratified(**COUNTS)
    ax = bd.plots.forest(data)
    assert names(ax) == ["N", "S", "Common: hpd"]
    assert bars(ax) == list(zip(*bd.interval(LABELLED), strict=True))
    assert ax.patches[0].get_xy()[[0, 2], 0].tolist() == list(bd.posterior(data).hpd())
    assert "mantel-haenszel" in names(bd.plots.forest(bd.compare(data)))


def test_a_margin_is_in_view_and_a_limit_shows_its_side_of_it():
    ax = bd.plots.forest(bd.Interval(-0.09996, 0.3, 0.1, 0.95, "m"), margin=-0.1, numbers=True)
    assert ax.texts[-1].get_text() == "(−0.09996 to 0.300)"
    ax = bd.plots.forest(bd.Interval(0.1, 0.3, 0.2, 0.95, "m"), margin=-0.5)
    assert ax.get_xlim()[0] < -0.5 == ax.lines[-1].get_xdata()[0]
    with pytest.raises(ValueError, match="margin must be between -1 and 1"):
        bd.plots.forest(bd.interval(SITES), margin=-10)


def test_printed_limits_show_their_side_of_the_null():
    lower, upper = np.array([1.00045, 0.0087, 1.0]), np.array([3.0, 0.9996, np.inf])
    ratios = bd.Interval(lower, upper, np.array([2, 0.5, np.nan]), 0.95, "m", "ratio")
    assert column(bd.plots.forest(ratios, numbers=True)) == [
        "2.00 (1.0005 to 3.00)",
        "0.50 (0.0087 to 0.9996)",
        "(1.00 to ∞)",
    ]


@pytest.mark.parametrize("contrast", ["lift", "efficacy"])
@pytest.mark.parametrize("log", [False, True])
def test_lift_and_efficacy(contrast, log):
    found = bd.interval(LABELLED, "katz", contrast=contrast)
    ax = bd.plots.forest(found, log=log)
    assert bars(ax) == list(zip(*found, strict=True))
    assert ax.get_xlabel().startswith(f"{contrast.capitalize()} $")
    # Katz's interval is symmetric in the log of the ratio.
    left, middle, right = ax.transData.transform(
        [(x[0], 0) for x in (found.lower, found.estimate, found.upper)]
    )[:, 0]
    assert left < right
    assert (middle - left == pytest.approx(right - middle)) == log


def test_a_logarithmic_axis_has_labels_on_both_sides_of_1():
    ax = bd.plots.forest(bd.Interval(0.9, 2.0, 1.0, 0.95, "m", "ratio"))
    for low, high in np.exp(np.random.default_rng(0).lognormal(-1, 2, (60, 2)).clip(max=200)):
        set_range(ax, 1 / low, high, True)
        ticks = ax.xaxis.get_majorticklocs()
        assert ax.get_xlim()[0] <= ticks[0] < 1 < ticks[-1] <= ax.get_xlim()[1]
        assert np.isclose(ticks, 1, rtol=1e-12).any()
        assert len(ticks) <= 10


def test_bad_input():
    wald = bd.interval(SITES, "wald")
    with pytest.raises(TypeError, match="intervals must be"):
        bd.plots.forest([(0.1, 0.2)])
    with pytest.raises(ValueError, match="one or more"):
        bd.plots.forest([])
    with pytest.raises(ValueError, match="same contrast and shape"):
        bd.plots.forest([wald, bd.interval(SITES, "koopman", contrast="ratio")])
    with pytest.raises(ValueError, match="each of the 2 tables"):
        bd.plots.forest(wald, ["one"])
    with pytest.raises(ValueError, match="at most 300"):
        bd.plots.forest(bd.interval(bd.OneSample(range(301), 400), "wald"))
    with pytest.raises(ValueError, match="'lower' and 'upper'"):
        bd.plots.forest(bd.list_methods())
    with pytest.raises(ValueError, match="common must be for one table"):
        bd.plots.forest(wald, common=wald)
    with pytest.raises(ValueError, match="common must be about the difference"):
        bd.plots.forest(wald, common=bd.interval(SITES[0], "katz", contrast="ratio"))
    with pytest.raises(TypeError, match="common must be the table"):
        bd.plots.forest(wald, common=(0.1, 0.2))
    with pytest.raises(TypeError, match="numbers must be True or False"):
        bd.plots.forest(wald, numbers="yes")
    with pytest.raises(ValueError, match="strata of one study"):
        bd.plots.forest(bd.Stratified([[1, 2], [3, 4]], 9, 1, 9))


# Counts after the 13 trials of BCG vaccine, not checked against the publication.
BCG = bd.Stratified(
    [4, 6, 3, 62, 33, 180, 8, 505, 29, 17, 186, 5, 27],
    [123, 306, 231, 13598, 5069, 1541, 2545, 88391, 7499, 1716, 50634, 2498, 16913],
    [11, 29, 11, 248, 47, 372, 10, 499, 45, 65, 141, 3, 29],
    [139, 303, 220, 12867, 5808, 1451, 629, 88391, 7277, 1665, 27338, 2341, 17854],
)


def weights(ax):
    return np.array([float(row[0].rstrip("%")) for row in printed(ax, 1)[:-1]]) / 100


def squares(ax):
    return [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "s"]


def test_strata_have_counts_weights_and_the_test_of_homogeneity():
    common = bd.interval(BCG, "mantel-haenszel", contrast="ratio")
    ax = bd.plots.forest(BCG, common=common, groups=("BCG", "None"), best="lowest")
    assert (names(ax)[0], names(ax)[12]) == ("stratum 1", "stratum 13")
    assert printed(ax, 0)[0] == ["4/123", "11/139"]
    assert printed(ax, 0)[-1] == ["1,065/191,064", "1,510/166,283"]
    # Mantel and Haenszel's ratio is the mean of the strata's ratios under these weights.
    ratios = BCG.x1 / BCG.n1 / (BCG.x2 / BCG.n2)
    assert weights(ax) @ ratios == pytest.approx(common.estimate, abs=2e-3)
    assert f"Q = {bd.homogeneity(BCG, 'ratio').statistic:.1f} on 12 df" in ax.texts[-1].get_text()
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in [*ax.texts, *ax.get_yticklabels()]]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(ax.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_the_posterior_of_a_common_odds_ratio_weighs_strata_by_their_information():
    ax = bd.plots.forest(BCG, contrast="odds-ratio")
    variances = stats.hypergeom.var(1.0 * (BCG.n1 + BCG.n2), BCG.x1 + BCG.x2, 1.0 * BCG.n1)
    assert weights(ax) == pytest.approx(variances / variances.sum(), abs=5e-4)
    quantiles = bd.posterior(BCG, contrast="odds-ratio").ppf([0.025, 0.5, 0.975])
    assert ax.patches[0].get_xy()[:3, 0] == pytest.approx(quantiles)


@pytest.mark.parametrize(
    ("contrast", "best", "left"),
    [("ratio", "lowest", "A"), ("difference", "highest", "B"), ("efficacy", "lowest", "B")],
)
def test_each_side_names_the_group_that_it_favours(contrast, best, left):
    found = bd.interval(bd.TwoSample(10, 1000, 500, 1000), "equal-tailed", contrast=contrast)
    ax = bd.plots.forest(found, groups=["A", "B"], best=best)
    assert f"← Favours {left}" in [text.get_text() for text in ax.texts]
    assert ax.get_xlim()[0] < (1 if contrast == "ratio" else 0) < ax.get_xlim()[1]


def test_a_credible_interval_is_marked_at_its_own_centre():
    found = bd.interval(bd.OneSample([0, 9], 10), "hpd", prior=bd.Beta(20, 20))
    assert squares(bd.plots.forest(found)) == pytest.approx(stats.beta.median([20, 29], [30, 21]))
    table = found.to_pandas()
    assert squares(bd.plots.forest(table.iloc[::-1])) == squares(bd.plots.forest(found))[::-1]
    assert squares(bd.plots.forest(table / 2)) == pytest.approx(sum(found) / 4)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_the_table_of_methods_is_marked_at_posterior_medians(alternative):
    table = bd.compare(bd.OneSample(2, 10), ["equal-tailed", "wald"], alternative=alternative)
    assert squares(bd.plots.forest(table)) == pytest.approx([stats.beta.median(3, 9)])
    assert json.loads(json.dumps(table.attrs)) == table.attrs


def test_a_midpoint_is_not_printed_as_an_estimate():
    stored = pickle.loads(pickle.dumps(bd.compare(SITES[0], ["hpd", "wald"])))
    ax = bd.plots.forest(stored, numbers=True)
    assert column(ax) == ["(−0.349 to 0.075)", "−0.144 (−0.364 to 0.076)"]


def test_both_margins_of_equivalence_are_drawn():
    ax = bd.plots.forest(bd.Interval(0.1, 0.3, 0.2, 0.95, "m"), margin=(-0.5, 0.6))
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [-0.5, 0.6]
    assert ax.get_xlim()[0] < -0.5 < 0.6 < ax.get_xlim()[1]


def test_numbered_rows_take_their_names_from_the_counts():
    assert (
        names(bd.plots.forest(bd.compare(BCG.by_stratum(), "wald"), counts=BCG))[0] == "stratum 1"
    )
    unlabelled = bd.interval(bd.TwoSample(*COUNTS.to_numpy().T), "wald")
    assert names(bd.plots.forest(unlabelled, counts=LABELLED)) == ["N", "S"]


def test_a_table_without_a_posterior_has_no_marker():
    with pytest.warns(UserWarning, match="NaN|posterior"):
        found = bd.interval(bd.OneSample([0, 4], 10), "equal-tailed", prior="haldane")
    assert squares(bd.plots.forest(found)) == pytest.approx([stats.beta.median(4, 6)])


def test_clustered_counts_say_so():
    data = bd.TwoSample(18, 35, 27, 41, design_effect=2)
    for found in (bd.interval(data), bd.compare(data)):
        assert "design effect" in bd.plots.forest(found).texts[-1].get_text()
    assert "design effect of 2" in bd.plots.posterior(bd.posterior(data)).get_xlabel()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"counts": BCG}, ValueError, "each of the 2 tables; got 13"),
        ({"counts": LABELLED[::-1]}, ValueError, "in the order of the intervals"),
        ({"counts": COUNTS}, TypeError, "counts must be a OneSample"),
        ({"contrast": "ratio"}, TypeError, "contrast is for Stratified"),
        ({"groups": "AB"}, ValueError, "groups must name"),
        ({"groups": {"A", "B"}}, ValueError, "groups must name"),
        ({"labels": {"A", "B"}}, ValueError, "tables in order"),
        ({"counts": bd.OneSample([1, 2], 9)}, ValueError, "behind the intervals of the difference"),
        ({"margin": (0.1, -0.1)}, ValueError, "lower below upper"),
        ({"best": "low"}, ValueError, "best must be one of"),
    ],
)
def test_bad_columns_and_labels(options, error, message):
    with pytest.raises(error, match=message):
        bd.plots.forest(bd.interval(LABELLED, "wald"), **options)
