"""Users' files and data frames, made counts.

The steps, in order:

1. A source becomes a `Table` of named columns: `source`, `decoding`, `delimited`, `workbook`,
   `header`, `grids`; `frames`, `typed_files`.
2. Each column that matters gets a role, such as the group or the outcome: `roles`, `summaries`.
   Crosstabs, wide tables and long pairs are reshaped until a role has one column: `reshape`.
3. The `guard` asks whether the table's structure bears that reading out: `*_doubts`.
4. Rows that are alike become records (`outcome_rows`, `count_rows`, `totals`), which are added up
   by group and stratum (`assemble`).
"""

from .read import read
from .reading import Reading

__all__ = ["Reading", "read"]
