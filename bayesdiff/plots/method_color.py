"""The colour that each method has in every plot."""

import re
import zlib

from ..data.outcome_words import label_key
from ..support.validation import show

# From the colour-blind-safe schemes of Okabe and Ito and of Paul Tol, without their palest.
_BLUE, _SKY, _INDIGO, _TEAL = "#0072B2", "#56B4E9", "#332288", "#44AA99"
_VERMILION, _ORANGE, _GREEN, _PINK = "#D55E00", "#E69F00", "#117733", "#CC79A7"
_WINE, _OLIVE, _BLACK = "#882255", "#999933", "#222222"
PALETTE = (_BLUE, _VERMILION, _GREEN, _PINK, _ORANGE, _SKY, _BLACK, _OLIVE, _WINE, _INDIGO, _TEAL)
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
    _BLACK: "miettinen-nurminen tango clopper-pearson",
    _OLIVE: "mee may-johnson koopman edgeworth equal-tailed-monte-carlo",
    _WINE: "profile-likelihood transformation hpd-monte-carlo",
}
_COLORS = {name: color for color, names in _USUAL.items() for name in names.split()}


def method_color(method: str) -> str:
    """Return the colour that a method has in every plot, for use in your own.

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


def has_usual_color(method: str) -> bool:
    return _color_key(method) in _COLORS
