"""Several methods side by side."""

from typing import TYPE_CHECKING

import numpy as np

from ..data import Data, check_contrast, check_data, has_empty_group
from ..data.labels import table_index
from ..results import Interval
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
) -> list[str]:
    """Return the names of the methods that are shown when none is asked for."""
    about = check_contrast(data_type, contrast)
    chosen = [
        definition
        for definition in offered(data_type, about)
        if definition.by_default
        and (alternative == "two-sided" or not definition.one_sided_instead)
    ]
    # Where no method takes the user's weights, the first says so itself.
    chosen = [each for each in chosen if each.allows_weights or not weighted] or chosen
    # Lift and efficacy lead with an interval that mirrors. Users' code knows the others' order.
    first = "equal-tailed" if about.ratio_sign else "hpd"
    chosen.sort(key=lambda d: (not d.is_bayesian, first not in d.name, "uniform" not in d.name))
    return [definition.name for definition in chosen]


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
    chosen = (
        default_methods(data_type, contrast, alternative, weighted) if methods is None else methods
    )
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
    data, level, contrast, alternative, clip
        As in `interval`.
    methods
        One method, a list, or a dict from label to method. The default is the exact credible
        intervals and the usual frequentist ones (the former alone if a group is empty).
    labels
        Whether to index an array of tables by the labels that its counts came with.

    Returns
    -------
    pandas.DataFrame
        The columns ``estimate``, ``lower``, ``upper`` and ``length``, indexed by method. For an
        array of tables the index has a second level, ``table``: the position in the flat array.
        With `labels`, the tables' labels take its place.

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
    if data.labels and not named and len(frame) <= _MOST_ROWS_PLOTTED:
        frame.attrs["tables"] = data.labels.texts()
    return frame
