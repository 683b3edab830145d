"""A file's bytes, and the rows of cells that they hold."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any, TypeAlias

from ...support.validation import show
from ..column import Column

MAX_BYTES = 250_000_000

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
    #: A quick way to the columns, given how many rows to skip and the width. It may decline.
    columns: Callable[[int, int], list[Column] | None] = lambda skip, width: None
    #: About how many rows there are, where that is quick to tell.
    length: Callable[[], int] = lambda: 0


def check_size(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{what} must be at most {MAX_BYTES // 10**6:,} MB; it is larger. "
            "Keep only the columns that are needed, or give rows of counts"
        )


def _read_stream(stream: IO[Any] | gzip.GzipFile, what: str = "the file") -> bytes | str:
    pieces, size = [], 0
    while piece := stream.read(1 << 20):
        size += len(piece)
        check_size(size, what)
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else b""


def load(source: Any) -> bytes | str:
    """Return the content of a path, of an open file, or of standard input for "-", unpacked."""
    content = _load_packed(source)
    if not (isinstance(content, bytes) and content.startswith(b"\x1f\x8b")):
        return content
    try:
        return _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)), "the unpacked file")
    except (OSError, EOFError, zlib.error):
        raise ValueError("the file is gzip, but damaged or cut short") from None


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
        # A pipe has no size, and a log may grow meanwhile.
        content = file.read(size) + bytes(_read_stream(file))  # type: ignore[arg-type]
        check_size(len(content))
        return content
