"""What the chains of one number, of shape (chain, draw), say about it and about themselves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesdiff.numerics.draws import central_interval, shortest_interval
from bayesdiff.support.arrays import Floats
from bayesdiff.support.chains import check_tail_draws

from .libraries import arviz

# The thresholds of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
MOST_R_HAT = 1.01
LEAST_ESS = 400


class Mixing(NamedTuple):
    ess_bulk: float
    ess_tail: float
    r_hat: float


def _varies(chains: Floats) -> bool:
    return bool(np.isfinite(chains).all() and chains.min() < chains.max())


def effective_size(chains: Floats, method: str = "mean", **options: object) -> float:
    """Return ArviZ's effective sample size, or the number of draws if they are all the same."""
    if not _varies(chains):
        return chains.size
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(arviz.ess(chains, method=method, **options))


def mixing_of(chains: Floats) -> Mixing:
    """Return the effective sizes and the rank-normalised split R-hat; NaN for a constant."""
    if not _varies(chains):
        return Mixing(np.nan, np.nan, np.nan)
    # ArviZ wants two chains, and the halves of one will do.
    compared = chains if len(chains) > 1 else chains[0, chains.size % 2 :].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = float(arviz.rhat(compared))
    tail = effective_size(chains, "tail", prob=(0.05, 0.95))
    return Mixing(effective_size(chains, "bulk"), tail, r_hat)


def limits_of(chains: Floats, level: float, hpd: bool) -> tuple[float, float, float, float]:
    """Return an interval's limits and their Monte Carlo errors, allowing for autocorrelation."""
    check_tail_draws(chains.size, level)
    summarise, draws = shortest_interval if hpd else central_interval, chains.ravel()
    lower, upper, _, _ = summarise(draws, level)
    # A limit is as precise as the share of draws beyond it.
    lower_error, upper_error = (
        summarise(draws, level, effective_size(beyond.astype(float)) / draws.size)[2 + side]
        for side, beyond in enumerate((chains <= lower, chains >= upper))
    )
    return lower, upper, lower_error, upper_error


def troubles(divergences: int, mixing: Mapping[str, Mixing]) -> dict[str, str]:
    """Return each kind of trouble in plain words, with its particulars in this run."""
    found = {}
    if divergences:
        reason = "the sampler diverged and may have missed part of the posterior"
        found[f"{reason}, so raise target_accept"] = f"{divergences:,} divergent draws"
    if apart := {name: each.r_hat for name, each in mixing.items() if each.r_hat > MOST_R_HAT}:
        worst = max(apart, key=apart.__getitem__)
        reason = f"the chains disagree, with R-hat above {MOST_R_HAT}"
        found[f"{reason}, so raise tune and draws"] = f"{apart[worst]:.3f} for {worst}"
    sizes = {name: min(each.ess_bulk, each.ess_tail) for name, each in mixing.items()}
    if few := {name: size for name, size in sizes.items() if size < LEAST_ESS}:
        worst = min(few, key=few.__getitem__)
        reason = f"the effective sample size is below {LEAST_ESS}, too few to trust"
        found[f"{reason}, so raise draws"] = f"{int(few[worst])} for {worst}"
    return found
