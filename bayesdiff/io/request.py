"""The keywords of `read`: checked on the way in, and written out as advice."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..data.outcome_words import check_label, tidy_label
from ..support.validation import check_choice, check_flag, show
from .column import cell_text
from .table import MAX_DISTINCT_ROWS

#: The roles of the columns that hold outcomes, and of those that hold counts.
RESULTS = ("outcome", "first", "second")
TALLIES = ("successes", "trials", "failures")
_ROLES = ("group", *RESULTS, *TALLIES, "count", "by", "subject", "truth", "cluster")
_MAY_BE_SEVERAL = ("outcome", "count", "by", "cluster", *TALLIES)
_MAY_BE_FALSE = ("group", "count", "subject", "cluster")
_CLASHES = (
    (("outcome",), ("first", "second")),
    (("group",), ("first", "second")),
    ((*RESULTS, "count", "subject", "truth"), TALLIES),
    (("subject",), ("count",)),
)
PER_SUBJECT = ("any", "first", "last")
_LONGEST_ADVICE = 200


@dataclass(frozen=True)
class Request:
    """What the user has asked of `read`."""

    #: The names given for each role.
    columns: Mapping[str, tuple[str, ...]]
    #: The roles that no column is to have: ``group=False`` and the like.
    denied: frozenset[str]
    #: By name of column, the labels of the rows to keep. An empty one stands for a blank.
    where: Mapping[str, tuple[str, ...]]
    per_subject: str | None
    success: tuple[str, ...]
    reference: str | None
    rest_fail: bool
    blank_fails: bool | None
    add_rows: bool
    sheets: tuple[str, ...]
    encoding: str | None
    decimal: str | None
    #: The keywords that were given, in a form whose ``repr`` gives them again.
    keywords: Mapping[str, object]
    #: Whether three or more groups may be read without a `reference`.
    ranks: bool = False
    #: Whether each row must be the counts of one trial, and is a table of its own.
    row_by_row: bool = False

    @property
    def names_shape(self) -> bool:
        """Whether the user has said which columns hold the results."""
        return bool(self.columns.keys() & {*RESULTS, *TALLIES})

    @property
    def named_columns(self) -> list[str]:
        return [name for names in self.columns.values() for name in names]

    @property
    def adds_rows(self) -> bool:
        """Whether a group's rows of counts are to be added up, as those of clusters always are."""
        return self.add_rows or "cluster" in self.columns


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


def _names(option: str, value: object) -> tuple[str, ...]:
    # A set is refused, because the order of the names is that of the groups.
    names = _several(option, value) if isinstance(value, list | tuple) else (value,)
    for position, name in enumerate(names):
        if _name(option, name) in names[:position]:
            raise ValueError(f"`{option}=` names {show(name)} twice")
    return names


def _check_where(where: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(where, Mapping):
        raise TypeError(
            "where must be a dict from columns to the labels to keep, such as "
            f"{{'PARAMCD': 'RSP'}}; got {show(where)}"
        )

    def is_list(value: object) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | bytes)

    checked = {}
    for name, value in where.items():
        labels = list(islice(value, MAX_DISTINCT_ROWS + 1)) if is_list(value) else [value]
        if len(labels) > MAX_DISTINCT_ROWS:
            raise ValueError(f"where must give {show(name)} at most {MAX_DISTINCT_ROWS:,} labels")
        if (
            not labels
            or isinstance(value, Mapping)
            or any(is_list(each) or callable(each) for each in labels)
        ):
            raise ValueError(
                f"where must give {show(name)} a label or a list of labels; got {show(value)}"
            )
        checked[_name("a key of where", name)] = tuple(map(tidy_label, map(cell_text, labels)))
    return checked


def _check_roles(columns: Mapping[str, tuple[str, ...]], per_subject: str | None) -> None:
    if per_subject and "subject" not in columns:
        raise ValueError("`per_subject=` needs `subject=`, the column that identifies the subjects")
    # Without `per_subject`, a subject's rows are paired, so they cannot be pairs already.
    clashes = _CLASHES if per_subject else (*_CLASHES, (("subject",), ("first", "second")))
    for ones, others in clashes:
        one, other = (next((r for r in side if r in columns), None) for side in (ones, others))
        if one and other:
            raise ValueError(
                f"`{one}=` and `{other}=` belong to different shapes of file; give one of them"
                + (", or add `per_subject=`" if (ones, others) not in _CLASHES else "")
            )


def check_request(options: Mapping[str, Any], ranks: bool = False) -> Request:
    """Return the keywords of `read`, checked. Those left out have their defaults."""
    given = {option: value for option, value in options.items() if value is not None}
    denied = frozenset(role for role in _MAY_BE_FALSE if given.get(role) is False)
    columns = {}
    for role in _ROLES:
        if role in given and role not in denied:
            value = given[role]
            names = _names(role, value) if role in _MAY_BE_SEVERAL else (_name(role, value),)
            columns[role] = tuple(check_label(role, name) for name in names)
    for option, choices in (("per_subject", PER_SUBJECT), ("decimal", (".", ","))):
        if option in given:
            given[option] = check_choice(option, given[option], choices)
    _check_roles(columns, given.get("per_subject"))
    flags = {
        flag: bool(check_flag(flag, given[flag]))
        for flag in ("rest_fail", "blank_fails", "add_rows")
        if flag in given
    }
    where = _check_where(given.get("where", {}))
    labels = _several("success", given["success"]) if "success" in given else ()
    success = tuple(check_label("success", label) for label in labels)
    sheets = _names("sheet", given["sheet"]) if "sheet" in given else ()
    settings: dict[str, Any] = {
        "per_subject": given.get("per_subject"),
        "reference": check_label("reference", given["reference"]) if "reference" in given else None,
        "encoding": _name("encoding", given["encoding"]) if "encoding" in given else None,
        "decimal": given.get("decimal"),
    }
    lists = {"sheet": sheets, **columns, "success": success}
    filters = {name: _one_or_list([each or None for each in where[name]]) for name in where}
    keywords: dict[str, object] = {
        **{option: _one_or_list(names) for option, names in lists.items() if names},
        **dict.fromkeys(sorted(denied), False),
        **{option: value for option, value in {"where": filters, **settings}.items() if value},
        **{flag: value for flag, value in flags.items() if value or flag == "blank_fails"},
    }
    return Request(
        columns=columns,
        denied=denied,
        where=where,
        success=success,
        rest_fail=flags.get("rest_fail", False),
        blank_fails=flags.get("blank_fails"),
        add_rows=flags.get("add_rows", False),
        sheets=sheets,
        keywords=keywords,
        ranks=ranks,
        **settings,
    )


def _one_or_list(values: Sequence[object]) -> object:
    return values[0] if len(values) == 1 else list(values)


def say(**options: object) -> str:
    """Return keywords between backticks, which the command line respells as flags."""
    written = ", ".join(f"{name}={value!r}" for name, value in options.items())
    if len(written) > _LONGEST_ADVICE:
        return ", ".join(f"`{name}=`" for name in options)
    return "`" + written.replace("`", r"\x60") + "`"
