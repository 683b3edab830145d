"""What all plots share: axes, colours, legends, and the escaping of labels."""

import re
import textwrap
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import AutoLocator

from ..data.outcome_words import label_key, tidy_label
from ..support.validation import check_flag, show
from .fonts import drawable, fit_fonts

# From the colour-blind-safe schemes of Okabe and Ito and of Paul Tol, without their palest.
_BLUE, _SKY, _INDIGO, _TEAL = "#0072B2", "#56B4E9", "#332288", "#44AA99"
_VERMILION, _ORANGE, _GREEN, _PINK = "#D55E00", "#E69F00", "#117733", "#CC79A7"
_WINE, _OLIVE, BLACK = "#882255", "#999933", "#222222"
PALETTE = (_BLUE, _VERMILION, _GREEN, _PINK, _ORANGE, _SKY, BLACK, _OLIVE, _WINE, _INDIGO, _TEAL)
# Methods that share a colour serve different data or contrasts, or are seldom shown together.
_USUAL = {
    _BLUE: "hpd hpd-uniform hpd-prior-uniform",
    _SKY: "hpd-jeffreys hpd-prior-jeffreys",
    _INDIGO: "equal-tailed equal-tailed-uniform equal-tailed-prior-uniform approximate-bayes",
    _TEAL: "equal-tailed-jeffreys equal-tailed-prior-jeffreys santner-snell",
    _VERMILION: "wald katz woolf",
    _ORANGE: "wald-cc",
    _GREEN: "agresti-caffo agresti-coull plus-four bonett-price",
    _PINK: "newcombe wilson",
    BLACK: "miettinen-nurminen tango clopper-pearson",
    _OLIVE: "mee may-johnson koopman edgeworth equal-tailed-monte-carlo",
    _WINE: "profile-likelihood transformation hpd-monte-carlo",
}
_COLORS = {name: color for color, names in _USUAL.items() for name in names.split()}


def method_color(method: str) -> str:
    """Return the colour that a method has in every plot, for use in your own.

    Parameters
    ----------
    method : str
        The method's name, or its label in a study.

    Returns
    -------
    str
        A colour such as "#0072B2", from a palette that is safe for colour-blind readers.

    See Also
    --------
    coverage : One of the plots that use these colours.

    Examples
    --------
    >>> bd.plots.method_color("hpd") == bd.plots.method_color("hpd-uniform")
    True
    """
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a label; got {show(method)}")
    key = _color_key(method)
    return _COLORS.get(key) or PALETTE[zlib.crc32(key.encode()) % len(PALETTE)]


def _color_key(method: str) -> str:
    return re.sub(r"\W+", "-", label_key(method)).strip("-")


def _has_usual_color(method: str) -> bool:
    return _color_key(method) in _COLORS


GREY = "#777777"
MAX_SERIES = 60

# For axes with a legend inside: where their data end, and the share of their height to keep free.
_legend_bands: WeakKeyDictionary[Axes, tuple[float, float]] = WeakKeyDictionary()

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
    """Return each method's colour; a label of the user's gets a free one if its own is taken."""
    colors: dict[str, str] = {}
    for method in sorted(methods, key=lambda method: not _has_usual_color(method)):
        color, free = method_color(method), [c for c in PALETTE if c not in colors.values()]
        gives_way = free and color not in free and not _has_usual_color(method)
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
    return (" " if text.startswith("_") else "") + drawable(text).replace("$", r"\$")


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


def add_legend(
    ax: Axes,
    wanted: bool,
    beside: bool = True,
    *,
    title: str | None = None,
    data_top: float | None = None,
) -> None:
    """Finish a plot: draw the legend where it covers no data, and give all labels their fonts.

    The legend stands beside the axes if `beside` allows and the figure will make room for it.
    Otherwise the vertical axis is extended, and the legend stands above the data, which end at
    `data_top` if that is given.
    """
    entries = len(ax.get_legend_handles_labels()[1])
    figure = ax.get_figure(root=True)
    assert figure
    if check_flag("legend", wanted) and entries:
        size = "small" if entries <= 14 else "x-small"
        style: dict[str, Any] = {"fontsize": size, "title": title, "title_fontsize": size}
        if beside and len(figure.axes) == 1 and figure.get_constrained_layout():
            style |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
            ax.legend(frameon=False, ncols=1 + (entries - 1) // 22, **style)
        else:
            data_top = ax.dataLim.y1 if data_top is None else data_top
            # A density that rises out of the plot leaves room only for one column, beside it.
            has_pole = not ax.yaxis_inverted() and ax.dataLim.y1 > 2 * data_top > 0
            share = _legend_above_data(ax, 1 if has_pole else min(entries, 4), style)
            _legend_bands[ax] = data_top, share
    # Drawing on one of several axes that share their scale may have reset it for all.
    for each in ax.get_shared_y_axes().get_siblings(ax):
        if each in _legend_bands and each.get_legend():
            _extend_axis(each, *_legend_bands[each])
    fit_fonts(ax)


def _legend_above_data(ax: Axes, most_columns: int, style: dict[str, Any]) -> float:
    """Draw the legend at the top, in as many columns as fit; return its share of the height."""

    def draw(columns: int) -> Legend:
        legend = ax.legend(ncols=columns, edgecolor="none", borderaxespad=0.2, **style)
        legend.set_loc("upper right")
        legend.set_in_layout(False)
        fit_fonts(legend)
        return legend

    fit_fonts(ax)
    figure = ax.get_figure(root=True)
    if figure and (engine := figure.get_layout_engine()):
        draw(1)
        engine.execute(figure)
    for columns in range(most_columns, 0, -1):
        if (box := draw(columns).get_window_extent()).width <= 0.97 * ax.bbox.width:
            break
    # The extra allows for axes that shrink when the user adds a title or another panel.
    share = min(1.15 * box.height / ax.bbox.height + 0.04, 0.85)
    legend = ax.get_legend()
    assert legend
    legend.set_bbox_to_anchor((0, 1 - share, 1, share))
    legend.set_loc("best")
    return share


def _extend_axis(ax: Axes, data_top: float, share: float) -> None:
    """Extend the vertical axis, if need be, until this share of it lies above the data."""
    scale = ax.yaxis.get_transform()
    bottom, top, data = scale.transform(np.array([*ax.get_ylim(), data_top]))
    needed = bottom + (data - bottom) / (1 - share)
    if np.isfinite(needed) and (needed - bottom) / (top - bottom) > 1:
        ax.set_ylim(top=scale.inverted().transform(np.array([needed]))[0], auto=None)


class ProbabilityTicks(AutoLocator):
    """The usual ticks, but none above 1, where the axis may extend to hold a legend."""

    def __call__(self) -> Any:
        return [tick for tick in super().__call__() if tick <= 1 + 1e-9]


def check_series(name: str, count: int, most: int = MAX_SERIES) -> None:
    if count > most:
        raise ValueError(f"{name} must number at most {most} in one plot; got {count:,}")
