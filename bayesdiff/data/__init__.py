"""Counts, their labels, and the ways to make them from raw outcomes."""

from .counts import OneSample, Paired, TwoSample
from .kinds import (
    Data,
    check_contrast,
    check_data,
    clustering_note,
    counts_of,
    effective,
    flatten,
    floats_of,
    group_sizes,
    has_empty_group,
    is_clustered,
    kind_of,
    observed,
    refuse_clustered,
    swap_groups,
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
    "clustering_note",
    "counts_of",
    "effective",
    "flatten",
    "floats_of",
    "from_valid",
    "group_sizes",
    "has_empty_group",
    "is_clustered",
    "kind_of",
    "observed",
    "refuse_clustered",
    "stratum_weights",
    "swap_groups",
    "with_labels",
]
