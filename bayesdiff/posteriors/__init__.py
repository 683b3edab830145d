"""Exact posterior distributions: one law a file, and the solvers that serve them all."""

from .appell import appell_pdf
from .distribution import Posterior, posterior
from .evidence import bayes_factor
from .sensitivity import prior_sensitivity

__all__ = ["Posterior", "appell_pdf", "bayes_factor", "posterior", "prior_sensitivity"]
