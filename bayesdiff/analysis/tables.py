"""The findings as tables, with six decimals for a terminal or rounded for a report."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data import OneSample, Paired, Stratified
from ..support.display import (
    aligned_columns,
    counted,
    decimals_for,
    facts_text,
    fixed_text,
    format_probability,
    intervals_heading,
    number_text,
    paragraph,
    percent,
    with_relation,
)
from .choice import prior_label
from .comparison import Comparison
from .findings import StudyFindings
from .sentences import Narrator, p_value_text, rounding_for

_LONGEST_PRIOR = 60


class PrintedTable(NamedTuple):
    #: One sentence a line, above the table and below it.
    caption: list[str]
    #: The header, and then the rows.
    rows: list[list[str]]
    #: How many of the first columns hold labels.
    text_columns: int
    remarks: list[str]

    def text(self) -> str:
        columns = aligned_columns(self.rows, self.text_columns, wrap=self.text_columns == 1)
        above, below = ("\n".join(map(paragraph, each)) for each in (self.caption, self.remarks))
        return "\n\n".join(filter(None, [above, columns, below]))


class Tabulator:
    """Makes the tables of some findings; with `rounded`, to the digits that the data bear."""

    def __init__(self, findings: StudyFindings, rounded: bool) -> None:
        self.findings, self.rounded = findings, rounded
        self.study, self.question = findings.study, findings.question
        self.probability = partial(format_probability, digits=3 if rounded else 6, fixed=True)

    def tables(self) -> list[PrintedTable]:
        findings = self.findings
        tables = [self._ranking()] if findings.ranking else []
        for found in filter(None, [findings.common, findings.tables]):
            tables.append(self._by_table(found) if found.places[0] else self._by_method(found))
        # The usual other priors are summed up in a sentence, which is enough for a terminal.
        is_shown = findings.priors_were_given or (self.rounded and len(findings.main.places) == 1)
        if is_shown and len(findings.sensitivity) > 1:
            tables.append(self._by_prior())
        return tables

    def _number_format(self, found: Comparison) -> Callable[[float], str]:
        if self.rounded:
            return rounding_for(found, slice(None), ascii=False).number
        scales = [each.length for each in found.intervals.values()]
        if self.question.alternative != "two-sided":
            with np.errstate(invalid="ignore"):
                for each in found.intervals.values():
                    scales += [abs(limit - each.estimate) for limit in each]
        lengths = (scale for each in scales for scale in each.tolist() if scale > 1e-14)
        about = self.question.contrast
        return partial(number_text, decimals=decimals_for(lengths), relative=about.null != 0)

    def _heading(self, found: Comparison) -> str:
        question = self.question
        text = intervals_heading(question.level, question.alternative, question.contrast.name)
        return text.replace("the ", "the common ") if isinstance(found.data, Stratified) else text

    def _by_method(self, found: Comparison) -> PrintedTable:
        """One table's intervals, with a row for each method."""
        has_length = self.question.alternative == "two-sided" and not self.rounded
        columns = ["lower", "upper", "length"] if has_length else ["lower", "upper"]
        number, rows = self._number_format(found), [["method", *columns]]
        for label, each in found.intervals.items():
            rows.append([label, *(number(getattr(each, key)[0]) for key in columns)])
        verb = "estimated" if isinstance(found.data, Stratified) else "observed"
        heading = f"{self._heading(found)}, {verb} {number(found.interval.estimate[0])}"
        probability = self.probability if self.rounded else format_probability
        remarks = _sampling_errors(found) + [
            f"{event} {with_relation(probability(found.probabilities[name][0]))} "
            f"(prior: {_prior_remark(found)})"
            for name, event in self._events(found).items()
        ]
        return PrintedTable([self._counts_line(found), heading], rows, 1, remarks)

    def _counts_line(self, found: Comparison) -> str:
        counts = found.counts(0)
        if isinstance(found.data, Stratified):
            return f"Pooled over {counted(found.data.x1.size, 'stratum', 'strata')}"
        if isinstance(found.data, Paired):
            cells = (f"{name.replace('_', ' ')} {count}" for name, count in counts.items())
            return f"{sum(counts.values())} pairs: {', '.join(cells)}"
        cells = (f"{name} from {text}" for name, text in _count_cells(found, 0).items())
        return ", ".join(cells)

    def _place_headings(self, found: Comparison) -> list[str]:
        headings = {"first": "arm" if self.study.arms else "first", "stratum": self.study.by or ""}
        if self.study.strata and self.study.measure(self.study.strata[0]):
            headings["stratum"] = "measure"
        return [headings[key] for key in found.places[0]]

    def _by_table(self, found: Comparison) -> PrintedTable:
        """Many tables, with a row for each, or for each of its methods."""
        findings, number, events = self.findings, self._number_format(found), self._events(found)
        shown = {found.reported: found.interval} if self.rounded else found.intervals
        labels = [*self._place_headings(found), *_count_cells(found, 0)]
        methods = ["method"] if len(shown) > 1 else []
        tests = findings.p_values if found is findings.main else None
        # The figure of a report marks posterior medians, so its table says which estimate it has.
        estimate = "observed" if self.rounded and found is findings.tables else "estimate"
        last = [*events.values(), *([] if tests is None else ["p-value"])]
        rows = [[*labels, *methods, estimate, "lower", "upper", *last]]
        limits = {label: np.transpose([*each]).tolist() for label, each in shown.items()}
        for index, place in enumerate(found.places):
            left = [*self.study.row_labels(place), *_count_cells(found, index).values()]
            right = [self.probability(found.probabilities[name][index]) for name in events]
            right += [] if tests is None else [p_value_text(tests[index], self.question)]
            observed = number(found.interval.estimate[index])
            for label in shown:
                middle = [observed, *map(number, limits[label][index])]
                rows.append([*left, *([label] if methods else []), *middle, *right])
                left, right, observed = [""] * len(left), [""] * len(right), ""
        caption = [self._heading(found) + ("" if methods else f", by {found.reported}")]
        if self.study.arms and found is findings.tables:
            against = f"against {self.study.pair({})[1]} (p2), not adjusted for multiplicity"
            caption.insert(0, f"Each arm (p1) {against}")
        remarks = _sampling_errors(found)
        if events:
            remarks.append(f"Prior of the probabilities: {_prior_remark(found)}")
        if tests is not None and findings.confidence:
            remarks.append(f"Method of the p-values: {findings.confidence.method}")
        return PrintedTable(caption, rows, len(labels) + len(methods), remarks)

    def _by_prior(self) -> PrintedTable:
        main, sensitivity = self.findings.main, self.findings.sensitivity
        number, events = self._number_format(main), self._events(main)
        labels = [*self._place_headings(main), "prior"]
        rows = [[*labels, "median", "lower", "upper", *events.values()]]
        for index, place in enumerate(main.places):
            for label, found in sensitivity.items():
                assert found.median is not None
                cells = [number(values[index]) for values in (found.median, *found.interval)]
                cells += [self.probability(found.probabilities[name][index]) for name in events]
                rows.append([*self.study.row_labels(place), label, *cells])
        heading = f"{self._heading(main)}, by {self.findings.sensitivity_method}"
        return PrintedTable(["Sensitivity to the prior", heading], rows, len(labels), [])

    def _ranking(self) -> PrintedTable:
        ranking = self.findings.ranking
        lengths = [row["upper"] - row["lower"] for row in ranking]
        decimals = decimals_for(lengths, 3, at_least=3) if self.rounded else decimals_for(lengths)
        labels = [self.study.by or "", "arm", "counts"] if self.study.strata else ["arm", "counts"]
        rows = [[*labels, "mean", "lower", "upper", "expected loss", "P(best)"]]
        for row in ranking:
            names = [row[key] for key in ("stratum", "arm") if key in row]
            values = [row[name] for name in ("mean", "lower", "upper")]
            cells = [
                f"{v:.{decimals}f}" if self.rounded else number_text(v, decimals) for v in values
            ]
            cells += [
                fixed_text(row["expected_loss"], decimals),
                self.probability(row["prob_best"]),
            ]
            rows.append([*names, f"{row['x']}/{row['n']}", *cells])
        heading = (
            f"Ranking, where the {self.question.best} proportion is best, with "
            f"{percent(self.question.level)} HPD intervals"
        )
        return PrintedTable([heading], rows, len(labels), [])

    def _events(self, found: Comparison) -> dict[str, str]:
        """Return the heading of each probability that is printed."""
        question, name = self.question, self.question.contrast.name
        # Where a lower proportion is better, a report shows the probability that its answer has.
        is_less = question.best == "lowest" and (self.rounded or not question.best_is_assumed)
        events = {"prob_less": "P(p1 < p2)"} if is_less else {"prob_greater": "P(p1 > p2)"}
        for key, limits in (("prob_rope", question.rope), ("prob_within_margins", question.margin)):
            if isinstance(limits, tuple):
                events[key] = f"P({limits[0]:g} < {name} < {limits[1]:g})"
        if isinstance(question.margin, float):
            events["prob_above_margin"] = f"P({name} > {question.margin:g})"
            events["prob_below_margin"] = f"P({name} < {question.margin:g})"
        return {key: event for key, event in events.items() if key in found.probabilities}


def data_facts(findings: StudyFindings) -> list[tuple[str, str]]:
    """Return how the file was read and which priors were used, each under its heading."""
    reading = findings.study.reading
    facts = [
        (heading, findings.respell(text) if heading in ("Note", "Rows") else text)
        for heading, text in (reading._facts() if reading else ())
    ]
    for found in filter(None, [findings.tables, findings.common]):
        facts += found.prior_facts()
    return list(dict.fromkeys(facts + findings.prior_notes))


def terminal_text(findings: StudyFindings, cautions: Sequence[tuple[str, str]] = ()) -> str:
    """Return the answer, what goes beside it, and the tables."""
    narrator = Narrator(findings)
    blocks = [cautions, narrator.remarks(), data_facts(findings)]
    parts = [
        *(paragraph(part, indent=0) for part in narrator.answer()),
        *map(facts_text, filter(None, blocks)),
    ]
    parts += [table.text() for table in Tabulator(findings, rounded=False).tables()]
    return "\n\n".join(parts)


def _count_cells(found: Comparison, index: int) -> dict[str, str]:
    counts = list(map(str, found.counts(index).values()))
    if isinstance(found.data, Paired):
        return {"both/first/second/neither": "/".join(counts)}
    names = ["p"] if isinstance(found.data, OneSample) else ["p1", "p2"]
    return {name: "/".join(counts[2 * i : 2 * i + 2]) for i, name in enumerate(names)}


def _prior_remark(found: Comparison) -> str:
    text = prior_label(found.prior)
    is_stated = any(fact.startswith(text) for _, fact in found.prior_facts())
    return "as given" if is_stated and len(text) > _LONGEST_PRIOR else text


def _sampling_errors(found: Comparison) -> list[str]:
    most = "at most " if len(found.places) > 1 else ""
    return [
        f"Monte Carlo errors of {label}: {most}{each.lower_mcse.max():.2g} and "
        f"{each.upper_mcse.max():.2g}"
        for label, each in found.intervals.items()
        if each.lower_mcse is not None
    ]
