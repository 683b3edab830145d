"""The data that ``bayesdiff compare`` is given, typed counts or files, and the flags about it."""

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from ..data import Data, Labels, OneSample, Paired, TwoSample, with_labels
from ..support.validation import check_count, show
from .options import option, refuse_unused, together
from .parsing import parse_fraction

if TYPE_CHECKING:
    from ..io import Reading

reading_options = together(
    option("--both", "N", "Pairs with two successes.", type=int),
    option("--first-only", "N", "Pairs with only the first a success.", type=int),
    option("--second-only", "N", "Pairs with only the second a success.", type=int),
    option("--neither", "N", "Pairs with no success.", type=int),
    option(
        "--design-effect",
        "D",
        "For typed counts of clustered subjects. Give it once, or once for each group.",
        type=float,
        multiple=True,
    ),
    option(
        "--where",
        "COLUMN=LABEL",
        "Keep these rows of the file. Repeat it for more labels or columns; COLUMN= keeps blanks.",
        multiple=True,
    ),
    option("--group", "COLUMN", "The file's column of groups."),
    option("--no-group", None, "Read the file as one sample.", is_flag=True),
    option("--outcome", "COLUMN", "The outcome, with a row per subject.", multiple=True),
    option(
        "--success", "LABEL", "The outcome that is a success. Repeat it for more.", multiple=True
    ),
    option("--rest-fail", None, "Every other outcome that is present is a failure.", is_flag=True),
    option(
        "--blank-fails/--no-blank-fails",
        None,
        "A blank outcome is a failure, or missing.",
        default=None,
    ),
    option("--first", "COLUMN", "The first outcome, with a row per pair."),
    option("--second", "COLUMN", "The second outcome, with a row per pair."),
    option("--truth", "COLUMN", "A success is an outcome that agrees with this column."),
    option("--subject", "COLUMN", "Pair the rows of each subject in it."),
    option("--no-subject", None, "No subject has two rows.", is_flag=True),
    option(
        "--per-subject",
        "RULE",
        "One outcome for each subject: any success, or the first or the last.",
        type=click.Choice(["any", "first", "last"]),
    ),
    option(
        "--cluster",
        "COLUMN",
        "Allow for the clusters in it, by a design effect. Twice for arm and litter.",
        multiple=True,
    ),
    option("--no-cluster", None, "The rows are not clustered.", is_flag=True),
    option(
        "--successes",
        "COLUMN",
        "The successes, with rows of counts. Twice, if a row has both groups.",
        multiple=True,
    ),
    option("--trials", "COLUMN", "The trials, with rows of counts.", multiple=True),
    option("--failures", "COLUMN", "The failures, in place of the trials.", multiple=True),
    option("--add-rows", None, "Add up the rows of counts of each group.", is_flag=True),
    option(
        "--count",
        "COLUMN",
        "How many subjects or pairs a row stands for. Repeat it for a crosstab.",
        multiple=True,
    ),
    option("--no-count", None, "Each row is one subject or pair.", is_flag=True),
    option(
        "--by",
        "COLUMN",
        "One comparison for each label. Repeat it for more columns.",
        multiple=True,
    ),
    option("--reference", "LABEL", "The second group, or the one that several are compared with."),
    option(
        "--sheet", "NAME", "The sheet of a workbook. Repeat it for one per group.", multiple=True
    ),
    option("--encoding", "NAME", "The file's encoding, if in doubt."),
    option("--decimal", "MARK", "The file's decimal mark, if in doubt."),
)


def given_data(counts: Sequence[str], flags: dict[str, Any]) -> tuple[Data, "Reading | None"]:
    """Return the counts, and what they mean if they come from files or from several arms."""
    flags = {name: None if value == () else value for name, value in flags.items()}
    cells = {cell: flags.pop(cell) for cell in ("both", "first_only", "second_only", "neither")}
    effects = flags.pop("design_effect")
    if counts:
        refuse_unused("gives paired counts, so no other counts or file can be given", **cells)
    if counts and all(map(_is_file, counts)):
        refuse_unused("is for typed counts; a file needs --cluster", design_effect=effects)
        reading = _read_files(counts, flags)
        return reading.data, reading
    reference = flags.pop("reference") if len(counts) > 2 else None
    flags["no_blank_fails"] = flags["blank_fails"] is False
    numbers = [parse_fraction(text) for text in counts]
    paired = None if counts else _paired_counts(cells)
    refuse_unused("is for a file, or for three or more counts", reference=flags.get("reference"))
    refuse_unused("is for a file, but counts were given", **flags)
    groups = len(numbers) or 1
    if effects and len(effects) not in (1, groups):
        each = f", or once for each of the {groups} groups" if groups > 1 else ""
        raise ValueError(f"give --design-effect once{each}; got {len(effects)}")
    effects = effects and effects * (groups // len(effects))
    if groups > 2:
        reading = _typed_arms(numbers, reference, effects)
        return reading.data, reading
    if groups == 2:
        return TwoSample(*numbers[0], *numbers[1], design_effect=effects), None
    effect = effects and effects[0]
    if paired:
        return Paired(**paired, design_effect=effect), None
    return OneSample(*numbers[0], design_effect=effect), None


def _read_files(paths: Sequence[str], flags: dict[str, Any]) -> "Reading":
    from ..io.read import read_request
    from ..io.request import check_request

    for role in ("group", "count", "subject", "cluster"):
        if flags.pop(f"no_{role}"):
            refuse_unused(f"and --no-{role} contradict each other", **{role: flags[role]})
            flags[role] = False
    where: dict[str, list[str]] = {}
    for condition in flags["where"] or ():
        column, sign, label = condition.partition("=")
        if not (sign and column):
            raise ValueError(f"--where must be COLUMN=LABEL; got {show(condition)}")
        where.setdefault(column, []).append(label)
    by = flags["by"] and list(dict.fromkeys(flags["by"]))
    request = check_request({**flags, "where": where, "by": by}, ranks=True)
    return read_request(paths if len(paths) > 1 else paths[0], request)


def _typed_arms(
    numbers: list[tuple[int, int]], reference: str | None, effects: Sequence[float] | None
) -> "Reading":
    """Arms are known by their places. As with two, the last is the reference by default."""
    from ..io import Reading
    from ..io.table import MAX_GROUPS

    if len(numbers) > MAX_GROUPS:
        raise ValueError(f"give at most {MAX_GROUPS} counts; got {len(numbers):,}")
    arms = {str(place): counts for place, counts in enumerate(numbers, 1)}
    reference = str(len(arms)) if reference is None else reference
    if reference not in arms:
        raise ValueError(
            f"--reference must be the place of one of the counts, from 1 to {len(arms)}; "
            f"got {show(reference)}"
        )
    second = arms.pop(reference)
    x, n = zip(*arms.values(), strict=True)
    both = (
        ([effects[int(arm) - 1] for arm in arms], effects[int(reference) - 1]) if effects else None
    )
    data = with_labels(TwoSample(x, n, *second, design_effect=both), Labels.along("arm", arms))
    return Reading(data, (*arms, reference), success="", missing=0)


def _is_file(text: str) -> bool:
    """Return False for whatever was meant as counts, well typed or not."""
    if re.fullmatch(r"([-+\d.,_e% ]*|nan|inf)(/([-+\d.,_e ]*|nan|inf))+|\d[\d.]*", text):
        return os.path.isfile(text)
    return True


def _paired_counts(cells: dict[str, int | None]) -> dict[str, int]:
    flags = {name: "--" + name.replace("_", "-") for name in cells}
    absent = [flags[name] for name, count in cells.items() if count is None]
    if len(absent) == len(cells):
        raise ValueError(
            "give counts such as 18/35 27/41, a file, or - for standard input; "
            "see 'bayesdiff compare --help'"
        )
    if absent:
        raise ValueError(f"paired counts need all four cells; {', '.join(absent)} is missing")
    return {name: check_count(flags[name], count) for name, count in cells.items()}
