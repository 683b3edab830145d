"""Finished pieces on disk, each named by a digest of everything that its result depends on."""

import json
import os
import uuid
import zipfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from pickle import PicklingError

import numpy as np

from ..data import Data, counts_of
from ..methods.procedure import Procedure
from ..numerics.blas import one_blas_thread
from ..support.validation import show
from ..version import __version__
from .fingerprints import fingerprint
from .pieces import Done, ExactPiece, Piece, tables_of
from .simulated import SimulatedPiece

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


_TABLES = 16


def _is_users(procedure: Procedure) -> bool:
    return procedure.definition.family == "user"


def _limits(procedure: Procedure, tables: Data) -> np.ndarray:
    with one_blas_thread():
        found = procedure.limits(tables)
    return np.array([found.lower, found.upper])


def spot_check(piece: Piece) -> list[np.ndarray]:
    """Return what the user's methods and allocation rule, if any, give on a few tables.

    A digest cannot see all that a function depends on, such as a file, the environment or compiled
    code. So these results are part of the key too.
    """
    if isinstance(piece, ExactPiece):
        if not _is_users(piece.procedure):
            return []
        tables, _ = tables_of(piece.procedure.definition.data_type, piece.tiles)
        (size,) = tables.shape
        # Evenly spaced tables could all lie in one column. The first and the last are included
        # because formulas have their special cases there.
        inner = np.random.default_rng(0).integers(size, size=_TABLES - 2)
        return [_limits(piece.procedure, tables[np.unique([0, *inner, size - 1])])]
    assert isinstance(piece, SimulatedPiece)
    users = list(filter(_is_users, piece.procedures))
    if not users and not any(map(callable, vars(piece.design).values())):
        return []
    truth = {name: np.full((_TABLES, *np.shape(p)), p) for name, p in piece.truth.items()}
    drawn = piece.design.draw(truth, np.random.default_rng(0))
    return [*counts_of(drawn), *(_limits(procedure, drawn) for procedure in users)]
