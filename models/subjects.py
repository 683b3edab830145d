"""The log-likelihood of each subject, for cross-validation that leaves out one at a time."""

from collections.abc import Mapping

import numpy as np

from bayesdiff.support.arrays import Floats, Ints
from bayesdiff.support.validation import show

from .compiling import is_from_a_builder
from .libraries import pm

_MOST_VALUES = 10**8
_OBSERVED = ("pairs", "first_alone", "second_alone", "successes")


def subject_counts(model: pm.Model, draws: int) -> dict[str, Ints]:
    """Return, for each observed variable, the number of subjects with each of its outcomes."""
    names = [variable.name for variable in model.observed_RVs]
    if not is_from_a_builder(model) or not set(names) <= set(_OBSERVED):
        raise ValueError(
            "log_likelihood must be True or False for a model with observations of your own, "
            f"such as {show(names[-1])}; got 'subject'"
        )
    counts = {}
    for name in names:
        if name == "pairs":
            counts[name] = model["counts"].get_value()
        else:
            given = ("counts", "trials") if name == "successes" else (f"{name}_x", f"{name}_n")
            x, n = (model[each].get_value() for each in given)
            counts[name] = np.stack([x, n - x], axis=-1)
    subjects = sum(int(each.sum()) for each in counts.values())
    if not 0 < subjects * draws <= _MOST_VALUES:
        raise ValueError(
            f"log_likelihood='subject' needs from 1 to {_MOST_VALUES // draws:,} subjects for "
            f"{draws:,} draws in all; got {subjects:,}"
        )
    return counts


def subject_log_likelihood(counts: Mapping[str, Ints], draws: Mapping[str, Floats]) -> Floats:
    """Return an array by chain, draw and subject, with the subjects in the order of the counts."""
    chances = []
    for name in counts:
        if name == "pairs":
            chance = draws["cells"]
        else:
            if name == "successes":
                p = np.stack([draws["stratum_p1"], draws["stratum_p2"]], axis=-1)
            else:
                p = draws["p1" if name == "first_alone" else "p2"]
            chance = np.stack([p, 1 - p], axis=-1)
        chances.append(chance.reshape(*chance.shape[:2], -1))
    repeats = np.concatenate([each.ravel() for each in counts.values()])
    values = np.repeat(np.concatenate(chances, axis=-1), repeats, axis=-1)
    return np.log(values, out=values)
