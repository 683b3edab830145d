"""The value of a contrast that a study is meant to rule out."""

from ..contrasts import Contrast
from ..support.validation import check_real, show


def check_margin(margin: object, contrast: Contrast) -> float:
    """Return the value to exclude; None is the contrast's value for equal proportions."""
    if margin is None:
        if contrast.null is None:
            raise TypeError("margin must be given for one arm: the proportion to exclude; got None")
        return contrast.null
    if isinstance(margin, tuple | list) and len(margin) == 2:
        raise TypeError(
            f"margin must be one number here; got {show(margin)}. A pair of margins, which asks "
            "for equivalence, is for the power and the sample size of a study without looks"
        )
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
