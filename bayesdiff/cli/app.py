"""The commands put together, and how they end."""

import re
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from ..version import __version__
from .compare import compare
from .evaluate import evaluate
from .methods import methods
from .output import emit, tell
from .plan import plan

BAD_INPUT = 2

app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (compare, evaluate, plan, methods):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        emit(f"bayesdiff {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact credible intervals for two proportions, and their exact calibration.

    \b
    Examples:
      bayesdiff compare 18/35 27/41
      bayesdiff compare trial.csv --plot trial.png
      bayesdiff evaluate --n1 30 --n2 30
      bayesdiff plan --p1 0.7 --p2 0.4 --power 0.8
    """


def _explain(error: Exception) -> str:
    if isinstance(error, typer.TyperException):
        return error.format_message()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or "there is not enough memory"


def run(arguments: Sequence[str] | None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
        try:
            # The parser would take these for unknown options.
            if negative := next((a for a in arguments if re.fullmatch(r"-\d+/-?\d+", a)), None):
                raise ValueError(f"counts must not be negative; got {negative}")
            command = typer.main.get_command(app)
            return command.main(arguments or ["--help"], "bayesdiff", standalone_mode=False) or 0
        except (typer.TyperException, ValueError, TypeError, OSError, MemoryError) as error:
            tell("error", _explain(error))
            return BAD_INPUT
