"""Every public function and class has the sections that the API reference is built from."""

import inspect
import re
from importlib import import_module

import pytest
from pydantic import BaseModel

CITING = ("diagnostics", "inference", "models", "scores")
PACKAGES = (*CITING, "analyses", "comparison", "data", "distributions", "propriety", "weights")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, ["simstudy", *(f"simstudy.{name}" for name in PACKAGES)])
    for name in module.__all__
    if callable(getattr(module, name))
}
# Building blocks, a result and a baseline, none of which comes from a publication.
NEED_NO_REFERENCES = {
    "simstudy.inference.SkillTest",
    "simstudy.models.Climatology",
    *(f"simstudy.models.{name}" for name in ("Fit", "FitError", "Model", "Window")),
    "simstudy.scores.ScoreProperties",
    "simstudy.scores.combination",
    "simstudy.scores.largest",
    "simstudy.scores.mean_distance",
    "simstudy.scores.mean_spread",
}


def sections(name):
    """The text under each heading of the object's own docstring."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(PUBLIC[name].__doc__), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names of the entries that have a description."""
    entries = re.findall(r"^(\S.*)\n {4}\S", section, flags=re.M)
    return {name.lstrip("*") for entry in entries for name in entry.split(" : ")[0].split(", ")}


def parameters(name):
    if not inspect.isclass(public := PUBLIC[name]):
        return set(inspect.signature(public).parameters)
    if not inspect.isfunction(public.__init__) or public.__init__ is BaseModel.__init__:
        return set()
    return set(inspect.signature(public.__init__).parameters) - {"self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_summary_is_a_line_of_its_own(name):
    summary = inspect.cleandoc(PUBLIC[name].__doc__).split("\n\n")[0]
    assert "\n" not in summary
    assert summary.endswith(".")


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_described_and_no_other(name):
    found = sections(name)
    listed = described(found.get("Parameters", ""))
    assert listed <= parameters(name) <= listed | described(found.get("Attributes", ""))


@pytest.mark.parametrize("name", [name for name in PUBLIC if not inspect.isclass(PUBLIC[name])])
def test_functions_say_what_they_return(name):
    assert described(sections(name).get("Returns", ""))


@pytest.mark.parametrize("name", [name for name in PUBLIC if name.split(".")[1] in CITING])
def test_published_methods_cite_their_source(name):
    cites = bool(re.search(r"\(\d{4}\)", sections(name).get("References", "")))
    assert cites == (name not in NEED_NO_REFERENCES)
