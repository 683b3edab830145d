"""Every example in the README, the manual and the docstrings runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.cli import main
from bayesdiff.methods import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = ["bayesdiff.models"] + [
    module.name
    for package in (bd, importlib.import_module("bayesdiff.models"))
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if not module.name.endswith("__main__")
]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    # An example may register a method, which no other test should see.
    monkeypatch.setattr(registry, "_DEFINITIONS", list(registry.definitions()))
    yield
    plt.close("all")


def check_doctest(test):
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def check_commands(block, capsys):
    for command, shown in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.M
    ):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "bayesdiff"
        capsys.readouterr()
        assert main(arguments) == 0, command
        if shown.strip():
            assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    namespace, text = {"bd": bd, "np": np, "__name__": "__main__"}, page.read_text("utf-8")
    for language, block in re.findall(r"^```(\S*)\n(.*?)^```$", text, re.M | re.S):
        if language == "console":
            check_commands(block, capsys)
        elif language == "python" and ">>>" in block:
            test = doctest.DocTestParser().get_doctest(block, namespace, page.name, str(page), 0)
            check_doctest(test)
            namespace = test.globs
        elif language == "python":
            exec(compile(block, str(page), "exec"), namespace)
        elif language == "sh":
            # CI runs these targets itself; a test that did would call itself.
            targets = re.findall(r"^make (\S+)", block, re.M)
            assert len(targets) == len(block.splitlines())
            assert all(f"make {target}\n" in (ROOT / ".ci/run").read_text() for target in targets)
        else:
            assert language in ("text", "{toctree}", "{eval-rst}")
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", re.sub(r"```.*?```", "", text, flags=re.S)):
        assert "://" in target or (page.parent / target).exists(), target


def test_readme_example_prints_the_sentence_that_it_quotes(capsys):
    text = PAGES[0].read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], {})
    quoted = " ".join(re.findall(r"^> (.*)", text, re.M))
    assert capsys.readouterr().out.split() == quoted.split()
    assert "-0.35 to 0.07" in quoted
    assert Path("report.html").stat().st_size > 5000


def docstring_examples():
    modules = map(importlib.import_module, dict.fromkeys(MODULES))
    found = (doctest.DocTestFinder().find(each, globs={"bd": bd, "np": np}) for each in modules)
    return [test for tests in found for test in tests if test.examples]


@pytest.mark.parametrize("test", docstring_examples(), ids=lambda test: test.name)
def test_docstring(test):
    check_doctest(test)


def test_citation_names_this_version():
    assert f"\nversion: {bd.__version__}\n" in (ROOT / "CITATION.cff").read_text()
