"""Exact posterior distributions: their densities, and the solvers that serve them all."""

from .appell_pdf import appell_pdf
from .bayes_factor import bayes_factor
from .posterior import Posterior, posterior
from .prior_sensitivity import prior_sensitivity
from .rank_arms import rank_arms

__all__ = ["Posterior", "appell_pdf", "bayes_factor", "posterior", "prior_sensitivity", "rank_arms"]
