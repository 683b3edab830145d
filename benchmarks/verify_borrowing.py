"""Priors from earlier trials against plain sums on fine grids, and rankings against QUADPACK."""

from concurrent.futures import Executor

import numpy as np
from scipy import integrate, special, stats

import bayesdiff as bd


def prior_errors(seed: int) -> tuple[float, float]:
    """Return the errors of the exact figures and of the mixture's distribution function."""
    rng = np.random.default_rng(seed)
    n = rng.integers(5, 80, rng.integers(1, 7))
    x = rng.binomial(n, special.expit(rng.normal(rng.uniform(-4, 3), rng.random(), n.size)))
    mean, mean_sd, spread = rng.uniform([-2, 1, 0.25], [2, 2.5, 1])
    prior = bd.BetaMixture.from_trials(x, n, mean, mean_sd, spread)

    # With μ and θ on one grid, each integral over θ is a convolution.
    step = 0.02
    theta = np.arange(-50, 50, step)
    likelihoods = stats.binom.pmf(x[:, None], n[:, None], special.expit(theta))
    nodes, weights = special.roots_legendre(40)
    taus, masses, tau_masses = (nodes + 1) * 3.5 * spread, np.zeros(theta.size), []
    for tau, weight in zip(taus, weights * stats.norm.pdf(taus / spread), strict=True):
        reach = min(int(8 * tau / step) + 1, theta.size // 2 - 1)
        kernel = stats.norm.pdf(np.arange(-reach, reach + 1) * step / tau)
        kernel /= kernel.sum()
        joint = weight * stats.norm.pdf(theta, mean, mean_sd)
        joint *= np.prod([np.convolve(each, kernel, "same") for each in likelihoods], axis=0)
        masses += np.convolve(joint, kernel, "same")
        tau_masses.append(joint.sum())
    masses, p, found = masses / masses.sum(), special.expit(theta), prior.meta_analysis
    exact = [
        masses @ p,
        np.sqrt(masses @ (p - masses @ p) ** 2),
        np.average(taus, weights=tau_masses),
    ]
    inner = np.abs(theta) < 20
    below = bd.posterior(bd.OneSample(0, 0), prior).cdf(special.expit(theta[inner] + step / 2))
    return (
        np.abs(np.subtract([found.mean, found.sd, found.tau_mean], exact)).max(),
        np.abs(below - masses.cumsum()[inner]).max(),
    )


def ranking_error(seed: int) -> float:
    """Return the error of one arm's chance of being the best."""
    rng = np.random.default_rng(seed)
    n = (10 ** rng.uniform(0, rng.uniform(1, 7), rng.choice([3, 10, 100]))).astype(int)
    x, shape = rng.binomial(n, rng.choice([0.001, 0.1, 0.5])), rng.choice([0.3, 0.5, 1, 4])
    chances = bd.rank_arms(bd.OneSample(x, n), bd.Beta(shape, shape), method="equal-tailed")
    arm, a, b = chances["prob_best"].idxmax(), x + shape, n - x + shape
    others = np.delete(a, arm), np.delete(b, arm)

    def integrand(logit: float) -> float:
        p, q = special.expit(logit), special.expit(-logit)
        if logit < 0:
            return stats.beta.pdf(p, a[arm], b[arm]) * p * q * special.betainc(*others, p).prod()
        below = 1 - special.betainc(*others[::-1], q)
        return stats.beta.pdf(q, b[arm], a[arm]) * p * q * below.prod()

    # A large arm makes a step, which the rule must be told of.
    starts = special.logit(special.betaincinv(a, b, 1e-14))
    ends = -special.logit(special.betaincinv(b, a, 1e-14))
    exact, _ = integrate.quad(
        integrand, starts.max(), ends[arm], points=ends, limit=999, epsabs=1e-11, epsrel=0
    )
    return abs(chances["prob_best"][arm] - exact)


def verify(pool: Executor) -> bool:
    exact, fit = np.max(list(pool.map(prior_errors, range(30))), axis=0)
    ranking = max(pool.map(ranking_error, range(60)))
    print(
        f"30 sets of trials: mean, sd and heterogeneity {exact:.1e}; fitted distribution {fit:.1e}"
    )
    print(f"60 sets of arms: chance of being best {ranking:.1e}")
    return exact < 1e-5 and fit < 1e-3 and ranking < 1e-9
