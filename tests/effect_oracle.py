"""The posterior under a prior on the effect, by brute force and with none of the package's code.

The package integrates along curves of constant contrast. This integrates over the first logit and
then the second, by tanh-sinh rules between breakpoints that repeated grid searches find.
"""

import numpy as np
from scipy import special

_FARTHEST = 650.0


def _rule(cuts, nodes):
    """Nodes and weights (..., pieces, nodes) between sorted cuts (..., pieces + 1)."""
    s, step = np.linspace(-3.1, 3.1, nodes, retstep=True)
    shares, widths = special.expit(np.pi * np.sinh(s)), np.diff(cuts)[..., None]
    weights = np.pi * np.cosh(s) * shares * shares[::-1] * step
    return cuts[..., :-1, None] + widths * shares, widths * weights


def _landmarks(log_function, rows):
    """The peak of each row's function, and where it has fallen by 6 and by 45 on each side."""
    grid = np.tile(np.sinh(np.linspace(-1, 1, 81) * np.arcsinh(_FARTHEST)), (rows, 1))
    each = np.arange(rows)
    for _ in range(9):
        logs = log_function(grid)
        best = logs.argmax(axis=1)
        peak, top = grid[each, best], logs[each, best]
        ends = grid[each, np.clip([best - 1, best + 1], 0, grid.shape[1] - 1)]
        grid = np.linspace(*ends, 17, axis=1)
    marks = [peak]
    for side in (-1, 1):
        grid = (peak[:, None] + side * np.geomspace(1e-7, 1300, 50)).clip(-_FARTHEST, _FARTHEST)
        logs = log_function(grid) - top[:, None]
        for fall in (6, 45):
            marks.append(grid[each, np.minimum(50 - (logs > -fall)[:, ::-1].argmax(axis=1), 49)])
    return np.column_stack(marks)


def _first_logit(contrast, value, second):
    """The logit of p1 at which the contrast has this value."""
    if contrast == "odds-ratio":
        return second + np.log(np.clip(value, 1e-300, 1e300))
    p, q = special.expit(second), special.expit(-second)
    p, q = (p + value, q - value) if contrast == "difference" else (p * value, q + p * (1 - value))
    return np.log(np.maximum(p, 1e-300)) - np.log(np.maximum(q, 1e-300))


def _log_beta_cdf(a, b, x):
    """Where the incomplete Beta function underflows, its hypergeometric series is short."""
    if a == b == 1:
        return np.log(x)
    logs = np.log(np.maximum(special.betainc(a, b, x), 1e-300))
    if (far := logs < -600).any():
        x, series = x[far], 1.0
        for k in range(60, 0, -1):
            series = 1 + (a + b + k - 1) / (a + k) * x * series
        logs[far] = a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b) + np.log(series / a)
    return logs


def _log_normal(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def _log_joint(counts, prior, control, part, first, second):
    x1, n1, x2, n2 = counts
    p1, p2 = special.log_expit(first), special.log_expit(second)
    q1, q2 = special.log_expit(-first), special.log_expit(-second)
    logs = x1 * p1 + (n1 - x1) * q1 + x2 * p2 + (n2 - x2) * q2
    if prior.contrast == "odds-ratio":
        logs += _log_normal(first - second, np.log(prior.median), prior.sd)
    else:
        rises = first > second
        if prior.contrast == "ratio":
            logs += q1 + _log_normal(p1 - p2, np.log(prior.median), prior.sd)
            room = np.exp(np.minimum(p2 - p1, 0))
        else:
            within = np.diff(special.ndtr((np.array([-1, 1]) - prior.median) / prior.sd))
            logs += p1 + q1 + _log_normal(np.exp(p1) - np.exp(p2), prior.median, prior.sd)
            logs -= np.log(within)
            room = np.where(rises, np.exp(q1) + np.exp(p2), np.exp(p1) + np.exp(q2)).clip(0, 1)
        for side, order in ((rises, 1), (~rises, -1)):
            kept = [np.log(w) + _log_beta_cdf(*[a, b][::order], room[side]) for w, a, b in control]
            logs[side] -= np.logaddexp.reduce(kept)
    if prior.mean_logit:
        return logs + _log_normal((first + second) / 2, *prior.mean_logit)
    w, a, b = part
    return logs + np.log(w) + a * p2 + b * q2 - special.betaln(a, b)


def _one_component(counts, prior, control, part, contrast, values, nodes):
    def inner(second, values=()):
        second = second.reshape(-1, 1)
        marks = _landmarks(
            lambda x: _log_joint(counts, prior, control, part, x, second), len(second)
        )
        limits = [_first_logit(contrast, value, second) for value in values]
        ridge = _first_logit(prior.contrast, prior.median, second)
        cuts = np.sort(np.hstack([marks, second, ridge, *limits]))
        first, weights = _rule(cuts.clip(marks[:, [2]], marks[:, [4]]), min(nodes, 250))
        logs = _log_joint(counts, prior, control, part, first, second[..., None])
        top = logs.max(axis=(1, 2))
        pieces = (np.exp(logs - top[:, None, None]) * weights).sum(axis=2)
        return top, pieces, [cuts[:, 1:] <= limit for limit in limits]

    def profile(second):
        top, pieces = inner(second)[:2]
        return (top + np.log(pieces.sum(axis=1) + 1e-300))[None]

    (marks,) = _landmarks(profile, 1)
    # The outer integrand has a kink where a limit, or the prior's ridge, meets p1 = 0 or 1.
    kinks = [(contrast, value) for value in values] + [(prior.contrast, prior.median)]
    kinks = [
        1 / v if name == "ratio" else 1 - v if v > 0 else -v
        for name, v in kinks
        if name != "odds-ratio" and (v > 1 if name == "ratio" else v)
    ]
    second, weights = _rule(
        np.unique(np.append(marks, special.logit(kinks)).clip(*marks[[2, 4]])), nodes
    )
    parts = [inner(each, values) for each in second]
    top, pieces = (np.concatenate([each[i] for each in parts]) for i in (0, 1))
    below = np.concatenate([each[2] for each in parts], axis=1)
    pieces *= (weights.ravel() * np.exp(top - top.max()))[:, None]
    total = pieces.sum()
    return top.max() + np.log(total), [(pieces * each).sum() / total for each in below]


def brute_force(counts, prior, contrast, values, nodes=125):
    """Return the log marginal likelihood, and the mass below each value of the contrast."""
    control = prior.control
    if hasattr(control, "components"):
        control = [(w, c.a, c.b) for w, c in zip(control.weights, control.components, strict=True)]
    else:
        control = [(1.0, control.a, control.b) if control else None]
    logs, below = zip(
        *(
            _one_component(counts, prior, control, part, contrast, values, nodes)
            for part in control
        ),
        strict=True,
    )
    return special.logsumexp(logs), special.softmax(logs) @ np.array(below)
