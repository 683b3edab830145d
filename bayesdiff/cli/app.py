"""The commands put together, and how they end."""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import click

from ..version import __version__
from .compare import compare
from .evaluate import evaluate
from .methods import methods
from .output import emit, tell
from .plan import plan

BAD_INPUT = 2
INTERRUPTED = 130


class Commands(click.Group):
    """Refuses a repeated option that takes one value, where Click would keep the last."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[Any, Any, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            parser = command.make_parser(click.Context(command, ctx, name))
            _, _, given = parser.parse_args(list(arguments))
            for option, times in Counter(given).items():
                if times > 1 and not option.multiple:
                    flags = " or ".join([max(option.opts, key=len), *option.secondary_opts])
                    raise ValueError(f"{flags} must be given once; got it {times} times")
        return name, command, arguments


@click.group(
    cls=Commands,
    commands=[compare, evaluate, plan, methods],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, message="bayesdiff %(version)s")
def program() -> None:
    """Exact credible intervals for two proportions, and their exact calibration.

    \b
    Examples:
      bayesdiff compare 18/35 27/41
      bayesdiff compare trial.csv --plot trial.png
      bayesdiff evaluate --n1 30 --n2 30
      bayesdiff plan --p1 0.7 --p2 0.4 --power 0.8
    """


@program.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that makes Tab complete in a shell.

    \b
    Examples, each for the shell's start-up file:
      eval "$(bayesdiff completion bash)"
      eval "$(bayesdiff completion zsh)"
      bayesdiff completion fish | source
    """
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    script = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    emit(script(program, {}, "bayesdiff", "_BAYESDIFF_COMPLETE").source())


def _explain(error: Exception) -> str:
    if isinstance(error, click.ClickException):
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
            # A report quotes the arguments, which reach its command as the context's object.
            settings: dict[str, Any] = {"standalone_mode": False, "obj": list(arguments)}
            return program.main(arguments or ["--help"], "bayesdiff", **settings) or 0
        except click.Abort:
            return INTERRUPTED
        except (click.ClickException, ValueError, TypeError, OSError, MemoryError) as error:
            tell("error", _explain(error))
            return BAD_INPUT
