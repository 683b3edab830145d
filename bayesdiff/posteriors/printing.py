"""What a posterior shows of itself, in a terminal and in a notebook."""

from typing import TYPE_CHECKING

import numpy as np

from ..contrasts import CONTRASTS
from ..data import Labels, OneSample
from ..priors import describe
from ..support.display import format_probability, format_together, html_table, text_table
from ..support.notices import gather
from .solvers.limits import SEVERAL_MODES

if TYPE_CHECKING:
    from .posterior import Posterior

_TABLES_SHOWN = 10


def _title(post: "Posterior") -> str:
    counts = f"tables of shape {post.shape}" if post.shape else " ".join(str(post.data).split())
    return f"Posterior of the {post.contrast} for {counts}, prior {describe(post.prior)}"


def _figures(post: "Posterior") -> dict[str, str]:
    # The HPD interval of a ratio depends on which group comes first.
    is_ratio = CONTRASTS[post.contrast].is_ratio
    with gather() as notices:
        limits = ", ".join(format_together(*(post.equal_tailed() if is_ratio else post.hpd())))
    figures = {"mean": f"{post.mean():.6g}", "sd": f"{post.std():.6g}"}
    name = "95% equal-tailed" if is_ratio else "95% HPD"
    figures[name] = f"[{limits}]" + " (several modes)" * (SEVERAL_MODES in notices)
    if not isinstance(post.data, OneSample):
        figures["P(p1 > p2)"] = format_probability(post.prob_greater())
    return figures


def _first_tables(post: "Posterior") -> tuple[str, list[str], list[list[str]]]:
    """Return the title, the header and the rows of the first few tables."""
    tables = int(np.prod(post.shape))
    names = (post.labels or Labels.numbered(post.shape)).texts(_TABLES_SHOWN)
    rows = [_figures(post[np.unravel_index(i, post.shape)]) for i in range(len(names))]
    more = f" (first {len(names)} of {tables:,} tables)" * (tables > len(names))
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
