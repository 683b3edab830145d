"""The posteriors of an effect over strata.

`update` applies Bayes' rule, `cautions` warns where the result will not cover at its level, and
`homogeneity` tests whether one effect fits all strata. `common_odds_ratio` tabulates its density.

The weighted difference is a sum of independent Beta variables. Each stratum gives two `terms`,
w p1 and w (1 − p2), and the difference is their sum less 1. Its characteristic function is the
product of theirs, and `weighted_difference` inverts it (Gil-Pelaez 1951) in one of two ways:

- `series` sums a Fourier series, for many studies at once, with an estimate of its error. That is
  enough for the body of nearly every posterior.
- `inversion` integrates numerically, one study at a time, where that error is too large: in far
  tails, and near a kink or a pole of the density.
"""
