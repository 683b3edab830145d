"""PyMC models of paired and of stratified data, and `fit`. Importing this package imports PyMC."""

from .fit import fit
from .paired_dirichlet import paired_dirichlet
from .paired_hierarchical import paired_hierarchical
from .paired_logit import paired_logit
from .result import Fit
from .stratified_hierarchical import stratified_hierarchical

__all__ = [
    "Fit",
    "fit",
    "paired_dirichlet",
    "paired_hierarchical",
    "paired_logit",
    "stratified_hierarchical",
]
