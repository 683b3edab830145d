"""The names that say by themselves what a column, a row or a sheet holds."""

import re

from ..data.outcome_words import label_key

_NAMES = {
    "group": "group, arm, treatment, treatment group, treatment arm, study arm, trt, variant, "
    "variation, condition, cohort",
    "outcome": "outcome, result, response, success, responded, converted, event, y",
    "successes": "successes, success, x, events, conversions, converted, positives, positive, "
    "responders, responses",
    "trials": "trials, n, total, size, sample size, subjects, patients, participants, visitors, "
    "users",
    "count": "count, counts, freq, frequency, n",
    "first": "first, before, pre",
    "second": "second, after, post",
    "pair": "pair, pair id",
}
NAMES = {role: frozenset(names.split(", ")) for role, names in _NAMES.items()}
KNOWN_NAMES = frozenset().union(*NAMES.values())
# Words that order two columns which are otherwise alike, as in test_a and test_b.
PAIR_WORDS = (("first", "second"), ("before", "after"), ("pre", "post"), ("1", "2"), ("a", "b"))
# A column named with one of these holds one group's results, not one of a subject's two.
GROUP_WORDS = frozenset(["group", "arm", "variant", "cohort", "control", "placebo"])
# A column of numbers named with one of these describes one subject.
SUBJECT_WORDS = frozenset(["id", "pair", "subject", "patient", "participant", "user", "age"])
PROSE_SHEETS = frozenset(["read me", "readme", "notes", "about", "info", "codebook", "legend"])
TOTALS = frozenset(["total", "totals", "grand total", "subtotal", "sum", "overall", "all"])


def name_key(name: str) -> str:
    """Return the text that all spellings of a column's name share."""
    return " ".join(re.sub(r"[_\-.:]", " ", label_key(name)).split())


def words_of(name: str) -> set[str]:
    """Return the words and the numbers in a column's name."""
    return set(re.findall(r"[^\W\d_]+|\d+", label_key(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))
