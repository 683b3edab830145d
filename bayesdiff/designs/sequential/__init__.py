"""Trials with interim looks.

`group_sequential` has the design as users see it, and `looks` turns its rules into a stopping
region at each look. `regions` and `prediction` say which tables lie in such a region, and `paths`
gives the probability of reaching each table. `boundaries` tabulates the regions for a protocol,
and `stagewise` orders the outcomes for inference after stopping.
"""

from .group_sequential import GroupSequential

__all__ = ["GroupSequential"]
