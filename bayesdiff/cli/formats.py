"""Moved to `support.display` and `output`."""
# ruff: noqa: F401

from functools import partial

from ..support.display import (
    aligned_columns,
    decimals_for,
    facts_text,
    fixed_text,
    format_probability,
    number_text,
    paragraph,
)
from .output import Row, emit_records, write_csv

table_text = aligned_columns
wide_table_text = partial(aligned_columns, wrap=False)
chance_text = partial(format_probability, fixed=True)
