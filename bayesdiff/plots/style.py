"""What all plots share: axes, colours, legends, and text that stays text."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from ..data.outcome_words import tidy_label
from ..support.validation import check_flag, show
from .fonts import drawable, fit_fonts
from .method_color import PALETTE, has_usual_color, method_color

GREY = "#777777"
MAX_SERIES = 60

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 3)))

SYMBOLS = {
    "difference": "$p_1 - p_2$",
    "ratio": r"$p_1\,/\,p_2$",
    "lift": r"$p_1\,/\,p_2 - 1$",
    "efficacy": r"$1 - p_1\,/\,p_2$",
    "proportion": "$p$",
    **{name: f"${name[0]}_{{{name[1:]}}}$" for name in ("p1", "p2", "p11", "n1", "n2")},
    **{name: f"${name}$" for name in ("p", "n")},
}


def colors_for(methods: Iterable[str]) -> dict[str, str]:
    """Return each method's colour; one without a usual colour gives way if its own is taken."""
    colors: dict[str, str] = {}
    for method in sorted(methods, key=lambda method: not has_usual_color(method)):
        color, free = method_color(method), [c for c in PALETTE if c not in colors.values()]
        gives_way = free and color not in free and not has_usual_color(method)
        colors[method] = free[0] if gives_way else color
    return colors


def dashes_for(colors: Iterable[str]) -> list[Any]:
    """Return line styles that tell apart lines of the same colour."""
    used: Counter[str] = Counter()
    dashes = []
    for color in colors:
        dashes.append(_DASHES[used[color] % len(_DASHES)])
        used[color] += 1
    return dashes


def plain(label: object, width: int = 32, lines: int = 2) -> str:
    """Return a label that matplotlib shows as it is, wrapped and cut to a length that fits."""
    wrapped = textwrap.wrap(tidy_label(label), width)
    if len(wrapped) > lines:
        # Labels often differ only at the end, so the middle is what goes.
        wrapped[lines - 1 :] = ["…" + tidy_label(label)[1 - width :]]
    text = "\n".join(wrapped)
    if matplotlib.rcParams["text.usetex"]:
        return re.sub(r"[\\{}$&#%_^~]", lambda found: rf"\symbol{{{ord(found[0])}}}", text)
    # A legend leaves out a label that starts with an underscore.
    return " " * text.startswith("_") + drawable(text).replace("$", r"\$")


def contrast_label(contrast: str) -> str:
    """Return an axis label such as "Difference p1 − p2"."""
    words = re.sub("[-_]", " ", contrast).capitalize()
    return f"{plain(words)} {SYMBOLS.get(contrast, '')}".strip()


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes or None; got {show(ax)}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_legend(ax: Axes, wanted: bool, beside: bool = True) -> None:
    """Finish a plot: draw the legend if it is wanted, and give all labels their fonts."""
    entries = len(ax.get_legend_handles_labels()[1])
    if check_flag("legend", wanted) and entries:
        _place_legend(ax, entries, beside)
    fit_fonts(ax)


def _place_legend(ax: Axes, entries: int, beside: bool) -> None:
    """Draw the legend beside the plot where the figure will make room, else within it."""
    figure = ax.get_figure(root=True)
    style: dict[str, Any] = {"fontsize": "small" if entries <= 14 else "x-small"}
    if beside and figure and len(figure.axes) == 1 and figure.get_constrained_layout():
        style |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
        style |= {"frameon": False, "ncols": 1 + (entries - 1) // 22}
    else:
        style |= {"loc": "best", "edgecolor": "none", "framealpha": 0.85}
    ax.legend(**style)


def check_series(name: str, count: int, most: int = MAX_SERIES) -> None:
    if count > most:
        raise ValueError(f"{name} must number at most {most} in one plot; got {count:,}")
