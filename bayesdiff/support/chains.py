"""The settings and limits of Markov chains, which can be checked without importing PyMC."""

from typing import NamedTuple

from .validation import check_count, check_level

_FEWEST_STEPS = 20
_MOST_STEPS = 10**6
_MOST_CHAINS = 64
# Beyond this, rounding in the log-likelihood begins to disturb the sampler's energy.
_MOST_SUBJECTS = 10**9


class Settings(NamedTuple):
    draws: int
    tune: int
    chains: int
    target_accept: float


def check_settings(draws: object, tune: object, chains: object, target_accept: object) -> Settings:
    """Return the sampler's settings, validated."""
    return Settings(
        check_count("draws", draws, _FEWEST_STEPS, _MOST_STEPS),
        check_count("tune", tune, _FEWEST_STEPS, _MOST_STEPS),
        check_count("chains", chains, 1, _MOST_CHAINS),
        check_level(target_accept, "target_accept"),
    )


def check_tail_draws(draws: int, level: float) -> None:
    """Refuse a level so high that no draw would fall outside the interval."""
    if draws * (1 - level) < 1:
        raise ValueError(
            f"draws must be at least {1 / (1 - level):,.0f} in all for any to fall outside an "
            f"interval of level {level}; got {draws:,}"
        )


def check_subjects(name: str, subjects: int) -> None:
    """Refuse a table too large to sample."""
    if subjects > _MOST_SUBJECTS:
        raise ValueError(
            f"{name} must have at most {_MOST_SUBJECTS:,} subjects in a table for a PyMC model; "
            f"got {subjects:,}"
        )
