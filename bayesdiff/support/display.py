"""Numbers, probabilities and tables as text, for the terminal, notebooks and figures."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

WIDTH = 80
SUBJECTS = {
    "difference": "the difference p1 - p2",
    "ratio": "the ratio p1 / p2",
    "odds-ratio": "the odds ratio",
    "lift": "the lift p1 / p2 - 1",
    "efficacy": "the efficacy 1 - p1 / p2",
    "proportion": "the proportion p",
}
_KINDS = {"two-sided": "intervals", "less": "upper bounds", "greater": "lower bounds"}


def percent(level: float) -> str:
    """Return a level such as 0.95 as "95%"."""
    return f"{100 * level:.10g}%"


def intervals_heading(level: float, alternative: str, contrast: str) -> str:
    """Return a heading such as "95% lower bounds for the odds ratio"."""
    return f"{percent(level)} {_KINDS[alternative]} for {SUBJECTS[contrast]}"


def format_together(*numbers: float) -> list[str]:
    """Format numbers with six significant digits, or as many as tell them apart."""
    finite = [number for number in numbers if math.isfinite(number)]
    digits = 6
    if finite and (spread := max(finite) - min(finite)) > 0:
        digits = min(17, max(6, 4 + math.ceil(math.log10(max(map(abs, finite)) / spread))))
    return [f"{number:.{digits}g}" for number in numbers]


def decimals_for(lengths: Iterable[float], digits: int = 4, at_least: int = 6) -> int:
    """Return the decimals that give the shortest of some intervals' lengths this many digits."""
    shortest = min((length for length in lengths if 0 < length < math.inf), default=0.5)
    return min(16, max(at_least, digits - 1 - math.floor(math.log10(shortest))))


def number_text(value: float, decimals: int = 6, relative: bool = True) -> str:
    """Return a number with fixed decimals, or with an exponent where those would hide it.

    A number that is `relative`, such as a ratio, keeps three digits or more. Any other, such as a
    difference, takes an exponent only if the decimals would lose its sign.
    """
    if math.isnan(value):
        return "n/a"
    if value and not 10.0 ** (2 - decimals if relative else -decimals) <= abs(value) < 1e7:
        return f"{value:.5e}" if relative else f"{value:.1e}"
    if 0 < abs(value) < 1e-5 and (relative or decimals > 8):
        return f"{value:.{max(5, decimals + math.floor(math.log10(abs(value))))}e}"
    if decimals == 6 and abs(value) >= 100:
        decimals = 7 - math.floor(math.log10(abs(value)))  # Limits are good to eight digits.
    return f"{value + 0.0:.{decimals}f}"


def fixed_text(value: float, decimals: int = 6) -> str:
    """Return a non-negative number with fixed decimals, or a bound if it would round to 0."""
    least = 10.0**-decimals
    return f"< {least:.{decimals}f}" if value < least / 2 else f"{value:.{decimals}f}"


def format_probability(probability: float, digits: int = 6, fixed: bool = False) -> str:
    """Format a probability, as a bound where it would round to 0 or 1.

    `digits` are significant digits, or with `fixed` the decimals of a column.
    """
    if math.isnan(probability):
        return "n/a"
    if probability >= 1 - 0.5 * 10.0**-digits:
        return f"> 0.{'9' * digits}"
    if fixed:
        return fixed_text(probability, digits)
    return "< 1e-280" if probability < 1e-280 else f"{probability:.{digits}g}"


def with_relation(number: str) -> str:
    """Return "= 0.3" for "0.3", and a bound such as "> 0.999" as it is."""
    return number if number[0] in "<>" else f"= {number}"


class Rounding(NamedTuple):
    """Rounds the limits of intervals for a figure or a sentence."""

    decimals: int
    #: Values that rounding must not carry a number onto or across, such as that of no effect.
    thresholds: Sequence[float | None]
    #: The significant digits of a number that the decimals would leave with fewer than two.
    small_digits: int | None = None
    #: Whether to write "-" and "inf" in place of the typographic signs.
    ascii: bool = False
    #: Numbers of this size or more are written without decimals.
    whole_from: float = math.inf

    def number(self, value: float) -> str:
        """Return a number as text, with more digits if it is close to a threshold."""
        if not math.isfinite(value):
            return self._signs("n/a" if math.isnan(value) else str(value))
        significant = self.small_digits if abs(value) < 10 ** (1 - self.decimals) else None
        # Fixed decimals would write a tiny difference or a huge ratio with many zeros.
        tiny = 1e-4 if self.small_digits or self.decimals > 6 else 1e-7
        decimals = 0 if abs(value) >= self.whole_from else self.decimals
        if significant and value:
            decimals, significant = significant - 1 - math.floor(math.log10(abs(value))), None
        if value and not tiny < abs(value) < 1e6:
            significant = 3
        for more in range(18):
            spec = f".{significant + more}g" if significant else f".{decimals + more}f"
            if self._sides(float(text := format(value + 0.0, spec))) == self._sides(value):
                break
        return self._signs(text)

    def limits(self, lower: float, upper: float) -> str:
        return f"{self.number(lower)} to {self.number(upper)}"

    def _sides(self, value: float) -> list[tuple[bool, bool]]:
        return [(value < mark, value > mark) for mark in self.thresholds if mark is not None]

    def _signs(self, text: str) -> str:
        return text if self.ascii else text.replace("-", "−").replace("inf", "∞")


def abridged(value: Any, most: float = 15) -> str:
    """Return a number, or a tuple as a list whose middle is left out past `most` items."""
    if not isinstance(value, tuple):
        return f"{value:.12g}" if isinstance(value, float) else repr(value)
    items = [repr(each) if isinstance(each, tuple) else abridged(each) for each in value]
    if len(items) > most:
        items[2:-1] = [f"... {len(items) - 3:,} more"]
    return f"[{', '.join(items)}]"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def paragraph(text: str, indent: int = 2) -> str:
    """Wrap a text. Control characters are escaped, so that no label can steer a terminal."""
    text = re.sub(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
    return textwrap.fill(text, WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)


def facts_text(facts: Sequence[tuple[str, str]]) -> str:
    """Return lines of "Name: value", with the values aligned."""
    indent = max(len(name) for name, _ in facts) + 2
    return "\n".join(paragraph(f"{name + ':':<{indent}}{text}", indent) for name, text in facts)


def _width(text: str) -> int:
    """Return the cells that a text takes in a terminal: two for a Chinese letter, for example."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def aligned_columns(rows: Iterable[Sequence[str]], text_columns: int = 1, wrap: bool = True) -> str:
    """Return a table whose first columns are aligned left, and the numbers after them right.

    With `wrap`, a first cell that would make the table too wide gets a line of its own. Control
    characters are escaped, so that no label can steer a terminal.
    """
    columns = [
        [cell if cell.isprintable() else repr(cell) for cell in column]
        for column in zip(*rows, strict=True)
    ]
    widths = [max(map(_width, set(column))) for column in columns]
    if wrap:
        widths[0] = max(0, min(widths[0], WIDTH - sum(width + 2 for width in widths[1:])))
    own_lines = {cell: paragraph(cell) for cell in set(columns[0]) if _width(cell) > widths[0]}
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        pad = str.ljust if index < text_columns else str.rjust
        padded = {cell: pad(cell, width + len(cell) - _width(cell)) for cell in set(column)}
        if index == 0:
            padded |= {cell: f"{line}\n{' ' * width}" for cell, line in own_lines.items()}
        columns[index] = [padded[cell] for cell in column]
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def text_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of labelled rows, indented below its caption."""
    return f"{caption}\n{textwrap.indent(aligned_columns([header, *rows], wrap=False), '  ')}"


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return an HTML table in which every string stays text."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return (
        f'<table><caption style="text-align:left;white-space:nowrap">{escape(caption)}</caption>'
        f"<thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )
