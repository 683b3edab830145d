"""A sequential design by brute force: every table judged alone, and every path followed."""

from collections import Counter
from functools import cache
from itertools import product
from math import comb

import numpy as np
from scipy import optimize, signal, special, stats

import bayesdiff as bd

TIE = 1e-11


class Walk:
    def __init__(self, design):
        self.design, self.single = design, np.ndim(design.looks) == 1
        self.sizes = [(n, 0) if self.single else n for n in design.looks]
        self.priors = [design.prior, bd.Beta(1, 1)] if self.single else design.prior
        if isinstance(design.prior, bd.EffectPrior):
            self.priors = [None, None]
        self.meets, self.endings = cache(self.meets), cache(self.endings)

    def tables(self, look, x1, x2):
        n1, n2 = self.sizes[look]
        return bd.OneSample(x1, n1) if self.single else bd.TwoSample(x1, n1, x2, n2)

    def grid(self, look):
        return np.indices(np.add(self.sizes[look], 1))

    def proper(self, look):
        arms = zip(self.grid(look), self.sizes[look], self.priors, strict=True)
        return np.all([(getattr(p, "a", 1) > 0) | ((x > 0) & (x < n)) for x, n, p in arms], axis=0)

    def posterior(self, look, margin):
        design, proper = self.design, self.proper(look)
        values = np.full(proper.shape, np.nan)
        if not proper.any():
            return values
        tables = self.tables(look, *self.grid(look)[:, proper])
        found = bd.posterior(tables, design.prior, design.contrast)
        above = found.sf(design.margin if margin is None else margin)
        sides = {"greater": above, "less": 1 - above, "two-sided": np.maximum(above, 1 - above)}
        values[proper] = sides[design.alternative]
        return values

    def transitions(self, look, arm):
        """The chance of each final count given each present one."""
        n, final, prior = self.sizes[look][arm], self.sizes[-1][arm], self.priors[arm]
        parts = getattr(prior, "weights", [1]), getattr(prior, "components", [prior])
        x, y, chances = np.arange(n + 1)[:, None], np.arange(final + 1), 0
        with np.errstate(invalid="ignore"):
            for weight, beta in zip(*parts, strict=True):
                a, b = beta.a + x, beta.b + n - x
                weight = weight * special.beta(a, b) / special.beta(beta.a or 1, beta.b or 1)
                chances = chances + weight * stats.betabinom.pmf(y - x, final - n, a, b)
            return chances / chances.sum(axis=1, keepdims=True)

    def meets(self, name, look):
        design, rule, last = self.design, getattr(self.design, name), len(self.sizes) - 1
        threshold = rule and rule.by_look(last + 1, name)[look]
        x1, x2 = self.grid(look)
        if threshold is None:
            return np.zeros(x1.shape, dtype=bool)
        side = design.alternative
        if name == "futility":
            side = {"greater": "less", "less": "greater"}.get(side)
        if rule.kind == "counts":
            return x1 >= threshold if side == "greater" else x1 <= threshold
        if rule.kind == "interval":
            settings = {"level": threshold, "contrast": design.contrast, "alternative": side}
            lower, upper = bd.interval(self.tables(look, x1, x2), rule.method, **settings)
            return (lower > design.margin + TIE) | (upper < design.margin - TIE)
        if rule.kind == "expected_loss":
            first, second = bd.posterior(self.tables(look, x1, x2), design.prior).expected_loss()
            side = side or "two-sided"
            if design.contrast == "efficacy":
                first, second = second, first
            losses = {"greater": first, "less": second, "two-sided": np.minimum(first, second)}
            return losses[side] < threshold - TIE
        if rule.kind == "posterior" or look == last:
            values = self.posterior(look, rule.margin)
        else:
            first, second = self.transitions(look, 0), self.transitions(look, 1)
            values = first @ self.meets("success", last) @ second.T
        return values > threshold + TIE if name == "success" else values < threshold - TIE

    def action(self, look, x1, x2, binding=True):
        if self.meets("success", look)[x1, x2]:
            return "success"
        if binding and self.meets("futility", look)[x1, x2]:
            return "futility"
        return "inconclusive" if look == len(self.sizes) - 1 else "continue"

    def endings(self, binding=True):
        """Return the number of orders of results that end at each (look, x1, x2, action)."""
        ends = Counter()

        def follow(look, x1, x2, orders):
            before = self.sizes[look - 1] if look else (0, 0)
            m1, m2 = (now - then for now, then in zip(self.sizes[look], before, strict=True))
            for y1, y2 in product(range(m1 + 1), range(m2 + 1)):
                ways = orders * comb(m1, y1) * comb(m2, y2)
                action = self.action(look, x1 + y1, x2 + y2, binding)
                if action == "continue":
                    follow(look + 1, x1 + y1, x2 + y2, ways)
                else:
                    ends[look, x1 + y1, x2 + y2, action] += ways

        follow(0, 0, 0, 1)
        return ends

    def outcomes(self, p1, p2, binding=True):
        """Return arrays of the look, action, x1, n1, x2, n2 and chance of every ending."""
        ends = self.endings(binding)
        look, x1, x2, action = map(np.array, zip(*ends, strict=True))
        n1, n2 = np.array(self.sizes)[look].T

        def likelihood(p, x, n):
            if isinstance(p, bd.Beta):
                return special.beta(p.a + x, p.b + n - x) / special.beta(p.a, p.b)
            return p**x * (1 - p) ** (n - x)

        chance = np.array(list(ends.values())) * likelihood(p1, x1, n1) * likelihood(p2, x2, n2)
        return look, action, x1, n1, x2, n2, chance

    def stagewise_tails(self, ending, value):
        """The chances of an outcome at least as high as (look, x1, x2), and at least as low."""
        at, y1, y2 = ending
        m1, m2 = self.sizes[at]
        p1, p2 = value, 0.0
        if not self.single:
            low, high = max(0, -value), min(1, 1 - value)

            def score(p):
                cells = zip((y1, y1 - m1, y2, y2 - m2), (p + value, 1 - p - value, p, 1 - p))  # noqa: B905
                return sum(count / max(chance, 1e-300) for count, chance in cells)

            is_inside = score(low) > 0 > score(high)
            at_end = low if score(low) <= 0 else high
            p2 = optimize.brentq(score, low, high, xtol=1e-15) if is_inside else at_end
            p1 = np.clip(p2 + value, 0, 1)
        look, action, x1, n1, x2, n2, chance = self.outcomes(p1, p2)
        estimate = x1 / n1 - x2 / np.maximum(n2, 1)
        is_high = (action == "success") == (self.design.alternative == "greater")
        is_high ^= self.design.contrast == "efficacy"
        if self.design.alternative == "two-sided":
            is_high = estimate > self.design.margin
        # Trials that reach the look are those that have not ended before it.
        reach = self.reaching(at, p1, p2)
        grid = self.grid(at)
        excess = (grid[0] - y1) * max(m2, 1) - (grid[1] - y2) * m1
        return (
            chance[(look < at) & is_high].sum() + reach[excess >= 0].sum(),
            chance[(look < at) & ~is_high].sum() + reach[excess <= 0].sum(),
        )

    def reaching(self, at, p1, p2):
        """The chance of reaching each table of a look, by convolution."""
        chances, before = np.ones((1, 1)), (0, 0)
        for look, sizes in enumerate(self.sizes[: at + 1]):
            added = np.subtract(sizes, before)
            gains = (stats.binom.pmf(range(n + 1), n, p) for n, p in zip(added, (p1, p2)))  # noqa: B905
            chances, before = signal.convolve2d(chances, np.outer(*gains)), sizes
            if look < at:
                chances *= ~(self.meets("success", look) | self.meets("futility", look))
        return chances


def small_designs():
    """Return designs that between them use every rule, contrast, side and kind of prior."""
    make, rules = bd.designs.GroupSequential, bd.rules
    robust = bd.BetaMixture([0.7, 0.3], [bd.Beta(6, 14), "uniform"])
    pairs, unequal = [(3, 3), (6, 6), (9, 9)], [(4, 2), (7, 6), (11, 6), (13, 8)]
    usual = rules.posterior([0.97, None, 0.9]), rules.predictive([0.2, 0.3, None])
    return {
        "usual": make(pairs, *usual),
        "ties": make([(2, 2), (5, 5)], rules.posterior(0.95), rules.posterior(0.5)),
        "mixture": make(
            unequal, rules.predictive(0.8), rules.predictive(0.15), ("jeffreys", robust), -0.1
        ),
        "less": make(pairs, *usual, bd.Beta(0.001, 0.3), 0.1, alternative="less"),
        "ratio": make(
            unequal, rules.posterior(0.9), rules.posterior(0.3, 1.5), margin=0.8, contrast="ratio"
        ),
        "odds": make(pairs, *usual, margin=1.5, contrast="odds-ratio", alternative="less"),
        "lift": make(pairs, *usual, margin=-0.2, contrast="lift"),
        "efficacy": make(
            pairs, usual[0], rules.posterior(0.2, 0.5), margin=0.1, contrast="efficacy"
        ),
        "two-sided": make(pairs, usual[0], rules.predictive(0.3), alternative="two-sided"),
        "wedge": make(pairs, rules.predictive(0.9), rules.posterior(0.6), alternative="two-sided"),
        "haldane": make([(1, 1), (5, 4), (9, 9)], *usual, "haldane"),
        "haldane control": make(pairs, *usual, ("uniform", "haldane")),
        "mee": make(pairs, rules.interval("mee", 0.9), usual[1], alternative="two-sided"),
        "wald": make(unequal, rules.interval("wald", 0.9), rules.interval("newcombe", 0.6)),
        "koopman": make(
            pairs,
            rules.interval("koopman", 0.8),
            rules.interval("koopman", 0.7),
            contrast="efficacy",
        ),
        "each subject": make(
            [(n - n // 2, n // 2) for n in range(2, 12)],
            rules.posterior(0.9),
            rules.predictive(0.1),
        ),
        "loss": make(unequal, rules.expected_loss(0.01), rules.expected_loss(0.03), robust),
        "loss, less": make(pairs, rules.expected_loss(0.02), usual[1], contrast="efficacy"),
        "loss, both": make(pairs, rules.expected_loss([0.02, 0.03, 0.12]), alternative="two-sided"),
        "one arm": make(
            [5, 6, 14, 20], rules.predictive(0.9), rules.posterior(0.3, 0.2), robust, 0.3
        ),
        "one arm, less": make(
            [5, 12, 20], rules.counts([0, 2, 5]), usual[1], margin=0.4, alternative="less"
        ),
        "one arm, both": make(
            [6, 12], rules.interval("wilson", 0.8), margin=0.5, alternative="two-sided"
        ),
        "overlap": make([4, 8], rules.counts([2, 5]), rules.counts([3, 6])),
    }
