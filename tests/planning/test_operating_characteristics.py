from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats
from sequential_walk import Walk, small_designs

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential, ParallelArms

DESIGNS = small_designs()
USUAL = DESIGNS["usual"]


@pytest.mark.filterwarnings("ignore:under Haldane's prior")
@pytest.mark.parametrize("name", DESIGNS)
def test_agrees_with_a_walk_over_every_path(name):
    walk = Walk(design := DESIGNS[name])
    for p1, p2, binding in [(0.55, 0.3, True), (bd.Beta(2, 3), 0.4, False), (1.0, 0.0, True)]:
        truth = {"p": p1} if walk.single else {"p1": p1, "p2": p2}
        found = bd.operating_characteristics(design, **truth, binding=binding)
        look, action, x1, n1, x2, n2, chance = walk.outcomes(p1, p2, binding)
        mean = (0.4 if isinstance(p1, bd.Beta) else p1) - (0 if walk.single else p2)
        expected = {
            "success_by_look": np.bincount(look, chance * (action == "success"), len(walk.sizes)),
            "futility_by_look": np.bincount(look, chance * (action == "futility"), len(walk.sizes)),
            "stop_by_look": np.bincount(look, chance, len(walk.sizes)),
            "success": chance @ (action == "success"),
            "futility": chance @ (action == "futility"),
            "mean_n": chance @ (n1 + n2),
            "bias": chance @ (x1 / n1 - x2 / np.maximum(n2, 1)) - mean,
        }
        for variable, value in expected.items():
            np.testing.assert_allclose(found[variable], value, rtol=0, atol=1e-12, err_msg=variable)


def test_two_looks_inflate_the_error_of_a_95_percent_interval():
    rule = rules.interval("mee", 0.95)
    design = GroupSequential([(50, 50), (100, 100)], rule, alternative="two-sided")
    found = bd.operating_characteristics(design, p1=0.3, p2=0.3)["success"]
    assert found.item() == pytest.approx(0.08386229451, abs=1e-11)


def test_windows_agree_with_convolving_whole_tables():
    looks = [(300, 150), (301, 400), (700, 500)]
    design = GroupSequential(looks, rules.posterior(0.99), rules.predictive(0.1), margin=-0.02)
    points = {"p1": [0.03, 0.93], "p2": [0.04, 0.9]}
    found, table = bd.operating_characteristics(design, points=points), design.boundaries()
    for point, truth in enumerate(zip(*points.values(), strict=True)):
        running, before = np.ones((1, 1)), (0, 0)
        for look, sizes in enumerate(looks, 1):
            added = np.subtract(sizes, before)
            steps = (stats.binom.pmf(range(m + 1), m, p) for m, p in zip(added, truth, strict=True))
            running, before = signal.fftconvolve(running, np.outer(*steps)), sizes
            x1, bounds = np.arange(sizes[0] + 1)[:, None], table.loc[look]
            success = x1 >= bounds["success"].to_numpy(float, na_value=np.inf)
            futility = x1 <= bounds["futility"].to_numpy(float, na_value=-1)
            here = found.sel(point=point, look=look)
            assert here["success_by_look"].item() == pytest.approx(
                running[success].sum(), abs=1e-12
            )
            assert here["futility_by_look"].item() == pytest.approx(
                running[futility].sum(), abs=1e-12
            )
            running[success | futility] = 0


def test_a_large_design_that_never_stops_early_is_a_fixed_one():
    # No table can have a probability above this, since one within 1e-11 of it is equal.
    never, last = 1 - 1e-12, 0.975
    design = GroupSequential([(9000, 5000), (30_000, 20_000)], rules.posterior([never, last]))
    points = {"p1": [0.012, 0.971], "p2": [0.01, 0.97]}
    found = bd.operating_characteristics(design, points=points)
    settings = {"level": last, "alternative": "greater", "points": points}
    power = bd.power(ParallelArms(30_000, 20_000), "equal-tailed", **settings)
    np.testing.assert_allclose(found["success"], power, rtol=0, atol=1e-11)
    np.testing.assert_allclose(found["bias"], 0, atol=1e-12)
    np.testing.assert_allclose(found["stop_by_look"], [[0, 1]] * 2, atol=1e-12)


def test_large_steps_between_looks_agree_with_a_sum_over_every_count():
    # These steps are large enough to be taken through a lattice of counts.
    bounds = rules.counts([3100, 7670]), rules.counts([2950, None])
    found = bd.operating_characteristics(GroupSequential([10_000, 25_001], *bounds), p=0.304)
    x = np.arange(2951, 3100)
    late = stats.binom.pmf(x, 10_000, 0.304) @ stats.binom.sf(7669 - x, 15_001, 0.304)
    assert 0.05 < late == pytest.approx(found["success_by_look"].sel(look=2).item(), abs=1e-12)


def test_designs_of_different_lengths_save_and_open(tmp_path):
    designs = {"three": USUAL, "two": DESIGNS["ties"]}
    found = bd.operating_characteristics(designs, p1=[0.3, 0.6], p2=[0.3, 0.4, 0.5])
    assert found["success"].dims == ("design", "p1", "p2")
    assert found["stop_by_look"].dims == ("design", "p1", "p2", "look")
    assert found["stop_by_look"].sel(design="two", look=3).isnull().all()
    np.testing.assert_array_equal(found["look_n"], [[6, 12, 18], [4, 10, np.nan]])
    np.testing.assert_allclose(found["stop_by_look"].sum("look"), 1, atol=1e-14)
    alone = bd.operating_characteristics(designs["two"], p1=0.6, p2=0.4)
    assert found["mean_n"].sel(design="two", p1=0.6, p2=0.4) == pytest.approx(
        alone["mean_n"].item()
    )
    for study in (found, alone, bd.operating_characteristics(DESIGNS["overlap"], p=bd.Beta(1, 2))):
        study.to_netcdf(tmp_path / "study.nc")
        xr.testing.assert_identical(bd.load_study(tmp_path / "study.nc"), study)


def test_the_truth_is_on_the_designs_contrast():
    found = bd.operating_characteristics(DESIGNS["efficacy"], p1=[0.1, 0.4], p2=0.4)
    np.testing.assert_allclose(found["truth"], [0.75, 0])
    assert found["success"][0] > found["success"][1]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_nothing(pool):
    own = rules.interval(lambda data, level: (data.x1 / data.n1 - level, np.ones(data.shape)), 0.6)
    designs, truth = [USUAL, GroupSequential(USUAL.looks, own)], {"p1": [0.3, 0.6], "p2": 0.3}
    with pool(1) as executor:
        found = bd.operating_characteristics(designs, **truth, executor=executor)
    xr.testing.assert_identical(found, bd.operating_characteristics(designs, **truth))


def test_progress_shows(capsys):
    bd.operating_characteristics(USUAL, p1=0.3, p2=0.3, progress=True)
    assert "100%" in capsys.readouterr().err


def test_an_empty_arm_has_no_bias():
    design = GroupSequential(
        [(10, 0), (20, 0)], rules.posterior(0.9), prior=("uniform", bd.Beta(7, 11))
    )
    with pytest.warns(UserWarning, match="bias is NaN"):
        found = bd.operating_characteristics(design, p1=0.6, p2=0.1)
    *_, action, _, _, _, _, chance = Walk(design).outcomes(0.6, 0.1)
    assert found["success"].item() == pytest.approx(chance @ (action == "success"), abs=1e-13)
    assert np.isnan(found["bias"])


@pytest.mark.parametrize(
    ("design", "settings", "error", "words"),
    [
        (ParallelArms(9, 9), {}, TypeError, "GroupSequential.*use power"),
        ("sequential", {}, TypeError, "design must be a design"),
        (USUAL, {"p2": None}, TypeError, "p1, p2"),
        (USUAL, {"p1": 1.2}, ValueError, "p1 must be between 0 and 1"),
        (USUAL, {"binding": "no"}, TypeError, "binding must be True or False"),
        (USUAL, {"executor": 4}, TypeError, "executor must be"),
        (USUAL, {"max_hours": 1e-9}, ValueError, "max_hours"),
        (
            USUAL,
            {"p1": np.linspace(0, 1, 1400), "p2": np.linspace(0, 1, 1400)},
            ValueError,
            "looks ×",
        ),
        (GroupSequential([(10**7, 10**7)]), {}, ValueError, "25,000,000 likely tables"),
    ],
)
def test_bad_input_is_refused(design, settings, error, words):
    with pytest.raises(error, match=words):
        bd.operating_characteristics(design, **{"p1": 0.5, "p2": 0.5} | settings)


def test_tables_without_a_posterior_are_announced():
    design = GroupSequential([(10, 10), (20, 20)], rules.posterior(0.99), prior="haldane")
    chance = 1 - (1 - 0.5**9) * (1 - 0.9**10 - 0.1**10)
    with pytest.warns(UserWarning, match=f"Haldane's prior.*a chance of up to {chance:.3g}"):
        bd.operating_characteristics(design, p1=0.5, p2=[0.1, 0.5])
    large = GroupSequential([(10, 10), (99, 99)], rules.posterior([None, 0.99]), prior="haldane")
    assert bd.operating_characteristics(large, p1=0.5, p2=0.5)["success"] < 0.02


def test_tidy_has_a_row_for_each_look_that_exists():
    designs = {"long": USUAL, "short": GroupSequential([(4, 4)], rules.posterior(0.9))}
    result = bd.operating_characteristics(designs, p1=[0.3, 0.6], p2=0.3)
    table = bd.tidy(result)
    assert table["look"].tolist() == [1, 2, 3, 1, 2, 3, 1, 1]
    by_truth = table.groupby(["design", "p1"])
    np.testing.assert_allclose(by_truth["success_by_look"].sum(), np.ravel(result["success"]))
    assert set(table["binding"]) == {1}
    assert len(bd.tidy(result.sel(design="long", p1=0.3, look=2))) == 1
