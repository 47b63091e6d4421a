"""The base class of analyses, and a file for each built-in kind."""

from simstudy.analyses.base import Analysis, Measure, gap
from simstudy.experiment.statistic import Statistic
from simstudy.inference import summaries

__all__ = ["Analysis", "Measure", "Statistic", "gap", "summaries"]
