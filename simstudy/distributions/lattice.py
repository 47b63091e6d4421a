"""The points at which a distribution of counts has its atoms."""

from typing import Any

from numpy.typing import ArrayLike

from simstudy.numerics.arrays import Array
from simstudy.numerics.containers import numbers


class Lattice:
    """Rising points, one for each whole number. Unless counts are transformed, it is that number.

    A sum over the atoms runs over their positions.
    """

    def point(self, position: Array) -> Array:
        return position

    def position(self, outcome: ArrayLike) -> Array:
        """A whole number at a point, and between two whole numbers elsewhere."""
        return numbers(outcome)

    def spread(self, law: Any) -> Array:
        """The rough spread of a distribution on these points, in positions."""
        spread: Array = law.bulk_hook()[1]
        return spread


WHOLE_NUMBERS = Lattice()
