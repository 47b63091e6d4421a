"""Arithmetic with numbers on a forecast of vectors. A number's last axis is the component."""

from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.distributions.discrete import Ensemble
from simstudy.distributions.elliptical import Elliptical
from simstudy.distributions.monotone import linear_steps
from simstudy.distributions.operators import Operation, operated_on
from simstudy.distributions.parameters import checked, require
from simstudy.distributions.vector_mixture import VectorMixture
from simstudy.distributions.vectors import VectorEnsemble, VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.containers import common_shape, numbers


def _with_checked_number(law: VectorForecast, operation: Operation) -> Operation:
    if operation.number is None:
        return operation
    number = checked("Arithmetic on a forecast", "the number", operation.number, "any")
    if number.shape[-1:] not in ((), (1,), (law.components,)):
        raise InputError(
            f"The forecast has {law.components} components, but the number has the shape "
            f"{number.shape}. Its last axis must run over the components."
        )
    common_shape("the forecast and the number", law.shape, number.shape[:-1])
    return replace(operation, number=number)


@operated_on.register
def _of_ensemble(law: VectorEnsemble, operation: Operation) -> VectorEnsemble:
    margins = Ensemble(np.moveaxis(law.members, -2, -1))
    moved = operated_on(margins, _with_checked_number(law, operation))
    return law._with(members=np.moveaxis(moved.members, -1, -2), _labels=law.case_labels)


@operated_on.register
def _of_elliptical(law: Elliptical, operation: Operation) -> Elliptical:
    steps = linear_steps(_with_checked_number(law, operation))
    if steps is None:
        raise law.needs_members(operation.function.__name__)
    loc, factors = law.loc, numbers(1.0)
    for step in steps:
        loc, factors = step(loc), factors * step.sign * step.stretch
    require("Arithmetic on a forecast", "the result", loc, np.isfinite(loc), "finite")
    require(type(law).__name__, "a factor", factors, factors != 0, "other than 0")
    return law.moved_and_stretched(loc, np.atleast_1d(factors))


@operated_on.register
def _of_mixture(law: VectorMixture, operation: Operation) -> Any:
    return law._with(parts=tuple(operated_on(part, operation) for part in law.parts))
