"""The CRPS and twCRPS of forecasts that differ by case, against scoringrules' faster back end."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import scoringrules as peer  # type: ignore[import-untyped]

from benchmarks.measuring import Report, timed
from simstudy import distributions as d
from simstudy.distributions.parameters import pick
from simstudy.scores import crps, twcrps
from simstudy.weights import above, below, between

CASES, MEMBERS = 30_000, 50
# Each job is repeated at least so often, and for so long.
ROUNDS, SECONDS = 7, 0.5
# The geometric mean of the CRPS's speed-ups, and the most that a twCRPS costs in their CRPSs.
REQUIRED_MEAN, MOST_COST = 2, 4
BACK_ENDS = ("numpy", "numba")
# Of each score, at most so many cases are compared with quadrature.
COMPARED = 200


class Job(NamedTuple):
    """Our forecast is built inside the timing, which checks the input."""

    name: str
    make: Callable[[], Any]
    theirs: Callable[..., Any]
    arguments: tuple[Any, ...]
    weighted: bool = False


def jobs(rng: np.random.Generator) -> Iterator[Job]:
    def uniform(low: float, high: float) -> Any:
        return rng.uniform(low, high, CASES)

    def job(name: str, kind: Any, theirs: Any, *arguments: Any, weighted: bool = False) -> Job:
        return Job(name, partial(kind, *arguments), theirs, arguments, weighted)

    def bounded(kind: Any, family: Any, *arguments: Any) -> Any:
        return kind(family(*arguments[:-2]), *arguments[-2:])

    loc, scale = rng.normal(size=CASES), uniform(0.5, 2)
    df, xi, a, b = uniform(2, 30), uniform(-0.4, 0.5), uniform(0.5, 10), uniform(0.5, 10)
    low = loc + scale * uniform(-2.5, 0.5)
    high = low + scale * uniform(0.5, 4)
    yield job("normal", d.Normal, peer.crps_normal, loc, scale)
    yield job("logistic", d.Logistic, peer.crps_logistic, loc, scale)
    yield job("Laplace", d.Laplace, peer.crps_laplace, loc, scale)
    yield job("uniform", d.Uniform, peer.crps_uniform, low, high)
    yield job("exponential", d.Exponential, peer.crps_exponential, scale)
    yield job("gamma", d.Gamma, peer.crps_gamma, a, scale, weighted=True)
    yield job("beta", d.Beta, peer.crps_beta, a, b)
    sdlog = uniform(0.2, 1.5)
    yield job("lognormal", d.LogNormal, peer.crps_lognormal, loc, sdlog, weighted=True)
    means = uniform(0.5, 40)
    yield job("Poisson", d.Poisson, peer.crps_poisson, means)
    size, chance = uniform(0.5, 10), uniform(0.1, 0.9)
    make_counts = partial(d.NegativeBinomial, size * (1 - chance) / chance, size)
    yield Job("negative binomial", make_counts, peer.crps_negbinom, (size, chance))
    yield job("binomial", d.Binomial, peer.crps_binomial, np.floor(uniform(5, 40)), chance)
    two_piece = partial(d.TwoPieceNormal, loc, scale, sdlog)
    yield Job("two-piece normal", two_piece, peer.crps_2pnormal, (scale, sdlog, loc))
    for label, nu, shape in [("", df, xi), (", one shape", 5.0, 0.2)]:
        yield job(f"t{label}", d.StudentT, peer.crps_t, nu, loc, scale, weighted=True)
        gev, gpd = (partial(kind, loc, scale, shape) for kind in (d.GEV, d.GPD))
        yield Job(f"GEV{label}", gev, peer.crps_gev, (shape, loc, scale), True)
        yield Job(f"GPD{label}", gpd, peer.crps_gpd, (shape, loc, scale))
    bounds = {"two bounds": (low, high), "above 0": (0.0, np.inf), "one bound": (-np.inf, high)}
    for name, family, parameters in [
        ("normal", d.Normal, (loc, scale)),
        ("logistic", d.Logistic, (loc, scale)),
        ("t", d.StudentT, (df, loc, scale)),
    ]:
        for word, kind in [("censored", d.Censored), ("truncated", d.Truncated)]:
            make, theirs = partial(bounded, kind, family), getattr(peer, f"crps_{word[0]}{name}")
            for label, ends in bounds.items():
                title = f"{word} {name}, {label}"
                yield job(title, make, theirs, *parameters, *ends, weighted=name != "t")

    means, sds = rng.normal(size=(CASES, 2)), rng.uniform(0.5, 2, (CASES, 2))
    shares = rng.dirichlet([2, 2], CASES)
    yield job(
        "mixture of two normals",
        lambda means, sds, shares: d.Mixture(d.Normal(means, sds), shares),
        peer.crps_mixnorm,
        *(means, sds, shares),
    )
    members = d.Normal(loc[:, None], scale[:, None]).sample((CASES, MEMBERS), rng)
    yield job("ensemble", d.Ensemble, peer.crps_ensemble, members)


def race(ours: list[Callable[[], Any]], theirs: Callable[..., Any]) -> tuple[list[Any], Any, float]:
    """The values of all calls, the best time of each of ours, and that of their faster back end."""
    calls = [*ours, *(partial(theirs, backend=back_end) for back_end in BACK_ENDS)]
    with np.errstate(all="ignore"):
        # The first calls compile their code and build our tables.
        values = [call() for call in calls]
        rounds: list[list[float]] = []
        while len(rounds) < ROUNDS or np.sum(rounds) < SECONDS:
            rounds.append([timed(call)[0] for call in calls])
    best = np.min(rounds, axis=0)
    return values, best[: len(ours)], best[len(ours) :].min()


def weights(y: Any, rng: np.random.Generator) -> list[Any]:
    """Above, below and between; with common thresholds, and with thresholds by case."""
    common = np.quantile(y, [0.3, 0.9])
    each = np.sort(np.quantile(y, rng.uniform(0.02, 0.98, (2, CASES))), axis=0)
    each[1] += 0.1 * (common[1] - common[0])
    return [
        w for low, high in (common, each) for w in (above(high), below(low), between(low, high))
    ]


def agrees(values: Any, cases: Any, job: Job, y: Any, weight: Any) -> bool:
    """Whether the first of these cases have the score by quadrature that a mixture gets."""
    cases = cases[:COMPARED]
    forecast, y, weight = pick((job.make(), y, weight), (CASES,), (cases,))
    twice = d.Mixture([forecast, forecast])
    return not cases.size or np.allclose(values[cases], twcrps(twice, y, weight), 1e-8, 0)


def measure() -> Report:
    columns = ["forecast", "simstudy, ms", "scoringrules, ms", "speed-up"]
    report, ratios = Report("CRPS", [*columns, "twCRPS, in their CRPSs"]), []
    rng = np.random.default_rng(1)
    # Once a large block has been freed, glibc keeps the heap from call to call. Until then both
    # packages pay for fresh pages, and a job's time would depend on the jobs before it.
    np.ones(3_000_000)

    def score(job: Job, y: Any, weight: Any = None) -> Any:
        return crps(job.make(), y) if weight is None else twcrps(job.make(), y, weight)

    def enter(job: Job, y: Any, values: list[Any], ours: Any, theirs: float) -> None:
        ratios.append(theirs / ours[0])
        costs = ours[1:] / theirs
        span = f"{costs.min():.1f} to {costs.max():.1f}" if costs.size else ""
        times = (f"{1e3 * each:.2f}" for each in (ours[0], theirs))
        report.rows.append([job.name, *times, f"{ratios[-1]:.1f}×", span])
        report.require(ratios[-1] >= 1, f"the {job.name} is slower.")
        report.require(all(costs <= MOST_COST), f"a twCRPS of the {job.name} costs too much.")
        # Their censored and truncated scores lose their digits in a tail, and some are NaN at an
        # infinite bound. There quadrature decides.
        differing = np.flatnonzero(~np.isclose(values[0], values[-2:], 1e-8, 1e-12).all(axis=0))
        excused = job.name.startswith(("censored", "truncated"))
        same = (
            agrees(values[0], differing, job, y, above(-np.inf)) if excused else not differing.size
        )
        report.require(same, f"the values differ for the {job.name}.")

    for job in jobs(rng):
        y = job.make().sample(CASES, rng)
        chosen = weights(y, rng) if job.weighted else []
        calls: list[Callable[[], Any]] = [partial(score, job, y, w) for w in (None, *chosen)]
        values, ours, theirs = race(calls, partial(job.theirs, y, *job.arguments))
        enter(job, y, values, ours, theirs)
        for weight, value in zip(chosen, values[1:], strict=False):
            same = agrees(value, np.arange(CASES), job, y, weight)
            report.require(same, f"a twCRPS of the {job.name} differs from quadrature.")
        if job.name == "ensemble":
            weighted = partial(peer.twcrps_ensemble, y, *job.arguments, a=0.5)
            raced = race([partial(score, job, y, above(0.5))], weighted)
            enter(job._replace(name="ensemble, twCRPS"), y, *raced)
    mean = statistics.geometric_mean(ratios)
    report.rows.append(["geometric mean", "", "", f"{mean:.1f}×", ""])
    report.notes.append(
        f"{CASES:,} cases. The last column spans above, below and between, with common thresholds "
        f"and by case. scoringrules {version('scoringrules')}, numba {version('numba')}."
    )
    report.require(mean >= REQUIRED_MEAN, f"the geometric mean is below {REQUIRED_MEAN}.")
    return report
