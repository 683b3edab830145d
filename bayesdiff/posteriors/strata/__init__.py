"""The posterior of a weighted difference over strata: a weighted sum of independent Betas.

Each stratum gives two *terms*, w p1 and w (1 − p2), and the difference is their sum less 1. Its
characteristic function is the product of theirs, and is inverted in one of two ways:

- `series` sums a Fourier series, for many studies at once. That serves the body of nearly every
  posterior, and knows its own error.
- `integral` takes the points that the series cannot vouch for, one study at a time: densities with
  corners or poles, which `panels` follows to any frequency, and far tails, toward which `tilting`
  first moves the mass.

`weighted_difference` gives them the interface of every other distribution.
"""
