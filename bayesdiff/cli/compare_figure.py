"""The picture that ``bayesdiff compare --plot`` draws."""

from pathlib import Path

from .. import plots
from ..plots.forest import MAX_ROWS, forest_size
from ..plots.style import plain
from ..posteriors import posterior
from .comparison import Comparison
from .figures import new_figure, save_figure
from .parsing import prior_text


def draw_comparison(comparison: Comparison, path: Path) -> None:
    """Draw the posterior above each method's interval; with --by, the intervals of each stratum."""
    found, strata = comparison.intervals, comparison.strata
    if len(found) * len(strata) > MAX_ROWS:
        raise ValueError(
            f"--plot draws at most {MAX_ROWS} intervals; got {len(strata):,} strata by "
            f"{len(found)} methods. Choose fewer with --method"
        )
    width, height = forest_size(len(found), max(1, len(strata)))
    if strata:
        figure, (top,) = new_figure(width, height + 0.3)
        plots.forest(found, strata, ax=top)
    else:
        figure, (top, bottom) = new_figure(7.2, 3.4, height - 0.6)
        post = posterior(comparison.data[0], comparison.prior, comparison.contrast.name)
        shaded = "hpd" if comparison.alternative == "two-sided" else None
        label = f"posterior (prior: {prior_text(comparison.prior)})"
        plots.posterior(post, comparison.level, shaded, rope=comparison.rope, label=label, ax=top)
        bottom.sharex(top)
        plots.forest(found, log=top.get_xscale() == "log", ax=bottom)
    if comparison.reading and comparison.reading.groups:
        first, second = (plain(each, 30, 1) for each in comparison.reading.groups)
        top.set_title(f"$p_1$: {first}    $p_2$: {second}", fontsize="medium")
    save_figure(figure, path)
