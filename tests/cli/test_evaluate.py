import csv
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import xarray as xr

import bayesdiff as bd
from bayesdiff.cli.evaluate import workers

STUDY = "evaluate --n1 8 --n2 6 -m wald -m hpd --p1 0.1:0.9:0.1 --p2 0.5"


def test_the_first_table(shell):
    text = shell("evaluate --n1 30 --n2 30")
    grid = [k / 20 for k in range(1, 20)]
    result = bd.evaluate(bd.designs.ParallelArms(30, 30), "newcombe", p1=grid, p2=grid)
    coverage = result["coverage"]
    expected = [
        coverage.mean(),
        coverage.min(),
        result["mean_length"].mean(),
        result["var_length"].mean(),
    ]
    row = next(line.split() for line in text.splitlines() if line.startswith("newcombe"))
    assert list(map(float, row[1:])) == pytest.approx(list(map(float, expected)), abs=5e-7)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "expected", "tolerance"),
    [
        # Recomputed from Xia (2002), to the digits given.
        ("--n1 10 --p1 0.9 --p2 0.9 --open", 0.8282, 5e-5),
        ("--n1 10 --p1 0.9 --p2 0.9", 0.9497, 5e-5),
        ("--design play-the-winner --n 20 --p1 0.7 --p2 0.4 --open", 0.866479, 5e-7),
    ],
)
def test_known_coverage(shell, arguments, expected, tolerance):
    (row,) = shell.json(f"evaluate -m wald {arguments}")
    assert row["mean_coverage"] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("arguments", "design"),
    [
        ("", bd.designs.SingleArm(6)),
        ("--p11 0.1", bd.designs.MatchedPairs(6)),
        ("--design biased-coin --bias 0.75", bd.designs.BiasedCoin(6, bias=0.75)),
        ("--design adaptive-biased-coin", bd.designs.AdaptiveBiasedCoin(6)),
        ("--design play-the-winner --alpha 2 --beta 3", bd.designs.PlayTheWinner(6, 2, 3)),
        ("--design randomized-adaptive", bd.designs.RandomizedAdaptive(6)),
        (
            "--design thompson-sampling --allocation-prior 2,3",
            bd.designs.ThompsonSampling(6, prior=bd.Beta(2, 3)),
        ),
    ],
)
def test_every_design(shell, arguments, design):
    assert f"Design: {design!r}" in shell(f"evaluate --n 6 -m wald {arguments}")


def test_a_rule_of_ones_own(shell):
    Path("alternate.py").write_text("def rule(x1, n1, x2, n2):\n    return 1.0 * (n1 <= n2)\n")
    (own,) = shell.json("evaluate --design adaptive --rule alternate:rule --n 10 -m wald")
    (fixed,) = shell.json("evaluate --n1 5 -m wald")
    assert own["mean_coverage"] == pytest.approx(fixed["mean_coverage"], abs=1e-12)


def test_prior_and_lists_of_sizes(shell):
    rows = shell.json("evaluate --n1 4:8:2 --n2 5 -m hpd --prior jeffreys --plot boxes.pdf")
    assert [(row["n1"], row["n2"], row["prior"]) for row in rows] == [
        (n, 5, "jeffreys") for n in (4, 6, 8)
    ]
    (named,) = shell.json("evaluate --n1 6 --n2 5 -m hpd-jeffreys")
    assert rows[1]["mean_length"] == pytest.approx(named["mean_length"], abs=1e-9)
    assert Path("boxes.pdf").read_bytes().startswith(b"%PDF")


def test_the_plot_names_the_prior(shell):
    shell("evaluate --n 5 -m hpd --prior jeffreys --plot curve.svg")
    assert "jeffreys, in hpd" in Path("curve.svg").read_text()


def test_simulations_follow_the_seed(shell):
    first, again, other = (
        shell(f"{STUDY} --simulations 200 --seed {seed} -f csv") for seed in (1, 1, 2)
    )
    assert first == again != other


def test_saved_files(shell):
    shell(f"{STUDY} --output study.nc --plot curves.svg")
    shell(f"{STUDY} --output study.csv")
    stored = xr.load_dataset("study.nc")
    rows = csv.DictReader(Path("study.csv").read_text().splitlines())
    assert stored["p1"].values.tolist() == [k / 10 for k in range(1, 10)]
    assert (stored.attrs["level"], stored["prior"].values.tolist()) == (0.95, ["", "uniform"])
    assert [float(row["coverage"]) for row in rows] == stored["coverage"].values.ravel().tolist()
    assert "Expected length" in Path("curves.svg").read_text(encoding="utf-8")


def test_an_interrupted_write_leaves_the_old_file(shell, monkeypatch):
    def interrupt(file, *_):
        file.write("half")
        raise KeyboardInterrupt

    Path("study.csv").write_text("old")
    monkeypatch.setattr("bayesdiff.cli.evaluate.write_csv", interrupt)
    assert shell(f"{STUDY} --output study.csv", status=130) == ""
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("study.csv", "old")]


def test_jobs_give_the_same_numbers(shell):
    assert shell.json(f"{STUDY} --jobs 2") == shell.json(STUDY)


BUSY = """
import time
from bayesdiff.cli.evaluate.workers import executor_for

with executor_for(2, None) as pool:
    pool.submit(int).result()
    busy = pool.submit(time.sleep, 100)
    print("started", flush=True)
    busy.result()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_the_command(name):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", BUSY], **pipes) as command:
        assert command.stdout.readline() == "started\n"
        command.send_signal(getattr(signal, name))
        # The pipes close only when the last process that holds them has ended.
        _, errors = command.communicate(timeout=60)
    if name == "SIGTERM":
        assert (command.returncode, errors) == (143, "")


def test_jobs_stay_within_what_windows_allows(monkeypatch):
    monkeypatch.setattr(workers.os, "cpu_count", lambda: 128)
    for platform, most in [("linux", 100), ("win32", 61)]:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            assert workers.usable_jobs(100) == most


def local_cluster(n_workers):
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=n_workers, threads_per_worker=1, processes=False, **settings)


def test_a_lost_scheduler_takes_one_line(shell):
    with local_cluster(0) as cluster:
        stopped = threading.Event()

        def close_once_busy():
            while not (cluster.scheduler.tasks or stopped.wait(0.05)):
                pass
            cluster.close()

        closer = threading.Thread(target=close_once_busy)
        closer.start()
        try:
            error = shell.error(
                f"{STUDY} --scheduler {cluster.scheduler_address} --checkpoint kept"
            )
        finally:
            stopped.set()
            closer.join()
    assert "scheduler was lost" in error
    assert "resume from the pieces in 'kept'" in error


def test_a_piece_that_kills_its_workers_takes_one_line(shell, monkeypatch):
    from distributed import KilledWorker

    def killed(_):
        raise KilledWorker("piece", None, 3)

    # The cluster's worker is a thread of this process, so it fails in the scheduler's place.
    monkeypatch.setattr("bayesdiff.engine.running.run_piece", killed)
    monkeypatch.setattr(KilledWorker, "__str__", lambda _: "killed")
    with local_cluster(1) as cluster:
        assert "took one piece died" in shell.error(
            f"{STUDY} --scheduler {cluster.scheduler_address}"
        )


def test_a_large_grid_gives_no_warning_from_dask(shell):
    study = "evaluate --n1 2 -m wald --p1 0:0.699:0.001 --p2 0:0.699:0.001"
    with local_cluster(1) as cluster:
        shell(f"{study} --scheduler {cluster.scheduler_address}")
    assert shell.stderr == ""


def test_a_scheduler_gives_the_same_numbers(shell):
    with local_cluster(1) as cluster:
        assert shell.json(f"{STUDY} --scheduler {cluster.scheduler_address}") == shell.json(STUDY)
        assert any(worker.state.executed_count for worker in cluster.workers.values())


def test_a_scheduler_that_does_not_answer(shell, monkeypatch):
    def refuse(*_, **__):
        raise OSError("timed out")

    monkeypatch.setattr("distributed.Client", refuse)
    assert "no Dask scheduler answers" in shell.error(f"{STUDY} --scheduler stand-in")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "such as --n1 30"),
        ("--n1 -3", "--n1 must be a whole number"),
        ("--n1 2.5", "--n1 must be a whole number"),
        ("--n1 nan", "--n1 must be a number"),
        ("--n1 1e999", "--n1 must be"),
        ("--n1 1:5000", "at most 2,000"),
        ("--n1 1:3 --n2 1:4", "equally many"),
        ("--n1 5 --n 10", "--n1 is for parallel arms"),
        ("--n 5 --p1 0.5", "see --design"),
        ("--n1 5 --p1 1.5", "between 0 and 1"),
        ("--n1 5 --p1 0:1:0", "START:STOP:STEP"),
        ("--n1 5 --p1 0:1:1e-9", "at most 100,000 values"),
        ("--n1 5 --p1 ''", "START:STOP:STEP"),
        ("--n1 1e9", "simulat"),
        ("--n 5 --p1 0.1 --p2 0.1 --p11 0.5", "p11 must lie"),
        ("--n1 5 --level 95", "use 0.95"),
        ("--n1 5 -m wald --prior jeffreys", "no effect"),
        ("--n1 5 --bias 0.7", "--design biased-coin"),
        ("--n1 5 --simulations 0", "simulations must be"),
        ("--n1 5 --jobs 0", "--jobs must be"),
        ("--n1 5 --output study.xlsx", "must end in"),
        ("--n 5 --design adaptive", "needs --rule"),
        ("--n 5 --design adaptive --rule absent:rule", "could not be imported"),
    ],
)
def test_bad_input(shell, arguments, message):
    assert message in shell.error(f"evaluate {arguments}")


def test_sizes_stay_in_step_when_they_repeat(shell):
    records = shell.json("evaluate --n1 10,10,20 --n2 15,30,15 --p1 .5 --p2 .5 -m wald")
    assert [(each["n1"], each["n2"]) for each in records] == [(10, 15), (10, 30), (20, 15)]


def test_a_simulated_record_can_be_repeated_from_its_settings(shell):
    line = "evaluate --n1 9 --p1 .5 --p2 .4 -m wald --open --simulations 400"
    (record,) = shell.json(line)
    assert shell.json(f"{line} --seed {record['seed']}") == [record]
    assert (record["closed"], record["clip"], record["simulations"]) == (False, True, 400)
    chance = record["mean_coverage"]
    expected = (chance * (1 - chance) / 400) ** 0.5
    assert record["largest_coverage_mcse"] == pytest.approx(expected, rel=0.01)
