"""A former home of `arm_posteriors`."""

from .rank_arms import arm_posteriors as arm_posteriors
