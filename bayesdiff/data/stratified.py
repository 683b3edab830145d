"""Counts of two groups within each of several strata."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..support.arrays import Floats, Values
from ..support.display import abridged
from ..support.notices import notify, warn
from ..support.validation import check_reals, require
from .counts import TwoSample
from .labels import Labels
from .matching import match, match_tables
from .table_array import Counts, from_valid, rearranged, with_labels

MAX_STRATA = 200


@dataclass(frozen=True, eq=False, repr=False)
class Stratified(Counts):
    """Two groups within each of several strata, for an effect over all strata.

    Parameters
    ----------
    x1, n1, x2, n2 : array_like
        The successes and the trials of the first group, then of the second. The strata, at most
        200, lie along the last axis. Any axes before it are an array of separate analyses.
    weights : array_like, optional
        Each stratum's weight, such as its share of a target population, on any scale. The default
        is Mantel and Haenszel's, ``n1 n2 / (n1 + n2)``. A stratum with an empty arm has no weight.

    Attributes
    ----------
    strata : Labels or None
        The labels of the strata, if the counts came with any.

    See Also
    --------
    homogeneity : A test of whether the strata share one effect.
    TwoSample : Separate tables, each with its own result.

    Examples
    --------
    >>> bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62]).by_stratum()[1]
    TwoSample(x1=22, n1=60, x2=12, n2=62)
    """

    x1: Values
    n1: Values
    x2: Values
    n2: Values
    weights: Values = None

    _kind = "stratified"
    _contrasts = (DIFFERENCE, RATIO, ODDS_RATIO)
    _successes_and_trials = (("x1", "n1"), ("x2", "n2"))
    strata: ClassVar[Labels | None] = None

    def __post_init__(self) -> None:  # type: ignore[override]
        dims = [value.dims for value in vars(self).values() if hasattr(value, "dims")]
        last = {each[-1] for each in dims if each and len(each) == max(map(len, dims))}
        if len(last) > 1:
            raise ValueError(
                "the strata must be the last dimension of all counts; got "
                f"{' and '.join(sorted(map(repr, last)))}. Use .transpose(..., name)"
            )
        given = dict(vars(self))
        super().__post_init__(None)
        if np.ndim(self.x1) == 0:
            raise ValueError(
                "counts must be arrays with the strata along the last axis; got single numbers. "
                "For one table use TwoSample"
            )
        if (strata := self.x1.shape[-1]) > MAX_STRATA:
            raise ValueError(
                f"there must be at most {MAX_STRATA} strata, along the last axis; got {strata:,}"
            )
        if self.weights is not None and not self.weights.any(axis=-1).all():
            raise ValueError("weights must be above 0 in at least one stratum; got only zeros")
        if self.weights is not None:
            weights = given.pop("weights")
            if not match(given).axes and any(np.size(count) > 1 for count in given.values()):
                warn_if_labelled("weights", weights, "with_weights on labelled counts")

    def __repr__(self) -> str:
        if self.shape:
            return super().__repr__()
        parts = [f"{k}={abridged(tuple(v.tolist()))}" for k, v in self._arrays().items()]
        if self.strata:
            parts.append(f"strata={self.strata}")
        return f"Stratified({', '.join(parts)})"

    def _checked(self, values: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
        arrays = super()._checked({name: values[name] for name in ("x1", "n1", "x2", "n2")})
        if values["weights"] is not None:
            arrays["weights"] = weights = check_reals("weights", values["weights"])
            require("weights", weights, np.isfinite(weights) & (weights >= 0), "finite and from 0")
        return arrays

    def _keep(self, labels: Labels | None) -> None:
        if labels and len(labels.axes) > len(self.shape):
            vars(self)["strata"] = Labels(labels.axes[-1:])
            labels = Labels(labels.axes[:-1]) if self.shape else None
        super()._keep(labels)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of studies: ``()`` for one."""
        return self.x1.shape[:-1]

    def _pick(self, index: Any) -> Self:
        if not self.shape and isinstance(index, int | slice):
            raise IndexError(
                "an index picks among studies; got one study. For its strata use "
                "data.by_stratum(), which takes [...] and .loc[...]"
            )
        studies = np.arange(int(np.prod(self.shape))).reshape(self.shape)[index]
        picked = rearranged(self, lambda array: array.reshape(-1, array.shape[-1])[studies])
        vars(picked)["strata"] = self.strata
        return picked

    def by_stratum(self) -> TwoSample:
        """Return the same counts as separate tables.

        Returns
        -------
        TwoSample
            An array of tables, with the strata along the last axis.
        """
        tables = from_valid(TwoSample, self.x1, self.n1, self.x2, self.n2)
        if self.strata is None:
            return tables
        studies = self.labels or Labels.numbered(self.shape)
        return with_labels(tables, Labels(studies.axes + self.strata.axes))

    def with_weights(self, weights: Values | Mapping[Any, float]) -> Self:
        """Return the same counts under other weights.

        Parameters
        ----------
        weights : array_like, dict or None
            A list in the order of the strata, or a dict or pandas Series by their labels. None
            gives Mantel and Haenszel's weights.

        Returns
        -------
        Stratified
            The counts with those weights.

        Examples
        --------
        >>> trial = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
        >>> trial.with_weights([3, 1])
        Stratified(x1=[15, 22], n1=[40, 60], x2=[9, 12], n2=[38, 62], weights=[3, 1])
        """
        labels = self.by_stratum().labels
        if isinstance(weights, Mapping):
            if labels is None:
                raise TypeError(
                    "weights must be a list, since the strata have no labels; got a dict"
                )
            import pandas as pd

            weights = pd.Series(weights)
        ordered = match_tables("weights", weights, labels)
        weighted = type(self)(self.x1, self.n1, self.x2, self.n2, ordered)
        if weighted.x1.shape != self.x1.shape:
            raise ValueError(
                f"weights must fit the counts' shape {self.x1.shape}; got shape {np.shape(ordered)}"
            )
        return with_labels(weighted, labels) if labels else weighted


def warn_if_labelled(name: str, value: Any, way_out: str) -> None:
    """Warn of names that cannot be matched, since the strata have none: their order may differ."""
    axes = match({name: value}).axes
    if axes and axes[-1].values.size > 1 and axes[-1].values.dtype.kind not in "iu":
        warn(
            f"the strata have no labels, so those of {name} are taken to be in their order: "
            f"{Labels(axes[-1:])}. To match by label, use {way_out}; or pass .to_numpy()"
        )


def stratum_weights(data: Stratified) -> Floats:
    """Return weights that add up to 1 along the last axis, or to 0 if no stratum has both arms."""
    n1, n2 = data.n1.astype(float), data.n2.astype(float)
    if data.weights is None:
        weights = n1 * n2 / np.maximum(n1 + n2, 1)
    else:
        weights = data.weights / data.weights.max(axis=-1, keepdims=True) * (n1 * n2 > 0)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1)


def weighted_contrast(weights: Floats, p1: Floats, p2: Floats, contrast: Contrast) -> Floats:
    """Return a contrast over the strata; under the default weights, Mantel and Haenszel's."""
    sides = (p1 * (1 - p2), p2 * (1 - p1)) if contrast is ODDS_RATIO else (p1, p2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        first, second = ((weights * side).sum(axis=-1) / weights.sum(axis=-1) for side in sides)
        return first - second if contrast is DIFFERENCE else first / second


def posterior_weights(data: Stratified) -> Floats:
    """Return `stratum_weights`; where no stratum has both arms, the user's or else equal ones."""
    weights = stratum_weights(data)
    given = np.ones(weights.shape) if data.weights is None else data.weights
    given = given / given.max(axis=-1, keepdims=True)
    fallback = given / given.sum(axis=-1, keepdims=True)
    return np.where(weights.any(axis=-1, keepdims=True), weights, fallback)


def without_counts(data: Stratified) -> Stratified:
    """Return the strata with their weights and no subjects: one study, if all weigh them alike."""
    weights = posterior_weights(data).reshape(-1, data.x1.shape[-1])
    if np.ptp(weights, axis=0).max() < 1e-15:
        return Stratified(0, 0, 0, 0, weights[0])
    return Stratified(0, 0, 0, 0, weights.reshape(data.x1.shape))


def notice_empty_arms(data: Stratified) -> None:
    """Say what has become of any stratum with an empty arm."""
    empty = (data.n1 == 0) | (data.n2 == 0)
    if data.weights is not None:
        empty &= data.weights > 0
    weighed, observed = stratum_weights(data).any(axis=-1), (data.n1 + data.n2).any(axis=-1)
    notify("a stratum with an empty arm has no weight", np.sum(weighed & empty.any(axis=-1)))
    notify(
        "no stratum has both arms, so all count, and an empty arm keeps its prior",
        np.sum(~weighed & observed),
    )
