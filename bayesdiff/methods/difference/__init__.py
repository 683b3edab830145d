"""Confidence intervals for the difference of two independent proportions."""
