"""Several methods side by side."""

from typing import TYPE_CHECKING

import numpy as np

from ..data import Data, check_contrast, check_data, clustering_note, has_empty_group, is_clustered
from ..data.labels import table_index
from ..results import CredibleLabels, Interval
from ..support.validation import check_flag
from .interval import check_tables, run_all
from .method import MethodsLike, label_methods
from .procedure import prepare
from .registry import offered

if TYPE_CHECKING:
    import pandas as pd

# A forest plot finds the tables' labels in ``attrs``, which pandas copies at every step.
_MOST_ROWS_PLOTTED = 300


def default_methods(
    data_type: type[Data],
    contrast: str = "difference",
    alternative: str = "two-sided",
    weighted: bool = False,
    *,
    clustered: bool = False,
    any_prior: bool = False,
) -> list[str]:
    """Return the names of the methods that are shown when none is asked for, the leading one first.

    With `any_prior`, the credible intervals are those that take a prior as an option.
    """
    about = check_contrast(data_type, contrast)
    chosen = [
        definition
        for definition in offered(data_type, about)
        if definition.by_default
        and (alternative == "two-sided" or not definition.one_sided_instead)
        and not (clustered and definition.needs_whole_counts)
    ]
    # Where no method takes the user's weights, the first says so itself.
    chosen = [each for each in chosen if each.allows_weights or not weighted] or chosen
    leading, priors = about.leading_interval(alternative), [None, "uniform", "jeffreys"]
    chosen.sort(
        key=lambda d: (not d.is_bayesian, d.credible != leading, priors.index(d.fixed_prior))
    )
    names = (d.credible if any_prior and d.credible and d.fixed_prior else d.name for d in chosen)
    return list(dict.fromkeys(names))


def intervals(
    data: Data,
    methods: MethodsLike | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    clip: bool = True,
) -> dict[str, Interval]:
    """Return each method's interval by label: `compare` without the wait for pandas."""
    data_type = type(check_data(data))
    weighted = getattr(data, "weights", None) is not None
    chosen = methods
    if chosen is None:
        clustered = is_clustered(data)
        chosen = default_methods(data_type, contrast, alternative, weighted, clustered=clustered)
    procedures = [
        prepare(
            method,
            data_type,
            level=level,
            contrast=contrast,
            alternative=alternative,
            clip=clip,
            label=label,
        )
        for label, method in label_methods(chosen).items()
    ]
    if methods is None and has_empty_group(data).all():
        procedures = [each for each in procedures if each.definition.is_bayesian]
    for procedure in procedures:
        check_tables(procedure, data)
    return run_all(procedures, data)


def compare(
    data: Data,
    methods: MethodsLike | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    clip: bool = True,
    labels: bool = False,
) -> "pd.DataFrame":
    """Return the intervals of several methods as a table.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts of one table, or of an array of tables.
    methods : str, Method, list or dict, optional
        One method, a list, or a dict from label to method. The default is the exact credible
        intervals and the usual confidence intervals, less any that the data do not allow.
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
    labels : bool, default False
        Whether to index an array of tables by the labels that its counts came with.

    Returns
    -------
    pandas.DataFrame
        The columns ``estimate``, ``lower``, ``upper`` and ``length``, indexed by method. For an
        array of tables the index has a second level, ``table``: the position in the flat array.
        With `labels`, the tables' labels take its place.

    See Also
    --------
    interval : One method's interval.
    analyze : The one interval to report, with these beside it.

    Examples
    --------
    >>> bd.compare(bd.TwoSample(18, 35, 27, 41), ["hpd", "wald"]).round(4)
            estimate   lower   upper  length
    method
    hpd      -0.1443 -0.3488  0.0748  0.4236
    wald     -0.1443 -0.3644  0.0759  0.4404
    """
    import pandas as pd

    named = check_data(data).labels if check_flag("labels", labels) else None
    found = intervals(data, methods, level, contrast, alternative, clip)
    columns = {
        name: np.concatenate([np.ravel(getattr(each, name)) for each in found.values()])
        for name in ("estimate", "lower", "upper", "length")
    }
    index = pd.Index(list(found), name="method")
    if data.shape:
        tables = table_index(named, data.shape, taken=["method"])
        rows = tables.to_frame(index=False).take(np.tile(np.arange(tables.size), index.size))
        rows.insert(0, "method", index.repeat(tables.size))
        index = pd.MultiIndex.from_frame(rows)
    frame, first = pd.DataFrame(columns, index), next(iter(found.values()))
    frame.attrs = {name: getattr(first, name) for name in ("contrast", "level", "alternative")}
    frame.attrs["credible"] = CredibleLabels(found)
    if note := clustering_note(data):
        # The name of the columns is the one part of a frame's metadata that pandas prints.
        frame.attrs["design_effect"] = frame.columns.name = note
    if data.labels and not named and len(frame) <= _MOST_ROWS_PLOTTED:
        frame.attrs["tables"] = data.labels.texts()
    return frame
