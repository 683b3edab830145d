from fractions import Fraction

import mpmath
import numpy as np
import pytest

import bayesdiff as bd


@pytest.mark.parametrize(
    ("d", "shapes", "expected"),
    [
        # Where mpmath.appellf1 is wrong or does not converge; values by numerical convolution.
        (0.001, (7, 11, 4, 12), 1.68580304968),
        (0.1, (18.5, 17.5, 27.5, 14.5), 0.337981157),
        (0.01, (18.5, 17.5, 27.5, 14.5), 1.41212442),
        (0.05, (180.5, 170.5, 270.5, 140.5), 4.2564954e-06),
    ],
)
def test_known_pitfalls(d, shapes, expected):
    assert float(bd.appell_pdf(d, *shapes)) == pytest.approx(expected, rel=2e-8)


def exact_density(d, a1, b1, a2, b2):
    """For whole shapes the convolution is a polynomial, integrated here in fractions."""
    product = np.array([Fraction(1)])
    for factor, power in (([d, 1], a1), ([1 - d, -1], b1), ([0, 1], a2), ([1, -1], b2)):
        for _ in range(power - 1):
            product = np.convolve(product, np.array(factor, dtype=object))
    low, high = max(0, -d), min(1, 1 - d)
    area = sum(c * (high**k - low**k) / k for k, c in enumerate(product, 1))
    return mpmath.mpf(area.numerator) / area.denominator / mpmath.beta(a1, b1) / mpmath.beta(a2, b2)


@pytest.mark.parametrize("d", ["1/10", "-7/10", "0", "1e-9", "-1e-9", "0.999999999"])
@pytest.mark.parametrize(("shapes", "dps"), [((7, 11, 4, 12), 60), ((1, 40, 2, 1), 30)])
def test_every_digit_asked_for(d, shapes, dps):
    found = bd.appell_pdf(Fraction(d), *shapes, dps=dps)
    assert mpmath.mp.dps == 15
    with mpmath.workdps(dps + 10):
        assert abs(found / exact_density(Fraction(d), *shapes) - 1) < mpmath.mpf(10) ** -dps


def test_arcsine_laws_give_an_elliptic_integral():
    found = bd.appell_pdf(2.0**-30, 0.5, 0.5, 0.5, 0.5, dps=40)
    with mpmath.workdps(80):
        expected = 2 * mpmath.ellipk(1 - mpmath.mpf(2) ** -60) / mpmath.pi**2
        assert abs(found / expected - 1) < 1e-40


@pytest.mark.parametrize(
    "shapes",
    [(1000, 1000, 1000, 1000), (0.05, 0.05, 0.05, 0.05), (0.5, 1000, 900, 3), (2.5, 0.5, 0.5, 9)],
)
def test_agrees_with_the_fast_density(shapes):
    post = bd.posterior(bd.TwoSample(0, 0, 0, 0), (bd.Beta(*shapes[:2]), bd.Beta(*shapes[2:])))
    d = [-1, -1 + 1e-9, -0.4, -1e-9, 0, 1e-9, 0.02, 1 - 1e-9, 1]
    logs = [float(mpmath.log(value)) for value in post.appell_pdf(d, dps=15)]
    np.testing.assert_allclose(post.logpdf(d), logs, rtol=1e-13, atol=1e-10)


@pytest.mark.parametrize("d", [1e-40, 1e-130])
def test_both_poles_of_u_shaped_groups_count_beside_zero(d):
    post = bd.posterior(bd.TwoSample(0, 0, 0, 0), bd.Beta(0.3, 0.3))
    assert post.pdf(d) == pytest.approx(float(post.appell_pdf(d, dps=12)), rel=1e-10)


def test_limits_are_stated():
    with pytest.raises(ValueError, match="b2 must be from"):
        bd.appell_pdf(0.1, 1, 1, 1, 1e7)
    with pytest.raises(ValueError, match="dps must be a whole number from 1 to 200"):
        bd.appell_pdf(0.1, 1, 1, 1, 1, dps=10**6)
