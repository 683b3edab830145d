"""The names that say by themselves what a column, a row or a sheet holds.

A name is only ever evidence beside what the table's structure shows.
"""

import re

from ..data.outcome_words import is_negation, label_key


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split(", "))


# Whole names.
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
    "truth": "truth, y true, true label, ground truth, gold, gold label, gold standard, reference, "
    "reference standard",
}
NAMES = {role: _set(names) for role, names in _NAMES.items()}
KNOWN_NAMES = frozenset().union(*NAMES.values()) - NAMES["truth"]
FAILURE_NAMES = _set("failures, failure, fail, fails, failed, no, negative, negatives, neg, false")
PROSE_SHEETS = _set("read me, readme, notes, about, info, codebook, legend")
TOTALS = _set("total, totals, grand total, subtotal, sum, overall, all")

# Words within a name.
#: They order two columns which are otherwise alike, as in test_a and test_b.
PAIR_WORDS = (("first", "second"), ("before", "after"), ("pre", "post"), ("1", "2"), ("a", "b"))
#: They tell a subject's two results apart.
OCCASION_WORDS = _set("before, after, pre, post, baseline, followup, left, right")
CONTROL_WORDS = _set("control, controls, ctrl, placebo, sham, comparator")
#: A column named with one of these holds one group's results, not one of a subject's two.
GROUP_WORDS = _set("group, arm, variant, cohort, control, placebo")
SITE_WORDS = _set("site, center, centre, clinic, hospital, study, trial, author, school, lab")
#: Units whose members tend to have the same outcome.
CLUSTER_WORDS = _set(
    "cluster, litter, dam, cage, pen, herd, flock, household, family, village, classroom, "
    "practice, ward, passage, text, document, doc, article, conversation, speaker"
)
COUNT_WORDS = _set(
    "count, counts, freq, frequency, n, cnt, nobs, total, cases, pairs, subjects, patients, "
    "participants, respondents, people, persons, visitors, users"
)
PERCENT_WORDS = _set("percent, percentage, pct, perc")
RATE_WORDS = PERCENT_WORDS | _set("rate, proportion, prop, fraction, share, risk, ctr, cvr")
MEASUREMENT_WORDS = _set("age, height, bmi, score, dose, year, month, week, day, date, time")
#: A column named with one of these tells apart several results of the same subjects.
MEASURE_WORDS = _set("metric, measure, endpoint, outcome, event, step, question, visit, subgroup")
ENDPOINT_WORDS = _set("metric, measure, endpoint, outcome, analysis, param, paramcd, parameter")
OUTCOME_WORDS = NAMES["outcome"] | _set(
    "status, endpoint, cured, cure, died, dead, death, alive, survived, survival, recovered, "
    "improved, healed, relapse, relapsed, remission, recurrence, infected, infection, responder, "
    "conversion, convert, clicked, click, purchased, purchase, bought, signup, signed, subscribed, "
    "retained, retention, churn, churned, passed, failed, admitted, readmitted, accepted, correct, "
    "aval, avalc"
)
COVARIATE_WORDS = (
    SITE_WORDS
    | MEASUREMENT_WORDS
    | _set(
        "sex, gender, male, female, race, ethnicity, smoker, smoking, smokes, diabetes, diabetic, "
        "married, prior, previous, history, baseline, treated, exposed, vaccinated, consent, "
        "eligible, region, country, city, device, browser, platform, mobile, returning, segment, "
        "itt, ittfl, saffl, fasfl, block, stratum, doctor, nurse, comment, comments, note, notes"
    )
)
_SUBJECTS = _set(
    "subject, subj, usubj, sub, patient, pat, pt, participant, person, individual, respondent, "
    "user, visitor, customer, client, member, student, child, animal, mouse, rat, donor, sample, "
    "specimen, pair, match, matched, twin, mrn, name, p, u"
)
_NUMBERING = _set("id, no, nr, num, number, code, key, identifier, unique, uuid")
_IDENTIFIERS = _set("id, uuid, nr, email, cookie, seqn")


def name_key(name: str) -> str:
    """Return the text that all spellings of a column's name share."""
    return " ".join(re.sub(r"[_\-.:]", " ", label_key(name)).split())


def words_of(name: str) -> set[str]:
    """Return the words and the numbers in a column's name."""
    return set(re.findall(r"[^\W\d_]+|\d+", label_key(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))


def names_subjects(name: str) -> bool:
    """Return True for "id", "USUBJID" or "patient no", but not for "site_id" or "patient age"."""
    words = words_of(name)
    stems = {word.removesuffix("id") for word in words - _NUMBERING}
    has_id = any(word.endswith("id") for word in words)
    return stems <= _SUBJECTS and (has_id or any(len(stem) > 1 for stem in stems))


def names_identifiers(name: str) -> bool:
    """Return True for "record_id" or "email", which may be subjects if their labels are many."""
    words = words_of(name)
    return bool(words & _IDENTIFIERS) and not words & SITE_WORDS - {"study"}


def names_sizes(name: str) -> bool:
    """Return True for "Freq", "n_users" or "patient count", but not for "n_visits"."""
    words = words_of(name) - {"of", "no", "num", "number", "total"}
    return bool(words & COUNT_WORDS) and words <= COUNT_WORDS | _SUBJECTS | {"id"} - {"p", "u"}


def names_loosely(name: str) -> bool:
    """Return True for "name" or "sample", which need not identify a subject."""
    words = words_of(name)
    return "name" in words or words <= {"sample", "specimen"}


def names_percentages(name: str) -> bool:
    """Return True for "% cured", but not for "n (%)", which holds counts first."""
    words = words_of(name)
    return ("%" in name or bool(words & PERCENT_WORDS)) and not words & {"n", "no", "count"}


def names_rates(name: str) -> bool:
    return names_percentages(name) or (
        bool(words_of(name) & RATE_WORDS) and not words_of(name) & {"n", "no", "count", "at"}
    )


def names_failures(name: str, successes: str) -> bool:
    """Return whether a column, by its name, counts those that the column `successes` does not."""
    key, other = name_key(name), name_key(successes)
    is_failure = key in FAILURE_NAMES and other not in FAILURE_NAMES and label_key(name) != "no."
    return is_failure or is_negation(key, other) or (key, other) == ("0", "1")
