"""A file of earlier trials, one a row, as the source of a prior."""

from dataclasses import replace

from ..data import OneSample, TwoSample, flatten
from .read import fulfil
from .request import check_request
from .sources.source import Source


def read_trials(path: Source) -> tuple[OneSample, str]:
    """Return each trial's counts, and in words where they stand. Of two arms, the control's."""
    reading = fulfil(path, replace(check_request({"group": False}), row_by_row=True))
    data = flatten(reading.data)
    if isinstance(data, TwoSample):
        return OneSample(data.x2, data.n2), f"column {reading.groups[1]!r}"
    assert isinstance(data, OneSample)
    return data, reading.success
