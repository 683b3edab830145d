"""What the hierarchical models share: how sites or strata differ from a typical one."""

from collections.abc import Collection, Hashable, Mapping, Set

import numpy as np

from bayesdiff.data.labels import Labels
from bayesdiff.support.validation import show

from .libraries import pm, pt
from .likelihood import Tensor
from .margins import check_scale

# The trapezoid rule for a normal mean: within 1e-9 for a logistic curve while the sd is below 4.
_NODES = np.linspace(-6.5, 6.5, 66)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def check_labels(
    name: str, given: Collection[Hashable] | None, own: Labels | None, count: int
) -> list[Hashable]:
    """Return a label for each table: those given, or else its own, or else its position."""
    texts = own.texts() if own else []
    if given is None:
        if not own or len(set(texts)) < count:
            return list(range(count))
        values = own.axes[0].values
        return values.tolist() if values.dtype.kind in "iu" else list(texts)
    wrong_type = TypeError(f"{name} must be a list of strings or of integers; got {show(given)}")
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Collection):
        raise wrong_type
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    if set(map(type, labels)) not in ({str}, {int}):
        raise wrong_type
    if len(labels) != count or len(set(labels)) != count:
        raise ValueError(
            f"{name} must hold a different label for each of the {count} tables; got {show(labels)}"
        )
    if labels != texts and set(labels) == set(texts):
        raise ValueError(
            f"{name} must be in the order of the counts' own labels, {show(texts)}; "
            f"got {show(labels)}. Leave it out to use those"
        )
    return labels


def check_spreads(**spreads: float) -> dict[str, float]:
    """Return the scale of each half-normal prior, by the aspect whose spread it is."""
    return {aspect: check_scale(f"{aspect}_spread", scale) for aspect, scale in spreads.items()}


def add_random_effects(
    unit: str,
    typical: list[Tensor],
    spreads: Mapping[str, float],
    counts: tuple[Tensor, Tensor] | None = None,
) -> tuple[Tensor, Tensor, Tensor]:
    """Add the proportions of each unit, of a new one and of their population to the open model.

    Parameters
    ----------
    unit
        The dimension, "site" or "stratum". The model also has ``aspect``, the keys of `spreads`.
    typical
        The two proportions of the typical unit.
    spreads
        From `check_spreads`, starting with "level" and "effect".
    counts
        Successes and trials by unit and group, if the groups are independent. They only guide the
        sampler, and do not change the prior.

    Returns
    -------
    The two proportions by unit, and by unit and aspect the distance from the typical unit.
    """
    logit1, logit2 = map(pm.math.logit, typical)
    scales = pm.Data(f"between_{unit}_sd_prior", np.array(list(spreads.values())), dims="aspect")
    sd = pm.HalfNormal(f"between_{unit}_sd", scales, dims="aspect")

    def margins(level: Tensor, effect: Tensor) -> tuple[Tensor, Tensor]:
        return pt.sigmoid(logit1 + level + effect / 2), pt.sigmoid(logit2 + level - effect / 2)

    if counts is None:
        offset = pm.Normal(f"{unit}_offset", dims=(unit, "aspect"))
    else:
        offset = _guided_offset(unit, pt.stack([logit1, logit2]), sd, *counts)
    distance = sd * offset
    first, second = margins(distance[:, 0], distance[:, 1])
    pm.Deterministic(f"{unit}_p1", first, dims=unit)
    pm.Deterministic(f"{unit}_p2", second, dims=unit)
    pm.Deterministic(f"{unit}_difference", first - second, dims=unit)

    new_first, new_second = margins(
        sd[0] * pm.Normal(f"new_{unit}_level"), sd[1] * pm.Normal(f"new_{unit}_effect")
    )
    pm.Deterministic(f"new_{unit}_difference", new_first - new_second)

    shifts = pt.sqrt(sd[0] ** 2 + sd[1] ** 2 / 4) * _NODES
    p1 = pm.Deterministic("p1", (_WEIGHTS * pt.sigmoid(logit1 + shifts)).sum())
    p2 = pm.Deterministic("p2", (_WEIGHTS * pt.sigmoid(logit2 + shifts)).sum())
    pm.Deterministic("difference", p1 - p2)
    return first, second, distance


def _guided_offset(unit: str, typical: Tensor, sd: Tensor, x: Tensor, n: Tensor) -> Tensor:
    """Add standard normal offsets, sampled as distances from where the counts would put them.

    A large study fixes its own logits, which ties its offsets to the typical logits and to the
    spread along a narrow ridge. Measured from a normal approximation to their conditional
    posterior, they are nearly independent of both, in small studies and in large ones.
    """
    share = (x + 0.5) / (n + 1)
    gaps = pm.math.logit(share) - typical
    first, second = gaps[:, 0], gaps[:, 1]
    each = n * share * (1 - share)
    of_effect = each.prod(axis=1) / pt.maximum(each.sum(axis=1), 0.1)
    information = pt.stack([4 * of_effect, of_effect], axis=1)
    seen = pt.stack([(first + second) / 2, first - second], axis=1)

    precision = 1 + information * sd**2
    centre, scale = sd * information * seen / precision, 1 / pt.sqrt(precision)
    dims = (unit, "aspect")
    residual = pm.Normal(f"{unit}_residual", -centre / scale, 1 / scale, dims=dims)
    return pm.Deterministic(f"{unit}_offset", centre + scale * residual, dims=dims)
