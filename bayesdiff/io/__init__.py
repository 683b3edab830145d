"""From users' files and data frames to counts.

Start at `read`. It checks the keywords as a `request`, gets a `table` from the user's files by
`opening` them with `sources/`, and returns a `reading`. In between are two layers. `counting/` is
the explicit core, which does what it is told. `guessing/` fills in what the user did not say, and
doubts a table that does not bear out the way it is read. The core never imports from it.

All of them share a table's `column`s, the ways that cells write `numbers`, and the known `names`.
"""

from .read import read
from .reading import Reading

__all__ = ["Reading", "read"]
