"""Numbers and small tables as text and as HTML."""

import math
from collections.abc import Iterable, Sequence
from html import escape


def percent(level: float) -> str:
    """Return a level such as 0.95 as "95%"."""
    return f"{100 * level:.10g}%"


def format_together(*numbers: float) -> list[str]:
    """Format numbers with six significant digits, or as many as tell them apart."""
    finite = [number for number in numbers if math.isfinite(number)]
    digits = 6
    if finite and (spread := max(finite) - min(finite)) > 0:
        digits = min(17, max(6, 4 + math.ceil(math.log10(max(map(abs, finite)) / spread))))
    return [f"{number:.{digits}g}" for number in numbers]


def format_probability(probability: float) -> str:
    """Format a probability without claiming a certainty that rounding made."""
    if probability > 0.9999995:
        return "> 0.999999"
    return "< 1e-280" if probability < 1e-280 else f"{probability:.6g}"


def text_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of labelled rows, in which no character can steer a terminal."""
    lines = [[c if c.isprintable() else repr(c) for c in line] for line in (header, *rows)]
    first, *rest = (max(map(len, column)) for column in zip(*lines, strict=True))
    cells = ([label.ljust(first), *map(str.rjust, numbers, rest)] for label, *numbers in lines)
    return "\n".join([caption, *("  " + "  ".join(line) for line in cells)])


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return an HTML table in which every string stays text."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return (
        f'<table><caption style="text-align:left;white-space:nowrap">{escape(caption)}</caption>'
        f"<thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )
