"""The quantities that an interval can be about."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .support.arrays import Floats, Values
from .support.validation import check_choice, check_real, show

OPPOSITE_SIDE = {"less": "greater", "greater": "less"}


@dataclass(frozen=True)
class Contrast:
    """A function of the proportions, with its range and its value where they are equal.

    Lift and efficacy are maps of the ratio. Everything is computed for that `base`, and values
    are mapped where they enter and where they leave.
    """

    name: str
    symbol: str
    lowest: float
    highest: float
    null: float | None
    #: If it is not 0, the contrast is ``ratio_sign * (p1 / p2 - 1)``.
    ratio_sign: int = 0

    def __reduce__(self) -> tuple[object, ...]:
        # Contrasts are compared by identity, which must survive a trip to another process.
        return _named, (self.name,)

    @property
    def base(self) -> "Contrast":
        return RATIO if self.ratio_sign else self

    @property
    def is_ratio(self) -> bool:
        """Whether the base is a quotient, and so has no upper end."""
        return self.base.highest == np.inf

    @property
    def reverses(self) -> bool:
        """Whether it falls as its base rises."""
        return self.ratio_sign < 0

    def from_base(self, value: Values) -> Values:
        if not self.ratio_sign:
            return value
        return 1 - value if self.reverses else value - 1

    def to_base(self, value: Values) -> Values:
        return 1 + self.ratio_sign * value if self.ratio_sign else value

    def ordered(self, lower: Values, upper: Values) -> tuple[Values, Values]:
        """Return what belongs to the two ends, swapped if the map turns them round."""
        return (upper, lower) if self.reverses else (lower, upper)

    def turn(self, alternative: str) -> str:
        """Return the base's side for this side of the contrast, or the other way round."""
        return OPPOSITE_SIDE.get(alternative, alternative) if self.reverses else alternative

    def leading_interval(self, alternative: str = "two-sided") -> str:
        """Return the kind of credible interval to show or plan with, unless one is asked for.

        The HPD interval of a ratio depends on which group comes first, and no HPD interval has
        a one-sided form. The equal-tailed interval has neither fault.
        """
        return "equal-tailed" if self.is_ratio or alternative != "two-sided" else "hpd"

    def of(self, p1: ArrayLike, p2: ArrayLike) -> Floats:
        """Return the contrast of two proportions: NaN where it is 0/0."""
        p1, p2 = np.asarray(p1, dtype=float), np.asarray(p2, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.base.name == "ratio":
                return self.from_base(p1 / p2)
            if self.name == "odds-ratio":
                return p1 * (1 - p2) / (p2 * (1 - p1))
        return p1 - p2


PROPORTION = Contrast("proportion", "p", 0.0, 1.0, None)
DIFFERENCE = Contrast("difference", "p1 − p2", -1.0, 1.0, 0.0)
RATIO = Contrast("ratio", "p1 / p2", 0.0, np.inf, 1.0)
ODDS_RATIO = Contrast("odds-ratio", "odds ratio", 0.0, np.inf, 1.0)
LIFT = Contrast("lift", "p1 / p2 − 1", -1.0, np.inf, 0.0, ratio_sign=1)
EFFICACY = Contrast("efficacy", "1 − p1 / p2", -np.inf, 1.0, 0.0, ratio_sign=-1)

CONTRASTS = {
    contrast.name: contrast
    for contrast in (DIFFERENCE, RATIO, ODDS_RATIO, LIFT, EFFICACY, PROPORTION)
}
#: The other names that the literature uses.
ALIASES = {"risk-difference": "difference", "risk-ratio": "ratio", "relative-risk": "ratio"}


def contrast_named(name: object) -> Contrast:
    """Return the contrast that a user's name for it means."""
    checked = check_choice("contrast", name, [*CONTRASTS, *ALIASES])
    return CONTRASTS[ALIASES.get(checked, checked)]


def check_margin(margin: object, contrast: Contrast) -> float:
    """Return the value to exclude; None is the contrast's value for equal proportions."""
    if margin is None:
        if contrast.null is None:
            raise TypeError("margin must be given for one arm: the proportion to exclude; got None")
        return contrast.null
    value = check_real("margin", margin)
    if contrast.is_ratio:
        is_allowed, end = contrast.to_base(value) > 0, contrast.from_base(0)
        allowed = f"{'below' if contrast.reverses else 'above'} {end:g}" if end else "positive"
        allowed += f" ({contrast.null:g} is no effect)"
    else:
        is_allowed = contrast.lowest <= value <= contrast.highest
        allowed = f"between {contrast.lowest:g} and {contrast.highest:g}"
    if not is_allowed:
        raise ValueError(f"margin must be {allowed} for the {contrast.name}; got {value}")
    return value


def check_margins(margin: Any, contrast: Contrast) -> tuple[float, ...]:
    """Return the one margin of a test, or the lower and the upper margin of equivalence."""
    if not isinstance(margin, list | tuple) and not np.ndim(margin):
        return (check_margin(margin, contrast),)
    is_pair = len(margin) == 2 and all(each is not None for each in margin)
    margins = tuple(check_margin(each, contrast) for each in margin) if is_pair else ()
    if not margins or margins[0] >= margins[1]:
        raise ValueError(
            "margin must be one number, or for equivalence a pair (lower, upper) with lower below "
            f"upper; got {show(margin)}"
        )
    return margins


def _named(name: str) -> Contrast:
    return CONTRASTS[name]
