"""Simulation studies of proper weighted scoring rules, declared in YAML."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simstudy.errors import InputError, SimstudyWarning

if TYPE_CHECKING:
    from simstudy.comparison import compare
    from simstudy.evaluation import evaluate
    from simstudy.output.results.result import Result
    from simstudy.study.opening import load
    from simstudy.study.study import run

__all__ = ["InputError", "Result", "SimstudyWarning", "compare", "evaluate", "load", "run"]

# Imported on first use, so that the command line answers at once.
_HOMES = {
    "Result": "output.results.result",
    "load": "study.opening",
    "run": "study.study",
    "compare": "comparison",
    "evaluate": "evaluation",
}
_MODULES = ("analyses", "diagnostics", "distributions", "inference", "models", "scores", "weights")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"simstudy.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"simstudy.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("simstudy")
    raise AttributeError(f"module 'simstudy' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
