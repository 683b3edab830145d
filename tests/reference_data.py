"""Rows of the reference files in tests/reference, whose README gives their sources."""

import csv
from pathlib import Path

DATA = Path(__file__).parent / "reference"


def _parse(text):
    for number_type in (int, float):
        try:
            return number_type(text)
        except ValueError:
            pass
    return text


def rows(name):
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return [{key: _parse(text) for key, text in row.items()} for row in csv.DictReader(file)]
