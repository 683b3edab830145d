"""Counts, and the ways to make them from raw outcomes."""

from .counts import (
    Data,
    OneSample,
    Paired,
    TwoSample,
    check_contrast,
    check_data,
    counts_of,
    flatten,
    floats_of,
    from_valid,
    group_sizes,
    has_empty_group,
    kind_of,
    observed,
)

__all__ = [
    "Data",
    "OneSample",
    "Paired",
    "TwoSample",
    "check_contrast",
    "check_data",
    "counts_of",
    "flatten",
    "floats_of",
    "from_valid",
    "group_sizes",
    "has_empty_group",
    "kind_of",
    "observed",
]
