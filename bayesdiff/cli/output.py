"""Results on standard output, as text, CSV or JSON, and messages on standard error."""

import ast
import csv
import io
import json
import math
import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TextIO, TypeAlias

import click

from ..data.outcome_words import tidy_label

Row: TypeAlias = Mapping[str, Any]

_CLOSED_PIPE = 141  # What a shell reports for a program that SIGPIPE ended.
_OTHER_NAMES = {"methods": "method", "names": "name", "other_priors": "other_prior", "rng": "seed"}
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
        return f"--{_flag_name(keywords[1][:-1])}"
    try:
        call: Any = ast.parse(f"read({keywords[1]})", mode="eval").body
        given = {_flag_name(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError, AttributeError):
        return keywords[0]  # The user's own text, which only looks like keywords.
    words = []
    for name, value in given.items():
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no-{name}")
        else:
            words += [f"--{name} {shlex.quote(each)}" for each in _flag_values(value)]
    return " ".join(words)


def _flag_name(keyword: str) -> str:
    return _OTHER_NAMES.get(keyword, keyword).replace("_", "-")


def _flag_values(value: object) -> list[str]:
    """Return the value of each repeat of an option."""
    if isinstance(value, dict):
        return [f"{key}={each}" for key, values in value.items() for each in _flag_values(values)]
    values = value if isinstance(value, list | tuple) else [value]
    return ["" if each is None else str(each) for each in values]


def as_flags(message: str) -> str:
    """Respell the library's keywords, such as `group=`, as options of the command."""
    return re.sub(r"`(\w+=[^`]*)`", _flags, message.replace("max_hours", "--max-hours"))


def tell(kind: str, message: str) -> None:
    """Print one line on standard error."""
    with suppress(OSError):
        _write(sys.stderr, f"{kind}: {as_flags(tidy_label(message))}")


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet runs a cell that starts with one of these as a formula.
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return None if value != value else value


def write_csv(file: Any, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_csv_cell, row) for row in rows)


def _json_value(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _json_value(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no such numbers. Both float() and JavaScript's Number() read these words.
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def emit_records(form: str, rows: Sequence[Row]) -> None:
    """Print rows as CSV, or as a JSON list of objects. Each gets the keys that any has."""
    keys = dict.fromkeys(key for row in rows for key in row)
    rows = [keys | dict(row) for row in rows]
    if form == "json":
        return emit(json.dumps(_json_value(rows), indent=2, allow_nan=False), for_machines=True)
    text = io.StringIO()
    write_csv(text, rows[0], (row.values() for row in rows))
    emit(text.getvalue().removesuffix("\n"), for_machines=True)
