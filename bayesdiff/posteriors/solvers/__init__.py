"""Quantiles, modes, intervals and draws, written once for every distribution."""
