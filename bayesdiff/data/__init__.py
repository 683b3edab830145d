"""Counts, their labels, and the ways to make them from raw outcomes."""

from .counts import OneSample, Paired, TwoSample
from .kinds import (
    Data,
    check_contrast,
    check_data,
    counts_of,
    flatten,
    floats_of,
    group_sizes,
    has_empty_group,
    kind_of,
    observed,
)
from .labels import Labels
from .stratified import Stratified, stratum_weights
from .table_array import from_valid, with_labels

__all__ = [
    "Data",
    "Labels",
    "OneSample",
    "Paired",
    "Stratified",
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
    "stratum_weights",
    "with_labels",
]
