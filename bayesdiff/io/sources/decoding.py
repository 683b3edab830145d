"""Text in any encoding, made UTF-8."""

import codecs
import re
from contextlib import suppress

from ...support.validation import show
from ..request import say

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The Windows code pages. With so little text to judge by, a rarer one would be chosen by chance.
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1257)), "gb18030", "cp932", "cp949", "cp950"]
_EAST_ASIAN = ("gb18030", "cp950", "cp932", "cp949")
# Hangul, the first level of GB 2312, and the frequent characters of Big5.
_COMMON_CHARACTERS = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
}
GUESSED = "Not UTF-8;"
_SAMPLE_BYTES = 1 << 16
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a byte-order mark, every other byte of ASCII text is zero.
    start = content[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_encoding(encoding: str | None) -> None:
    try:
        b"text".decode(encoding or "ascii", "replace")
    except (LookupError, UnicodeError):
        raise ValueError(
            f"encoding must name a text encoding, such as 'cp1252'; got {show(encoding)}"
        ) from None


def _decode(content: bytes, encoding: str) -> str:
    check_encoding(encoding)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"line {line:,} is not {encoding} text; name the file's encoding with `encoding=`"
        ) from None


def _east_asian_page(sample: bytes) -> str | None:
    """Return the East Asian code page in which every word consists of common characters.

    A label or two are too little text for the statistics of charset_normalizer.
    """
    words = set(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", sample.replace(b"|", b" ")))
    if not re.search(rb"[\x80-\xff]{2}", sample):
        return None
    fitting = (
        page
        for page, letters in _COMMON_CHARACTERS.items()
        if all(re.fullmatch(b"(?:%s)+" % letters, word) for word in words)
    )
    return next(fitting, None)


def _guess(content: bytes) -> tuple[str, str]:
    """Return the text of a file that is not UTF-8, and the name of what it seems to be."""
    start = re.search(rb"[\x80-\xff]", content).start()  # type: ignore[union-attr]
    sample = content[max(0, start - 200) : start + _SAMPLE_BYTES]
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", as_utf8))
    if len(re.findall("[^\x00-\x7f]", as_utf8)) >= 2 * stray:
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        return text, "UTF-8 mixed with cp1252"
    if page := _east_asian_page(sample):
        with suppress(UnicodeDecodeError):
            return content.decode(page), page
    # Accents stand alone or in twos among ASCII letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return _decode(content, "cp1252"), "cp1252"

    from charset_normalizer import from_bytes

    lines = sample.splitlines()[: -1 if len(content) > start + _SAMPLE_BYTES else None]
    fields = dict.fromkeys(re.split(rb"[,;\t\n]", b"\n".join(lines)))
    words = b" ".join(field for field in fields if not field.isascii())
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise ValueError("the file is not UTF-8 text; name its encoding with `encoding=`")
    return _decode(content, best.encoding), best.encoding


def _other_pages(content: bytes, guess: str) -> str:
    """Return advice that shows a word in each East Asian code page, since a guess may be wrong."""
    word = re.search(rb"(?<![^\s,;|\"])(?:[\x81-\xfe][\x40-\xfe]){1,8}", content[:_SAMPLE_BYTES])
    others = [
        f"{say(encoding=page)} gives {show(text)}"
        for page in _EAST_ASIAN
        if word and page != guess and (text := word[0].decode(page, "replace")).isalpha()
    ]
    return f"set another: {', '.join(others)}" if others else ""


def to_utf8(content: bytes | str, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return the content as UTF-8 without a byte-order mark, and a note if that took a guess."""
    notes: tuple[str, ...] = ()
    if isinstance(content, str):
        text = content
    elif encoding := encoding or _marked_encoding(content):
        text = _decode(content, encoding)
    elif content.isascii():
        _refuse_binary(content[:4096].decode())
        return content, notes
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            _refuse_binary(content[:4096].decode("latin-1"))
            text, guess = _guess(content)
            notes = (
                f"{GUESSED} the code page {guess} is a guess. If labels look wrong, "
                f"{_other_pages(content, guess) or 'set `encoding=`'}.",
            )
    _refuse_binary(text[:4096])
    return text.removeprefix("\ufeff").encode(errors="replace"), notes


def _refuse_binary(start: str) -> None:
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > max(1, len(start) / 50):
        raise ValueError("the file is not text; save it as CSV, xlsx or Parquet")
