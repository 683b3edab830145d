"""Labels as people write them: which are the same, which are missing, which mean success."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from ..support.validation import show

# Each word for a success, with its opposite.
_OPPOSITES = {
    "1": "0",
    "yes": "no",
    "y": "n",
    "true": "false",
    "t": "f",
    "positive": "negative",
    "pos": "neg",
    "success": "failure",
    "pass": "fail",
    "+": "-",
}
_MEANINGS = {**dict.fromkeys(_OPPOSITES, True), **dict.fromkeys(_OPPOSITES.values(), False)}
# Not "none" or "unknown", which are often real answers.
_MISSING = frozenset(["", ".", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "missing"])

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = re.compile(
    r"[\x00-\x08\x0e-\x1b\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]"
)
# Three zeros are left alone, since 1,000 and 1 may be two doses.
_WHOLE_NUMBER = re.compile(r"(\d+)[.,](?:0{1,2}|0{4,})", re.ASCII)
_ZERO_OR_ONE = re.compile(r"(1|-?0)(?:[.,]0*)?(?:e[+-]?0+)?")


def tidy_label(value: object) -> str:
    """Return a value as one line of text, without stray spaces or control characters."""
    if value is None:
        return ""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = " ".join(_INVISIBLE.sub("", _COLOUR_CODE.sub("", text)).split())
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else unicodedata.normalize("NFC", text)


def label_key(value: object) -> str:
    """Return the text that all spellings of one label share."""
    return tidy_label(unicodedata.normalize("NFKC", tidy_label(value))).casefold()


def outcome_key(value: object) -> str:
    """Return `label_key`, with every way to write the numbers 0 and 1 made one."""
    key = label_key(value).replace("−", "-")
    number = _ZERO_OR_ONE.fullmatch(key)
    return number[1][-1] if number else key


def is_missing(key: str) -> bool:
    return key in _MISSING


def obvious_meaning(key: str) -> bool | None:
    """Return True for a usual word for success, False for one for failure, else None."""
    return _MEANINGS.get(key)


def same_vocabulary(key: str, other: str) -> bool:
    """Return whether two keys are one word or opposites."""
    return key in (other, _OPPOSITES.get(other)) or other == _OPPOSITES.get(key)


def is_negation(key: str, other: str) -> bool:
    """Return whether `key` is the word `other` denied, as in "not cured" or "nonresponders"."""
    denied, word = (re.sub(r"[\W_]", "", each).removesuffix("s") for each in (key, other))
    forms = [start + word for start in ("not", "no", "non", "un", "without", "didnot")]
    return bool(word) and denied in (*forms, word.removesuffix("ye") + "no")


def check_label(name: str, value: object) -> str:
    """Return one label that a user gave, as text."""
    if not isinstance(value, str | int | float | np.number | np.bool_):
        raise TypeError(f"{name} must be one label; got {show(value)}")
    if not tidy_label(value) or value != value:
        raise ValueError(f"{name} must be a label that is not blank; got {show(value)}")
    return tidy_label(value)


def split_outcomes(
    places: Mapping[str, str], success: Sequence[object] = (), rest_fail: bool | None = None
) -> dict[str, bool]:
    """Return whether each outcome is a success, leaving out those that mean a missing value.

    `places` maps each outcome's key to words that say where it first stands. The commonest
    come first, so that a rare misspelling gets the blame. `rest_fail` is None where the caller
    has no such option to advise.
    """
    wanted = {outcome_key(check_label("success", each)): each for each in success}
    keys = [key for key in places if key in wanted or not is_missing(key)]
    meanings = dict(_MEANINGS)
    if not set(keys) <= {"+", "-"}:
        del meanings["-"]  # Among words, a dash may as well stand for a missing value.
    unknown = [key for key in keys if key not in meanings]
    sides = {meanings.get(key) for key in wanted} or {True}
    if not unknown and sides in ({True}, {False}):
        return {key: meanings[key] in sides for key in keys}
    correct = "Correct it, or leave it blank if it is missing"
    if not wanted:
        advice = correct if len(keys) > 2 else "Name the label of a success with `success=`"
        if len(keys) > 2 and rest_fail is not None:
            advice += (
                ". If these are all real outcomes, name each success with `success=`, and add "
                "`rest_fail=True`"
            )
        raise ValueError(
            f"{places[unknown[0]]}: cannot tell whether {show(unknown[0])} is a success or a "
            f"failure (the outcomes are {show(keys)}). {advice}"
        )
    for key, label in wanted.items():
        if key not in keys:
            raise ValueError(f"success must be one of the outcomes {show(keys)}; got {show(label)}")
    others = [key for key in keys if key not in wanted]
    if len(others) > 1 and not rest_fail:
        odd = next((key for key in others[1:] if key in unknown), others[1])
        if rest_fail is not None:
            correct += f". If all of {show(others)} are failures, add `rest_fail=True`"
        raise ValueError(
            f"{places[odd]}: {show(odd)} is a third outcome, beside the success "
            f"{' or '.join(map(show, wanted))} and {show(others[0])}. {correct}"
        )
    return {key: key in wanted for key in keys}
