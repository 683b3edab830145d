"""The picture that ``bayesdiff compare --plot`` draws."""

import math
import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from ..plots.fonts import fit_fonts
from ..plots.forest import MAX_ROWS, forest_size
from ..plots.scales import is_log, set_range
from ..plots.style import plain
from ..posteriors import posterior
from ..results import Interval
from .choice import SHOWN_DIGITS
from .compare_report import Report, mirrors
from .comparison import Comparison
from .figures import new_figure, save_figure
from .parsing import prior_text

_LONGEST_PRIOR = 45
_MOST_PANELS = 10


def draw_report(report: Report, path: Path) -> None:
    """Draw one table's posterior above its intervals; of many tables, a forest."""
    draw = _pooled if report.common else _forest if report.tables.places[0] else _one_table
    figure = draw(report)
    fit_fonts(figure)
    save_figure(figure, path)


def _name_groups(ax: Axes, first: str, second: str, legend_rows: int = 0) -> None:
    """Say which group is which, above any legend that stands over the axes."""
    title = f"$p_1$: {plain(first, 30, 1)}    $p_2$: {plain(second, 30, 1)}"
    ax.set_title(title, fontsize="medium", pad=6 + 18 * legend_rows)


def _in_order(found: Comparison) -> dict[str, Interval]:
    """A ratio leads with an interval that mirrors."""
    names = sorted(found.intervals, key=lambda name: found.contrast.is_ratio and not mirrors(name))
    return {name: found.intervals[name] for name in names}


def _one_table(report: Report) -> Figure:
    found, settings = report.tables, report.settings
    figure, (top, bottom) = new_figure(7.2, 3.4, forest_size(len(found.intervals), 1)[1] - 0.6)
    post = posterior(found.data[0], found.prior, found.contrast.name)
    shaded = "hpd" if settings.alternative == "two-sided" else None
    prior = prior_text(found.prior, SHOWN_DIGITS)
    label = f"posterior (prior: {prior if len(prior) <= _LONGEST_PRIOR else 'as given'})"
    plots.posterior(post, settings.level, shaded, rope=settings.rope, label=label, ax=top)
    bottom.sharex(top)
    plots.forest(_in_order(found), log=is_log(top), ax=bottom)
    if report.groups:
        _name_groups(top, report.groups[0], report.groups[1])
    return figure


def _shown(report: Report) -> dict[str, Interval]:
    """Return the intervals of the tables, by one method if more would crowd the picture."""
    found, tables = _in_order(report.tables), len(report.tables.places)
    if report.leading and (report.common or report.standings or len(found) * tables > MAX_ROWS):
        found = {report.leading: found[report.leading]}
    if len(found) * tables > MAX_ROWS:
        raise ValueError(
            f"--plot draws at most {MAX_ROWS} intervals; got {tables:,} tables by "
            f"{len(found)} methods. Choose fewer with --method"
        )
    return found


def _legend_rows(methods: int) -> int:
    """A forest with numbers has its legend on top, three methods to a row."""
    return math.ceil(methods / 3) if methods > 1 else 0


def _forest(report: Report) -> Figure:
    """Above the forest of several arms stand their own posteriors."""
    found, standings, groups = _shown(report), report.standings, report.groups
    labels = [", ".join(place.values()) for place in report.tables.places]
    width, height = forest_size(len(found), len(labels), numbers=bool(standings))
    if standings and not report.strata:
        figure, (top, ax) = new_figure(width, 3.4, height - 0.6)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The ranking has given them already.
            plots.arms(standings.arms, standings.priors, standings.level, standings.best, ax=top)
    else:
        figure, (ax,) = new_figure(width, height + 0.3)
    plots.forest(found, labels, numbers=bool(standings), ax=ax)
    if standings:
        _name_groups(ax, "each of the others", groups[-1], _legend_rows(len(found)))
    elif groups:
        _name_groups(ax, groups[0], groups[1])
    return figure


def _pooled(report: Report) -> Figure:
    """Each arm has a forest of its strata, with the common effect at the foot."""
    assert report.common
    found, foot, (*arms, reference) = _shown(report), _in_order(report.common), report.groups
    if len(arms) > _MOST_PANELS:
        raise ValueError(
            f"--plot with --pool draws at most {_MOST_PANELS} arms beside the reference; "
            f"got {len(arms)}"
        )
    if not report.names_common:
        foot = {name: foot[name] for name in report.few_of(foot)}
    strata = len(report.strata)
    width, height = forest_size(len(found), strata, len(foot), numbers=True)
    figure, panels = new_figure(width, *[height + 0.3] * len(arms))
    if len(arms) > 1:
        # The panels share the scale that a forest of all their rows would have.
        whole = plots.forest(found, ax=Figure().subplots())
        for ax in panels:
            set_range(ax, *whole.get_xlim(), is_log(whole), report.tables.contrast)
    for index, (arm, ax) in enumerate(zip(arms, panels, strict=True)):
        own = {name: each[index * strata : (index + 1) * strata] for name, each in found.items()}
        common = {name: each[index] for name, each in foot.items()}
        plots.forest(own, report.strata, common=common, numbers=True, ax=ax)
        _name_groups(ax, arm, reference, _legend_rows(len(found)))
    lows, highs = zip(*(ax.get_xlim() for ax in panels), strict=True)
    for ax in panels:
        ax.set_xlim(min(lows), max(highs))  # A common effect may have widened one of them.
    return figure
