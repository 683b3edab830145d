"""Intervals for an effect over all strata."""
