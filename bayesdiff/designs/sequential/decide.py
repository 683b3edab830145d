"""What a trial's rules say of the data at one of its looks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data import Data, check_data, counts_of, flatten, kind_of
from ...support.abridged import abridged
from ...support.arrays import Ints, Values, unwrap
from ...support.validation import first_offender
from .looks import Look

_MAX_DECISIONS = 1_000_000
_HEADINGS = {
    "success": "stop for success",
    "futility": "stop for futility",
    "continue": "continue",
    "inconclusive": "the trial ends without success",
}


@dataclass(frozen=True, repr=False)
class Decision:
    """What to do at a look, and why. For an array of tables each attribute is an array.

    Attributes
    ----------
    action
        "success", "futility", "continue", or "inconclusive" if the last look meets neither rule.
    look
        The number of the look, from 1.
    reason
        Each rule's evidence beside its threshold.
    """

    action: Values
    look: Values
    reason: Values

    def __repr__(self) -> str:
        if isinstance(self.action, str):
            return f"Look {self.look}: {_HEADINGS[self.action]}. {self.reason}"
        counts = (f"{np.sum(self.action == action):,} {action}" for action in _HEADINGS)
        return f"Decisions for tables of shape {self.action.shape}: {', '.join(counts)}"


def arms_of(data: Data) -> tuple[Ints, Ints, Ints, Ints]:
    """Return flat x1, n1, x2 and n2; the second arm of one sample is 0 of 0."""
    counts = counts_of(flatten(data))
    x1, n1, x2, n2 = (*counts, 0 * counts[0], 0 * counts[0])[:4]
    return x1, n1, x2, n2


def place_of(looks: Sequence[Look], n1: Ints, n2: Ints) -> Ints:
    """Return the place of the look that has these sizes, or −1."""
    first, second = np.array([look.sizes for look in looks]).T
    place = np.minimum((first + second).searchsorted(n1 + n2), len(looks) - 1)
    return np.where((first[place] == n1) & (second[place] == n2), place, -1)


def decide(
    looks: Sequence[Look], data_type: type[Data], shown: tuple[object, ...], data: Data
) -> Decision:
    """Apply the rules of each table's look; `shown` is the looks as the user gave them."""
    if type(check_data(data)) is not data_type:
        raise TypeError(
            f"data must be a {data_type.__name__} for this design; got {kind_of(type(data))} data"
        )
    x1, n1, x2, n2 = arms_of(data)
    if x1.size > _MAX_DECISIONS:
        raise ValueError(
            f"data must hold at most {_MAX_DECISIONS:,} tables; got {x1.size:,}. Work in batches"
        )
    places = place_of(looks, n1, n2)
    if (places < 0).any():
        at, where = int(places.argmin()), first_offender((places < 0).reshape(data.shape))[1]
        got = (int(n1[at]), int(n2[at])) if isinstance(shown[0], tuple) else int(n1[at])
        raise ValueError(
            f"data must have the sizes of one of the looks, {abridged(shown)}; got {got}{where}. "
            "If the look came at other sizes, make the design again with those"
        )
    actions, reasons = np.empty(x1.size, dtype="U12"), np.empty(x1.size, dtype=object)
    for place in np.unique(places):
        look, here = looks[place], places == place
        otherwise = "inconclusive" if place == len(looks) - 1 else "continue"
        actions[here] = np.select(
            look.judge(x1[here], x2[here]), ["success", "futility"], otherwise
        )
        evidence = [
            [f"For {name}: {words}." for words in region.evidence(x1[here], x2[here])]
            for name, region in look.regions.items()
        ]
        joined = [" ".join(each) for each in zip(*evidence, strict=True)]
        reasons[here] = joined or "No rule applies at this look."
    return Decision(*(unwrap(each.reshape(data.shape)) for each in (actions, places + 1, reasons)))
