"""The whole analysis of a study, as `analyze` and ``bayesdiff compare`` give it.

`study` names the groups and strata, `choice` picks the methods, `comparison` computes their
intervals, and `findings` puts these together. `sentences`, `tables`, `figure` and `report`
present the findings.
"""

from .analyze import Analysis, analyze

__all__ = ["Analysis", "analyze"]
