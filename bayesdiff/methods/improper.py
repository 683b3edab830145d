"""No interval for the tables that Haldane's prior leaves without a posterior."""

from functools import wraps
from typing import Any, cast

import numpy as np

from ..posteriors.conjugate import IMPROPER
from ..posteriors.update import has_posterior, settle_prior
from ..support.arrays import Floats
from ..support.notices import notify
from .registry import AnyFormula

NO_POSTERIOR = f"the limits are NaN because {IMPROPER}"


def where_proper(formula: AnyFormula) -> AnyFormula:
    """Make a formula that takes ``prior`` return NaN where the posterior is improper.

    Its positional arguments end with the data and the level, and may begin with the contrast.
    """

    @wraps(formula)
    def masked(*arguments: Any, **options: Any) -> tuple[Floats, ...]:
        *bound, data, level = arguments
        proper = has_posterior(data, settle_prior(type(data), options.get("prior")), *bound[:1])
        if proper.all():
            return formula(*arguments, **options)
        notify(NO_POSTERIOR, int((~proper).sum()))
        found = formula(*bound, data[proper], level, **options) if proper.any() else [[], []]
        columns = np.full((len(found), proper.size), np.nan)
        columns[:, proper] = found
        return tuple(columns)

    return cast(AnyFormula, masked)
