import os
import signal
import subprocess
import sys

import pytest

import bayesdiff as bd

COMMAND = [sys.executable, "-m", "bayesdiff"]


def test_version(shell):
    assert shell("--version") == f"bayesdiff {bd.__version__}\n"


@pytest.mark.parametrize("command", ["", "compare", "evaluate", "plan", "methods", "completion"])
def test_help_has_examples(shell, command):
    text = shell(f"{command} --help")
    assert "Examples" in text
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80


def test_methods(shell):
    assert shell.json("methods") == bd.list_methods().to_dict("records")
    assert "* tango" in shell("methods --data paired")
    assert "Newcombe" in shell("methods newcombe --data two-sample")
    assert "no method matches" in shell.error("methods tango --data one-sample")


def test_completion(shell, monkeypatch, capsys):
    assert "_BAYESDIFF_COMPLETE" in shell("completion zsh")
    monkeypatch.setenv("_BAYESDIFF_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "bayesdiff compare --method hpd-j")
    monkeypatch.setenv("COMP_CWORD", "3")
    with pytest.raises(SystemExit):
        shell("")
    assert capsys.readouterr().out.split() == ["plain,hpd-jeffreys"]


def test_a_first_interval_loads_nothing_heavy():
    script = (
        "import sys; from bayesdiff.cli import main; main(['compare', '18/35', '27/41']); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "-0.348758" in loaded
    heavy = {"scipy.stats", "scipy.optimize", "pandas", "xarray", "matplotlib", "mpmath", "rich"}
    assert not heavy.intersection(loaded)


def test_a_terminal_that_is_not_utf8():
    done = subprocess.run(
        [*COMMAND, "compare", "-", "-m", "wald"],
        input="group,x,n\nКонтроль,1,2\nb,1,3\n".encode(),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"First:   \u041a" in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="pipes and signals differ on Windows")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "methods"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(os.name != "posix", reason="pipes and signals differ on Windows")
def test_ctrl_c_is_quiet_in_the_workers_too(tmp_path):
    # A rule that says when the study has begun, and then waits to be interrupted.
    (tmp_path / "slow.py").write_text(
        "import time\ndef rule(*counts):\n    print('begun', flush=True)\n"
        # Short sleeps, since a signal that comes just before one does not cut it short.
        "    for _ in range(600):\n        time.sleep(0.1)\n"
    )
    with subprocess.Popen(
        [*COMMAND, "evaluate", "--design=adaptive", "--rule=slow:rule", "--n=9", "--jobs=2"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == b"begun\n"
        os.killpg(process.pid, signal.SIGINT)
        _, stderr = process.communicate(timeout=50)
    assert (process.returncode, stderr.strip()) == (130, b"")


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("compare 1/2 1/2 --level 0.9 --level=0.8", "--level"),
        ("compare 1/2 1/2 --clip --no-clip", "--clip or --no-clip"),
        ("evaluate --n1 5 --n1 6", "--n1"),
        ("plan --p1 0.8 --p2 0.4 --p2 0.5 --power 0.8", "--p2"),
        ("methods -f csv --format json", "--format"),
    ],
)
def test_an_option_with_one_value_is_refused_twice(shell, line, flag):
    assert f"{flag} must be given once" in shell.error(line)
