"""Counts from a rate and its number of trials, where those fix them."""

import math
from collections.abc import Sequence
from decimal import Decimal

from ...support.validation import show
from ..names import names_percentages, names_rates, words_of
from ..numbers import is_count, parse_rate, parts_of
from ..request import say
from ..table import Entry
from .records import Cells, Records

# A rate that was stored in single precision has seven good digits.
_PRECISION = Decimal("1e-7")


def holds_rates(cells: Cells) -> bool:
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


def decimals_of(rate: Decimal) -> int:
    return max(0, -int(rate.as_tuple().exponent))


def counts_at(rate: Decimal, decimals: int, scale: int, trials: int) -> range:
    """Return the counts whose rate rounds to this one."""
    half = max(Decimal(5).scaleb(-decimals - 1), rate * _PRECISION)
    low, high = ((rate + side * half) * trials / scale for side in (-1, 1))
    return range(max(0, math.ceil(low)), min(trials, math.floor(high)) + 1)


def successes_at_rates(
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
    # Programs drop the zeros at the end: beside 0.35, 0.6 is 0.60.
    decimals = max(map(decimals_of, rates))
    scales = [100] if max(rates) > 1 or "%" in "".join(texts) else [1, 100]
    if words_of(name) & {"proportion", "prop", "fraction"}:
        scales = scales[:1]
    fits = {
        scale: [counts_at(rate, decimals, scale, n) for rate, n in zip(rates, sizes, strict=True)]
        for scale in scales
    }
    possible = [scale for scale in scales if all(fits[scale])]
    if len(possible) > 1 and any(rates) and (is_named or not names_percentages(name)):
        # Of 20 subjects, a rate of 0.35% is nobody: that is not what was meant.
        possible = [s for s in possible if any(each[-1] for each in fits[s])]
    instead = "Give the counts themselves"
    if len(possible) > 1 and any(rates):
        raise ValueError(
            f"{places[0]}: {show(texts[0].strip())} may be a proportion or a percentage. "
            f"{instead}, write a % after each, or call the column 'proportion'"
        )
    scale = (possible or scales)[0]
    shares = [counts_at(rate, decimals, scale, sum(sizes)) for rate in rates]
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
