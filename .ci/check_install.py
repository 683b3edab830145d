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
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Every route starts from the last commit, so no untracked file can hide a missing one.
GIT_URL = f"git+{ROOT.as_uri()}"
USE_THE_LIBRARIES = """
import importlib.resources, importlib.util, sys
import bayesdiff as bd

assert importlib.util.find_spec("models") is None, "a top-level package 'models' is installed"
assert importlib.resources.files("bayesdiff").joinpath("py.typed").is_file()
assert "site-packages" in bd.__file__ and "pymc" not in sys.modules
assert "coverage" in bd.load_study("a.nc")
from bayesdiff import models

pairs = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
sampled = models.fit(models.paired_dirichlet(pairs), rng=0).equal_tailed()
assert abs(sampled.lower - bd.posterior(pairs).equal_tailed().lower) < 5 * sampled.lower_mcse
"""


def run(*command: object, cwd: Path) -> str:
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONPATH": ""}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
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


class Environment:
    """An empty virtual environment, filled by a pip that lives elsewhere."""

    def __init__(self, python: str, folder: Path, pip: Path) -> None:
        folder.mkdir()
        run(python, "-m", "venv", "--without-pip", "venv", cwd=folder)
        self.folder, self.programs, self._pip = folder, folder / "venv/bin", pip

    def install(self, *arguments: object) -> None:
        # Python compiles the few modules that are used; pip would compile them all.
        command = "--python", self.programs / "python", "install", "--no-compile", *arguments
        run(self._pip, *command, cwd=self.folder)

    def use(self) -> None:
        python, command, here = self.programs / "python", self.programs / "bayesdiff", self.folder
        example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
        run(python, "-W", "error", "-c", example[1], cwd=here)
        table = run(command, "compare", "18/35", "27/41", cwd=here)
        assert "-0.348758" in table, table
        run(command, "evaluate", "--n1", 9, "--n2", 9, "--output", "a.nc", cwd=here)
        run(python, "-c", USE_THE_LIBRARIES, cwd=here)

    def installed_sources(self) -> dict[Path, bytes]:
        (package,) = self.folder.glob("venv/lib/*/site-packages/bayesdiff")
        files = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
        return {path: path.read_bytes() for path in files}


def check_routes(environment: Environment, wheel: Path) -> None:
    environment.install(wheel)
    environment.use()
    # The git URL gives the same files as the wheel, so they need no second trial.
    from_wheel = environment.installed_sources()
    environment.install("--no-deps", "--force-reinstall", GIT_URL)
    assert environment.installed_sources() == from_wheel
    run(environment.programs / "bayesdiff", "--version", cwd=environment.folder)


def check_floors(environment: Environment, wheel: Path) -> None:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    needed, dask = (
        [requirement.replace(">=", "==") for requirement in requirements]
        for requirements in (
            settings["project"]["dependencies"],
            settings["project"]["optional-dependencies"]["dask"],
        )
    )
    # First on their own: the test group brings packages that would hide an undeclared need.
    environment.install(wheel, *needed)
    environment.use()
    print("The floors alone: work", flush=True)
    # Numba's cache outlasts the wheel, and its folder would pass for the package of models.
    (models,) = environment.folder.glob("venv/lib/*/site-packages/bayesdiff/models")
    shutil.rmtree(models / "__pycache__")
    environment.install("--editable", ROOT, *needed, *dask, *settings["dependency-groups"]["test"])
    tests = run(environment.programs / "python", "-m", "pytest", "-q", "-n", 2, cwd=ROOT)
    print(tests.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--oldest-and-newest", action="store_true", help="skip the Pythons between")
    parser.add_argument("--floors", action="store_true", help="test on the oldest dependencies")
    arguments, pythons = parser.parse_args(), find_pythons()
    if not pythons:
        sys.exit("found none of python3.11, python3.12 and python3.13")
    if arguments.oldest_and_newest:
        pythons = {minor: pythons[minor] for minor in (min(pythons), max(pythons))}
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        folder = Path(name)
        run(pythons[max(pythons)], "-m", "venv", "tools", cwd=folder)
        pip = folder / "tools/bin/pip"
        run(pip, "wheel", "--no-deps", "--wheel-dir", "dist", GIT_URL, cwd=folder)
        (wheel,) = folder.glob("dist/*.whl")
        if arguments.floors:
            return check_floors(Environment(pythons[min(pythons)], folder / "floors", pip), wheel)

        def check(minor: int) -> None:
            check_routes(Environment(pythons[minor], folder / f"3.{minor}", pip), wheel)
            print(f"Python 3.{minor}, from a wheel and from a git URL: works", flush=True)

        list(pool.map(check, pythons))


if __name__ == "__main__":
    main()
