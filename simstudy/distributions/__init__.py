"""Forecast distributions. Parameters broadcast, so one object holds a forecast for each case."""

from simstudy.distributions.base import Distribution
from simstudy.distributions.bounded import Censored, Truncated
from simstudy.distributions.discrete import Choice, Ensemble
from simstudy.distributions.extremes import GEV, GPD, Pareto
from simstudy.distributions.joined import Blended, Spliced
from simstudy.distributions.mixture import Mixture, as_distribution
from simstudy.distributions.parameters import DomainError
from simstudy.distributions.positive import Beta, Exponential, Gamma, LogNormal
from simstudy.distributions.student import SkewT, StudentT
from simstudy.distributions.symmetric import Laplace, Logistic, Normal, Uniform

__all__ = [
    "GEV",
    "GPD",
    "Beta",
    "Blended",
    "Censored",
    "Choice",
    "Distribution",
    "DomainError",
    "Ensemble",
    "Exponential",
    "Gamma",
    "Laplace",
    "LogNormal",
    "Logistic",
    "Mixture",
    "Normal",
    "Pareto",
    "SkewT",
    "Spliced",
    "StudentT",
    "Truncated",
    "Uniform",
    "as_distribution",
]
