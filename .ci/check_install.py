"""Install bayesdiff as a stranger would, outside the checkout, and use it.

Each Python from 3.11 up that is on the PATH or under pyenv gets a new virtual environment.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SAMPLE_WITH_PYMC = """
import importlib.resources, importlib.util, sys
import bayesdiff as bd

assert importlib.util.find_spec("models") is None, "a top-level package 'models' is installed"
assert importlib.resources.files("bayesdiff").joinpath("py.typed").is_file()
assert "site-packages" in bd.__file__ and "pymc" not in sys.modules
from bayesdiff import models

pairs = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
sampled = models.fit(models.paired_dirichlet(pairs), rng=0).equal_tailed()
assert abs(sampled.lower - bd.posterior(pairs).equal_tailed().lower) < 5 * sampled.lower_mcse
"""


def run(*command: object, cwd: Path) -> str:
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONPATH": ""}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def find_pythons() -> dict[int, str]:
    """Return a working interpreter for each minor version, the oldest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    found = {}
    for minor in range(11, 14):
        for path in (shutil.which(f"python3.{minor}"), *pyenv.glob(f"3.{minor}.*/bin/python")):
            if path and not subprocess.run([path, "-V"], capture_output=True).returncode:
                found[minor] = str(path)
    return found


def new_environment(python: str, folder: Path) -> Path:
    run(python, "-m", "venv", folder, cwd=folder.parent)
    run(folder / "bin/python", "-m", "pip", "install", "pip>=25.1", cwd=folder)
    return folder / "bin"


def use(programs: Path, folder: Path) -> None:
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    run(programs / "python", "-W", "error", "-c", example[1], cwd=folder)
    table = run(programs / "bayesdiff", "compare", "18/35", "27/41", cwd=folder)
    assert "-0.348758" in table, table
    run(programs / "bayesdiff", "evaluate", "--n1", 9, "--n2", 9, "--output", "a.nc", cwd=folder)
    run(programs / "python", "-c", SAMPLE_WITH_PYMC, cwd=folder)


def check_routes(pythons: dict[int, str], folder: Path) -> None:
    for minor, python in pythons.items():
        programs = new_environment(python, folder / "venv")
        # Both routes start from the last commit, so no untracked file can hide a missing one.
        url = f"git+{ROOT.as_uri()}"
        run(programs / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", url, cwd=folder)
        for route, source in {"wheel": next(folder.glob("dist/*.whl")), "git URL": url}.items():
            run(programs / "pip", "install", source, cwd=folder)
            use(programs, folder)
            run(programs / "pip", "uninstall", "--yes", "bayesdiff", cwd=folder)
            print(f"Python 3.{minor}, from a {route}: works", flush=True)
        shutil.rmtree(folder / "venv")


def check_floors(python: str, folder: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    programs = new_environment(python, folder / "venv")
    floors = [requirement.replace(">=", "==") for requirement in requirements]
    run(programs / "pip", "install", "--editable", ".", "--group", "test", *floors, cwd=ROOT)
    print(run(programs / "python", "-m", "pytest", "-q", "-n", 2, cwd=ROOT).splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--oldest-and-newest", action="store_true", help="skip the Pythons between")
    parser.add_argument("--floors", action="store_true", help="test on the oldest dependencies")
    arguments, pythons = parser.parse_args(), find_pythons()
    if not pythons:
        sys.exit("found none of python3.11, python3.12 and python3.13")
    if arguments.oldest_and_newest:
        pythons = {minor: pythons[minor] for minor in (min(pythons), max(pythons))}
    with tempfile.TemporaryDirectory() as folder:
        if arguments.floors:
            check_floors(pythons[min(pythons)], Path(folder))
        else:
            check_routes(pythons, Path(folder))


if __name__ == "__main__":
    main()
