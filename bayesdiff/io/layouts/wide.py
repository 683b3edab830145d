"""The columns of a table that has both arms of a study in one row."""

from collections.abc import Collection

from ..names import (
    CONTROL_WORDS,
    NAMES,
    OCCASION_WORDS,
    SITE_WORDS,
    name_key,
    names_rates,
    words_of,
)
from ..table import Columns, Table

# The names of metafor, netmeta and the textbooks: successes, then trials or failures.
_WIDE_NAMES = (
    ("ai ci", "trials", "n1i n2i"),
    ("ai ci", "failures", "bi di"),
    ("tpos cpos", "failures", "tneg cneg"),
    ("xt xc", "trials", "nt nc"),
    ("ee ec", "trials", "ne nc"),
)
_SUCCESS_WORDS = NAMES["successes"] | {"event", "r", "deaths", "cases"}
ARM_WORDS = CONTROL_WORDS | {"treatment", "treated", "trt", "active", "experimental"}
_SECOND_WORDS = CONTROL_WORDS | {"c", "0"}


def wide_columns(table: Table, used: Collection[int]) -> tuple[Columns, bool] | None:
    """Return the columns of two arms in one row, and whether their names leave no doubt."""
    numeric = {name_key(table.names[i]): i for i in table.free(used)}
    for successes, role, sizes in _WIDE_NAMES:
        if numeric.keys() >= {*successes.split(), *sizes.split()}:
            named = {"successes": successes, role: sizes}
            return {r: tuple(numeric[n] for n in names.split()) for r, names in named.items()}, True
    arms: dict[frozenset[str], dict[str, int]] = {}
    for column in table.free(used):
        words = words_of(table.names[column])
        if words & (_SUCCESS_WORDS | NAMES["trials"]) and not names_rates(table.names[column]):
            role = "successes" if words & _SUCCESS_WORDS else "trials"
            arm = frozenset(words - _SUCCESS_WORDS - NAMES["trials"])
            if table.columns[column].holds_counts:
                arms.setdefault(arm, {}).setdefault(role, column)
    whole = [arm for arm in arms if len(arms[arm]) == 2]
    if len(whole) == 3 and frozenset() in whole:
        whole.remove(frozenset())  # Both arms together.
    if len(whole) != 2:
        return None
    whole.sort(key=lambda arm: bool(arm & _SECOND_WORDS) + 0.5 * bool(arm & {"2"}))
    words = {*whole[0], *whole[1]}
    has_studies = any(words_of(name) & SITE_WORDS for name in table.names)
    is_sure = bool(words & ARM_WORDS) or words in ({"e", "c"}, {"t", "c"}, {"1", "2"}, {"a", "b"})
    if not (is_sure or all(whole)):
        return None  # Counts of all, beside those of a part.
    columns = {role: tuple(arms[arm][role] for arm in whole) for role in ("successes", "trials")}
    return columns, (is_sure or has_studies) and not words & OCCASION_WORDS
