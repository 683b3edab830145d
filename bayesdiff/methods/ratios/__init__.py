"""Confidence intervals for the ratio and the odds ratio of two independent proportions."""
