"""Confidence intervals for the difference of two paired proportions."""
