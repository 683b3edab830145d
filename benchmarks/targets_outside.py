"""Speed targets of the file reader."""

from functools import cache
from io import BytesIO

import numpy as np
from timing import Target

import bayesdiff as bd


@cache
def million_rows(header: str) -> bytes:
    """Return a file of a million subjects, 23 MB."""
    rng = np.random.default_rng(0)
    ages = rng.integers(18, 90, 10**6).tolist()
    groups = rng.choice(["control", "treatment"], 10**6).tolist()
    outcomes = rng.choice(["yes", "no"], 10**6).tolist()
    rows = map("{},{},{},{}\n".format, range(10**6), ages, groups, outcomes)
    return f"{header}\n{''.join(rows)}".encode()


TARGETS = [
    Target(
        "read a million rows, columns known by name",
        1000,
        lambda: bd.read(BytesIO(million_rows("id,age,group,outcome"))),
    ),
    Target(
        "read a million rows, columns found by content",
        1000,
        lambda: bd.read(BytesIO(million_rows("id,age,drug,cured"))),
    ),
]
