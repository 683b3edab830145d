"""Trials with interim looks.

A `Hypothesis` says what the trial is to show. With it, each rule becomes a `Region` of tables at
each `Look`. Regions know no truth, and are found only where they are asked about. `paths` carries
the running trials from look to look, and `Scheduled` hands them to the engine.
"""

from .group_sequential import GroupSequential

__all__ = ["GroupSequential"]
