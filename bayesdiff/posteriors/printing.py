"""What a posterior shows of itself, in a terminal and in a notebook."""

from typing import TYPE_CHECKING

import numpy as np

from ..contrasts import CONTRASTS
from ..data import Labels, OneSample, Stratified
from ..priors import describe
from ..support.display import format_probability, format_together, html_table, text_table
from ..support.notices import gather
from .solvers.limits import SEVERAL_MODES
from .strata.homogeneity import homogeneity

if TYPE_CHECKING:
    from .posterior import Posterior

_TABLES_SHOWN = 10


def _title(post: "Posterior") -> str:
    counts = f"tables of shape {post.shape}" if post.shape else " ".join(str(post.data).split())
    return f"Posterior of the {post.contrast} for {counts}, prior {describe(post.prior)}"


def _figures(post: "Posterior") -> dict[str, str]:
    is_hpd = CONTRASTS[post.contrast].leading_interval() == "hpd"
    with gather() as notices:
        limits = ", ".join(format_together(*(post.hpd() if is_hpd else post.equal_tailed())))
    figures = {"mean": f"{post.mean():.6g}", "sd": f"{post.std():.6g}"}
    name = "95% HPD" if is_hpd else "95% equal-tailed"
    figures[name] = f"[{limits}]" + (" (several modes)" if SEVERAL_MODES in notices else "")
    if not isinstance(post.data, OneSample):
        figures["P(p1 > p2)"] = format_probability(post.prob_greater())
    if isinstance(post.data, Stratified):
        with gather():
            figures["homogeneity"] = str(homogeneity(post.data, post.contrast))
    return figures


def _first_tables(post: "Posterior") -> tuple[str, list[str], list[list[str]]]:
    """Return the title, the header and the rows of the first few tables."""
    tables = int(np.prod(post.shape))
    names = (post.labels or Labels.numbered(post.shape)).texts(_TABLES_SHOWN)
    # Any warning about these tables was given when the posterior of them all was made.
    with gather():
        shown = [post[np.unravel_index(i, post.shape)] for i in range(len(names))]
    rows = [_figures(each) for each in shown]
    more = f" (first {len(names)} of {tables:,} tables)" if tables > len(names) else ""
    header = [post.labels.title if post.labels else "table", *rows[0]]
    cells = [[name, *row.values()] for name, row in zip(names, rows, strict=True)]
    return _title(post) + more, header, cells


def as_text(post: "Posterior") -> str:
    if post.shape:
        return text_table(*_first_tables(post))
    figures = _figures(post)
    width = max([10, *map(len, figures)]) + 2
    return "\n".join([_title(post), *(f"  {k:<{width}}{text}" for k, text in figures.items())])


def as_html(post: "Posterior") -> str:
    if post.shape:
        return html_table(*_first_tables(post))
    figures = _figures(post)
    return html_table(_title(post), list(figures), [list(figures.values())])
