"""Users' files and data frames, made counts.

Start at `read`, which checks the keywords as a `request` and takes these steps:

1. `sources/`: a file or a data frame becomes a `Table`.
2. `layouts/`: each column that matters gets a role, such as the group or the outcome.
3. `doubts/`: a table that does not bear out those roles is refused, or gets a warning.
4. `counting/`: rows that are alike become records.
5. `assemble`: the records are added up by group and stratum, into a `reading`.

All steps share the `table` and its `column`s (`arrow_column` for large ones), the way that cells
write `numbers`, the `names` that are known, and the `clues` to what a column holds.
`earlier_trials` reads a file for a prior.
"""

from .read import read
from .reading import Reading

__all__ = ["Reading", "read"]
