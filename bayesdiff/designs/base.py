"""The base class of designs: simulation for users, and the outcomes for exact sums."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..data import Data, Stratified, counts_of, group_sizes
from ..data.matching import match
from ..support import costs
from ..support.arrays import Bools, Floats
from ..support.validation import (
    MAX_COUNT,
    Seed,
    check_broadcast,
    check_count,
    check_probabilities,
    check_seed,
    show,
)
from .outcomes import TRUTH_NAMES, CountDistributions, Proportions, Sizes, check_possible

# What a design written for version 0.1 calls each member of the engine's interface.
_EARLIER_NAMES = {
    "sizes": "_sizes",
    "draw": "_draw",
    "seconds_to_draw": "_seconds_to_draw",
    "slabs": "_slabs",
    "slab_depth": "_slab_depth",
    "outcome_weights": "_weights",
    "seconds_for_weights": "_seconds_for_weights",
    "exact_limit": "_exact_limit",
    "sizes_are_random": "_sizes_are_random",
}


@dataclass(frozen=True, repr=False)
class Design(ABC):
    """The base class of the designs in `bayesdiff.designs`.

    Attributes
    ----------
    n : int
        The number of subjects in all, or of pairs.
    data_type : type
        The kind of counts that a trial gives, such as `TwoSample`.

    See Also
    --------
    Adaptive : A design with an allocation rule of your own.
    bayesdiff.evaluate : The coverage and length of intervals under a design.

    Examples
    --------
    >>> isinstance(bd.designs.ParallelArms(30, 30), bd.designs.Design)
    True
    """

    # Users call `simulate`. The other members are the interface that `engine` uses, in the terms
    # that it defines. A subclass gives `draw` and `slabs`, and overrides others as it needs.

    data_type: ClassVar[type[Data]]
    #: The largest `n` for exact sums.
    exact_limit: ClassVar[int] = 2 * MAX_COUNT
    #: Whether results should report the expected size of each arm.
    sizes_are_random: ClassVar[bool] = False
    #: Whether it is a `stopping.Stopping`, whose `sizes` are only the largest.
    stops_early: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        for name, earlier in _EARLIER_NAMES.items():
            if earlier in vars(cls):
                setattr(cls, name, vars(cls)[earlier])

    def __repr__(self) -> str:
        def text(value: object) -> str:
            if callable(value):
                return getattr(value, "__name__", type(value).__name__)
            return f"{value:.12g}" if isinstance(value, float) else repr(value)

        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        parts = (
            text(value) if name in ("n", "n1", "n2") else f"{name}={text(value)}"
            for name, value in given
            if value is not None
        )
        return f"{type(self).__name__}({', '.join(parts)})"

    @property
    def description(self) -> str:
        """The design in a few words, for the title of a plot."""
        return repr(self)

    def simulate(
        self,
        *,
        p: ArrayLike | None = None,
        p1: ArrayLike | None = None,
        p2: ArrayLike | None = None,
        p11: ArrayLike | None = None,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
    ) -> Data:
        """Return the final counts of simulated trials.

        Parameters
        ----------
        p, p1, p2, p11 : float or array_like, optional
            The true proportions: `p` for one arm, `p1` and `p2` for two, and for pairs also `p11`,
            the probability of two successes. Arrays broadcast, with each other and with `size`.
        size : int or tuple of int, optional
            The number of trials, or their shape. The default is one trial for each true proportion.
        rng : int or numpy.random.Generator, optional
            The seed. The default is fresh randomness.

        Returns
        -------
        OneSample, TwoSample or Paired
            The counts, with one table for each trial.

        Examples
        --------
        >>> trials = bd.designs.PlayTheWinner(20).simulate(p1=0.7, p2=0.4, size=10_000, rng=0)
        >>> round(float(trials.n1.mean()))
        12
        """
        given = check_truth_names(self.data_type, {"p": p, "p1": p1, "p2": p2, "p11": p11})
        given = match(given).values
        truth = {name: check_probabilities(name, value) for name, value in given.items()}
        shape = shape_of_trials(size, **{name: value.shape for name, value in truth.items()})
        truth = {name: np.broadcast_to(value, shape).ravel() for name, value in truth.items()}
        check_possible(truth)
        trials = int(np.prod(shape))
        if (seconds := self.seconds_to_draw(trials)) > costs.MAX_SECONDS:
            raise ValueError(
                f"size must allow {self} to be simulated in {costs.MAX_SECONDS:g} s; got "
                f"{trials:,} trials, which take about {seconds:,.0f} s. Work in batches"
            )
        drawn = self.draw(truth, np.random.default_rng(check_seed(rng)))
        names = (field.name for field in fields(drawn))
        counts = (np.reshape(count, shape) for count in counts_of(drawn))
        return self.data_type(**dict(zip(names, counts, strict=True)))

    def sizes(self) -> dict[str, int]:
        """Return the sizes that the design fixes, by name; "n" is always one of them."""
        return {"n": vars(self)["n"]}

    def can_give(self, data: Data) -> Bools:
        """Return which tables are of a kind and of sizes that the design can end with."""
        groups = group_sizes(data)
        sizes = {"n": sum(groups), "n1": groups[0], "n2": groups[-1]}
        fits = np.full(data.shape, type(data) is self.data_type)
        for name, size in self.sizes().items():
            fits &= sizes[name] == size
        return fits

    @abstractmethod
    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        """Return one trial for each element of the 1-D arrays in `truth`."""

    def seconds_to_draw(self, trials: int) -> float:
        """Return the rough time that `draw` takes."""
        return costs.DRAW * trials

    @abstractmethod
    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        """Return the sizes of each slab that is not negligible, with its outcomes' common weight.

        Those left out have at most ``2 exp(-depth)`` of each truth's probability.
        """

    def slab_depth(self, depth: float) -> float:
        """Return the depth of each window, such that all slabs omit ``4 exp(-depth)`` together."""
        return depth

    def outcome_weights(self, advance: Callable[[float], None]) -> Mapping[Sizes, Floats]:
        """Return the weight of each outcome, where they differ; tell `advance` the seconds done."""
        return {}

    def seconds_for_weights(self) -> float:
        """Return the rough time that `outcome_weights` takes."""
        return 0.0


def shape_of_trials(
    size: int | tuple[int, ...] | None, **truths: tuple[int, ...]
) -> tuple[int, ...]:
    """Return the shape to which the `size` of a simulation and the truths' shapes broadcast."""
    lengths = () if size is None else size if isinstance(size, tuple) else (size,)
    return check_broadcast(**truths, size=tuple(check_count("size", n, minimum=1) for n in lengths))


def store_count(design: Design, name: str, maximum: int = MAX_COUNT) -> None:
    """Check a size of a frozen design, and keep it as a Python integer."""
    object.__setattr__(design, name, check_count(name, getattr(design, name), 1, maximum))


def check_design(design: object, name: str = "design") -> Design:
    """Return `design` if it is a design that allows exact sums."""
    if not isinstance(design, Design):
        raise TypeError(
            f"{name} must be a design from bayesdiff.designs, such as ParallelArms(30, 30); "
            f"got {show(design)}"
        )
    if design.data_type is Stratified:
        raise ValueError(
            f"{name} must be one whose outcomes can be summed; got {show(design)}, which can only "
            "be simulated. Use bd.evaluate or bd.power, over a list of designs to find a size"
        )
    return design


def check_truth_names(data_type: type[Data], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that are not None, in order, if they are those that the data need."""
    given = {name: value for name, value in arguments.items() if value is not None}
    needed = TRUTH_NAMES[data_type]
    if set(given) != set(needed):
        meaning = " (p11 is the chance of two successes)" if "p11" in needed else ""
        raise TypeError(
            f"the truth of this design must be given as {', '.join(needed)}{meaning}; "
            f"got {', '.join(map(str, given)) or 'none'}"
        )
    return {name: given[name] for name in needed}
