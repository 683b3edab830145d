import pytest

import bayesdiff as bd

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
