"""Simulation, executors and checkpoints."""

import importlib
import multiprocessing
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from functools import lru_cache, partial, update_wrapper

import numpy as np
import pytest
import threadpoolctl
import xarray as xr

import bayesdiff as bd
from bayesdiff.designs import Adaptive, MatchedPairs, ParallelArms, PlayTheWinner, SingleArm
from bayesdiff.engine import fingerprints
from bayesdiff.engine.fingerprints import fingerprint
from bayesdiff.numerics.blas import one_blas_thread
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


def blas_threads():
    return [
        each["num_threads"]
        for each in threadpoolctl.threadpool_info()
        if each["user_api"] == "blas"
    ]


def test_blas_is_restored_though_the_first_thread_in_is_not_the_last_out():
    def set_threads(limit):
        # From a thread that ends, since threadpoolctl obeys only the one that has set a limit.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(limit).result()

    original = set_threads(lambda: threadpoolctl.threadpool_limits(2, "blas"))
    try:
        before, early, late = blas_threads(), one_blas_thread(), one_blas_thread()
        with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
            first.submit(early.__enter__).result()
            second.submit(late.__enter__).result()
            first.submit(early.__exit__, None, None, None).result()
            meanwhile = second.submit(blas_threads).result()
            second.submit(late.__exit__, None, None, None).result()
            assert 1 in meanwhile or not before
            assert blas_threads() == before
    finally:
        set_threads(original.restore_original_limits)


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


class Losing(Counting):
    """Loses every piece after the first."""

    def __init__(self, error):
        super().__init__()
        self.error = error

    def submit(self, piece):
        if not self.pieces:
            return super().submit(piece)
        future = Future()
        if self.error:
            future.set_exception(self.error)
        else:
            future.cancel()
            future.set_running_or_notify_cancel()
        return future


@pytest.mark.parametrize(
    ("error", "cause"), [(None, "cancelled"), (BrokenExecutor(), "ended early")]
)
def test_lost_work_is_explained_and_the_rest_is_kept(error, cause, tmp_path):
    study = partial(bd.evaluate, ParallelArms(5, 5), ["wald", "newcombe"], **TRUTHS)
    with pytest.raises(OSError, match=f"{cause}.*with a checkpoint folder"):
        study(executor=Losing(error))
    with pytest.raises(OSError, match=f"{cause}.*resume from the pieces in"):
        study(executor=Losing(error), checkpoint=tmp_path)
    study(executor=(rest := Counting()), checkpoint=tmp_path)
    assert rest.pieces == 1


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
            update_wrapper(partial(widened, by=by), widened),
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


def test_a_wrapper_is_known_by_its_settings_and_by_its_function():
    def wrappers(by):
        return [
            update_wrapper(partial(widened, by=by), widened),
            np.vectorize(widened, excluded={str(by)}),
            lru_cache(with_closure([by])),
        ]

    first, again, other = ([fingerprint(each) for each in wrappers(by)] for by in (1, 1, 3))
    assert first == again
    assert not set(first) & set(other)


@pytest.mark.parametrize("simulated", [{}, {"simulations": 200, "rng": 0}], ids=["exact", "drawn"])
def test_a_change_that_no_digest_sees_is_caught_by_the_limits(simulated, tmp_path):
    def from_file(data, level):
        return widened(data, level, float((tmp_path / "by").read_text()))

    study = partial(bd.evaluate, ParallelArms(9, 9), from_file, **TRUTHS, **simulated)
    for by, is_new in [("0", True), ("0.1", True), ("0.1", False)]:
        (tmp_path / "by").write_text(by)
        found = study(checkpoint=tmp_path / "pieces", executor=(counting := Counting()))
        xr.testing.assert_identical(found, study())
        assert bool(counting.pieces) == is_new


def test_a_stratified_study_of_ones_own_method_resumes(tmp_path):
    def own(data, level):
        return -1 / (1 + data.x1.sum(axis=-1)), 1

    study = partial(bd.evaluate, bd.designs.StratifiedArms([4, 5], [4, 6]), own, p1=0.4, p2=0.5)
    for pieces in (1, 0):
        study(simulations=50, rng=0, checkpoint=tmp_path, executor=(counting := Counting()))
        assert counting.pieces == pieces


INSTALLED = """
__version__ = "1.0"
def reach(): return {}
def method(data, level, z={}): return -z * reach() + 0 * data.x, z
"""


def test_an_installed_package_is_known_by_its_source(tmp_path, monkeypatch):
    (package := tmp_path / "site-packages/own_intervals").mkdir(parents=True)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    keys = []
    for numbers in [(1, 1), (1, 1), (1, 3), (2, 1)]:
        (package / "__init__.py").write_text(INSTALLED.format(*numbers))
        importlib.invalidate_caches()
        # As in a new process.
        fingerprints._release.cache_clear()
        keys.append(fingerprint(importlib.import_module("own_intervals").method))
        del sys.modules["own_intervals"]
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3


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
