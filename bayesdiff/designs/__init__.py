"""Sampling designs: which tables a study can end with, and how likely each one is."""

from .allocation import AdaptiveBiasedCoin, BiasedCoin
from .base import Design
from .fixed import MatchedPairs, ParallelArms, SingleArm
from .responsive import Adaptive, PlayTheWinner, RandomizedAdaptive, ThompsonSampling
from .sequential import GroupSequential
from .stratified_arms import StratifiedArms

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
