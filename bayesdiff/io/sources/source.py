"""A file's bytes, and the rows of cells that they hold."""

import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Any, TypeAlias

from ...data.outcome_words import tidy_label
from ...support.validation import show
from ..column import Column

MAX_BYTES = 250_000_000
UNPACKED = "the unpacked file"
# By its first bytes, the name of each compression and the module that undoes it.
_COMPRESSIONS = {
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"BZh[1-9]1AY&SY": ("bzip2", "bz2"),
    rb"\xfd7zXZ\x00": ("xz", "lzma"),
}

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


@dataclass(frozen=True)
class Grid:
    """Rows of text cells, which can be gone through more than once."""

    #: Yields every row from the file's first, blank ones too, so that they can be numbered.
    rows: Callable[[], Iterator[list[str]]]
    #: What stands between the fields of a text file; None for a workbook.
    separator: str | None = None
    notes: tuple[str, ...] = ()
    #: Whether the last row starts with a quote, as R's row names do.
    quoted: bool = False
    #: A fast parser of the columns, given the rows to skip and the width; None if it cannot.
    columns: Callable[[int, int], list[Column] | None] = lambda skip, width: None
    #: About how many rows there are, where that is quick to tell.
    length: Callable[[], int] = lambda: 0


class FileTooLargeError(ValueError):
    """A file is past the size limit, which `library_errors` must not report as damage."""


def check_size(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise FileTooLargeError(
            f"{what} must be at most {MAX_BYTES // 10**6:,} MB; it is larger. "
            "Keep only the columns that are needed, or give rows of counts"
        )


@contextmanager
def library_errors(problem: str) -> Iterator[None]:
    """Report as this problem any failure of another library, which a damaged file can cause."""
    try:
        yield
    except (MemoryError, ImportError, FileTooLargeError):
        raise
    except Exception as error:
        raise ValueError(f"{problem} ({tidy_label(error)[:200] or type(error).__name__})") from None


def _read_stream(stream: IO[Any]) -> bytes | str:
    pieces, size = [], 0
    while piece := stream.read(1 << 20):
        size += len(piece)
        check_size(size)
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else b""


def load(source: Any) -> bytes | str:
    """Return the content of a path, of an open file, or of standard input for "-", unpacked."""
    content = _load_packed(source)
    if isinstance(content, bytes):
        for signature, (name, module) in _COMPRESSIONS.items():
            if re.match(signature, content):
                with library_errors(f"the file is {name}, but damaged or cut short"):
                    stream = import_module(module).open(io.BytesIO(content))
                    content = stream.read(MAX_BYTES + 1)
                check_size(len(content), UNPACKED)
                break
    return content


def _load_packed(source: Any) -> bytes | str:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
    if hasattr(source, "read"):
        return _read_stream(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"path must be a file's path, an open file, '-' or a DataFrame; got {show(source)}"
        )
    with open(os.path.expanduser(source), "rb") as file:
        check_size(size := os.fstat(file.fileno()).st_size)
        # A pipe reports no size, and a file may grow while it is read.
        content = file.read(size) + bytes(_read_stream(file))  # type: ignore[arg-type]
        check_size(len(content))
        return content
