"""A `Comparison` as text: a block for one table, and one table of rows for many."""

from collections.abc import Mapping

from ..data import Data, OneSample, Paired, Stratified
from ..support.display import format_probability, percent
from .choice import SHOWN_DIGITS
from .comparison import KINDS, SUBJECTS, Comparison
from .formats import chance_text, decimals_for, number_text, paragraph, table_text, wide_table_text
from .parsing import prior_text

_LONGEST_PRIOR = 60


def comparison_text(found: Comparison, headings: Mapping[str, str]) -> str:
    """`headings` has the name of each column that tells the tables apart."""
    return _rows(found, headings) if found.places[0] else _block(found)


def _heading(found: Comparison) -> str:
    subject = SUBJECTS[found.contrast.name]
    if isinstance(found.data, Stratified):
        subject = subject.replace("the ", "the common ", 1)
    return f"{percent(found.settings.level)} {KINDS[found.settings.alternative]} for {subject}"


def _decimals(found: Comparison) -> int:
    scales = [each.length for each in found.intervals.values()]
    if found.settings.alternative != "two-sided":
        scales += [
            abs(limit - each.estimate)
            for each in found.intervals.values()
            for limit in (each.lower, each.upper)
        ]
    return decimals_for(scale for each in scales for scale in each.tolist() if scale > 1e-14)


def _block(found: Comparison) -> str:
    columns = ["lower", "upper", *["length"] * (found.settings.alternative == "two-sided")]
    decimals, rows = _decimals(found), [["method", *columns]]
    for name, each in found.intervals.items():
        rows.append([name, *(number_text(getattr(each, key)[0], decimals) for key in columns)])
    estimate = number_text(next(iter(found.intervals.values())).estimate[0], decimals)
    is_common = isinstance(found.data, Stratified)
    heading = f"{_heading(found)}, {'estimated' if is_common else 'observed'} {estimate}"
    parts = [f"{paragraph(_counts_text(found.data[0]))}\n{paragraph(heading)}", table_text(rows)]
    remarks = _sampling_errors(found) + [
        f"{event} {_probability_text(found.probabilities[name][0])} (prior: {_prior_remark(found)})"
        for name, event in _events(found).items()
    ]
    return "\n\n".join(parts + ["\n".join(map(paragraph, remarks))] * bool(remarks))


def _rows(found: Comparison, headings: Mapping[str, str]) -> str:
    decimals, events, several = _decimals(found), _events(found), len(found.intervals) > 1
    labels = [headings[key] for key in found.places[0]] + list(_count_cells(found, 0))
    rows = [[*labels, *["method"] * several, "estimate", "lower", "upper", *events.values()]]
    for index, place in enumerate(found.places):
        left = [*place.values(), *_count_cells(found, index).values()]
        right = [chance_text(found.probabilities[name][index]) for name in events]
        for order, (name, each) in enumerate(found.intervals.items()):
            numbers = (each.estimate[index], each.lower[index], each.upper[index])
            middle = [number_text(number, decimals) for number in numbers]
            if order:
                left, right, middle[0] = [""] * len(left), [""] * len(right), ""
            rows.append([*left, *[name] * several, *middle, *right])
    heading = _heading(found) + ("" if several else f", by {next(iter(found.intervals))}")
    remarks = _sampling_errors(found) + [
        f"Prior of the probabilities: {_prior_remark(found)}"
    ] * bool(events)
    parts = [paragraph(heading), wide_table_text(rows, len(labels) + several)]
    return "\n\n".join(parts + ["\n".join(map(paragraph, remarks))] * bool(remarks))


def _count_cells(found: Comparison, index: int) -> dict[str, str]:
    counts = list(map(str, found.counts(index).values()))
    if isinstance(found.data, Paired):
        return {"both/first/second/neither": "/".join(counts)}
    names = ["p"] if isinstance(found.data, OneSample) else ["p1", "p2"]
    return {name: "/".join(counts[2 * i : 2 * i + 2]) for i, name in enumerate(names)}


def _events(found: Comparison) -> dict[str, str]:
    events = {"prob_greater": "P(p1 > p2)"}
    if rope := found.settings.rope:
        events["prob_rope"] = f"P({rope[0]:g} < {found.contrast.name} < {rope[1]:g})"
    return {name: event for name, event in events.items() if name in found.probabilities}


def _prior_remark(found: Comparison) -> str:
    text = prior_text(found.prior, SHOWN_DIGITS)
    is_stated = any(fact.startswith(text) for _, fact in found.choice.prior_facts())
    return "as above" if is_stated and len(text) > _LONGEST_PRIOR else text


def _sampling_errors(found: Comparison) -> list[str]:
    most = "at most " * (len(found.places) > 1)
    return [
        f"Monte Carlo errors of {name}: {most}{each.lower_mcse.max():.2g} and "
        f"{each.upper_mcse.max():.2g}"
        for name, each in found.intervals.items()
        if each.lower_mcse is not None
    ]


def _counts_text(data: Data) -> str:
    def share(x: int, n: int) -> str:
        return f"{x}/{n} ({x / n:.4g})" if n else "0/0"

    if isinstance(data, OneSample):
        return f"p: {share(data.x, data.n)}"
    if isinstance(data, Paired):
        return (
            f"{data.n} pairs: both {data.both}, first only {data.first_only}, "
            f"second only {data.second_only}, neither {data.neither}"
        )
    if isinstance(data, Stratified):
        strata = data.x1.size
        return f"Pooled over {strata} strat{'a' if strata > 1 else 'um'}"
    return f"p1 from {share(data.x1, data.n1)}, p2 from {share(data.x2, data.n2)}"


def _probability_text(probability: float) -> str:
    if probability != probability:
        return "n/a"
    text = format_probability(probability)
    return text if text[0] in "<>" else f"= {text}"
