import subprocess
import sys
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat", reason="the docs group is not installed")

SCRIPT = Path(__file__).parents[2] / "examples" / "run_notebooks.py"


def notebook(path, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    return path


def run(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


def test_outputs_are_written_only_on_request(tmp_path):
    path = notebook(tmp_path / "good.ipynb", "import sys; print(sys.prefix)")
    before = path.read_text()
    done = run(path)
    assert (done.returncode, done.stderr, path.read_text()) == (0, "", before)
    assert run(path, "--write").returncode == 0
    cell = nbformat.read(path, 4).cells[0]
    assert (cell.outputs[0].text.strip(), cell.metadata) == (sys.prefix, {})


def test_errors_and_warnings_fail_and_are_not_written(tmp_path):
    raises = notebook(tmp_path / "raises.ipynb", "1 / 0")
    warns = notebook(tmp_path / "warns.ipynb", "import warnings; warnings.warn('careful')")
    before = raises.read_text(), warns.read_text()
    done = run(raises, warns, "--write")
    assert (done.returncode, done.stdout.count("FAILED")) == (1, 2)
    assert "ZeroDivisionError" in done.stderr
    assert "careful" in done.stderr
    assert (raises.read_text(), warns.read_text()) == before


def test_a_missing_notebook_is_named():
    done = run("nowhere.ipynb")
    assert done.returncode == 2
    assert "nowhere.ipynb" in done.stderr
