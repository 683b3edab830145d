"""The earlier name of `binomial`."""

from .binomial import *  # noqa: F403
from .binomial import CountDistribution as CountLaw  # noqa: F401
