"""The keywords of `read`: checked on the way in, and written out as advice."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..data.outcome_words import check_label
from ..support.validation import check_choice, check_flag, show

#: The roles that tell a table's shape.
RESULTS = ("outcome", "first", "second")
TALLIES = ("successes", "trials", "failures")
_ROLES = ("group", *RESULTS, *TALLIES, "count", "by", "subject")
_MAY_BE_SEVERAL = ("outcome", "count", *TALLIES)
_MAY_BE_FALSE = ("group", "count", "subject")
_CLASHES = (
    (("outcome",), ("first", "second")),
    (("group", "subject"), ("first", "second")),
    ((*RESULTS, "count", "subject"), TALLIES),
    (("subject",), ("count",)),
)
_LONGEST_ADVICE = 200


@dataclass(frozen=True)
class Request:
    #: The names given for each role.
    columns: Mapping[str, tuple[str, ...]]
    #: The roles that no column is to have: ``group=False`` and the like.
    denied: frozenset[str]
    success: tuple[str, ...]
    reference: str | None
    rest_fail: bool
    blank_fails: bool | None
    add_rows: bool
    sheet: str | None
    encoding: str | None
    decimal: str | None
    #: Whether three or more groups may be read without a `reference`.
    ranks: bool = False
    #: Whether each row must be the counts of one trial, and is a table of its own.
    row_by_row: bool = False

    @property
    def names_shape(self) -> bool:
        """Whether the user has said which columns hold the results."""
        return bool(self.columns.keys() & {*RESULTS, *TALLIES})


def _several(option: str, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple | set | frozenset):
        return (value,)
    if not value:
        raise ValueError(f"{option} must hold at least one name; got {show(value)}")
    return tuple(value)


def _name(option: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{option} must be a name, as a string; got {show(value)}")
    return value


def check_request(options: Mapping[str, Any], ranks: bool = False) -> Request:
    """Return the keywords of `read`, checked. Those left out have their defaults."""
    given = {option: value for option, value in options.items() if value is not None}
    denied = frozenset(role for role in _MAY_BE_FALSE if given.get(role) is False)
    columns = {}
    for role in _ROLES:
        if role in given and role not in denied:
            # A set has no order, and the order of columns is that of the groups.
            is_list = role in _MAY_BE_SEVERAL and isinstance(given[role], list | tuple)
            names = _several(role, given[role]) if is_list else (given[role],)
            columns[role] = tuple(check_label(role, _name(role, name)) for name in names)
    for ones, others in _CLASHES:
        one, other = (next((r for r in side if r in columns), None) for side in (ones, others))
        if one and other:
            raise ValueError(
                f"`{one}=` and `{other}=` belong to different shapes of file; give one of them"
            )
    for flag in ("rest_fail", "blank_fails", "add_rows"):
        check_flag(flag, given.get(flag, False))
    sheet, encoding = (_name(o, given[o]) if o in given else None for o in ("sheet", "encoding"))
    success = _several("success", given["success"]) if "success" in given else ()
    return Request(
        columns,
        denied,
        tuple(check_label("success", label) for label in success),
        check_label("reference", given["reference"]) if "reference" in given else None,
        bool(given.get("rest_fail")),
        bool(given["blank_fails"]) if "blank_fails" in given else None,
        bool(given.get("add_rows")),
        sheet,
        encoding,
        check_choice("decimal", given["decimal"], (".", ",")) if "decimal" in given else None,
        ranks,
    )


def say(**options: object) -> str:
    """Return keywords between backticks, which the command line respells as flags."""
    written = ", ".join(f"{name}={value!r}" for name, value in options.items())
    if len(written) > _LONGEST_ADVICE:
        return ", ".join(f"`{name}=`" for name in options)
    return "`" + written.replace("`", r"\x60") + "`"
