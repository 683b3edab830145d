"""PyMC models of paired data, and `fit` to sample them. Importing this package imports PyMC."""

from .fit import fit
from .paired_dirichlet import paired_dirichlet
from .paired_hierarchical import paired_hierarchical
from .paired_logit import paired_logit
from .result import Fit

__all__ = ["Fit", "fit", "paired_dirichlet", "paired_hierarchical", "paired_logit"]
