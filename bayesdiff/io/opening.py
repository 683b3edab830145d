"""One table from whatever the user passed: a file, a data frame, or several files or sheets."""

import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from ..data.outcome_words import label_key, tidy_label
from ..support.validation import show
from .counting.reshape import join_sources
from .request import Request
from .sources.delimited import delimited_grid
from .sources.frames import frame_table, is_frame, without_lists
from .sources.grids import grid_table
from .sources.source import load
from .sources.typed_files import typed_format, typed_table
from .sources.workbook import is_workbook, workbook_grid
from .table import Table, check_shape

MAX_FILES = 10_000


def open_table(source: Any, request: Request) -> Table:
    """Return the table of a source, or those of several files or sheets one under another."""
    sources = list(source) if isinstance(source, list | tuple) else [source]
    sheets: Sequence[str | None] = request.sheets or [None]
    if not 0 < len(sources) <= MAX_FILES:
        raise ValueError(f"path must list from 1 to {MAX_FILES:,} files; got {len(sources):,}")
    if len(sources) > 1 and len(sheets) > 1:
        raise ValueError("give several files or several of `sheet=`, but not both")
    if len(sources) == len(sheets) == 1:
        return _open(_content(sources[0]), sheets[0], request)
    if len(sheets) == 1:
        kind, names = "file", _names_of(sources)
        opened = (_open(_content(each), sheets[0], request) for each in sources)
    else:
        kind, names, book = "sheet", list(map(tidy_label, sheets)), _content(sources[0])
        opened = (_open(book, sheet, request) for sheet in sheets)
    if len(set(map(label_key, names))) < len(names):
        raise ValueError(f"`sheet=` names a sheet twice; got {show(names)}")
    tables, rows = {}, 0
    for name in names:
        try:
            tables[name] = table = next(opened)
        except ValueError as error:
            raise ValueError(f"{kind} {show(name)}: {error}") from None
        rows += len(table)
        check_shape(rows, len(table.names))
    return join_sources(tables, kind)


def _open(content: Any, sheet: str | None, request: Request) -> Table:
    asked = [*request.named_columns, *request.where]
    if isinstance(content, bytes) and is_workbook(content):
        return grid_table(workbook_grid(content, sheet), asked)
    if sheet is not None:
        raise ValueError(f"`sheet=` is for xlsx workbooks, and this is none; got {show(sheet)}")
    if is_frame(content):
        return without_lists(frame_table(content), asked)
    if kind := typed_format(content):
        return without_lists(typed_table(content, kind, request.encoding), asked)
    return grid_table(delimited_grid(content, request.encoding), asked)


def _content(source: Any) -> Any:
    return source if is_frame(source) else load(source)


def _path_of(source: Any) -> str | None:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    name = None if is_frame(source) else getattr(source, "name", None)
    return name if isinstance(name, str) else None


def as_argument(source: Any) -> str:
    """Return a source as it is written in a call. One without a path is `frame` or `file`."""
    if isinstance(source, list | tuple):
        return f"[{', '.join(map(as_argument, source))}]"
    if (path := _path_of(source)) is not None:
        return repr(path)
    return "frame" if is_frame(source) else "file"


def _names_of(sources: Sequence[Any]) -> list[str]:
    """Return the files' names without folder and ending, or with them if that is needed."""
    paths = list(map(_path_of, sources))
    seen = set()
    for source, path in zip(sources, paths, strict=True):
        if (identity := os.path.realpath(os.path.expanduser(path)) if path else id(source)) in seen:
            raise ValueError(f"{as_argument(source)} is given twice, and would be counted twice")
        seen.add(identity)
    stems = [path and PurePath(path.removesuffix(".gz")).stem for path in paths]
    for choice in (stems, paths):
        names = [tidy_label(name) or str(place) for place, name in enumerate(choice, 1)]
        if len(set(map(label_key, names))) == len(names):
            return names
    return [str(place) for place in range(1, len(sources) + 1)]
