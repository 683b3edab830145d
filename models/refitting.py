"""Intervals for many tables from one compiled model."""

from collections.abc import Callable

import numpy as np

from bayesdiff.contrasts import DIFFERENCE, Contrast
from bayesdiff.data import Paired
from bayesdiff.support.arrays import Floats, distinct_rows
from bayesdiff.support.chains import Settings, check_tail_draws
from bayesdiff.support.notices import notify
from bayesdiff.support.progress import progress_bar

from .compiling import compiler_for
from .diagnostics import limits_of, mixing_of, troubles
from .libraries import pm
from .likelihood import cell_counts
from .nuts import run_nuts


def refit_limits(
    build: Callable[[Paired], pm.Model],
    data: Paired,
    level: float,
    hpd: bool,
    settings: Settings,
    seed: int,
    contrast: Contrast = DIFFERENCE,
) -> tuple[Floats, ...]:
    """Return the limits of the difference or ratio, with errors, along a 1-D array of tables.

    A table's draws depend on the seed and on its counts, and not on the tables beside it.
    """
    check_tail_draws(settings.draws * settings.chains, level)
    counts = cell_counts(data)
    distinct, positions = distinct_rows(*counts.T)
    names = ["difference"] if contrast is DIFFERENCE else ["p1", "p2"]
    compiled_with, found = compiler_for(build(data[0])), []
    with progress_bar(distinct.size, "PyMC fits") as advance:
        for table, repeats in zip(counts[distinct], np.bincount(positions), strict=True):
            table_seed = [*table.tolist(), seed]
            run = run_nuts(compiled_with(counts=table), names, settings, table_seed)
            drawn = [run.draws[name] for name in names]
            chains = drawn[0] if contrast is DIFFERENCE else contrast.of(*drawn)
            for reason in troubles(run.divergences, {contrast.name: mixing_of(chains)}):
                notify(reason, repeats)
            found.append(limits_of(chains, level, hpd))
            advance(1)
    return tuple(np.array(found)[positions].T)
