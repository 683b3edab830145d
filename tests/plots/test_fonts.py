import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import bayesdiff as bd
from bayesdiff.plots import fonts

SITES = bd.interval(bd.OneSample([3, 5], 9), "wilson")
# Unicode assigns these codes no letter, so no real font has them.
RARE = "\U0003fff0\U0003fff1"


def test_a_font_that_has_the_letters_is_found(tmp_path, monkeypatch):
    builder, glyphs = FontBuilder(1000), [".notdef", "rare"]
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap(dict.fromkeys(map(ord, RARE), "rare"))
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in glyphs})
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Rare Letters", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "rare.ttf")
    # It is installed after matplotlib has listed the fonts.
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "rare.ttf")])
    fonts._add_new_fonts.cache_clear()

    ax = bd.plots.forest(SITES, [RARE, "south"])
    ax.figure.savefig(io.BytesIO())
    label = ax.get_yticklabels()[0]
    assert (label.get_text(), label.get_fontfamily()[-1]) == (RARE, "Rare Letters")


def test_letters_that_no_font_has_give_one_warning():
    with pytest.warns(UserWarning, match="no installed font") as caught:
        ax = bd.plots.forest({RARE: SITES, "b": SITES}, [f"{RARE} 1", f"{RARE} 2"])
    ax.figure.savefig(io.BytesIO())
    assert [warning.filename for warning in caught] == [__file__]
    assert ax.get_yticklabels()[1].get_text() == "▯▯ 2"
