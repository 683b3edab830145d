"""Fonts for labels whose letters the default font lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from weakref import WeakSet

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.cbook import is_math_text
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ..support.notices import warn

# Stands for a letter that no font has. matplotlib would warn of each such letter at each drawing.
_BOX = "▯"
_warned: WeakSet[Artist] = WeakSet()


@cache
def _letters_in(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def _letters_of(family: str) -> frozenset[int]:
    return _letters_in(font_manager.findfont(font_manager.FontProperties(family=[family])))


def _families() -> Iterator[tuple[str, str]]:
    """Yield the name and the file of each upright font, those without serifs first."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        # These two hold placeholders and TeX's own codes, not the letters that they claim.
        if font.style == "normal" and not font.name.startswith(("Last Resort", "cm"))
    ]
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        yield font.name, font.fname


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the system's fonts once, and misses those that are installed later."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)


def _lacking(text: str, families: list[str]) -> set[int]:
    codes = {ord(letter) for letter in text if not letter.isascii()}
    for family in families if codes else ():
        codes -= _letters_of(family)
    return codes


def _fallbacks(codes: set[int]) -> tuple[list[str], set[int]]:
    """Return few families that have these letters, and the letters that none has."""
    chosen: list[str] = []
    if codes:
        _add_new_fonts()
    while codes:
        family, path = max(_families(), key=lambda font: len(codes & _letters_in(font[1])))
        if not (found := codes & _letters_in(path)):
            break
        chosen.append(family)
        codes = codes - found
    return chosen, codes


def drawable(text: str) -> str:
    """Return the text with a box for each letter that no installed font has."""
    _, missing = _fallbacks(_lacking(text, matplotlib.rcParams["font.family"]))
    return text.translate(dict.fromkeys(missing, _BOX))


def fit_fonts(artist: Artist) -> None:
    """Give every text of a figure or of its axes the fonts it needs, and warn once of boxes."""
    if matplotlib.rcParams["text.usetex"]:
        return
    figure = artist.get_figure(root=True) or artist
    for each in artist.findobj(Text):
        text, families = each.get_text(), each.get_fontfamily()
        if more := _fallbacks(_lacking(text, families))[0]:
            # Beside a formula, only the first font counts.
            each.set_fontfamily([*more, *families] if is_math_text(text) else [*families, *more])
        if _BOX in text and figure not in _warned:
            _warned.add(figure)
            warn(
                f"no installed font has all the letters of the labels, so the plot shows {_BOX} "
                "for some. Install a font for their script, such as one of the Noto family"
            )
