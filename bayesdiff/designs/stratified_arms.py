"""Two parallel arms within each of several strata."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import Contrast
from ..data import Labels, Stratified, TwoSample, from_valid, stratum_weights, with_labels
from ..data.matching import match, match_tables
from ..data.stratified import warn_if_labelled, weighted_contrast
from ..support.arrays import Floats, Values
from ..support.validation import (
    Seed,
    check_counts,
    check_elements,
    check_probabilities,
    check_seed,
)
from .base import Design, check_truth_names, shape_of_trials
from .outcomes import CountDistributions, Proportions, Sizes


@dataclass(frozen=True, repr=False)
class StratifiedArms(Design):
    """Two parallel arms of fixed size within each of several strata.

    Its true proportions are ``p1`` and ``p2``. Each is a number for all strata, a list with one for
    each stratum, or a list of such lists: as in the data, strata lie along the last axis.
    `evaluate` and `power` simulate it, and an interval should cover the weighted contrast.

    Parameters
    ----------
    n1, n2 : int or array_like of int
        The sizes of the two arms in each stratum. At least one must be a list; a single number
        holds for all strata. The index of a pandas Series names the strata.
    weights : array_like, optional
        The weights that the analysis will give the strata, on any scale. The default is Mantel and
        Haenszel's, ``n1 n2 / (n1 + n2)``.

    See Also
    --------
    ParallelArms : Two arms without strata.
    bayesdiff.Stratified : The counts of such a trial.

    Examples
    --------
    >>> design = bd.designs.StratifiedArms([40, 60], [38, 62])
    >>> design.simulate(p1=[0.3, 0.5], p2=0.2, size=1000, rng=0).x1.shape
    (1000, 2)
    """

    n1: Values
    n2: Values
    weights: Values = None

    data_type = Stratified
    #: The labels of the strata, if the sizes came with any.
    strata: ClassVar[Labels | None] = None

    def __post_init__(self) -> None:
        shapes = {name: check_counts(name, getattr(self, name), 1).shape for name in ("n1", "n2")}
        if max(*map(len, shapes.values()), np.ndim(self.weights)) != 1:
            raise ValueError(
                "n1 and n2 must be lists with a size for each stratum, such as [20] * 8 and 20; "
                f"got shapes {shapes['n1']} and {shapes['n2']}"
            )
        empty = Stratified(0, self.n1, 0, self.n2, self.weights)
        for name in ("n1", "n2") if self.weights is None else ("n1", "n2", "weights"):
            vars(self)[name] = tuple(getattr(empty, name).tolist())
        if empty.strata:
            vars(self)["strata"] = empty.strata

    def __repr__(self) -> str:
        def text(values: tuple[float, ...]) -> str:
            alike = len(values) > 2 and len(set(values)) == 1
            return f"[{values[0]}] * {len(values)}" if alike else str(list(values))

        weights = "" if self.weights is None else f", weights={text(self.weights)}"
        return f"StratifiedArms({text(self.n1)}, {text(self.n2)}{weights})"

    @property
    def n(self) -> int:
        """The number of subjects in all."""
        return sum(self.n1) + sum(self.n2)

    def sizes(self) -> dict[str, int]:
        return {"n": self.n, "n1": sum(self.n1), "n2": sum(self.n2)}

    def by_stratum(self, given: Mapping[str, Any]) -> dict[str, Floats]:
        """Check true proportions, and return them with the strata, in order, on the last axis."""
        strata, count, found = self.strata, len(self.n1), {}
        for name, value in given.items():
            own = match({name: value}).axes
            if own and own[-1].values.size == count:
                import pandas as pd

                if strata is None and len({*zip(self.n1, self.n2, self.shares(), strict=True)}) > 1:
                    warn_if_labelled(name, value, "a Series for the sizes too")
                strata, places = (
                    strata or Labels(own[-1:]),
                    pd.Series(range(count), own[-1].index()),
                )
                value = np.asarray(value)[..., match_tables(name, places, strata)]
            values = check_probabilities(name, value) + 0.0
            if values.ndim and values.shape[-1] not in (1, count):
                raise ValueError(
                    f"{name} must have one proportion for each of the {count} strata, along its "
                    f"last axis; got shape {values.shape}. For several truths that are each the "
                    "same in all strata, give a column, such as [[0.3], [0.4]]"
                )
            found[name] = np.broadcast_to(values, (*values.shape[:-1], count))
        return found

    def shares(self) -> Floats:
        """Return the weights that the analysis gives the strata, which add up to 1."""
        return stratum_weights(Stratified(0, self.n1, 0, self.n2, self.weights))

    def true_contrast(self, truth: Proportions, contrast: Contrast) -> Floats:
        """Return what an interval is meant to cover: NaN where that is 0/0."""
        return weighted_contrast(self.shares(), truth["p1"], truth["p2"], contrast)

    def simulate(
        self,
        *,
        p: ArrayLike | None = None,
        p1: ArrayLike | None = None,
        p2: ArrayLike | None = None,
        p11: ArrayLike | None = None,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
    ) -> Stratified:
        """Return the counts of simulated trials.

        Parameters
        ----------
        p : None
            Refused, since this design has two arms.
        p1, p2 : float or array_like
            The true proportions, with the strata along the last axis. A number holds for all.
        p11 : None
            Refused, since the arms are independent.
        size : int or tuple of int, optional
            The number of trials, or their shape, without the strata. The default is one trial for
            each row of true proportions.
        rng : int or numpy.random.Generator, optional
            The seed. The default is fresh randomness.

        Returns
        -------
        Stratified
            An array of studies, one for each trial.

        Examples
        --------
        >>> design = bd.designs.StratifiedArms([40, 60], [38, 62])
        >>> design.simulate(p1=[0.3, 0.5], p2=0.2, size=5, rng=0).shape
        (5,)
        """
        given = check_truth_names(TwoSample, {"p": p, "p1": p1, "p2": p2, "p11": p11})
        truth = self.by_stratum(given)
        shape = shape_of_trials(size, **{name: value.shape[:-1] for name, value in truth.items()})
        check_elements("size times strata", int(np.prod(shape, dtype=float)) * len(self.n1))
        truth = {name: np.broadcast_to(v, (*shape, len(self.n1))) for name, v in truth.items()}
        drawn = self.draw(truth, np.random.default_rng(check_seed(rng)))
        if self.strata is None:
            return drawn
        return with_labels(drawn, Labels(Labels.numbered(shape).axes + self.strata.axes))

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Stratified:
        x1, x2 = rng.binomial(self.n1, truth["p1"]), rng.binomial(self.n2, truth["p2"])
        fields = [x1, self.n1, x2, self.n2] + ([] if self.weights is None else [self.weights])
        return from_valid(Stratified, *np.broadcast_arrays(*fields))

    def seconds_to_draw(self, trials: int) -> float:
        return super().seconds_to_draw(trials) * len(self.n1)

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        raise ValueError(f"{self} has too many outcomes to sum over; it must be simulated")
