"""One run of nutpie's No-U-Turn sampler, as plain arrays."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pyarrow
from numpy.typing import NDArray

from bayesdiff.support.chains import Settings

from .libraries import nutpie
from .taped_model import Compiled

_MOST_VALUES = 10**8

# nutpie's name of each statistic that is kept, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
}


class Run(NamedTuple):
    """Arrays of shape (chain, draw, ...) by name, without the tuning steps."""

    draws: dict[str, NDArray[Any]]
    statistics: dict[str, NDArray[Any]]

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


def _column(chains: list[Any], name: str, draws: int, shape: tuple[int, ...] = ()) -> NDArray[Any]:
    """Return the last `draws` rows of each chain's Arrow column."""
    columns = [pyarrow.record_batch(chain).column(name)[-draws:] for chain in chains]
    flat = [each.flatten() if pyarrow.types.is_nested(each.type) else each for each in columns]
    return np.stack([each.to_numpy(zero_copy_only=False).reshape(draws, *shape) for each in flat])


def run_nuts(
    compiled: Compiled,
    names: Collection[str],
    settings: Settings,
    seed: int | list[int],
    progress: bool = False,
) -> Run:
    """Sample, and return the named variables."""
    shapes = {name: tuple(map(int, shape)) for name, shape in compiled.shapes.items()}
    steps, width = settings.chains * (settings.tune + settings.draws), compiled.n_expanded
    if steps * width > _MOST_VALUES:
        raise ValueError(
            f"chains * (tune + draws) must be at most {math.floor(_MOST_VALUES / width):,} for a "
            f"model of {width:,} values; got {steps:,}"
        )
    # A blocking call would swallow Ctrl-C and return the unfinished chains. The raw trace spares
    # a conversion that takes as long as sampling a small model.
    sampler = nutpie.sample(
        compiled,
        **settings._asdict(),
        seed=int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]),
        progress_bar=progress,
        blocking=False,
        return_raw_trace=True,
    )
    try:
        values, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        if "initialization" not in str(error).lower():
            raise
        raise ValueError(
            "model must have a finite log-probability where sampling starts; none was found. "
            "model.debug() shows which variable is at fault"
        ) from error
    return Run(
        {name: _column(values, name, settings.draws, shapes[name]) for name in names},
        {ours: _column(statistics, name, settings.draws) for name, ours in _STATISTICS.items()},
    )
