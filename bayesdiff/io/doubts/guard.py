"""Does the table bear out the way that it is about to be read?

Counting rows is right only if each is one subject, and no subject has two. Rows of counts are
right only if the columns count what their roles say. The guard looks for evidence against this,
chiefly in the table's structure. Strong evidence is an error, and weak evidence a warning; either
names the options that read the table the other way, and the one that dismisses the doubt.
"""

from collections.abc import Mapping

from ..request import TALLIES, Request
from ..table import Table
from .case import Case
from .frequencies import Frequencies
from .guessed_outcome import GuessedOutcome
from .matched_groups import MatchedGroups
from .miscast_columns import MiscastColumns
from .repeats import RepeatedSubjects


def judge(table: Table, roles: Mapping[str, int], request: Request) -> list[str]:
    """Raise the first strong doubt about this reading, and return the weak ones."""
    is_counted = roles.keys() & {*TALLIES, "count"}
    questions: list[type[Case]] = [GuessedOutcome, Frequencies, RepeatedSubjects, MatchedGroups]
    if is_counted:
        questions = [GuessedOutcome, MiscastColumns, MatchedGroups]
    weak: list[str] = []
    for question in questions:
        for doubt in question(table, roles, request).doubts():
            if doubt.is_strong:
                raise ValueError(doubt.message)
            weak.append(doubt.message)
    return weak
