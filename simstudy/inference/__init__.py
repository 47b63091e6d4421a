"""Tests of equal skill and of uniformity. The sample is the last axis of every argument."""

from simstudy.inference.conditional import giacomini_white
from simstudy.inference.goodness_of_fit import uniformity
from simstudy.inference.likelihood import likelihood_ratio_test, log_likelihood_ratio
from simstudy.inference.mean_difference import diebold_mariano
from simstudy.inference.nested import clark_west
from simstudy.inference.paired import SkillTest
from simstudy.inference.signed_rank import wilcoxon

__all__ = [
    "SkillTest",
    "clark_west",
    "diebold_mariano",
    "giacomini_white",
    "likelihood_ratio_test",
    "log_likelihood_ratio",
    "uniformity",
    "wilcoxon",
]
