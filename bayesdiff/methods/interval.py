"""One method's interval."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..data import (
    Data,
    check_data,
    effective,
    flatten,
    group_sizes,
    has_empty_group,
    is_clustered,
    observed,
    refuse_clustered,
)
from ..results import Interval, mark_credible
from ..support.notices import gather, warn_of
from .improper import NO_POSTERIOR
from .method import MethodLike
from .method import method as bind
from .procedure import Procedure, prepare


def interval(
    data: Data,
    method: MethodLike = "hpd",
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    clip: bool = True,
    **options: Any,
) -> Interval:
    """Return the interval of any method, Bayesian or not, for one table or an array of tables.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts of one table, or of an array of tables.
    method : str, Method or callable, default "hpd"
        A name from `list_methods`, a `method`, or a function ``(data, level) -> (lower, upper)``
        that works on arrays. For a ratio prefer "equal-tailed", which does not depend on the
        order of the groups.
    level : float, default 0.95
        The posterior mass or the nominal confidence.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" (p1 / p2 − 1) or "efficacy" (1 − p1 / p2),
        always of the first group against the second. "risk-difference", "risk-ratio" and
        "relative-risk" are accepted too.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives an upper bound and "greater" a lower bound. A bound is one limit of the
        two-sided interval at level ``2 * level - 1``.
    clip : bool, default True
        Whether to cut limits back to the contrast's range.
    **options : dict
        The method's own options, such as ``prior``.

    Returns
    -------
    Interval
        Where a formula has no value for a table, the limits are NaN and a warning says why.
        The same holds in an array for a table with an empty group, under a confidence method.

    See Also
    --------
    compare : Several methods side by side.
    posterior : The whole posterior distribution.
    p_value : The test that belongs to a confidence interval.

    References
    ----------
    `list_methods` gives the source of each method.

    Examples
    --------
    >>> lower, upper = bd.interval(bd.TwoSample(18, 35, 27, 41), "hpd", prior="jeffreys")
    >>> round(lower, 6), round(upper, 6)
    (-0.354384, 0.074029)
    """
    procedure = prepare(
        bind(method, **options),
        type(check_data(data)),
        level=level,
        contrast=contrast,
        alternative=alternative,
        clip=clip,
    )
    check_tables(procedure, data)
    return run(procedure, data)


def check_tables(procedure: Procedure, data: Data) -> None:
    """Refuse tables that the method cannot take."""
    if procedure.definition.needs_whole_counts:
        instead = "Use a credible interval, or a score or Wald interval"
        refuse_clustered(data, f"method {procedure.label!r}", instead)
    empty = has_empty_group(data)
    if not data.shape and empty and not procedure.definition.is_bayesian:
        raise ValueError(
            f"method {procedure.label!r} needs at least one trial in each group; got {data}. "
            "Only a Bayesian method such as 'hpd' works without data"
        )
    procedure.check_size(max(int(size.max()) for size in group_sizes(data)), empty.size)


def run(procedure: Procedure, data: Data) -> Interval:
    """Return the interval for checked tables of any shape, with one warning if any is due."""
    return run_all([procedure], data)[procedure.label]


def run_all(procedures: Sequence[Procedure], data: Data) -> dict[str, Interval]:
    """Return each interval by its label. Methods with the same notice share one warning."""
    intervals, methods = {}, defaultdict(list)
    for procedure in procedures:
        intervals[procedure.label], notices = _with_notices(procedure, data)
        for notice in notices.items():
            methods[notice].append(procedure.label)
    warnings: dict[str, dict[str, int]] = defaultdict(dict)
    for (reason, tables), labels in methods.items():
        warnings[", ".join(labels)][reason] = tables
    for subject, notices in warnings.items():
        warn_of(notices, subject)
    return intervals


def _with_notices(procedure: Procedure, data: Data) -> tuple[Interval, Mapping[str, int]]:
    tables, contrast = flatten(data), procedure.contrast
    # Confidence intervals need at least one trial in each group, after any design effect.
    too_few = np.minimum.reduce(group_sizes(effective(tables))) < 1
    too_few &= not procedure.definition.is_bayesian
    empty = too_few & has_empty_group(tables)
    found = procedure.limits(tables, skip=too_few)
    undefined = np.isnan(found.lower) & ~too_few & (NO_POSTERIOR not in found.notices)
    cause = procedure.definition.undefined or "the method returned no value"
    for where, reason in (
        (empty, "a group has no trials"),
        (too_few & ~empty, "the design effect leaves a group with less than one effective trial"),
        (undefined, cause),
    ):
        if where.any():
            found.notices[f"the limits are NaN because {reason}"] = int(where.sum())
    if advise := procedure.definition.advise:
        with gather() as advice:
            advise(tables, procedure.formula_level, np.array(found[:2]), procedure.options)
        found.notices.update(advice)
    lower, upper = contrast.ordered(*map(contrast.from_base, (found.lower, found.upper)))
    errors: list[Any] = [error.reshape(data.shape) for error in found.errors] or [None, None]
    lower_mcse, upper_mcse = contrast.ordered(*errors)
    median = None
    if estimator := procedure.definition.median:
        median = contrast.from_base(estimator(tables, **procedure.options)).reshape(data.shape)
    result = Interval(
        lower.reshape(data.shape),
        upper.reshape(data.shape),
        observed(data, contrast),
        procedure.level,
        procedure.label,
        contrast.name,
        procedure.asked_alternative,
        lower_mcse,
        upper_mcse,
        data.labels,
        median,
        data.design_effect if is_clustered(data) else None,
    )
    if procedure.definition.credible and procedure.definition.family == "bayesian":
        mark_credible(result, data, procedure.prior)
    return result, found.notices
