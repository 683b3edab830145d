"""The inversion integral of one study's tilted sum, along the line s = θ + it.

With M the moment generating function, the density is the integral of ``M(s) exp(-s x) / π`` over
t > 0, in its real part. A factor −s gives its derivative, 1/s a tail and 1/s² the mean overshoot.
Panels of frequencies are fitted once, and integrated exactly against each point's oscillation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics import filon
from ...numerics.beta_contour import Contour, contour
from ...numerics.blocks import slices
from ...support.arrays import Floats
from .panels import Spectrum, Waves
from .terms import Found, StratumTerms, envelope

# Over the standard deviation. Only shapes far below Jeffreys's need the highest.
_EDGES = 4.0 ** np.arange(1, 118)
_MOST_PANELS = 1500
_ACCURACY = 1e-12
# A wave that turns this often within a panel is finished from the panel's start, as the higher
# panels would add only rounding.
_FAST = 300.0


def _rule(terms: StratumTerms, theta: float, fastest: float) -> Contour:
    weights = np.broadcast_to(terms.weights, terms.a.shape).ravel()
    return contour(terms.a.ravel(), terms.b.ravel(), theta * weights, fastest * weights)


@dataclass(frozen=True, eq=False)
class Tilted:
    """One study's sum, measured from an anchor, with its density multiplied by ``exp(θ x)``."""

    #: With the components' shares after the tilt.
    terms: StratumTerms
    theta: float
    anchor: float
    log_mgf: float
    mean: float
    deviation: float
    #: Of each component, before its weight.
    variances: Floats

    @classmethod
    def of(cls, terms: StratumTerms, theta: float, anchor: float) -> "Tilted":
        rule, shape = _rule(terms, theta, 0.0), terms.a.shape
        means = terms.weights * np.where(
            terms.origins(anchor), *rule.means[::-1].reshape(2, *shape)
        )
        logs = terms.log_shares + rule.log_scale.reshape(shape) + theta * means
        largest = logs.max(axis=-1, keepdims=True)
        rest = np.logaddexp.reduce(logs - largest, axis=-1, keepdims=True)
        terms = terms._replace(log_shares=logs - largest - rest)
        mean, variances = terms.average(means), rule.variance.reshape(shape)
        spread = terms.average(terms.weights**2 * variances + (means - mean) ** 2).sum()
        return cls(terms, theta, anchor, (largest + rest).sum(), mean.sum(), spread**0.5, variances)

    def log_bound(self, x: Floats) -> Floats:
        """Return the log of Chernoff's bound on the tail toward which the tilt leans."""
        return self.log_mgf - self.theta * x


class Integral:
    """The panels of one tilted sum, with a row for each wave of each panel."""

    def __init__(self, tilted: Tilted) -> None:
        self.tilted = tilted
        #: Errors beyond the usual: of a tail, and of the density.
        self.doubt = np.zeros(2)
        panels = self._fit()
        counts = [waves.corners.size for _, _, waves in panels]
        start, stop = (np.repeat([panel[i] for panel in panels], counts) for i in (0, 1))
        self.centre, self.half = (start + stop) / 2, (stop - start) / 2
        self.corner = np.concatenate([waves.corners for _, _, waves in panels])
        self.shift = np.repeat([waves.shift for _, _, waves in panels], counts)

        nodes, to_coefficients = filon.expansion()
        values = np.concatenate([waves.amplitudes for _, _, waves in panels])
        s = tilted.theta + 1j * (self.centre[:, None] + self.half[:, None] * nodes)
        kernels = np.array([values, -s * values, values / s, values / s**2])
        if not tilted.theta:
            # The pole at 0 is integrated in closed form.
            kernels[2, 0] -= 1 / s[0]
        self.coefficients = kernels @ to_coefficients * self.half[:, None] / np.pi

        # Waves can be finished early only where no later panel brings a new one.
        settled = len(panels) - 1
        while settled > 1 and _continues(panels[settled - 1][2], panels[settled][2]):
            settled -= 1
        self.settled = start >= panels[settled][0]
        widest = np.maximum.accumulate(self.half * self.settled)
        self.widest_before = np.append(0, widest)[start.searchsorted(start)]
        # What each such wave has left where it is last seen. It counts only beside its corner.
        later = [waves.corners for _, _, waves in panels[1:]] + [np.empty(0)]
        ends = [~np.isin(panel[2].corners, each) for panel, each in zip(panels, later, strict=True)]
        self.left = np.abs(values[:, -1]) * np.concatenate(ends) * self.settled

    def _fit(self) -> list[tuple[float, float, Waves]]:
        """Return panels up to the frequency where nothing is left, halved until each fits."""
        terms, theta, deviation = self.tilted.terms, self.tilted.theta, self.tilted.deviation
        left = envelope(terms, self.tilted.variances, _EDGES / deviation)
        edges = _EDGES[: 1 + np.count_nonzero((left * _EDGES > 1e-13) & (left > 1e-24))] / deviation
        shares, origins = np.exp(terms.log_shares), terms.origins(self.tilted.anchor)[:, 0]
        spectrum = Spectrum(_rule(terms, theta, edges[-1]), shares, terms.weights[:, 0], origins)

        nodes, to_coefficients = filon.expansion()
        waiting = list(zip([0.0, *edges[:-1]], edges, strict=True))[::-1]
        panels: list[tuple[float, float, Waves]] = []
        while waiting:
            start, stop = waiting.pop()
            bound, half = spectrum.bound(start), (stop - start) / 2
            scale = np.array([1, stop])
            if len(panels) == _MOST_PANELS:
                self.doubt += bound * scale
                break
            if bound < 1e-24 or bound * max(1, start * deviation) < 1e-14:
                break
            t = start + half * (1 + nodes)
            tolerance = _ACCURACY * (bound + 0.1 / max(1, half * deviation)) / 2
            waves = spectrum.waves(start, t, tolerance)
            misfit = np.abs(waves.amplitudes @ to_coefficients[:, -3:]).max()
            near_pole = theta != 0 and half > 1.5 * np.hypot(theta, start)
            if (misfit > tolerance or near_pole) and half > 1e-4 * start:
                waiting += [(start + half, stop), (start, start + half)]
            else:
                panels.append((start, stop, waves))
                self.doubt += (waves.lost + misfit * (misfit > tolerance)) * scale
        return panels

    def _sums(self, x: Floats) -> Floats:
        """Return the four integrals, and what unfinished waves leave of a tail and the density."""
        gap = (self.corner - x[:, None]) + self.shift
        finished = self.settled & (np.abs(gap) * self.half >= _FAST)
        point, wave = np.nonzero(np.abs(gap) * self.widest_before < _FAST)
        moments = filon.moments(gap[point, wave] * self.half[wave], finished[point, wave])
        phase = np.exp(1j * gap[point, wave] * self.centre[wave])
        each = (np.einsum("kpn,pn->kp", self.coefficients[:, wave], moments) * phase).real
        left = self.left[wave] * ~finished[point, wave]
        each = [*each, left, left * (self.centre + self.half)[wave]]
        sums = np.array([np.bincount(point, values, x.size) for values in each], dtype=float)
        if not self.tilted.theta:
            sums[2] += special.sici(2 * self.half[0] * gap[:, 0])[0] / np.pi
        return sums

    def at(self, x: Floats) -> Found:
        """Return the distribution before the tilt, at offsets from the anchor."""
        theta, deviation = self.tilted.theta, self.tilted.deviation
        blocks = slices(x.size, 1 + 10_000 // self.corner.size)
        sums = np.hstack([self._sums(x[block]) for block in blocks])
        (density, rising, tail, overshoot), doubt = sums[:4], sums[4:] + self.doubt[:, None]
        if theta:
            upper, log_bound = np.full(x.size, theta > 0), self.tilted.log_bound(x)
            tail = tail * np.sign(theta)
        else:
            upper, log_bound, tail = tail < 0, 0 * x, 0.5 - np.abs(tail)
        tail_error = _ACCURACY / max(1, abs(theta) * deviation) + doubt[0]
        density_error = _ACCURACY / deviation + doubt[1]
        # What is lost in its error is given as a small positive number, and has no slope.
        rising = np.where(density > density_error, rising, 0.0)
        density = np.maximum(density, _ACCURACY / deviation / 100)
        tail = np.maximum(tail, tail_error / 100)
        return Found(
            np.log(density) + log_bound,
            rising / density,
            np.minimum(np.exp(np.log(tail) + log_bound), 1),
            upper,
            np.maximum(overshoot, 0) * np.exp(log_bound),
            density_error / density,
            tail_error / tail,
        )


def _continues(earlier: Waves, later: Waves) -> bool:
    return earlier.shift == later.shift and set(later.corners) <= set(earlier.corners)
