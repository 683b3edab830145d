"""The report in HTML, with its paragraph on methods and the coverage of its interval."""

import base64
import io
import os
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..data import Data, OneSample, Paired, Stratified, TwoSample, has_empty_group, is_clustered
from ..methods.interval import interval
from ..methods.registry import look_up
from ..priors import EffectPrior
from ..support.display import percent
from ..support.files import check_destination, whole_file
from ..support.notices import collect_warnings
from ..support.validation import show
from ..version import __version__
from .choice import prior_label
from .findings import StudyFindings
from .references import full_references, without_letters
from .sentences import Narrator
from .tables import Tabulator, data_facts

REPORT_SUFFIXES = (".html", ".htm")
_COVERAGE_SECONDS = 2.0
_GRID_POINTS = 9
_MOST_ROWS_IN_A_NOTEBOOK = 60
_CREDIBLE = {
    "hpd": "highest posterior density (HPD)",
    "hpd-log": "highest posterior density (on the log scale)",
    "equal-tailed": "equal-tailed",
}


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))


def _summary(findings: StudyFindings) -> dict[str, Any]:
    narrator = Narrator(findings, ascii=False)
    return {
        "answer": narrator.answer(),
        "remarks": narrator.remarks(),
        "facts": data_facts(findings),
        "tables": Tabulator(findings, rounded=True).tables(),
        "cautions": list(map(findings.respell, findings.warnings)),
    }


def summary_html(findings: StudyFindings) -> str:
    """Return the answer, the tables and the cautions for a notebook."""
    return _template().render(_summary(findings), whole=False, most_rows=_MOST_ROWS_IN_A_NOTEBOOK)


def report_html(findings: StudyFindings) -> str:
    """Return the whole report."""
    methods = methods_paragraph(findings)
    return _template().render(
        _summary(findings) | _figure(findings),
        whole=True,
        most_rows=None,
        title=_title(findings),
        coverage=coverage_sentences(findings),
        methods=without_letters(methods),
        references=list(map(without_letters, full_references(methods))),
        version=__version__,
        call=findings.call,
    )


def write_report(findings: StudyFindings, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file; got {show(path)}")
    path = Path(path).expanduser()
    check_destination("path", path, REPORT_SUFFIXES)
    text = report_html(findings)
    with whole_file(path) as draft:
        draft.write_text(text, "utf-8", errors="replace")


def _title(findings: StudyFindings) -> str:
    study = findings.study
    if isinstance(study.tables, OneSample):
        return f"Proportions by {study.by}" if study.strata else "One proportion"
    first, second = study.pair({})
    others = f"{len(study.groups) - 1} arms" if len(study.groups) > 2 else first
    if not study.groups:
        return "Two paired proportions" if isinstance(study.tables, Paired) else "Two proportions"
    return f"Comparison of {others} with {second}"


def _figure(findings: StudyFindings) -> dict[str, Any]:
    """Return the figure as an image within the page, where it can run no script."""
    from .figure import draw

    try:
        figure, svg = draw(findings, brief=True), io.BytesIO()
    except ValueError as error:
        return {"figure": None, "no_figure": f"There is no figure: {error}."}
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    encoded = base64.b64encode(svg.getvalue()).decode()
    return {"figure": encoded, "figure_inches": round(figure.get_figwidth(), 1)}


def _plausible(x: int, n: int) -> np.ndarray:
    """Return proportions across the 95% Wilson interval of x in n.

    They stay away from 0 and 1, where a ratio would be infinite.
    """
    lower, upper = interval(OneSample(x, n), "wilson")
    return np.linspace(lower, upper, _GRID_POINTS).clip(0.1 / n, 1 - 0.1 / n)


def _design_and_truths(table: Data) -> tuple[Any, dict[str, np.ndarray]]:
    """Return the design with one table's sizes, and true proportions near the observed ones."""
    from ..designs import MatchedPairs, ParallelArms, SingleArm

    if isinstance(table, OneSample):
        return SingleArm(table.n), {"p": _plausible(table.x, table.n)}
    if isinstance(table, TwoSample):
        grid = product(_plausible(table.x1, table.n1), _plausible(table.x2, table.n2))
        p1, p2 = np.transpose(list(grid))
        return ParallelArms(table.n1, table.n2), {"p1": p1, "p2": p2}
    assert isinstance(table, Paired)
    grid = product(_plausible(table.first_only, table.n), _plausible(table.second_only, table.n))
    first_only, second_only = np.transpose([pair for pair in grid if sum(pair) < 1])
    # The concordant pairs keep their observed split.
    both = (1 - first_only - second_only) * (table.both + 0.5) / (table.both + table.neither + 1)
    return MatchedPairs(table.n), {"p1": both + first_only, "p2": both + second_only, "p11": both}


def coverage_sentences(findings: StudyFindings) -> list[str]:
    """Return sentences on the exact coverage of the reported interval, or on why there is none."""
    from ..calibration import evaluate

    main, question, narrator = findings.main, findings.question, Narrator(findings, ascii=False)
    if isinstance(main.data, Stratified):
        return ["It is not computed for strata. bd.evaluate simulates it, with StratifiedArms."]
    if is_clustered(main.data):
        return ["It is not computed, since it depends on how the clusters vary."]
    if any(map(main.is_sequential, main.intervals)):
        return ["It is not computed after interim looks, since it depends on the stopping rule."]
    if not narrator.described():
        return ["It is not computed for so many tables. bd.evaluate computes it."]
    has_none = np.isnan(main.interval.lower) | has_empty_group(main.data)
    if not (described := [index for index in narrator.described() if not has_none[index]]):
        return ["It is not computed for a table with an empty group or without an interval."]
    sentences = {}
    for index in described:
        try:
            design, truths = _design_and_truths(main.data[index])
            # The warnings would be about outcomes that might have occurred, and did not.
            with collect_warnings():
                study = evaluate(
                    design,
                    main.choice.methods[main.reported],
                    points=truths,
                    level=question.level,
                    contrast=question.contrast.name,
                    alternative=question.alternative,
                    progress=False,
                    max_hours=_COVERAGE_SECONDS / len(described) / 3600,
                )
        except ValueError:
            continue  # The sum is past the limit of time or of size.
        coverage = 100 * study["coverage"].values
        sentences[index] = (
            f"it averages {coverage.mean():.1f}%, and runs from {coverage.min():.1f}% to "
            f"{coverage.max():.1f}%"
        )
    if not sentences:
        return ["It is left out, since it would take too long. bd.evaluate computes it."]
    cells = "shares of discordant pairs" if isinstance(main.data, Paired) else "proportions"
    return [
        f"Coverage is the share of studies of this size in which the reported "
        f"{percent(question.level)} interval would hold the true value. Near the observed "
        f"proportions, {narrator.for_each(sentences)}.",
        f"These are exact sums over all outcomes, on a grid of true {cells} that spans their 95% "
        "Wilson intervals.",
    ]


def _cited(text: str, reference: str) -> str:
    """Return a phrase with its references in the form "(Wilson 1927; Laud 2017)"."""
    works = [work.split(")")[0].replace(" (", " ") for work in reference.split("; ") if work]
    return f"{text} ({'; '.join(works)})" if works else text


def _effect_prior_words(prior: EffectPrior, is_pooled: bool) -> str:
    scale = "" if prior.contrast == "difference" else "logarithm of the "
    text = (
        f"a normal prior on the {scale}{prior._base.name.replace('-', ' ')} with standard "
        f"deviation {prior.sd:.3g} (for the {prior.contrast.replace('-', ' ')}, {prior._implies()})"
    )
    if is_pooled:
        return text
    if prior.mean_logit:
        mean, sd = prior.mean_logit
        return f"{text}, and a normal prior on the mean logit with mean {mean:g} and sd {sd:g}"
    control = prior_label(prior.control)
    return f"{text}, and a {control.replace('jeff', 'Jeff')} prior on the second proportion"


def _prior_words(findings: StudyFindings) -> str:
    main = findings.main
    text = prior_label(main.prior)
    shape = {"uniform": "1", "jeffreys": "1/2", "haldane": "0"}.get(text)
    named = f"a {text if text == 'uniform' else text.capitalize()} prior"
    is_pooled = isinstance(main.data, Stratified)
    if isinstance(main.prior, EffectPrior):
        return _effect_prior_words(main.prior, is_pooled)
    if is_pooled and findings.question.contrast.is_ratio:
        own = "uniform priors" if text == "overall" else f"the prior {text}"
        return f"the prior that follows for one table from {own} on its two proportions"
    if text == "overall":
        return (
            "a Beta(w, w) prior on each proportion of a stratum of weight w, so that the prior is "
            "worth two subjects an arm in all (after Berger, Bernardo and Sun 2015)"
        )
    if isinstance(main.data, Paired):
        cells = f"{named}, Dirichlet({', '.join([shape] * 4)})," if shape else f"a {text} prior"
        return f"{cells} on the four kinds of pair"
    each = " in each stratum" if is_pooled else ""
    if shape:
        return f"{named}, Beta({shape}, {shape}), on each proportion{each}"
    is_shared = not isinstance(main.prior, tuple) or main.prior[0] == main.prior[1]
    return f"the prior {text}{' on each proportion' if is_shared else ''}{each}"


def _confidence_words(findings: StudyFindings, subject: str) -> str:
    label, bound = findings.main.confidence_method()
    text = f"{subject} is by the method “{label}”"
    if isinstance(bound.source, str):
        definition = look_up(bound.source, type(findings.main.data), findings.question.contrast)
        text = _cited(text, definition.reference)
    if findings.main.is_sequential(label):
        text += ", which allows for the interim looks by the stagewise ordering of outcomes"
    if findings.p_values is None:
        return text
    if isinstance(findings.question.margin, tuple):
        return f"{text}, and the p-value is that of two one-sided tests (Schuirmann 1987)"
    return f"{text}, and the p-value is that of the test which it inverts"


def methods_paragraph(findings: StudyFindings) -> str:
    main, question, study = findings.main, findings.question, findings.study
    about, level, kind = question.contrast, percent(question.level), type(main.data)
    noun = "interval" if question.alternative == "two-sided" else "bound"
    level = level if noun == "interval" else f"one-sided {level}"
    opening = f"We estimated {Narrator(findings).estimand()}"
    if getattr(main.data, "weights", None) is not None:
        opening += ", with given weights for the strata"
    elif kind is Stratified:
        opening += ", with Mantel–Haenszel weights (Mantel and Haenszel 1959)"
    parts = [opening]
    if main.posterior is not None:
        text = "The posterior distribution was computed numerically, without sampling, "
        if kind is Stratified and about.is_ratio:
            text += "from the conditional likelihood given each stratum's total of events, "
        parts.append(f"{text}under {_prior_words(findings)}")
    definition = main.choice.definitions.get(main.reported)
    if definition and definition.credible:
        shape = f"{_CREDIBLE[definition.credible]} " if noun == "interval" else ""
        text = f"We report the {level} {shape}credible {noun}"
        if not main.reports_posterior or definition.samples:
            text += f" by the method “{main.reported}”"
        # The references are to the posterior under Beta priors.
        parts.append(
            _cited(text, "" if isinstance(main.prior, EffectPrior) else definition.reference)
        )
    if findings.confidence:
        parts.append(_confidence_words(findings, f"The {level} confidence {noun}"))
    if findings.homogeneity:
        test = (
            "the test of Breslow and Day (1980)" if about.name == "odds-ratio" else "a score test"
        )
        parts.append(f"Homogeneity was assessed by {test} and by I² (Higgins and Thompson 2002)")
    if is_clustered(main.data):
        parts.append(
            "To allow for clustering, all counts were divided by the design effect (Rao and Scott "
            "1992), so the results are approximate"
        )
    if study.arms:
        parts.append("Each arm's probability of being the best was found by numerical integration")
    if len(main.places) > 1:
        parts.append("No adjustment was made for multiplicity")
    return ". ".join([*parts, f"The analysis used bayesdiff {__version__}."])
