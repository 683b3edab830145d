"""Where output goes: results to standard output, messages to standard error, files whole."""

import ast
import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import click

from ..data.outcome_words import tidy_label

_CLOSED_PIPE = 141  # What a shell reports for a program that SIGPIPE ended.
_IN_ASCII = str.maketrans(
    {"−": "-", "–": "-", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "√": "sqrt", "²": "^2"}
)


def _write(stream: TextIO | None, text: str) -> None:
    """Write a line in whatever characters the stream can take."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_IN_ASCII).encode(encoding, "backslashreplace").decode(encoding)
    stream.write(text + "\n")
    stream.flush()


def emit(text: str, for_machines: bool = False) -> None:
    """Print a result. Machine formats are UTF-8, whatever the terminal is."""
    if for_machines and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        _write(sys.stdout, text)
    except OSError as error:
        # Python flushes once more at exit, and would complain then.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise click.exceptions.Exit(_CLOSED_PIPE) from None
        raise


def _flags(keywords: re.Match[str]) -> str:
    """Return keywords, with or without their values, as they are typed in a shell."""
    if re.fullmatch(r"\w+=", keywords[1]):
        return "--" + keywords[1][:-1].replace("_", "-")
    try:
        call: Any = ast.parse(f"read({keywords[1]})", mode="eval").body
        given = {each.arg.replace("_", "-"): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError, AttributeError):
        return keywords[0]  # The user's own text, which only looks like keywords.
    words = []
    for name, value in given.items():
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no-{name}")
        else:
            values = value if isinstance(value, tuple) else (value,)
            words += [f"--{name} {shlex.quote(str(each))}" for each in values]
    return " ".join(words)


def as_flags(message: str) -> str:
    """Respell the library's keywords, such as `group=`, as options of the command."""
    return re.sub(r"`(\w+=[^`]*)`", _flags, message.replace("max_hours", "--max-hours"))


def tell(kind: str, message: str) -> None:
    """Print one line on standard error."""
    with suppress(OSError):
        _write(sys.stderr, f"{kind}: {as_flags(tidy_label(message))}")


def check_destination(option: str, path: Path | None, suffixes: Collection[str]) -> None:
    """Refuse, before any work, a file that could not be written."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{option} must end in one of {', '.join(suffixes)}; got {str(path)!r}")
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"{option} must be in a folder that exists; got {str(path)!r}")
    replaceable = not target.exists() or (target.is_file() and os.access(target, os.W_OK))
    if not (replaceable and os.access(target.parent, os.W_OK)):
        raise ValueError(f"{option} must be a file that can be written; got {str(path)!r}")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block ends well."""
    target = Path(os.path.realpath(path))
    with tempfile.TemporaryDirectory(prefix=".bayesdiff-", dir=target.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
