"""PyMC models of paired and of stratified data, and `fit`. Importing this package imports PyMC."""

from .fitting import fit
from .hierarchical import paired_hierarchical, stratified_hierarchical
from .paired import paired_dirichlet, paired_logit
from .result import Fit

__all__ = [
    "Fit",
    "fit",
    "paired_dirichlet",
    "paired_hierarchical",
    "paired_logit",
    "stratified_hierarchical",
]
