"""Run the example notebooks, each from a clean kernel of this Python.

A notebook fails if a cell raises or writes to stderr, as a warning does.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

SECONDS_PER_CELL = 900
PORTABLE_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    """Run every cell in place, with `folder` as the working directory."""
    with tempfile.TemporaryDirectory() as scratch:
        # With no installed kernel to find, Jupyter falls back on the running interpreter.
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if sys.platform != "win32":
            manager.transport, manager.ip = "ipc", str(Path(scratch, "kernel"))
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=SECONDS_PER_CELL,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": str(folder)}},
        )
        client.execute(cleanup_kc=True, env=kernel_environment())


def kernel_environment() -> dict[str, str]:
    """Return this environment without a backend that would keep figures out of the notebook."""
    return {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}


def complaints(notebook: nbformat.NotebookNode) -> list[str]:
    """Return what the cells wrote to stderr."""
    return [
        f"cell {number} wrote to stderr:\n{output.text}"
        for number, cell in enumerate(notebook.cells, start=1)
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    ]


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Drop what depends on the run: timings, the Python version and spent progress bars."""
    notebook.metadata = nbformat.from_dict(PORTABLE_METADATA)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        if "outputs" in cell:
            cell.outputs = [
                output for output in cell.outputs if output.get("data", {}).get("text/html") != ""
            ]


def run(path: Path, write: bool) -> list[str]:
    """Run one notebook and return its failures. One that fails is never written."""
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook, path.resolve().parent)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return [str(error)]
    failures = complaints(notebook)
    if write and not failures:
        tidy(notebook)
        nbformat.write(notebook, path)
    return failures


def main() -> int:
    folder = Path(__file__).parent
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all beside this script")
    parser.add_argument("--write", action="store_true", help="save the outputs in the notebooks")
    arguments = parser.parse_args()
    paths = [path if path.exists() else folder / path for path in arguments.notebooks]
    for given, path in zip(arguments.notebooks, paths, strict=True):
        if path.suffix != ".ipynb" or not path.is_file():
            parser.error(f"notebooks must be .ipynb files that exist; got {str(given)!r}")

    failed = False
    for path in paths or sorted(folder.glob("*.ipynb")):
        start = time.monotonic()
        failures = run(path, arguments.write)
        verdict = "FAILED" if failures else "ok"
        print(f"{path.name}: {verdict} ({time.monotonic() - start:.0f} s)", flush=True)
        for failure in failures:
            print(failure, file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
