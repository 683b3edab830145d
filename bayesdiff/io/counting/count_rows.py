"""Rows of counts as records: successes with their trials or failures, or rates and trials."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

from ...data.outcome_words import label_key
from ...support.validation import show
from ..names import names_percentages, names_rates, words_of
from ..numbers import is_count, parse_rate, parts_of
from ..request import TALLIES, Request, say
from ..table import Entry, Table
from .records import Cells, Record, Records, is_label

# A rate that was stored in single precision has seven good digits.
_PRECISION = Decimal("1e-7")


def count_records(cells: Cells, request: Request) -> Records:
    """Return the successes and the trials of each row of counts. One with a blank is missing."""
    records, entries = Records(_describe(cells.table, cells.roles)), []
    parts = [role for role in TALLIES if role in cells.roles]
    for entry in cells.entries:
        if blank := next((role for role in parts if cells.is_blank(entry, role)), None):
            records.drop(entry, cells.place(entry, blank), entry.cells[blank])
        else:
            entries.append(entry)
    if entries and _holds_rates(cells):
        successes = _successes_at_rates(cells, entries, records, "successes" in request.columns)
        counts = list(zip(successes, (cells.count(e, "trials") for e in entries), strict=True))
    else:
        counts = [_counts(cells, entry, records) for entry in entries]
    records.kept = [
        Record(entry, (entry.rows * x, entry.rows * n))
        for entry, (x, n) in zip(entries, counts, strict=True)
    ]
    return records


def check_labels(cells: Cells, records: Records) -> None:
    """Refuse counts without a group or a stratum, since they may hold any number of subjects."""
    for role in filter(is_label, cells.roles):
        blanks = {
            cell for cell in cells.table.columns[cells.roles[role]].cells if not label_key(cell)
        }
        for record in records.kept if blanks else ():
            if record.label(role) in blanks:
                raise ValueError(
                    f"{cells.place(record.entry, role)}: the label is missing. Fill it in, or keep "
                    "the other rows with `where=`"
                )


def _describe(table: Table, roles: Mapping[str, int]) -> str:
    def columns(role: str) -> str:
        names = table.stacked.get(roles[role], [table.names[roles[role]]])
        return f"{'columns' if len(names) > 1 else 'column'} {' and '.join(map(show, names))}"

    if "successes" not in roles:
        return f"{columns('trials')} less {columns('failures')}"
    if "trials" in roles:
        return f"{columns('successes')} of {columns('trials')}"
    return columns("successes") + (f" against {columns('failures')}" if "failures" in roles else "")


def _counts(cells: Cells, entry: Entry, records: Records) -> tuple[int, int]:
    """Return a row's successes and trials, from whichever of its cells give them."""
    found = {r: cells.count(entry, r) for r in ("trials", "failures") if r in cells.roles}
    sizes = [found["trials"]] if "trials" in found else []
    if "successes" not in cells.roles:
        if found["failures"] > sizes[0]:
            raise ValueError(
                f"{cells.place(entry, 'failures')}: failures must be at most the trials; got "
                f"{found['failures']:,} of {sizes[0]:,}"
            )
        return sizes[0] - found["failures"], sizes[0]
    parts = parts_of(entry.cells["successes"])
    x = cells.count(entry, "successes", parts.number)
    sizes += [x + found["failures"]] if "failures" in found else []
    sizes += [cells.count(entry, "successes", parts.trials)] if parts.trials else []
    if len(set(sizes)) != 1:
        got = " and ".join(f"{n:,}" for n in sizes) or f"only {show(entry.cells['successes'])}"
        raise ValueError(
            f"{cells.place(entry, 'successes')}: the row must give one number of trials; got {got}"
        )
    if x > (n := sizes[0]):
        raise ValueError(
            f"{cells.place(entry, 'successes')}: successes must be at most the trials; got {x:,} "
            f"of {n:,}"
            + (". Name a column of failures with `failures=`" if "trials" in found else "")
        )
    if parts.percent and not records.warnings:
        place = cells.place(entry, "successes")
        rate = parse_rate(parts.percent, place)
        fit = _counts_at(rate, _decimals_of(rate), 100, n)
        if not fit.start - 1 <= x <= fit.stop:
            records.warnings.append(
                f"{place}: {x:,} of {n:,} is not {rate}%, so the percentage is of other trials "
                "than those that are read"
            )
    return x, n


def _holds_rates(cells: Cells) -> bool:
    if not cells.roles.keys() >= {"successes", "trials"}:
        return False
    column = cells.table.columns[cells.roles["successes"]]
    numbers = [parts_of(cell).number.strip() for cell in column.sample]
    if any(parts_of(cell)[1:] != (None, None) for cell in column.sample):
        return False
    are_fractions = all(
        number.startswith(("0.", "0,", ".")) or number in "01" for number in numbers
    )
    return (
        names_rates(cells.table.names[cells.roles["successes"]])
        or any(number.endswith("%") for number in numbers)
        or (are_fractions and not all(map(is_count, numbers)))
    )


def _decimals_of(rate: Decimal) -> int:
    return max(0, -int(rate.as_tuple().exponent))


def _counts_at(rate: Decimal, decimals: int, scale: int, trials: int) -> range:
    """Return the counts whose rate rounds to this one."""
    half = max(Decimal(5).scaleb(-decimals - 1), rate * _PRECISION)
    low, high = ((rate + side * half) * trials / scale for side in (-1, 1))
    return range(max(0, math.ceil(low)), min(trials, math.floor(high)) + 1)


def _successes_at_rates(
    cells: Cells, entries: Sequence[Entry], records: Records, is_named: bool
) -> list[int]:
    """Return each row's successes. `is_named` says that the user chose the column."""
    name = cells.table.names[cells.roles["successes"]]
    texts = [entry.cells["successes"] for entry in entries]
    places = [cells.place(entry, "successes") for entry in entries]
    rates = list(map(parse_rate, texts, places))
    if cells.table.separator is None:
        rates = [rate.normalize() for rate in rates]
    sizes = [cells.count(entry, "trials") for entry in entries]
    # Programs drop trailing zeros, so beside 0.35, the rate 0.6 is taken to be 0.60.
    decimals = max(map(_decimals_of, rates))
    scales = [100] if max(rates) > 1 or "%" in "".join(texts) else [1, 100]
    if words_of(name) & {"proportion", "prop", "fraction"}:
        scales = scales[:1]
    fits = {
        scale: [_counts_at(rate, decimals, scale, n) for rate, n in zip(rates, sizes, strict=True)]
        for scale in scales
    }
    possible = [scale for scale in scales if all(fits[scale])]
    if len(possible) > 1 and any(rates) and (is_named or not names_percentages(name)):
        # 0.35% of 20 subjects rounds to none, so there 0.35 is a proportion.
        possible = [s for s in possible if any(each[-1] for each in fits[s])]
    instead = "Give the counts themselves"
    if len(possible) > 1 and any(rates):
        raise ValueError(
            f"{places[0]}: {show(texts[0].strip())} may be a proportion or a percentage. "
            f"{instead}, write a % after each, or call the column 'proportion'"
        )
    scale = (possible or scales)[0]
    shares = [_counts_at(rate, decimals, scale, sum(sizes)) for rate in rates]
    if (
        not is_named
        and len(sizes) > 1
        and all(n in each for n, each in zip(sizes, shares, strict=True))
    ):
        raise ValueError(
            f"column {show(name)} may be each row's share of all subjects. If it is the rate of "
            f"success, say so with {say(successes=name)}"
        )
    counts, unsure = [], None
    for text, place, rate, n, fit in zip(texts, places, rates, sizes, fits[scale], strict=True):
        cause, exact = f"{place}: a rate of {show(text.strip())} among {n:,}", rate * n / scale
        if not fit:
            raise ValueError(f"{cause} is no whole number of subjects. {instead}")
        if len(fit) > 1:
            cause += f" may, if it was rounded, be any count from {fit[0]:,} to {fit[-1]:,}"
            if exact % 1:
                raise ValueError(f"{cause}. {instead}")
            unsure = unsure or cause
        counts.append(fit[0] if len(fit) == 1 else int(exact))
    if unsure and not is_named:
        raise ValueError(
            f"{unsure}. {instead}; or if the rates are exact, use {say(successes=name)}"
        )
    if unsure:
        records.warnings.append(f"{unsure}; the rates are taken as exact")
    records.notes.append(f"The successes are worked out from the rates in {show(name)}.")
    return counts
