"""The same tasks in bayesdiff and in the packages that offer them, with independent answers."""

from math import comb

import mpmath
from bayesian_testing.experiments import BinaryDataTest
from diff_binom_confint import compute_difference_confidence_interval
from statsmodels.stats.proportion import confint_proportions_2indep
from timing import sampled_hdi

import bayesdiff as bd

COUNTS = X1, N1, X2, N2 = 56, 70, 48, 80
TABLE = bd.TwoSample(*COUNTS)
SHAPES = A1, B1, A2, B2 = X1 + 1, N1 - X1 + 1, X2 + 1, N2 - X2 + 1
# By tanh-sinh quadrature, to 12 digits: a row of tests/reference/posterior_two_sample.csv.
HPD = 0.0528480379469, 0.334208135339


def exact_prob_greater() -> float:
    """For whole shapes, P(p1 > p2) is a hypergeometric tail (Altham 1969)."""
    ways = sum(comb(N1 + 1, k) * comb(N2 + 1, X1 + X2 + 1 - k) for k in range(X1 + 1))
    return ways / comb(N1 + N2 + 2, X1 + X2 + 1)


@mpmath.workdps(30)
def exact_miettinen_nurminen() -> list[float]:
    """Solve the score equation together with that of the restricted estimate."""
    z_squared = 2 * mpmath.erfinv(mpmath.mpf("0.95")) ** 2

    def equations(d: mpmath.mpf, p2: mpmath.mpf) -> list[mpmath.mpf]:
        p1 = p2 + d
        v1, v2 = p1 * (1 - p1), p2 * (1 - p2)
        variance = (v1 / N1 + v2 / N2) * (N1 + N2) / (N1 + N2 - 1)
        distance = mpmath.mpf(X1) / N1 - mpmath.mpf(X2) / N2 - d
        return [(X1 - N1 * p1) / v1 + (X2 - N2 * p2) / v2, distance**2 - z_squared * variance]

    return [float(mpmath.findroot(equations, start)[0]) for start in ((0.05, 0.66), (0.34, 0.5))]


def sampled_prob_greater() -> list[float]:
    test = BinaryDataTest()
    test.add_variant_data_agg("first", N1, X1, a_prior=1, b_prior=1)
    test.add_variant_data_agg("second", N2, X2, a_prior=1, b_prior=1)
    return [test.evaluate(seed=0)[0]["prob_being_best"]]


def diff_binom_confint() -> tuple[float, float]:
    found = compute_difference_confidence_interval(*COUNTS, method="miettinen-nurminen")
    return found.lower_bound, found.upper_bound


CONTESTS = {
    "HPD interval": (
        HPD,
        {"bayesdiff": lambda: bd.interval(TABLE), "draws and ArviZ": lambda: sampled_hdi(*SHAPES)},
    ),
    "P(p1 > p2)": (
        exact_prob_greater(),
        {
            "bayesdiff": lambda: [bd.posterior(TABLE).prob_greater()],
            "bayesian-testing": sampled_prob_greater,
        },
    ),
    "Miettinen–Nurminen interval": (
        exact_miettinen_nurminen(),
        {
            "bayesdiff": lambda: bd.interval(TABLE, "miettinen-nurminen"),
            "statsmodels": lambda: confint_proportions_2indep(*COUNTS, method="score"),
            "diff-binom-confint": diff_binom_confint,
        },
    ),
}
