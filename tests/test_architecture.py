"""Imports run one way, the first interval loads little, and the public names are deliberate."""

import ast
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import bayesdiff as bd

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"version"},
    {"support"},
    {"numerics"},
    {"contrasts", "data", "priors", "results"},
    {"posteriors"},
    {"models"},
    {"methods"},
    {"rules"},
    {"designs"},
    {"engine"},
    {"calibration"},
    {"planning"},
    {"theory"},
    {"plots"},
    {"io"},
    {"analysis"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
SOURCES = {
    ("bayesdiff",) * (folder == "models") + path.relative_to(ROOT).with_suffix("").parts: path
    for folder in ("bayesdiff", "models")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def imported(parts, path):
    """Yield the dotted name of everything that a file imports from the package."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
            names = [f"{base}.{alias.name}" for alias in node.names]
        yield from (tuple(name.split(".")) for name in names if name.startswith("bayesdiff."))


def test_imports_run_one_way():
    upward = [
        (".".join(parts), layer)
        for parts, path in SOURCES.items()
        if parts[1] != "__init__"
        for _, layer, *_ in imported(parts, path)
        if RANK[layer] > RANK[parts[1]]
    ]
    assert len(SOURCES) > 100
    assert upward == []


def test_no_two_files_import_each_other():
    pairs = {
        (parts, module)
        for parts, path in SOURCES.items()
        for name in imported(parts, path)
        for module in (name, name[:-1])
        if module in SOURCES
    }
    assert len(pairs) > 500
    assert [(one, other) for one, other in pairs if (other, one) in pairs] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES.values())
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(parts[:-1]) for parts in SOURCES}


def test_a_first_interval_loads_nothing_heavy():
    code = "import sys, bayesdiff as bd; bd.interval(bd.TwoSample(1, 5, 2, 5)); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"pymc", "arviz", "numba", "pandas", "xarray", "matplotlib", "mpmath", "scipy.stats"}
    assert not heavy & set(loaded.stdout.split())


@pytest.mark.parametrize(
    "module", [bd, bd.designs, bd.plots, bd.rules, bd.theory], ids=lambda m: m.__name__
)
def test_public_names_exist_and_are_documented(module):
    assert all(getattr(module, name).__doc__ for name in module.__all__)
