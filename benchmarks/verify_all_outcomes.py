"""A design's outcomes at once against table by table."""

from concurrent.futures import Executor

import numpy as np
from accuracy import design_error

DESIGNS = [
    (1, 1),
    (10, 10),
    (60, 60),
    (100, 100),
    (100, 37),
    (250, 180),
    (30, 500),
    (5, 3000),
    (1, 20_000),
]
PRIOR_SHAPES = [(1, 1, 1, 1), (0.5, 0.5, 0.5, 0.5), (1.3, 0.7, 8, 2.2)]


def verify(pool: Executor) -> bool:
    designs = [(*sizes, shapes) for sizes in DESIGNS for shapes in PRIOR_SHAPES]
    gaps = [future.result() for future in [pool.submit(design_error, *d) for d in designs]]
    print(f"In {len(designs)} designs and priors the limits differ by at most {np.max(gaps):.1e}")
    return all(gap < 1e-9 for gap in gaps)
