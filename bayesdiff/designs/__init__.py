"""Sampling designs: which tables a study can end with, and how likely each one is."""

from .base import Design
from .coins import AdaptiveBiasedCoin, BiasedCoin
from .fixed import MatchedPairs, ParallelArms, SingleArm
from .responsive import Adaptive, PlayTheWinner, RandomizedAdaptive
from .sequential import GroupSequential
from .stratified_arms import StratifiedArms
from .thompson import ThompsonSampling

__all__ = [
    "Adaptive",
    "AdaptiveBiasedCoin",
    "BiasedCoin",
    "Design",
    "GroupSequential",
    "MatchedPairs",
    "ParallelArms",
    "PlayTheWinner",
    "RandomizedAdaptive",
    "SingleArm",
    "StratifiedArms",
    "ThompsonSampling",
]
