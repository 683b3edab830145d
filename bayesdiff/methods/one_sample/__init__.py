"""Confidence intervals for one proportion."""
