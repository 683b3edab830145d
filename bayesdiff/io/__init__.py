"""Users' files: from bytes to rows, from rows to a table, from its columns to counts."""

from .read import read
from .reading import Reading

__all__ = ["Reading", "read"]
