"""Gathers the fits of many forecasters into batches, in which no fit is done twice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from simstudy.models.base import Fit, FitError
from simstudy.models.contract import fitted
from simstudy.models.windows import Fitting, Origin, checksum, joined
from simstudy.numerics.arrays import Array
from simstudy.numerics.streams import stream


@dataclass
class Batch:
    """Fits at neighbouring times of one series. Each serves an origin of one or more fittings."""

    family: str
    origins: int
    """The number of origins that its first fitting has, in all batches."""
    members: list[int] = field(default_factory=list)
    """The numbers of the fittings that it serves."""
    fits: dict[tuple[tuple[int, int], str], list[tuple[int, Origin]]] = field(default_factory=dict)
    """By place and system, the origins that one fit serves, each with its place in `members`."""

    def add(self, fitting: int, origin: Origin) -> None:
        if fitting not in self.members:
            self.members.append(fitting)
        served = self.fits.setdefault((origin.place, origin.system.checksum), [])
        served.append((self.members.index(fitting), origin))

    @property
    def checksum(self) -> str:
        """A checksum of all that `run` depends on but the seed.

        Saved results therefore outlast any other change.
        """
        uses = (
            (fit, member, origin.horizon, origin.system.variable, origin.upcoming.tolist())
            for fit, served in self.fits.items()
            for member, origin in served
        )
        model = next(iter(self.fits.values()))[0][1].system.model
        if model.is_compiled_for(self.origins):
            return checksum(self.family, *uses, "compiled")
        return checksum(self.family, *uses)

    def run(self, seed: int) -> dict[str, Array]:
        """The members' results, as plain arrays that `split` takes."""
        parts: dict[str, list[Array]] = {}
        start = None
        for ((group, time), _), served in sorted(self.fits.items()):
            furthest = max((origin for _, origin in served), key=lambda origin: origin.horizon)
            model = furthest.system.model
            rng = stream(seed, {"group": group, "time": time}, f"fit:{type(model).__name__}", 0)
            fit: Fit | FitError
            try:
                fit = fitted(model, furthest.window(self.origins), rng, start)
                start = fit.estimate
            except FitError as error:
                fit = error
                start = None
            for member, origin in served:
                for key, values in origin.results(fit):
                    parts.setdefault(f"{member} {key}", []).append(values)
        return {key: joined(values) for key, values in parts.items()}

    def split(self, arrays: Mapping[str, Array]) -> Iterator[tuple[int, dict[str, Array]]]:
        """Each fitting's number, with its part of the results."""
        for member, fitting in enumerate(self.members):
            keys = [key for key in arrays if key.startswith(f"{member} ")]
            yield fitting, {key.partition(" ")[2]: arrays[key] for key in keys}


def batches(fittings: Sequence[Fitting]) -> list[Batch]:
    found: dict[tuple[str, int, int], Batch] = {}
    for number, fitting in enumerate(fittings):
        for origin in fitting.origins:
            group, time = origin.place
            key = fitting.family, group, time // origin.system.model.origins_per_batch
            found.setdefault(key, Batch(fitting.family, len(fitting.origins))).add(number, origin)
    return list(found.values())
