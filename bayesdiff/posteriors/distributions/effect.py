"""The posterior of any contrast under a prior on the effect.

The density of a contrast is the integral of prior times likelihood along the curve on which the
contrast is constant. A point of the curve has a coordinate t on the whole real line.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ...contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ...numerics.beta import LogitBeta, log_lower_tail, softplus
from ...numerics.blocks import slices
from ...numerics.log_panels import Panels, adaptive_panels, invert
from ...numerics.roots import find_root
from ...priors import Beta, EffectPrior, components_of
from ...support.arrays import Bools, Floats, Ints
from .law import NEAREST, POSITIVE, SIGNED
from .tabulated import TabulatedLaw

_MOST_TRIALS = 1e9
_FIRST_EDGES = np.array([-9.0, -2.7, 2.7, 9.0])
_NEWTON_STEPS = 40
_NARROW = 6.0
_CURVES_FOR_DRAWS = 512
_CURVES_AT_ONCE = 4096


def check_trials(largest_group: float) -> None:
    """Refuse a group too large for the stated accuracy."""
    if largest_group > _MOST_TRIALS:
        raise ValueError(
            f"an EffectPrior takes at most {_MOST_TRIALS:,.0f} trials in a group; got "
            f"{largest_group:,.0f}. At that size use a large-sample method such as 'wald'"
        )


class Point(NamedTuple):
    """The logs of both proportions and of their complements, which no rounding takes to 0."""

    p1: Floats
    q1: Floats
    p2: Floats
    q2: Floats

    @classmethod
    def of_logits(cls, first: Floats, second: Floats) -> "Point":
        p1, p2 = -softplus(-first), -softplus(-second)
        return cls(p1, p1 - first, p2, p2 - second)

    def effect(self, contrast: Contrast) -> Floats:
        """Return the difference, or the log of the ratio or odds ratio."""
        if contrast is DIFFERENCE:
            return np.exp(self.p1 + self.q2) - np.exp(self.p2 + self.q1)
        return self.p1 - self.p2 if contrast is RATIO else self.p1 - self.q1 - self.p2 + self.q2

    def effect_beside(self, wanted: Contrast, known: Contrast, z: Floats) -> Floats:
        """Return `effect` from another contrast's coordinate, with all its digits near 0."""
        high_p, high_q = np.maximum(self.p1, self.p2), np.minimum(self.q1, self.q2)
        low_p, low_q = np.minimum(self.p1, self.p2), np.maximum(self.q1, self.q2)
        size = np.maximum(np.abs(z), NEAREST)
        if known is DIFFERENCE:
            log_gap = np.log(np.tanh(size / 2))
        else:
            log_gap = np.log(-np.expm1(-size)) + (high_p if known is RATIO else high_p + low_q)
        if wanted is DIFFERENCE:
            return np.copysign(np.exp(log_gap), z)
        return np.copysign(softplus(log_gap - low_p - (0 if wanted is RATIO else high_q)), z)

    def coordinates(self, contrast: Contrast) -> Floats:
        """Return z and t: the inverse of `on_curve`."""
        p1, q1, p2, q2 = self
        if contrast is DIFFERENCE:
            z = np.logaddexp(p1, q2) - np.logaddexp(p2, q1)
            return np.array([z, np.where(z > 0, p2 - q1, p1 - q2)])
        first, second = p1 - q1, p2 - q2
        t = np.maximum(first, second) if contrast is RATIO else (first + second) / 2
        return np.array([self.effect(contrast), t])


def on_curve(contrast: Contrast, z: Floats, t: Floats) -> tuple[Point, Floats]:
    """Return the points at t (curves, points) of the curves z (curves, 1), and the log Jacobian.

    For the odds ratio, t is the mean of the two logits. For the ratio it is the logit of the
    larger proportion. For a difference d, the smaller proportion is ``(1 − |d|) expit(t)``.
    """
    if contrast is ODDS_RATIO:
        point = Point.of_logits(t + z / 2, t - z / 2)
        return point, point.p1 + point.q1 + point.p2 + point.q2
    size, log_share = np.maximum(np.abs(z), NEAREST), -softplus(-t)
    if contrast is RATIO:
        high_p, high_q, low_p = log_share, log_share - t, log_share - size
        low_q = np.log(np.exp(high_q - size) - np.expm1(-size))
        jacobian = high_p + high_q + low_p
    else:
        d = np.tanh(size / 2)
        low_p = log_share + (np.log(2) - softplus(size))
        high_q = low_p - t
        high_p, low_q = np.log(d + np.exp(low_p)), np.log(d + np.exp(high_q))
        jacobian = low_p + high_q - softplus(-size)
    if (ahead := z >= 0).all():
        return Point(high_p, high_q, low_p, low_q), jacobian
    pairs = (high_p, low_p), (high_q, low_q), (low_p, high_p), (low_q, high_q)
    return Point._make(np.where(ahead, *pair) for pair in pairs), jacobian


def _log_control_kept(prior: EffectPrior, effect: Floats, point: Point) -> Floats:
    """Return the log of the control's prior mass that leaves p1 in (0, 1) under this effect."""
    # The range that is left to p2 starts at 0 if the effect is positive, and else ends at 1.
    if prior._base is RATIO:
        log_range = np.minimum(-effect, 0)
    elif np.abs(effect).max() < 0.5:
        log_range = np.log1p(-np.abs(effect))
    else:
        p1, q1, p2, q2 = (each[:, : effect.shape[1]] for each in point)
        near_end = np.logaddexp(*np.where(effect > 0, [q1, p2], [p1, q2]))
        log_range = np.where(np.abs(effect) < 0.5, np.log1p(-np.abs(effect).clip(0, 0.5)), near_end)
    if prior.control == Beta(1, 1):
        return log_range
    logs, cut = np.zeros(effect.shape), log_range < 0
    log_range, rises = log_range[cut], effect[cut] > 0
    logit, terms = log_range - np.log(-np.expm1(log_range)), []
    for weight, a, b in control_parts(prior):
        if a == b == 1:
            terms.append(np.log(weight) + log_range)
            continue
        # The incomplete Beta function is slow, and Chernoff's bound shows where it is 1.
        beta, place = LogitBeta.of(np.array(a), np.array(b)), np.where(rises, logit, -logit)
        needed = ((place > beta.peak) != rises) | (beta.log_fall(place) > -37)
        terms.append(np.full(logit.size, np.log(weight)))
        shapes = np.where(rises[needed], [[a], [b]], [[b], [a]])
        terms[-1][needed] += log_lower_tail(shapes[0], shapes[1], logit[needed])
    logs[cut] = np.logaddexp.reduce(terms)
    return logs


def control_parts(prior: EffectPrior) -> list[tuple[float, float, float]]:
    """Return the weight and the shapes of each component. `mean_logit` acts as shapes of 0."""
    if prior.mean_logit:
        return [(1.0, 0.0, 0.0)]
    return [(weight, beta.a, beta.b) for weight, beta in components_of(prior.control)]


class Laplace(NamedTuple):
    """A normal approximation at the joint mode, in a contrast's coordinates z and t."""

    z: Floats
    z_sd: Floats
    t: Floats
    t_sd: Floats
    #: The slope of the regression of t on z, and the standard deviation about it.
    drift: Floats
    t_sd_given_z: Floats


def _slopes(contrast: Contrast, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """Return the first two derivatives of each group's term of the effect by its logit."""
    if contrast is ODDS_RATIO:
        return 1 + 0 * p, 0 * p
    return (q, -p * q) if contrast is RATIO else (p * q, p * q * (q - p))


def laplace(prior: EffectPrior, contrast: Contrast, counts: Floats, a: float, b: float) -> Laplace:
    """Find the mode in the two logits by Newton's method, for a control of these shapes.

    It only guides the quadrature, so the truncation of the control's prior is left out.
    """
    x1, n1, x2, n2 = counts
    base, sign = prior._base, np.array([[1.0], [-1.0]])
    # The Jacobian of the effect adds to the first group's counts.
    successes = np.array([x1 + (base is DIFFERENCE), x2 + a])
    totals = np.array([n1 + (base is DIFFERENCE) + (base is not ODDS_RATIO), n2 + a + b])
    logits = special.logit((successes + 0.5) / (totals + 1))
    mean, sd = prior.mean_logit or (0.0, np.inf)
    pull, tie = np.zeros(x1.size), 0.25 / sd**2
    for step_number in range(_NEWTON_STEPS):
        point = Point.of_logits(*logits)
        p, q = np.exp([point[::2], point[1::2]])
        slope, bend = _slopes(base, p, q)
        slope, own = sign * slope, totals * p * q + 1e-9
        first, second = np.maximum(own + sign * pull * bend, 0.3 * own)
        # The covariance without the prior on the effect, which then enters as one observation.
        covariance = np.array([[second + tie, 0 * pull - tie], [0 * pull - tie, first + tie]])
        covariance /= first * second + tie * (first + second)
        gradient = successes - totals * p - tie * (logits.sum(axis=0) - 2 * mean)
        free, gain = (covariance * gradient).sum(axis=1), (covariance * slope).sum(axis=1)
        variance = prior.sd**2 + (gain * slope).sum(axis=0)
        pull = (point.effect(base) - prior._mean + (slope * free).sum(axis=0)) / variance
        step = free - gain * pull
        length = np.abs(step).max(axis=0)
        logits = np.clip(logits + step / np.maximum(length / 1.5, 1), -60, 60)
        pull /= np.maximum(length, 1)
        if step_number and (step * step * own < 0.02).all() and length.max() < 0.2:
            break
    covariance -= gain[:, None] * gain / variance
    moved = logits[:, None] + np.array([[0, 1e-5, 0], [0, 0, 1e-5]])[..., None]
    found = Point.of_logits(*moved).coordinates(contrast)
    rates = (found[:, 1:] - found[:, :1]) / 1e-5
    (zz, zt), (_, tt) = np.einsum("aik,ijk,bjk->abk", rates, covariance, rates)
    zz, tt = np.clip(zz, 1e-22, 400), np.clip(tt, 1e-12, 400)
    zt = np.clip(zt, -np.sqrt(zz * tt), np.sqrt(zz * tt))
    given_z = np.sqrt(np.maximum(tt - zt * zt / zz, 1e-6 * tt))
    return Laplace(found[0, 0], np.sqrt(zz), found[1, 0], np.sqrt(tt), zt / zz, given_z)


class EffectLaw(TabulatedLaw):
    """The posterior of `contrast`, which is a base one. The parameters are x1, n1, x2 and n2.

    With `component`, the control has that component of its mixture alone, at its prior weight.
    """

    def __init__(
        self, counts: Floats, prior: EffectPrior, contrast: Contrast, component: int | None = None
    ) -> None:
        check_trials(counts.max())
        super().__init__(counts)
        self.prior, self.contrast, self._component = prior, contrast, component
        self.scale = SIGNED if contrast is DIFFERENCE else POSITIVE
        # Rescaling the truncated control raises the prior density on both sides of no effect.
        self.dips_at_null, parts = prior._base is not ODDS_RATIO, control_parts(prior)
        self.control = parts if component is None else [parts[component]]
        #: The least shapes a and b of the control. A normal mean logit has no heavy tail.
        self._least = np.full(2, np.inf) if prior.mean_logit else np.min(self.control, axis=0)[1:]

    def take(self, rows: Ints) -> Self:
        if np.array_equal(rows, np.arange(self.size)):
            return self
        return type(self)(self.parameters[:, rows], self.prior, self.contrast, self._component)

    @cached_property
    def approximations(self) -> list[Laplace]:
        """Laplace's approximation under each component of the control."""
        arguments = self.prior, self.contrast, self.parameters
        return [laplace(*arguments, a, b) for _, a, b in self.control]

    def log_joint(
        self, z: Floats, t: Floats, counts: Floats, part: tuple[float, float, float]
    ) -> tuple[Floats, Point]:
        """Return the log of prior times likelihood in z and t, for one component of the control."""
        prior, base, (weight, a, b) = self.prior, self.prior._base, part
        (x1, n1, x2, n2), (point, logs) = counts, on_curve(self.contrast, z, t)
        # The prior of p1 given p2 has the factor 1 / p1 for a log ratio, and so on.
        logs += (x1 - (base is not DIFFERENCE)) * point.p1 + (x2 + a - 1) * point.p2
        logs += (n1 - x1 - (base is ODDS_RATIO)) * point.q1 + (n2 - x2 + b - 1) * point.q2
        if base is self.contrast:
            effect = np.tanh(z / 2) if base is DIFFERENCE else z
        else:
            effect = point.effect_beside(base, self.contrast, z)
        if prior.mean_logit:
            middle = (point.p1 - point.q1 + point.p2 - point.q2) / 2
            logs += _log_normal(middle, *prior.mean_logit)
            return logs + prior._log_density(effect), point
        factor = prior._log_density(effect) + (np.log(weight) - special.betaln(a, b))
        if base is not ODDS_RATIO:
            factor -= _log_control_kept(prior, effect, point)
        return logs + factor, point

    def _more_edges(self, z: Floats, edges: Floats, a: float, b: float) -> Floats:
        """Return edges for an integrand that may have several peaks, as the effect varies."""
        # The integrand changes as far out as where a proportion is of the size of the contrast.
        turn = np.abs(z) - np.log(np.clip(np.abs(z), NEAREST, 1.0))
        low, high = np.minimum(-turn - 9, edges[:, 0]), np.maximum(turn + 9, edges[:, -1])
        inner, prior = np.where(turn > 12, turn - 4, 0), self.prior
        found = [low, -inner, inner, high]

        def prior_score(t: Floats, curve: Ints) -> Floats:
            point = on_curve(self.contrast, z[curve], t)[0]
            effect = point.effect_beside(prior._base, self.contrast, z[curve])
            return (effect - prior._mean) / prior.sd

        def control_score(t: Floats, curve: Ints) -> Floats:
            point = on_curve(self.contrast, z[curve], t)[0]
            return (point.p2 - point.q2 - np.log(a / b)) * np.sqrt(a * b / (a + b))

        # A prior that is narrow makes a spike wherever the curve crosses its centre.
        if abs(prior._mean) > _NARROW * prior.sd:
            found += _around_root(prior_score, low, 0 * z) + _around_root(prior_score, 0 * z, high)
        if min(a, b) > _NARROW**2 and prior._base is not ODDS_RATIO:
            found += _around_root(control_score, low, high)
        return np.column_stack(found)

    def _along_curves(self, z: Floats, rows: Ints) -> Iterator[Panels]:
        """Yield the quadrature along these rows' curves, for each component of the control."""
        counts, ends = self.parameters[:, rows, None], np.outer([-1e6, 1e6], np.ones(z.size))
        for part, near in zip(self.control, self.approximations, strict=True):
            width = np.minimum(near.t_sd_given_z[rows], 1.5)
            centre = near.t[rows] + np.clip(near.drift[rows] * (z - near.z[rows]), -3, 3)
            edges = centre[:, None] + width[:, None] * _FIRST_EDGES
            if self.prior._base is not self.contrast:
                edges = np.sort(np.hstack([edges, self._more_edges(z, edges, *part[1:])]), axis=1)

            def log_integrand(t: Floats, curve: Ints, part: tuple = part) -> Floats:
                return self.log_joint(z[curve, None], t, counts[:, curve], part)[0]

            yield adaptive_panels(log_integrand, edges, ends, self.noise()[rows])

    def log_kernel(self, z: Floats, rows: Ints) -> Floats:
        return np.logaddexp.reduce(
            [each.log_totals(z.size) for each in self._along_curves(z, rows)]
        )

    def outline(self) -> tuple[Floats, Floats]:
        centres, spreads = np.array([each[:2] for each in self.approximations]).swapaxes(0, 1)
        # The components of a mixture that lie close together share their first panels.
        for i in range(1, len(centres)):
            for j in range(i):
                close = np.abs(centres[i] - centres[j]) < 4 * spreads[j]
                close &= np.abs(np.log(spreads[i] / spreads[j])) < 1
                centres[i, close], spreads[i, close] = centres[j, close], spreads[j, close]
        if (conflicts := self.conflicts_with_control()).any():
            centres = np.vstack([centres, np.where(conflicts, 0.0, centres[0])])
            spreads = np.vstack([spreads, np.where(conflicts, 1.5, spreads[0])])
        return centres, spreads

    def conflicts_with_control(self) -> Bools:
        """Return where a second mode may lie far from the one that Newton's method finds.

        A large effect truncates the control's prior and rescales the rest. So if the data conflict
        with that prior, a large effect can be the likelier explanation.
        """
        conflicts = np.full(self.size, self.prior._base is not ODDS_RATIO)
        for (_, a, b), near in zip(self.control, self.approximations, strict=True):
            if conflicts.any():
                point = on_curve(self.contrast, near.z, near.t)[0]
                beta, logit = LogitBeta.of(np.array(a), np.array(b)), point.p2 - point.q2
                is_cut_there = (logit < beta.peak) | (self.prior._base is DIFFERENCE)
                conflicts &= is_cut_there & (beta.log_fall(logit) < -8) & (a + b > 4)
        return conflicts

    def noise(self) -> Floats:
        trials = self.parameters[1] + self.parameters[3] + np.max(self.control) * 2
        return 1e-10 + 2e-15 * trials + 1e-14 / self.prior.sd

    def tail_rates(self) -> Floats:
        # An end of the contrast is reached where one proportion nears 0 or 1, or where both do.
        # If the effect that has the prior grows without limit there, the tail is a normal one.
        (x1, n1, x2, n2), (a, b) = self.parameters, self._least
        y1, y2, base = n1 - x1, n2 - x2, self.prior._base
        if base is DIFFERENCE:
            corner = np.array([x1 + y2 + 1, x2 + y1 + 1])
            if self.contrast is DIFFERENCE:
                return corner
            if self.contrast is RATIO:
                return np.array([x1 + 1, np.minimum(x2 + a, corner[1])])
            return np.min([corner / 2, [x1 + 1, y1 + 1], [y2 + b, x2 + a]], axis=0)
        if base is RATIO and self.contrast is ODDS_RATIO:
            return np.array([y2 + b, y1 + 1])
        return np.full((2, self.size), np.inf)

    def null_orders(self) -> Floats:
        # Where both proportions near 0, a difference vanishes whatever the ratio is. Where both
        # near 1, a difference and a log ratio vanish whatever the odds ratio is.
        (x1, n1, x2, n2), base = self.parameters, self.prior._base
        a, b = self._least
        if self.prior.mean_logit:
            # There is no singularity, but the peak at 0 needs panels as fine as these shapes do.
            a = b = min(1.5, 4 / self.prior.mean_logit[1])
        orders = np.full(self.size, np.inf)
        if self.contrast is DIFFERENCE and base is not DIFFERENCE:
            orders = x1 + x2 + a
        if self.contrast is not ODDS_RATIO and base is ODDS_RATIO:
            orders = np.minimum(orders, n1 - x1 + n2 - x2 + b)
        # The truncation of the control's prior takes off a power of the effect.
        cut_off = {DIFFERENCE: [a, b], RATIO: [b], ODDS_RATIO: []}[base]
        return np.minimum(orders, min([np.inf, *(each + 1 for each in cut_off if each % 1)]))

    def has_pole(self) -> Bools:
        return super().has_pole() & (self.prior.mean_logit is None)

    def of_contrast(self, contrast: Contrast, component: int | None = None) -> "EffectLaw":
        """Return the law of another contrast of the same posteriors."""
        if contrast is self.contrast and component is None:
            return self
        return EffectLaw(self.parameters, self.prior, contrast, component)

    def expected_losses(self) -> Floats:
        table = self.of_contrast(DIFFERENCE).table
        z, weights = table.rule()
        losses = weights * np.tanh(z / 2)
        return np.array([table.add_up(np.maximum(side * losses, 0)) for side in (-1, 1)])

    def log_bayes_factor(self) -> Floats:
        """Return the log Bayes factor against no effect, by the ratio of Savage and Dickey."""
        own = self.of_contrast(self.prior._base)
        at_null = own.log_kernel(np.zeros(self.size), np.arange(self.size))
        at_null -= own.scale.log_stretch(np.zeros(1))
        return own.log_total() - at_null + self.prior._log_density(np.zeros(1))

    @cached_property
    def _by_component(self) -> list["EffectLaw"]:
        several = range(len(self.control)) if len(self.control) > 1 else [None]
        return [self.of_contrast(self.prior._base, component) for component in several]

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        laws = self._by_component
        chances = special.softmax([law.log_total() for law in laws], axis=0).cumsum(axis=0)
        component = (rng.random(rows.size) > chances[:-1, rows]).sum(axis=0)
        logs = np.empty((4, rows.size))
        for index, law in enumerate(laws):
            if (chosen := component == index).any():
                logs[:, chosen] = law._draw_points(rng, rows[chosen])
        effect = Point(*logs).effect(self.contrast)
        value = effect if self.contrast is DIFFERENCE else self.scale.to_value(effect)
        return {"p1": np.exp(logs[0]), "p2": np.exp(logs[2]), "value": value}

    def _draw_points(self, rng: np.random.Generator, rows: Ints) -> Floats:
        """Draw z, then t given z. Among many draws of a row, t's quantile is interpolated in z."""
        z, shares = self.draw_coordinates(rng, rows), rng.random(rows.size)
        order = np.lexsort((z, rows))
        z, rows, t = z[order], rows[order], np.empty(rows.size)
        # The curves that are integrated are those of some of the draws, evenly spaced in z.
        cell = np.floor(z / self.spread(rows) * (_CURVES_FOR_DRAWS / 8))
        is_last = np.append(np.diff(rows) > 0, True)
        is_first = np.append(True, is_last[:-1] | (np.diff(cell) > 0))
        knots = np.flatnonzero(is_first | is_last)
        for block in slices(knots.size, _CURVES_AT_ONCE):
            these = knots[block.start : block.stop + 1]
            panels = next(self._along_curves(z[these], rows[these]))
            panels = panels.normalised(these.size)[0].in_order()
            span = slice(these[0], these[-1] + 1)
            before = np.searchsorted(these, np.arange(span.start, span.stop), "right") - 1
            after = np.minimum(before + 1, these.size - 1)
            start, stop = z[these[before]], z[these[after]]
            along = (z[span] - start) / np.where(stop > start, stop - start, 1.0)
            low, high = invert(panels, np.array([before, after]), shares[span])
            t[span] = low + along * (high - low)
        return np.array(on_curve(self.contrast, z, t)[0])[:, np.argsort(order)]


def _around_root(
    score: Callable[[Floats, Ints], Floats], low: Floats, high: Floats
) -> list[Floats]:
    """Return about where a monotone standard score is −8, 0 and 8; `low` if it is never 0."""
    curves = np.arange(low.size)
    at_low, at_high = score(low, curves), score(high, curves)
    sign = np.where(at_high > at_low, 1.0, -1.0)
    root = find_root(
        lambda t, curve: np.arcsinh(sign[curve] * score(t, curve)), low, high, residual=0.3
    )
    slope = np.abs(score(root + 1e-6, curves) - score(root, curves)) / 1e-6
    reach = 8 / np.maximum(slope, 4)
    return [np.where(at_low * at_high < 0, root + side * reach, low) for side in (-1, 0, 1)]


def _log_normal(x: Floats, mean: float, sd: float) -> Floats:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
