"""Finished pieces on disk, each under the digest of everything that its result depends on."""

import json
import os
import uuid
import zipfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from pickle import PicklingError

import numpy as np

from ..support.validation import show
from ..version import __version__
from .fingerprints import fingerprint
from .pieces import Done, Piece
from .spot_checks import spot_check

# Raise it whenever a piece's sums change in layout or in meaning.
FORMAT_VERSION = 2


class Checkpoint:
    """A folder of pieces. Any number of studies may share it, at the same time too."""

    def __init__(self, folder: object, settings: Mapping[str, object]) -> None:
        """`settings` are the parts of pieces that may hold users' code, by a name for messages.

        They are read now, before a function can change anything by being called.
        """
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise TypeError(f"checkpoint must be the path of a folder; got {show(folder)}")
        self._settings = settings
        self._known = {}
        for name, setting in settings.items():
            try:
                self._known[id(setting)] = fingerprint(setting)
            except (TypeError, PicklingError, RecursionError) as error:
                raise TypeError(
                    f"checkpoint needs to know all that {name} depends on, and cannot read some "
                    f"of it: {error}"
                ) from error
        self.folder = Path(folder).expanduser()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self.folder, os.W_OK):
                raise PermissionError("Permission denied")
        except OSError as error:
            raise ValueError(
                f"checkpoint must be a folder that can be written to; got {show(os.fspath(folder))}"
                f" ({error.strerror or error})"
            ) from error

    def key(self, piece: Piece) -> str:
        digest = fingerprint((FORMAT_VERSION, __version__, piece, spot_check(piece)), self._known)
        return f"piece-v{FORMAT_VERSION}-{digest}"

    def load(self, key: str) -> Done | None:
        """Return a finished piece, or None if it is missing or damaged."""
        try:
            with (self.folder / f"{key}.npz").open("rb") as file, np.load(file) as stored:
                if stored["key"].item() != key:
                    return None
                notices = json.loads(stored["notices"].item())
                return Done(stored["sums"], [Counter(each) for each in notices])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def save(self, key: str, done: Done) -> None:
        """Write a piece so that it appears whole or not at all."""
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                np.savez(file, key=key, sums=done.sums, notices=json.dumps(done.notices))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / f"{key}.npz")
        finally:
            partial.unlink(missing_ok=True)
