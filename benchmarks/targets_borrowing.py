"""Speed targets of priors from earlier trials."""

from functools import partial

from timing import Target

import bayesdiff as bd

# The eight control arms of RBesT's vignette on a binary endpoint.
RESPONDERS, SUBJECTS = [23, 12, 19, 9, 39, 6, 9, 10], [107, 44, 51, 39, 139, 20, 78, 35]

TARGETS = [
    Target(
        "from_trials, eight trials", 200, partial(bd.BetaMixture.from_trials, RESPONDERS, SUBJECTS)
    )
]
