"""From the `kind` of an analysis to its class: a built-in one, or the user's own."""

import inspect
from importlib import import_module

from simstudy.analyses.base import Analysis
from simstudy.errors import InputError, suggestion
from simstudy.language.expressions import Functions
from simstudy.language.signatures import unwrapped
from simstudy.language.vocabulary import installed_names

DEFAULT_KIND = "mean_scores"
BUILT_IN = {
    "mean_scores": "MeanScores",
    "rejection_rates": "RejectionRates",
    "comparisons": "Comparisons",
    "pairwise": "Pairwise",
    "model_confidence_set": "ModelConfidenceSet",
    "cases": "SingleCases",
    "calibration": "Calibration",
    "decomposition": "Decomposition",
    "autocorrelation": "Autocorrelation",
    "statistics": "SampleStatistics",
    "binary_events": "BinaryEvents",
    "fit_diagnostics": "FitDiagnostics",
    "whole_series": "WholeSeries",
    "expected_scores": "ExpectedScores",
    "properties": "Properties",
    "paired_rates": "PairedRates",
    "mean_differences": "MeanDifferences",
    "residuals": "Residuals",
}
"""The class in the module of each kind's name. A module is imported only when it is used."""


def built_in_kind(name: str) -> type[Analysis]:
    kind: type[Analysis] = getattr(import_module(f"simstudy.analyses.{name}"), BUILT_IN[name])
    return kind


def users_kinds(words: Functions) -> dict[str, type[Analysis]]:
    """The analyses among the words of a vocabulary."""
    plain = {name: unwrapped(word) for name, word in words.items()}
    return {
        name: word
        for name, word in plain.items()
        if isinstance(word, type) and issubclass(word, Analysis)
    }


def kind_named(name: str, words: Functions, key: str) -> type[Analysis]:
    users = users_kinds(words)
    if name in BUILT_IN:
        if name in users:
            raise InputError(f"{key}.kind: '{name}' is built in. Give your analysis another name.")
        return built_in_kind(name)
    if name in users:
        if inspect.isabstract(users[name]):
            raise InputError(f"{key}.kind: {name} has no method measure(self, block). Add it.")
        return users[name]
    if name in words and unwrapped(words[name]) is not words[name]:
        raise InputError(
            f"{key}.kind: {name} is no analysis. Make it a subclass of simstudy.analyses.Analysis."
        )
    known = [*BUILT_IN, *users, *installed_names("analyses")]
    raise InputError(
        f"{key}.kind: unknown analysis '{name}'. {suggestion(name, known)} If it is a class of "
        "your own, give its file with --plugin."
    )
