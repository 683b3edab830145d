import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.methods.compare import default_methods

GRID = np.arange(1, 10) / 10
METHODS = ["wald", "newcombe"]


@pytest.fixture(scope="module")
def square():
    return bd.evaluate(bd.designs.ParallelArms(8, 5), METHODS, p1=GRID, p2=GRID[:5], level=0.9)


@pytest.mark.parametrize(
    ("plot", "variable"),
    [("coverage", "coverage"), ("length", "mean_length"), ("length_variance", "var_length")],
)
def test_curves(square, plot, variable):
    result = square.sel(p2=0.5)
    ax = getattr(bd.plots, plot)(result)
    for line, method, values in zip(ax.lines, METHODS, result[variable].values, strict=False):
        assert (line.get_label(), line.get_color()) == (method, bd.plots.method_color(method))
        assert line.get_xydata().tolist() == np.column_stack([GRID, values]).tolist()
    assert [line.get_ydata()[0] for line in ax.lines[2:]] == [0.9] * (plot == "coverage")
    assert ax.get_xlabel() == "True proportion $p_{1}$"


def test_equal_curves_under_labels_of_one_colour_stay_apart():
    labels = "each site alone", "partial pooling"
    assert bd.plots.method_color(labels[0]) == bd.plots.method_color(labels[1])
    result = bd.evaluate(bd.designs.SingleArm(9), dict.fromkeys(labels, "wilson"), p=GRID)
    under, over = bd.plots.length(result).lines
    assert under.get_color() != over.get_color()
    assert under.get_linewidth() > over.get_linewidth()


def test_against_the_true_contrast(square):
    ax = bd.plots.coverage(square.sel(p1=0.5), x="truth")
    assert ax.lines[0].get_xdata() == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert ax.lines[0].get_ydata().tolist() == square["coverage"].values[0, 4, ::-1].tolist()


def test_one_method_has_a_line_for_each_second_truth(square):
    ax = bd.plots.length(square.isel({"method": 1}))
    assert ax.lines[2].get_label() == "$p_{2}$ = 0.3"
    assert ax.lines[2].get_ydata().tolist() == square["mean_length"].values[1, :, 2].tolist()


def test_designs_of_one_size_go_by_name():
    designs = [bd.designs.BiasedCoin(6), bd.designs.PlayTheWinner(6)]
    ax = bd.plots.coverage(bd.evaluate(designs, "wald", p1=0.7, p2=0.4))
    assert (ax.get_xlabel(), ax.lines[0].get_linestyle()) == ("Design", "None")


def test_power():
    designs = [bd.designs.ParallelArms(n, 9) for n in (5, 10, 15)]
    curve = bd.power(designs, "wald", p1=0.7, p2=0.2)
    line, target = bd.plots.power({"$wald$": curve}, target=0.8).lines
    assert line.get_xydata().tolist() == np.column_stack([[5, 10, 15], curve]).tolist()
    assert (line.get_label(), target.get_ydata()[0]) == (r"\$wald\$", 0.8)
    assert bd.plots.power(curve).lines[0].get_ydata().tolist() == curve.values.tolist()


def test_the_power_of_several_methods_between_two_margins():
    design, question = bd.designs.ParallelArms(40, 40), {"margin": (-0.3, 0.3), "level": 0.9}
    curves = bd.power(design, METHODS, p1=[0.4, 0.6], p2=0.45, **question)
    for given, prefix in ((curves, ""), ({"small": curves}, "small: ")):
        ax = bd.plots.power(given)
        assert [line.get_label() for line in ax.lines] == [prefix + name for name in METHODS]
        assert [line.get_ydata().tolist() for line in ax.lines] == curves.values.tolist()
    assert "between margins −0.3 and 0.3" in ax.get_title()
    assert "level 90%" in ax.get_title()
    assert bd.plots.power(curves.isel({"method": 1})).lines[0].get_label() == "newcombe"


def test_a_simulated_study_says_so():
    result = bd.evaluate(bd.designs.SingleArm(9), "wilson", p=GRID, simulations=50, rng=0)
    assert "50 simulated trials" in bd.plots.coverage(result).get_title()


def test_an_infinite_length_is_named_since_it_cannot_be_drawn():
    design = bd.designs.ParallelArms(5, 5)
    result = bd.evaluate(design, ["equal-tailed", "koopman"], p1=GRID, p2=0.3, contrast="ratio")
    expected = ["equal-tailed", "koopman\n(no finite length)"]
    assert bd.plots.length(result).get_legend_handles_labels()[1] == expected
    boxes = bd.plots.coverage_boxes(result, "mean_length")
    assert [label.get_text() for label in boxes.get_yticklabels()] == expected


def test_surface_is_centred_on_the_level_with_p1_across(square):
    (mesh,) = bd.plots.coverage_surface(square, "newcombe").collections
    assert mesh.norm(0.9) == pytest.approx(0.5)
    assert mesh.get_array().tolist() == square["coverage"].values[1].T.tolist()


def test_boxes(square):
    ax = bd.plots.coverage_boxes(square)
    for box, values in zip(ax.patches, square["coverage"].values, strict=True):
        x = box.get_path().vertices[:-1, 0]
        assert (x.min(), x.max()) == pytest.approx(np.quantile(values, [0.25, 0.75]))
    assert len(bd.plots.coverage_boxes(square, "mean_length", by="p2").patches) == 10


def test_tradeoff(square):
    point = bd.plots.tradeoff(square, "minimum").lines[1].get_xydata()[0]
    newcombe = square.isel({"method": 1})
    assert point == pytest.approx(
        [newcombe["mean_length"].values.mean(), newcombe["coverage"].values.min()]
    )


@pytest.fixture(scope="module")
def sizes():
    designs = [bd.designs.ParallelArms(n, 5) for n in (4, 12)]
    return bd.evaluate(designs, METHODS, p1=GRID, p2=0.3)


def test_each_design_has_its_own_point(sizes):
    ax = bd.plots.tradeoff(sizes)
    (wald,) = (line for line in ax.lines if line.get_label() == "wald")
    expected = [sizes[name].values[0].mean(axis=1) for name in ("mean_length", "coverage")]
    assert np.array(wald.get_data()) == pytest.approx(np.array(expected))
    assert ax.get_legend_handles_labels()[1][2:4] == list(sizes["design"].values)


def test_each_design_has_its_own_boxes_or_the_title_says_so(sizes):
    ax = bd.plots.coverage_boxes(sizes)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(sizes["design"].values)
    x = ax.patches[2].get_path().vertices[:-1, 0]
    quartiles = np.quantile(sizes["coverage"].values[0, 1], [0.25, 0.75])
    assert (x.min(), x.max()) == pytest.approx(quartiles)
    assert "pooled" not in ax.get_title()
    assert "2 designs pooled" in bd.plots.coverage_boxes(sizes.sel(p1=0.5)).get_title()


def test_the_title_names_the_design_and_what_is_fixed(square, sizes):
    ax = bd.plots.coverage(square.sel(p2=0.5))
    assert ax.get_title() == "ParallelArms(8, 5), $p_{2}$ = 0.5, level 90%"
    bd.plots.coverage(square.sel(p2=0.1), ax=ax)
    assert ax.get_title() == "ParallelArms(8, 5), level 90%"
    ax.set_title("mine")
    assert bd.plots.length(square.sel(p2=0.1), ax=ax).get_title() == "mine"
    assert (
        bd.plots.length(sizes.sel(p1=0.5)).get_title()
        == "ParallelArms, $n_{2}$ = 5, $p_{1}$ = 0.5, $p_{2}$ = 0.3"
    )
    assert "$p_{1}$ from 0.1 to 0.9" in bd.plots.tradeoff(square).get_title()


def test_a_study_of_efficacy():
    result = bd.evaluate(
        bd.designs.ParallelArms(5, 5), "koopman", p1=GRID, p2=0.5, contrast="efficacy"
    )
    ax = bd.plots.coverage(result, x="truth")
    assert ax.lines[0].get_xdata() == pytest.approx(1 - GRID[::-1] / 0.5)
    assert ax.get_xlabel().startswith("True efficacy $1 - p_1")


@pytest.mark.parametrize(
    ("data_type", "contrast"),
    [
        (bd.OneSample, "difference"),
        (bd.Paired, "difference"),
        *((bd.TwoSample, name) for name in ("difference", "ratio", "odds-ratio")),
    ],
)
def test_the_default_methods_differ_in_colour(data_type, contrast):
    methods = default_methods(data_type, contrast)
    assert len(set(map(bd.plots.method_color, methods))) == len(methods)


def test_bad_input(square):
    with pytest.raises(TypeError, match="Dataset from bd"):
        bd.plots.coverage(square["coverage"])
    with pytest.raises(ValueError, match=r"got \['p1', 'p2'\].*sel"):
        bd.plots.coverage(square)
    with pytest.raises(ValueError, match="must vary along"):
        bd.plots.length(square.sel(p1=0.5, p2=0.5))
    with pytest.raises(ValueError, match="x must be one of"):
        bd.plots.coverage(square.sel(p2=0.5), x="n1")
    with pytest.raises(TypeError, match="method must be one of 'wald', 'newcombe'"):
        bd.plots.coverage_surface(square)
    with pytest.raises(ValueError, match="exactly two"):
        bd.plots.coverage_surface(square.sel(p2=0.5), "wald")
    with pytest.raises(ValueError, match="span must be positive"):
        bd.plots.coverage_surface(square, "wald", span=-1)
    with pytest.raises(ValueError, match="variable must be one of"):
        bd.plots.coverage_boxes(square, "length")
    with pytest.raises(ValueError, match="coverage must be one of"):
        bd.plots.tradeoff(square, "min")
    with pytest.raises(TypeError, match="curves must come from"):
        bd.plots.power(0.8)
