"""Simulation, executors and checkpoints."""

import multiprocessing
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import threadpoolctl
import xarray as xr

import bayesdiff as bd
from bayesdiff.designs import Adaptive, MatchedPairs, ParallelArms, PlayTheWinner, SingleArm
from bayesdiff.support.notices import notify

TRUTHS = {"p1": [0.2, 0.5, 0.9], "p2": [0.3, 0.6]}


@pytest.mark.parametrize(
    ("design", "truth"),
    [
        (SingleArm(20), {"p": 0.2}),
        (ParallelArms(9, 14), {"p1": 0.2, "p2": 0.7}),
        (MatchedPairs(12), {"p1": 0.5, "p2": 0.3, "p11": 0.2}),
    ],
    ids=str,
)
def test_simulation_agrees_with_exact_sums(design, truth):
    exact = bd.evaluate(design, "wald", **truth)
    drawn = bd.evaluate(design, "wald", **truth, simulations=45_000, rng=0)
    for name in ("coverage", "miss_below", "miss_above", "mean_length"):
        assert abs(drawn[name] - exact[name]) < 4 * drawn[f"{name}_mcse"]
    assert drawn.var_length.item() == pytest.approx(exact.var_length.item(), rel=0.05)
    variances = exact.coverage * (1 - exact.coverage), exact.var_length
    errors = drawn.coverage_mcse, drawn.mean_length_mcse
    np.testing.assert_allclose(errors, np.sqrt(np.array(variances) / 45_000), rtol=0.05)


def test_simulation_goes_past_the_exact_limit_and_depends_on_its_seed_alone():
    study = partial(bd.evaluate, PlayTheWinner(400), p2=0.4, simulations=300)
    together = study(["wald", "newcombe"], p1=[0.5, 0.7])
    alone = study("newcombe", p1=0.7, rng=int(together.attrs["seed"]))
    xr.testing.assert_equal(alone.isel(method=0), together.isel(method=1, p1=1))
    assert study("newcombe", p1=0.7, rng=1).mean_length != alone.mean_length


def mixed_study(**running):
    designs = [ParallelArms(7, 5), Adaptive(4, lambda x1, n1, x2, n2: (1 + x1) / (2 + n1))]
    methods = {
        "exact": "hpd-uniform",
        "seeded": bd.method("hpd-monte-carlo", draws=200, rng=5),
        "own": lambda data, level: (-1 / (1 + data.x1), 1 / (1 + data.x2)),
    }
    return [
        bd.evaluate(designs, methods, **TRUTHS, **running),
        bd.evaluate(designs, methods, p1=0.3, p2=[0.1, 0.5], simulations=40, rng=2, **running),
        bd.evaluate(ParallelArms(300, 200), "newcombe", **TRUTHS, **running),
    ]


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes"],
)
def test_executors_give_the_serial_result(pool, tmp_path):
    with pool(2) as executor:
        found = mixed_study(executor=executor, checkpoint=tmp_path)
    for each, expected in zip(found, mixed_study(), strict=True):
        xr.testing.assert_identical(each, expected)


def test_the_threads_of_blas_change_nothing_and_are_restored():
    grid, results = np.linspace(0, 1, 41), []
    for threads in (1, 2):
        with threadpoolctl.threadpool_limits(threads, "blas"):
            blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
            before = blas.info()
            results.append(bd.evaluate(ParallelArms(300, 317), "newcombe", p1=grid, p2=grid))
            assert blas.info() == before
    xr.testing.assert_identical(*results)


def test_an_error_in_a_piece_reaches_the_caller():
    with ThreadPoolExecutor(2) as executor, pytest.raises(ValueError, match="ZeroDivisionError"):
        bd.evaluate(ParallelArms(99, 99), lambda data, level: 1 / 0, **TRUTHS, executor=executor)


def test_a_dask_cluster_gives_the_serial_result_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker, client_process = tmp_path / "died", os.getpid()

    def dies_once(data, level):
        if os.getpid() != client_process:
            try:
                marker.touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return -1 / (1 + data.x1), 1 / (1 + data.x2)

    methods = ["newcombe", dies_once, bd.method("hpd-monte-carlo", draws=200, rng=5)]
    study = partial(bd.evaluate, [ParallelArms(12, 9), PlayTheWinner(5)], methods, **TRUTHS)
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client:
        found = study(executor=client)
    assert marker.exists()
    xr.testing.assert_identical(found, study())


class Counting(Executor):
    """Runs pieces at once and counts them; interrupts after `most`."""

    def __init__(self, most=None):
        self.pieces, self.most = 0, most

    def submit(self, piece):
        if self.pieces == self.most:
            raise KeyboardInterrupt
        self.pieces += 1
        future = Future()
        future.set_result(piece())
        return future


def widened(data, level, by=0.0):
    lower, upper = bd.interval(data, "wald", level)
    return lower - by, upper + by


def test_an_interrupted_study_resumes(tmp_path):
    study = partial(bd.evaluate, ParallelArms(150, 150), ["wald", widened], **TRUTHS)
    expected = study(executor=(whole := Counting()))
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=tmp_path, executor=Counting(most=3))
    assert [file.suffix for file in tmp_path.iterdir()] == [".npz"] * 3
    for pieces in (whole.pieces - 3, 0):
        xr.testing.assert_identical(
            study(checkpoint=tmp_path, executor=(rest := Counting())), expected
        )
        assert rest.pieces == pieces

    truncated, swapped, intact, *_ = sorted(tmp_path.iterdir())
    truncated.write_bytes(truncated.read_bytes()[:100])
    swapped.write_bytes(intact.read_bytes())
    xr.testing.assert_identical(study(checkpoint=tmp_path, executor=(rest := Counting())), expected)
    assert rest.pieces == 2


class Widener:
    def __init__(self, by):
        self.by = by

    def __call__(self, data, level):
        return widened(data, level, self.by)


def with_closure(by):
    return lambda data, level: widened(data, level, by[-1])


def with_global(by):
    namespace = {"widened": widened, "BY": by}
    exec(
        "def helper(): return BY\ndef f(data, level): return widened(data, level, helper())",
        namespace,
    )
    return namespace["f"]


def with_module(by):
    settings = types.ModuleType("settings")
    settings.BY = by
    return lambda data, level: widened(data, level, vars(settings)["BY"])


def test_no_piece_is_reused_under_other_settings(tmp_path):
    long = np.zeros(5000)
    changes = [
        {},
        *({"level": 0.9}, {"closed": False}, {"clip": False}, {"alternative": "less"}),
        *({"p1": 0.21}, {"p1": 0.3, "p2": 0.2}, {"p1": 0.3, "p2": 0.4}),
        *({"simulations": count, "rng": seed} for count, seed in [(50, 0), (50, 1), (51, 0)]),
        {"design": ParallelArms(5, 6)},
        *({"design": Adaptive(5, lambda *_, c=c: c), **more} for c in (0.4, 0.5)
          for more in ({}, {"simulations": 50, "rng": 0})),
    ]  # fmt: skip
    for by in (0.1, 0.2):
        methods = [
            bd.method("hpd", prior=bd.Beta(1, 1 + by * 1e-13)),
            bd.method("hpd-monte-carlo", draws=200, rng=int(10 * by)),
            bd.method(widened, by=by),
            partial(widened, by=by),
            Widener(by),
            Widener(by).__call__,
            with_closure(np.append(long, by)),
            with_global(by),
            with_module(by),
            eval(f"lambda data, level: widened(data, level, {by})"),
        ]
        changes += [{"methods": {"m": method}} for method in methods]
    changes += [{"methods": {"m": "hpd"}, "contrast": name} for name in ("ratio", "odds-ratio")]
    usual = {"design": ParallelArms(6, 5), "methods": {"m": "wald"}, "p1": 0.2, "p2": 0.3}
    for is_new in (True, False):
        for change in changes:
            bd.evaluate(**usual | change, checkpoint=tmp_path, executor=(counting := Counting()))
            assert bool(counting.pieces) == is_new, change


SCRIPT = """
from scipy.stats import norm
from bayesdiff.engine.fingerprints import fingerprint

def method(data, level):
    from constants import REACH
    return -REACH * norm.ppf(level), {"a", "b", "c"}

print(fingerprint(method))
"""


def test_keys_outlast_a_process_but_not_an_edit(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    keys = []
    for reach in (1, 1, 2):
        (tmp_path / "constants.py").write_text(f"REACH = {reach}")
        keys.append(subprocess.check_output([sys.executable, "-B", tmp_path / "study.py"]))
    assert keys[0] == keys[1] != keys[2]


def test_a_resumed_study_warns_as_the_first_did(tmp_path):
    def fussy(data, level):
        notify("something is odd")
        return widened(data, level)

    for _ in range(2):
        with pytest.warns(UserWarning, match="fussy: something is odd"):
            bd.evaluate(ParallelArms(3, 3), fussy, **TRUTHS, checkpoint=tmp_path)


def test_checkpoints_that_could_not_work_are_refused(tmp_path):
    study, lock = partial(bd.evaluate, ParallelArms(3, 3), **TRUTHS), threading.Lock()
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="folder that can be written to"):
        study("wald", checkpoint=tmp_path / "file")
    with pytest.raises(ValueError, match="must have a seed"):
        study(bd.method("hpd-monte-carlo", rng=None), checkpoint=tmp_path)
    with pytest.raises(ValueError, match="rng must be a seed"):
        study("wald", simulations=10, checkpoint=tmp_path)
    with pytest.raises(TypeError, match="cannot read some of it"):
        study(lambda data, level: lock and widened(data, level), checkpoint=tmp_path)
