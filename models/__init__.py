"""PyMC models of paired data, and `fit` to sample them. Importing this package imports PyMC."""

from .dirichlet import paired_dirichlet
from .fitting import fit
from .hierarchical import paired_hierarchical
from .logit import paired_logit
from .result import Fit

__all__ = ["Fit", "fit", "paired_dirichlet", "paired_hierarchical", "paired_logit"]
