import numpy as np
import pytest
from sequential_walk import small_designs

import bayesdiff as bd
from bayesdiff.designs import GroupSequential, ParallelArms

DESIGNS = small_designs()
USUAL, GRID = DESIGNS["usual"], np.linspace(0.1, 0.9, 5)


def curves(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_one_arm_shows_its_counts():
    design = GroupSequential([17, 37], bd.rules.counts([None, 11]), bd.rules.counts([3, None]))
    ax = bd.plots.boundaries(design)
    bars = {each.get_label(): np.ravel(each.get_segments()).tolist() for each in ax.collections}
    assert bars["stop for success"] == [37, 10.5, 37, 37.5]
    assert bars["stop for futility"] == [17, -0.5, 17, 3.5]
    assert [text.get_text() for text in ax.texts] == ["11", "3"]


def test_two_arms_show_the_difference_that_stops():
    drawn = curves(bd.plots.boundaries(USUAL))
    bounds = USUAL.boundaries().loc[3, "success"].to_numpy(float, na_value=np.nan)
    x2 = np.arange(10)
    np.testing.assert_allclose(drawn["success at 9 + 9"], np.transpose([x2, bounds - x2]) / 9)
    assert "success at 6 + 6" not in drawn
    many = bd.plots.boundaries(DESIGNS["each subject"]).get_legend_handles_labels()[1]
    assert sum(label.startswith("futility") for label in many) == 6


def test_chances_along_a_truth():
    result = bd.operating_characteristics(USUAL, p1=GRID, p2=0.3)
    drawn = curves(bd.plots.operating_characteristics(result, target=0.8))
    np.testing.assert_allclose(drawn["success"].T, [GRID, result["success"]])
    np.testing.assert_allclose(drawn["early end"][:, 1], 1 - result["stop_by_look"][:, -1])
    by_look = bd.plots.operating_characteristics(result.isel(p1=[0, 1]), "stop_by_look")
    np.testing.assert_allclose(by_look.lines[2].get_ydata(), result["stop_by_look"][:2, 2])


def test_designs_give_the_lines():
    result = bd.operating_characteristics({"$a$": USUAL, "b": DESIGNS["ties"]}, p1=GRID, p2=0.3)
    drawn = curves(bd.plots.operating_characteristics(result, "mean_n"))
    np.testing.assert_allclose(drawn[r"\$a\$"][:, 1], result["mean_n"][0])


def test_one_truth_shows_each_look():
    result = bd.operating_characteristics(USUAL, p1=0.6, p2=0.3)
    success, *_, neither = bd.plots.operating_characteristics(result).containers
    np.testing.assert_allclose(success.datavalues, result["success_by_look"])
    tops = [bar.get_y() + bar.get_height() for bar in neither]
    np.testing.assert_allclose(tops, result["stop_by_look"])


def test_bad_input_is_refused():
    result = bd.operating_characteristics(USUAL, p1=GRID, p2=0.3)
    with pytest.raises(TypeError, match="GroupSequential"):
        bd.plots.boundaries(ParallelArms(9, 9))
    with pytest.raises(ValueError, match="must have a rule"):
        bd.plots.boundaries(GroupSequential([9]))
    with pytest.raises(TypeError, match=r"Dataset from bd\.operating_characteristics"):
        bd.plots.operating_characteristics(result["success"])
    with pytest.raises(ValueError, match="variable must be one of"):
        bd.plots.operating_characteristics(result, "power")
    with pytest.raises(ValueError, match="target is for a probability"):
        bd.plots.operating_characteristics(result, "bias", target=0.8)


def test_boundaries_can_keep_to_likely_counts():
    design = GroupSequential([(2000, 2000)], bd.rules.posterior(0.975))
    (line,) = bd.plots.boundaries(design, p2=0.05).get_legend_handles_labels()[0]
    assert 0.03 < line.get_xdata().min() < 0.04 < 0.06 < line.get_xdata().max() < 0.07
    with pytest.raises(ValueError, match="p2 must be between 0 and 1"):
        bd.plots.boundaries(design, p2=5)
    with pytest.raises(TypeError, match="two arms"):
        bd.plots.boundaries(DESIGNS["one arm"], p2=0.5)


def test_a_few_truths_are_not_joined():
    result = bd.operating_characteristics(USUAL, p1=[0.3, 0.7], p2=0.3)
    assert {line.get_linestyle() for line in bd.plots.operating_characteristics(result).lines} == {
        "None"
    }


def test_titles_are_in_words_unless_the_user_named_the_design():
    assert bd.plots.boundaries(USUAL).get_title().replace("\n", " ") == USUAL.description
    study = bd.evaluate([USUAL, DESIGNS["ties"]], "wald", p1=GRID, p2=0.3)
    assert bd.plots.coverage(study.isel(design=0)).get_title().startswith(USUAL.description[:30])
    assert "descriptions" not in bd.tidy(study)
    named = bd.operating_characteristics({"mine": USUAL}, p1=GRID, p2=0.3)
    assert bd.plots.operating_characteristics(named).get_title().startswith("mine")


def test_the_title_of_a_type_one_error():
    result = bd.operating_characteristics(USUAL, points={"p1": GRID, "p2": GRID}, binding=False)
    assert (
        "$p_{1}$ = $p_{2}$, futility ignored"
        in bd.plots.operating_characteristics(result).get_title()
    )
