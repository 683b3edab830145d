"""The picture that ``bayesdiff compare --plot`` draws."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from ..plots.fonts import fit_fonts
from ..plots.forest import MAX_ROWS, forest_size
from ..plots.scales import is_log
from ..plots.style import plain
from ..posteriors import posterior
from ..results import Interval
from .choice import SHOWN_DIGITS
from .compare_report import Report, mirrors
from .comparison import Comparison
from .figures import new_figure, save_figure
from .parsing import prior_text

_LONGEST_PRIOR = 45
_USUAL_COMMON = "mantel-haenszel"


def draw_report(report: Report, path: Path) -> None:
    """Draw one table's posterior above its intervals; of many tables, a forest."""
    figure, titled = (_forest if report.tables.places[0] else _one_table)(report)
    if report.groups:
        first, second = (plain(report.groups[end], 30, 1) for end in (0, -1))
        first = "each of the others" if len(report.groups) > 2 else first
        titled.set_title(f"$p_1$: {first}    $p_2$: {second}", fontsize="medium")
    fit_fonts(figure)
    save_figure(figure, path)


def _in_order(found: Comparison) -> dict[str, Interval]:
    """A ratio leads with an interval that mirrors."""
    names = sorted(found.intervals, key=lambda name: found.contrast.is_ratio and not mirrors(name))
    return {name: found.intervals[name] for name in names}


def _one_table(report: Report) -> tuple[Figure, Axes]:
    found, settings = report.tables, report.settings
    figure, (top, bottom) = new_figure(7.2, 3.4, forest_size(len(found.intervals), 1)[1] - 0.6)
    post = posterior(found.data[0], found.prior, found.contrast.name)
    shaded = "hpd" if settings.alternative == "two-sided" else None
    prior = prior_text(found.prior, SHOWN_DIGITS)
    label = f"posterior (prior: {prior if len(prior) <= _LONGEST_PRIOR else 'as given'})"
    plots.posterior(post, settings.level, shaded, rope=settings.rope, label=label, ax=top)
    bottom.sharex(top)
    plots.forest(_in_order(found), log=is_log(top), ax=bottom)
    return figure, top


def _forest(report: Report) -> tuple[Figure, Axes]:
    """Under a forest stands the common effect, and above it the arms' own posteriors."""
    found, common, standings = _in_order(report.tables), report.common, report.standings
    labels = [", ".join(place.values()) for place in report.tables.places]
    if report.leading and (common or standings or len(found) * len(labels) > MAX_ROWS):
        found = {report.leading: found[report.leading]}
    if len(found) * len(labels) > MAX_ROWS:
        raise ValueError(
            f"--plot draws at most {MAX_ROWS} intervals; got {len(labels):,} tables by "
            f"{len(found)} methods. Choose fewer with --method"
        )
    if common and standings:
        raise ValueError(f"--plot with --pool draws two groups; got {len(report.groups)}")
    foot = _in_order(common) if common else {}
    if not report.names_common:
        foot = {name: foot[name] for name in foot if name in (report.leading, _USUAL_COMMON)}
    numbers = bool(common or standings)
    width, height = forest_size(len(found), len(labels), len(foot), numbers)
    if standings and not report.strata:
        figure, (top, ax) = new_figure(width, 3.4, height - 0.6)
        plots.arms(standings.arms, standings.priors, standings.level, standings.best, ax=top)
    else:
        figure, (ax,) = new_figure(width, height + 0.3)
    plots.forest(found, labels, common=foot or None, numbers=numbers, ax=ax)
    return figure, ax
