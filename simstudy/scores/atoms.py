"""Whether a score of the density would hold one forecast's mass against another's density."""

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.discrete import Discrete
from simstudy.numerics.arrays import quiet
from simstudy.weights import Weight


def has_masses(forecast: Distribution) -> bool:
    return forecast.has_atoms_hook() and not forecast.has_members_hook()


def has_continuous_part(forecast: Distribution) -> bool:
    return not (isinstance(forecast, Discrete) or forecast.is_on_integers_hook())


@quiet
def unlike_atoms(forecast: Distribution, other: Distribution, weight: Weight | None) -> bool:
    """Whether it has an atom with weight that `other`, which has a continuous part, lacks."""
    if not (has_masses(forecast) and has_continuous_part(other)):
        return False
    points = forecast.atoms_hook()
    if forecast.has_counts_hook():
        near = [
            forecast.bulk_hook()[0],
            *(weight.marks_hook(*forecast.bulk_hook()) if weight else ()),
        ]
        lattice = forecast.lattice_hook()
        positions = [np.floor(lattice.position(mark)) for mark in near]
        points += [lattice.point(position + step) for position in positions for step in (0, 1)]
    for x in points:
        differs = (forecast.log_atom_hook(x) > -np.inf) & (other.log_atom_hook(x) == -np.inf)
        if np.any(differs & (weight is None or weight(x) > 0)):
            return True
    return False
