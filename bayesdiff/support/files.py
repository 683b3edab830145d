"""Files that are written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path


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
