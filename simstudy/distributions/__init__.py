"""Forecast distributions. Parameters broadcast, so one object holds a forecast for each case."""

from simstudy.distributions import vector_arithmetic  # noqa: F401  It registers its rules.
from simstudy.distributions.arithmetic import Transformed
from simstudy.distributions.base import Distribution
from simstudy.distributions.bounded import Censored, Truncated
from simstudy.distributions.counts import Binomial, NegativeBinomial, Poisson
from simstudy.distributions.discrete import Choice, Ensemble
from simstudy.distributions.elliptical import MultivariateNormal, MultivariateT
from simstudy.distributions.extremes import GEV, GPD, Pareto
from simstudy.distributions.family import Family
from simstudy.distributions.joined import Blended, Spliced
from simstudy.distributions.mixture import Mixture, as_distribution
from simstudy.distributions.parameters import DomainError
from simstudy.distributions.piecewise import Histogram, Quantiles, TwoPieceNormal
from simstudy.distributions.positive import Beta, Exponential, Gamma, LogNormal
from simstudy.distributions.student import SkewT, StudentT
from simstudy.distributions.symmetric import Laplace, Logistic, Normal, Uniform
from simstudy.distributions.vectors import VectorEnsemble

__all__ = [
    "GEV",
    "GPD",
    "Beta",
    "Binomial",
    "Blended",
    "Censored",
    "Choice",
    "Distribution",
    "DomainError",
    "Ensemble",
    "Exponential",
    "Family",
    "Gamma",
    "Histogram",
    "Laplace",
    "LogNormal",
    "Logistic",
    "Mixture",
    "MultivariateNormal",
    "MultivariateT",
    "NegativeBinomial",
    "Normal",
    "Pareto",
    "Poisson",
    "Quantiles",
    "SkewT",
    "Spliced",
    "StudentT",
    "Transformed",
    "Truncated",
    "TwoPieceNormal",
    "Uniform",
    "VectorEnsemble",
    "as_distribution",
]
