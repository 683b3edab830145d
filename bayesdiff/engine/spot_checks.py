"""What users' code answers on a few of a piece's tables: a checkpoint's second guard.

A digest cannot see all that a function depends on, such as a file, the environment or compiled
code. Two versions that it takes for one will seldom give the same limits too.
"""

import numpy as np

from ..data import Data, counts_of
from ..methods.procedure import Procedure
from ..numerics.blas import one_blas_thread
from .pieces import ExactPiece, Piece, tables_of
from .simulated import SimulatedPiece

_TABLES = 16


def _is_users(procedure: Procedure) -> bool:
    return procedure.definition.family == "user"


def _limits(procedure: Procedure, tables: Data) -> np.ndarray:
    with one_blas_thread():
        found = procedure.limits(tables)
    return np.array([found.lower, found.upper])


def spot_check(piece: Piece) -> list[np.ndarray]:
    """Return a few answers of the user's methods and allocation rule, if the piece has any."""
    if isinstance(piece, ExactPiece):
        if not _is_users(piece.procedure):
            return []
        tables, _ = tables_of(piece.procedure.definition.data_type, piece.tiles)
        (size,) = tables.shape
        # Even steps could all fall in one column. The ends are where formulas have special cases.
        inner = np.random.default_rng(0).integers(size, size=_TABLES - 2)
        return [_limits(piece.procedure, tables[np.unique([0, *inner, size - 1])])]
    assert isinstance(piece, SimulatedPiece)
    users = list(filter(_is_users, piece.procedures))
    if not users and not any(map(callable, vars(piece.design).values())):
        return []
    truth = {name: np.full((_TABLES, *np.shape(p)), p) for name, p in piece.truth.items()}
    drawn = piece.design.draw(truth, np.random.default_rng(0))
    return [*counts_of(drawn), *(_limits(procedure, drawn) for procedure in users)]
