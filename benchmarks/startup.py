"""How long a first interval takes from the shell, against importing ``scipy.special`` alone."""

import compileall
import subprocess
import sys
import time
from pathlib import Path

_COMMAND = [sys.executable, "-m", "bayesdiff", "compare", "18/35", "27/41"]
_BASELINE = [sys.executable, "-c", "import scipy.special"]
_RUNS = 7


def _seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def startup_ratio() -> float:
    """Return the ratio of the two best times, which should be at most 2.

    The runs alternate, so that other load on the machine falls on both alike.
    """
    # pip compiles what it installs, as it did SciPy; a checkout may have no bytecode yet.
    compileall.compile_dir(Path(__file__).parents[1] / "bayesdiff", quiet=1)
    command, baseline = zip(
        *((_seconds(_COMMAND), _seconds(_BASELINE)) for _ in range(_RUNS)), strict=True
    )
    return min(command) / min(baseline)


if __name__ == "__main__":
    print(f"bayesdiff compare 18/35 27/41 takes {startup_ratio():.2f} times as long as the import")
