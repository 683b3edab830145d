"""The figure of an analysis: one table's posterior above its intervals, or a forest of many."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from ..data import OneSample, Paired, Stratified
from ..plots.figures import new_figure
from ..plots.fonts import fit_fonts
from ..plots.forest import MAX_ROWS, forest_size
from ..plots.scales import is_log, set_range
from ..plots.style import plain
from ..priors import EffectPrior
from ..results import Interval
from ..support.notices import collect_warnings
from .choice import prior_label
from .comparison import Comparison
from .findings import StudyFindings

_LONGEST_PRIOR = 45
_MOST_PANELS = 10


def draw(findings: StudyFindings, brief: bool = False) -> Figure:
    """Return the figure; with `brief`, of only the reported and the confidence interval."""
    # The analysis has given these warnings already. That of a missing font comes at the end.
    with collect_warnings():
        if findings.common:
            figure = _pooled(findings, brief)
        else:
            figure = (_forest if findings.tables.places[0] else _one_table)(findings, brief)
    fit_fonts(figure)
    return figure


def _name_groups(ax: Axes, first: str, second: str) -> None:
    ax.set_title(f"$p_1$: {plain(first, 20, 1)}    $p_2$: {plain(second, 20, 1)}", size="medium")


def _marks(findings: StudyFindings, place: Mapping[str, str]) -> dict[str, Any]:
    """Return the options of a forest that name the groups, the better side and the margin."""
    question = findings.question
    marks: dict[str, Any] = {"margin": question.margin}
    if not isinstance(findings.study.tables, OneSample):
        marks["groups"] = findings.study.pair(place)
        marks["best"] = None if question.best_is_assumed else question.best
    return marks


def _main_intervals(findings: StudyFindings, brief: bool) -> dict[str, Interval]:
    """Return the intervals of the main result, with the reported one first."""
    main, confidence = findings.main, findings.confidence
    beside = {confidence.method: confidence} if confidence else {}
    return {main.reported: main.interval} | (beside if brief else main.intervals)


def _one_table(findings: StudyFindings, brief: bool) -> Figure:
    found, question, shown = findings.tables, findings.question, _main_intervals(findings, brief)
    width, height = forest_size(len(shown), 1)
    if found.posterior is None:
        figure, (bottom,) = new_figure(width, height)
        plots.forest(shown, ax=bottom, **_marks(findings, {}))
        return figure
    figure, (top, bottom) = new_figure(*((6.0, 2.8) if brief else (7.2, 3.4)), height - 0.6)
    shaded = findings.sensitivity_method if question.alternative == "two-sided" else None
    prior, shows_prior = prior_label(found.prior), isinstance(found.prior, EffectPrior)
    label = f"posterior (prior: {prior if len(prior) <= _LONGEST_PRIOR else 'as given'})"
    plots.posterior(
        found.posterior[0],
        question.level,
        shaded,
        prior=shows_prior,
        rope=question.rope or (question.margin if isinstance(question.margin, tuple) else None),
        label=None if shows_prior else label,
        ax=top,
    )
    bottom.sharex(top)
    plots.forest(shown, log=is_log(top), ax=bottom, **_marks(findings, {}))
    if findings.study.groups:
        _name_groups(top, *findings.study.groups)
    return figure


def _table_intervals(found: Comparison, brief: bool) -> dict[str, Interval]:
    """Return the intervals of many tables, by one method if more would crowd the figure."""
    shown, tables = {found.reported: found.interval}, len(found.places)
    if not (brief or (found.choice.are_usual and len(found.intervals) * tables > MAX_ROWS)):
        shown |= found.intervals
    if len(shown) * tables > MAX_ROWS:
        raise ValueError(
            f"the figure holds at most {MAX_ROWS} intervals; got {tables:,} tables by "
            f"{len(shown)} methods"
        )
    return shown


def _forest(findings: StudyFindings, brief: bool) -> Figure:
    """Above the forest of several arms stand their own posteriors."""
    study, question, found = findings.study, findings.question, findings.tables
    shown = _table_intervals(found, brief)
    labels = [", ".join(study.row_labels(place)) for place in found.places]
    numbers = len(shown) == 1 or bool(study.arms)
    has_counts = len(shown) == 1 and not (study.arms or isinstance(found.data, Paired))
    width, height = forest_size(len(shown), len(labels), numbers=numbers, counts=has_counts)
    if study.arms and not study.strata:
        figure, (top, ax) = new_figure(width, 3.4, height - 0.3)
        plots.arms(study.named_arms(), findings.arm_priors, question.level, question.best, ax=top)
    else:
        figure, (ax,) = new_figure(width, height + 0.3)
    marks = _marks(findings, {"first": "the arm"} if len(study.groups) > 2 else {})
    counts: Any = found.data if has_counts else None
    plots.forest(shown, labels, counts=counts, numbers=numbers, ax=ax, **marks)
    if study.groups and not has_counts:
        first = "each of the others" if len(study.groups) > 2 else study.groups[0]
        _name_groups(ax, first, study.groups[-1])
    return figure


def _pooled(findings: StudyFindings, brief: bool) -> Figure:
    """Each arm has a forest of its strata, with the common effect at the foot."""
    study, common = findings.study, findings.main
    if len(common.places) > _MOST_PANELS:
        raise ValueError(
            f"the figure of a common effect holds at most {_MOST_PANELS} arms beside the "
            f"reference; got {len(common.places)}"
        )
    shown, strata = _table_intervals(findings.tables, brief), len(study.strata)
    foot = _main_intervals(findings, brief or common.choice.are_usual)
    width, height = forest_size(len(shown), strata, len(foot), numbers=True, counts=True)
    figure, panels = new_figure(width, *[height + 0.3] * len(common.places))
    if len(panels) > 1:
        # The panels share the scale that a forest of all their rows would have.
        whole = plots.forest(shown, ax=Figure().subplots())
        for ax in panels:
            set_range(ax, *whole.get_xlim(), is_log(whole), findings.question.contrast)
    assert study.stratified
    for index, (place, ax) in enumerate(zip(common.places, panels, strict=True)):
        own = study.stratified[index] if study.stratified.shape else study.stratified
        rows = slice(index * strata, (index + 1) * strata)
        plots.forest(
            {label: each[rows] for label, each in shown.items()},
            study.strata,
            common={label: each[index] for label, each in foot.items()},
            counts=Stratified(own.x1, own.n1, own.x2, own.n2, own.weights),
            ax=ax,
            **_marks(findings, place),
        )
    lows, highs = zip(*(ax.get_xlim() for ax in panels), strict=True)
    for ax in panels:
        ax.set_xlim(min(lows), max(highs))  # A common effect may have widened one of them.
    return figure
