"""A threshold sweep of each weighted score, weight and kind of forecast, against a script."""

import argparse
import io
import itertools
import math
import statistics
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import matrix_scripts as scripts
from benchmarks.measuring import Report, timed
from benchmarks.scenario_a import Array
from simstudy import distributions, run, scores, weights
from simstudy.errors import SimstudyWarning

LEAST, REQUIRED_MEAN, REQUIRED_EXTRA = 0.8, 2, 1
# A job has enough replications for its script to take this many seconds.
SECONDS, MARGIN = 0.25, 1.1
# A job of ours that takes so long is not repeated.
HOPELESS_SECONDS = 40
# The script works on so many replications at a time: whichever is fastest.
PIECES = (2, 5, 15, 50, 200)
MOST_STANDARD_ERRORS = 6
# The grid's error in a case's score, as a share of that score plus the typical one.
GRID_ERROR = 0.02

SCRIPTS = {
    "general": "Against a script that takes the distribution function on its grid",
    "tuned": "Against a script that adds up the density on its grid",
}
ANALYSES = {"rejection_rates": "Rejection rates", "mean_scores": "Mean scores"}
SCORES = {name: f"{name}(w)" for name in scripts.SCORES} | {
    "censored": "censored(quadratic, w)",
    "conditional": "conditional(quadratic, w)",
    "outcome_weighted": "outcome_weighted(crps, w)",
}
WEIGHTS = {
    "above": "above(r)",
    "between": "between(r, r + {0.width})",
    "smooth": "normal_above(r, {0.sd})",
}
LATENT = {"mu": "Normal(0, 0.5)", "s": "Uniform(0.8, 1.25)"}
MEMBERS = {
    "first": f"draws(Normal(mu, s), {scripts.MEMBERS})",
    "second": f"draws(Normal(mu + 0.2, 1.2 * s), {scripts.MEMBERS})",
}
# The outcomes follow the first forecast of each pair, or the law of its members.
PAIRS = {
    "location_scale": ("Normal(mu, s)", "StudentT(5, mu + 0.1, 0.9 * s)"),
    "gamma": ("Gamma(4 * exp(0.3 * mu), s)", "Gamma(3.2 * exp(0.3 * mu), 0.75 * s)"),
    "censored": (
        "Censored(Logistic(mu + 1, s), 0, inf)",
        "Censored(Logistic(mu + 1.2, 1.2 * s), 0, inf)",
    ),
    "truncated": (
        "Truncated(Normal(mu + 1, s), 0, inf)",
        "Truncated(Normal(mu + 1.1, 1.2 * s), 0, inf)",
    ),
    "transformed": ("exp(0.3 * Logistic(mu, s))", "exp(0.3 * Logistic(mu + 0.2, 1.2 * s))"),
    "mixture": (
        "Mixture([Normal(mu - 1, s), Normal(mu + 1, 1.5 * s)])",
        "Mixture([Normal(mu - 0.5, 1.2 * s), Normal(mu + 1, 1.8 * s)])",
    ),
    "counts": ("Poisson(12 * exp(0.2 * mu))", "NegativeBinomial(12 * exp(0.2 * mu) * s, 20)"),
    "ensemble": ("Ensemble(first)", "Ensemble(second)"),
    "lognormal": ("LogNormal(mu, 0.5 * s)", "LogNormal(mu + 0.1, 0.6 * s)"),
}
FORECASTS = [name for name in PAIRS if name != "lognormal"]
LEFT_OUT = (
    "Only cells of ensembles are left out. An ensemble has no density for `cl`, `csl`, `pwl` and "
    "the quadratic scores, and its `twcrls` is infinite for an outcome outside its range. Under an "
    "indicator, `wcrps`, `wscrps` and `swcrps` are undefined when no member lies in the region."
)


class Cell(NamedTuple):
    script: str
    analysis: str
    score: str
    forecast: str
    weight: str

    def is_defined(self) -> bool:
        if self.forecast != "ensemble" or self.score in ("twcrps", "vrcrps", "outcome_weighted"):
            return True
        return self.weight == "smooth" and self.score in ("wcrps", "wscrps", "swcrps")


class Job(NamedTuple):
    name: str
    experiment: dict[str, Any]
    """All but its replications."""
    script: scripts.Script
    statistic: str


class Timing(NamedTuple):
    replications: int
    theirs: float
    ours: float
    is_alike: bool

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def cells(
    peers: Iterable[str] = SCRIPTS,
    analyses: Iterable[str] = ANALYSES,
    names: Iterable[str] = SCORES,
    forecasts: Iterable[str] = FORECASTS,
    forms: Iterable[str] = WEIGHTS,
) -> list[Cell]:
    every = itertools.starmap(Cell, itertools.product(peers, analyses, names, forecasts, forms))
    return [cell for cell in every if cell.is_defined()]


def experiment_of(forecast: str, score: str, analysis: str) -> dict[str, Any]:
    first, second = PAIRS[forecast]
    return {
        "n": scripts.N,
        "sweep": {"r": scripts.KINDS[forecast].thresholds.tolist()},
        "latent": LATENT | MEMBERS if forecast == "ensemble" else LATENT,
        "outcome": "Normal(mu, s)" if forecast == "ensemble" else first,
        "forecasters": {"a": first, "b": second},
        "scores": {"score": score},
        "analysis": {"kind": analysis},
    }


def score_of(cell: Cell) -> str:
    weight = WEIGHTS[cell.weight].format(scripts.KINDS[cell.forecast])
    return SCORES[cell.score].replace("w)", f"{weight})")


def job_of(cell: Cell) -> Job:
    return Job(
        ", ".join(cell),
        experiment_of(cell.forecast, score_of(cell), cell.analysis),
        partial(scripts.weighted, *cell),
        "mean" if cell.analysis == "mean_scores" else "preferred",
    )


def extra_jobs() -> Iterator[Job]:
    others: list[tuple[str, scripts.Script]] = [
        ("restricted(crps, above(r))", scripts.restricted),
        ("elementary_mean(r)", partial(scripts.murphy, "mean")),
        (f"elementary_quantile(r, {scripts.QUANTILE})", partial(scripts.murphy, "quantile")),
    ]
    for score, script in others:
        experiment = experiment_of("location_scale", score, "mean_scores")
        yield Job(f"`{score}`, mean scores", experiment, script, "mean")
    for forecast in ("location_scale", "gamma", "mixture", "counts"):
        experiment = experiment_of(forecast, "qwcrps(quantile_above(r))", "mean_scores")
        experiment["sweep"] = {"r": scripts.LEVELS.tolist()}
        script = partial(scripts.quantile_weighted, forecast)
        yield Job(f"`qwcrps(quantile_above(r))`, {forecast}", experiment, script, "mean")
    calibration = {"kind": "calibration", "histogram": False}
    pit = {
        "n": scripts.N,
        "sweep": {"r": scripts.BIASES.tolist()},
        "latent": LATENT,
        "outcome": "Normal(mu, s)",
        "forecasters": {"a": "Normal(mu + r, s)", "b": "Normal(mu + r, 1.1 * s)"},
    }
    for test in ("ks", "ad", "cvm"):
        experiment = pit | {"analysis": calibration | {"tests": [test]}}
        script = partial(scripts.pit_by_bias, test)
        yield Job(f"PIT test `{test}` over a bias", experiment, script, f"{test}_rejected")
    given = pit | {
        "forecasters": {"a": "Normal(mu, s)", "b": "Normal(mu + 0.2, 1.1 * s)"},
        "analysis": calibration | {"tests": ["ks"], "given": {"high": "mu > r"}},
    }
    yield Job("PIT test `ks` given `mu > r`", given, scripts.pit_by_threshold, "ks_rejected")
    for analysis, label in ANALYSES.items():
        job = job_of(Cell("general", analysis, "csl", "lognormal", "above"))
        yield job._replace(name=f"lognormal, `csl(above(r))`, {label.lower()}")


def case_error(cell: Cell, count: int = 50) -> float:
    """The script's largest error against `simstudy.scores`, in the units of `GRID_ERROR`."""
    kind, rng = scripts.KINDS[cell.forecast], np.random.default_rng(2)
    mu, s = scripts.latents(rng, count)
    cases = y, *forecasts = kind.draw(rng, mu, s)
    grid = scripts.grid_for(cell.script, cell.forecast, cell.weight)
    theirs = scripts.scores_of(cases, cell.score, grid)
    # The experiment's expressions are Python too, once a score has its first two arguments.
    words = vars(distributions) | vars(weights) | vars(scores)
    words |= {"mu": mu, "s": s, "exp": np.exp, "inf": np.inf, "r": kind.thresholds[::10, None]}
    for name, forecast in zip(MEMBERS, forecasts, strict=True):
        if isinstance(forecast, scripts.Ensemble):
            words[name] = forecast.members.T
    score = score_of(cell)
    is_plain = SCORES[cell.score].endswith("(w)")
    call = score.replace("(", "(forecast, y, ", 1) if is_plain else f"{score}(forecast, y)"
    errors = []
    for text, values in zip(PAIRS[cell.forecast], theirs, strict=True):
        ours = eval(call, words | {"forecast": eval(text, words), "y": y})
        size = np.abs(ours) + np.abs(ours).mean(axis=-1, keepdims=True)
        errors.append(np.abs(values[::10] - ours) / (size + 1e-12))
    return float(np.max(errors))


def is_alike(job: Job, table: Any, values: Array) -> bool:
    """Within Monte Carlo error and the grid's, since the two draw their own samples."""
    rows = table[table["statistic"] == job.statistic].sort_values(["forecaster", "r"])
    ours, theirs, count = rows["value"].to_numpy(), values.mean(-1).ravel(), values.shape[-1]
    if job.statistic == "mean":
        error = np.hypot(rows["mcse"].to_numpy(), values.std(-1).ravel() / count**0.5)
    else:
        pooled = np.clip((ours + theirs) / 2, 1 / count, 1 - 1 / count)
        error = np.sqrt(2 * pooled * (1 - pooled) / count)
    allowed = MOST_STANDARD_ERRORS * error + GRID_ERROR * np.abs(ours)
    return bool(np.all(np.abs(ours - theirs) <= allowed))


def size_of(script: scripts.Script) -> tuple[int, int]:
    """The replications that take the script `SECONDS`, and its fastest piece."""
    scripts.in_pieces(script, 1, 1)
    costs: dict[int, float] = {}
    for piece in PIECES:
        trial = partial(scripts.in_pieces, script, piece, piece)
        costs[piece] = min(timed(trial)[0] for _ in range(2)) / piece
        if costs[piece] * piece > SECONDS / 20:
            break
    best = min(costs, key=costs.__getitem__)
    return math.ceil(MARGIN * SECONDS / costs[best]), best


def race(job: Job) -> Timing:
    replications, piece = size_of(job.script)
    while (first := timed(partial(scripts.in_pieces, job.script, replications, piece)))[
        0
    ] < SECONDS:
        replications = math.ceil(replications * MARGIN * SECONDS / first[0])
    theirs = partial(scripts.in_pieces, job.script, replications, piece)
    ours = partial(run, job.experiment | {"replications": replications}, workers=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimstudyWarning)
        (peer, values), (usual, result) = first, timed(ours)
        # The first call may compile or build tables. A close race gets a third round.
        for is_needed in (True, False):
            if usual < HOPELESS_SECONDS and (is_needed or 0.5 < peer / usual < REQUIRED_MEAN):
                peer, usual = min(peer, timed(theirs)[0]), min(usual, timed(ours)[0])
    return Timing(replications, peer, usual, is_alike(job, result.table, values))


def measure(
    chosen: Sequence[Cell] | None = None,
    *,
    with_extras: bool = True,
    is_verbose: bool = False,
    figure: Path | None = None,
) -> Report:
    report = Report(
        "The matrix of sweeps", ["job", "ratio", "range", f"below {LEAST}×", "required"]
    )
    # Once a large block has been freed, glibc keeps the heap, and neither side pays for new pages.
    np.ones(3_000_000)

    def ratio_of(job: Job, least: float) -> float:
        timing = race(job)
        report.require(timing.ratio >= least, f"{job.name} is below {least}×.")
        report.require(timing.is_alike, f"{job.name}: the two give different values.")
        if is_verbose:
            times = f"script {timing.theirs:.2f} s, simstudy {timing.ours:.2f} s"
            print(
                f"{timing.ratio:7.3f}×  {job.name}: {timing.replications} replications, {times}"
                + ("" if timing.is_alike else ", DIFFERENT VALUES"),
                flush=True,
            )
        return timing.ratio

    def enter(name: str, ratios: list[float], required: str) -> None:
        mean = statistics.geometric_mean(ratios)
        below = f"{sum(ratio < LEAST for ratio in ratios)} of {len(ratios)}"
        spread = f"{min(ratios):.2f}× to {max(ratios):.1f}×" if len(ratios) > 1 else ""
        report.rows.append([name, f"{mean:.2f}×", spread, below if spread else "", required])

    chosen = cells() if chosen is None else chosen
    ratios = {cell: ratio_of(job_of(cell), LEAST) for cell in chosen}
    for cell in {cell._replace(analysis="") for cell in chosen}:
        is_right = case_error(cell) < GRID_ERROR
        report.require(is_right, f"{cell}: the scores of single cases differ.")
    for script in dict.fromkeys(cell.script for cell in ratios):
        found = [ratio for cell, ratio in ratios.items() if cell.script == script]
        enter(f"all cells, {script} script", found, f"{REQUIRED_MEAN}×, and {LEAST}× each")
        is_met = statistics.geometric_mean(found) >= REQUIRED_MEAN
        report.require(is_met, f"the geometric mean is below {REQUIRED_MEAN}× ({script} script).")
    if ratios and figure:
        draw(ratios, figure)
    for job in extra_jobs() if with_extras else ():
        enter(job.name, [ratio_of(job, REQUIRED_EXTRA)], f"{REQUIRED_EXTRA}×")
    report.notes += ["The script's time over ours, as a geometric mean over the cells.", LEFT_OUT]
    return report


def draw(ratios: Mapping[Cell, float], path: Path) -> None:
    """A heat map for each script, with the scores as rows. A cell has its slower analysis."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure
    from PIL import Image

    peers, analyses, names, forecasts, forms = (
        list(dict.fromkeys(each)) for each in zip(*ratios, strict=True)
    )
    columns = list(itertools.product(forecasts, forms))
    size = (3.2 + 0.44 * max(len(columns), 8), 0.4 + len(peers) * (1.1 + 0.27 * len(names)))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(peers), squeeze=False)[:, 0]
    colours, scale = colormaps["RdBu"].with_extremes(bad="0.85"), LogNorm(1 / 30, 30)
    for panel, script in zip(panels, peers, strict=True):
        every = itertools.product([script], analyses, names, forecasts, forms)
        both = np.array([ratios.get(Cell(*at), np.nan) for at in every])
        values = both.reshape(len(analyses), len(names), -1).min(axis=0)
        image = panel.imshow(values, cmap=colours, norm=scale, aspect="auto")
        for (row, column), value in np.ndenumerate(values):
            digits = 0 if value >= 9.95 else 1 if value >= 0.995 else 2
            text = "–" if np.isnan(value) else f"{value:.{digits}f}"
            ink = "white" if value > 7 or value < 1 / 7 else "black"
            panel.text(column, row, text, ha="center", va="center", color=ink, size=8)
        panel.set_yticks(range(len(names)), [SCORES[name] for name in names], size=9)
        panel.set_xticks(range(len(columns)), [form for _, form in columns], size=7)
        starts = len(forms) * np.arange(len(forecasts)) - 0.5
        top = panel.secondary_xaxis("top")
        top.set_xticks(starts + len(forms) / 2, [name.replace("_", "–") for name in forecasts])
        for start in starts[1:]:
            panel.axvline(start, color="white", linewidth=3)
        for axes in (panel, top):
            axes.tick_params(length=0)
            axes.spines[:].set_visible(False)
        panel.set_title(SCRIPTS[script], loc="left", size=11, weight="bold")
    label = "Speed of simstudy, as a multiple of the script's (grey: no finite score)"
    ticks = [0.1, 0.3, 1, 3, 10]
    bar = figure.colorbar(image, ax=panels, label=label, aspect=45, pad=0.01, extend="both")
    bar.set_ticks(ticks, labels=[f"{tick}×" for tick in ticks])
    bar.minorticks_off()
    picture = io.BytesIO()
    figure.savefig(picture, dpi=110)
    # A palette makes the file a third of the size.
    Image.open(picture).convert("RGB").quantize(256).save(path, optimize=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.matrix", description=__doc__)
    axes = {
        "scripts": SCRIPTS,
        "analyses": ANALYSES,
        "scores": SCORES,
        "forecasts": FORECASTS,
        "weights": WEIGHTS,
    }
    for axis, names in axes.items():
        parser.add_argument(f"--{axis}", help=f"some of {','.join(names)}; all by default")
    parser.add_argument("--extras", action="store_true", help="only the jobs outside the matrix")
    parser.add_argument("--figure", type=Path, help="where to save the heat map")
    options = vars(parser.parse_args())
    levels = [options[axis].split(",") if options[axis] else [*axes[axis]] for axis in axes]
    for chosen, (axis, names) in zip(levels, axes.items(), strict=True):
        if unknown := set(chosen) - set(names):
            parser.error(f"--{axis} has no '{min(unknown)}'. Choose from {', '.join(names)}.")
    with threadpool_limits(1):
        report = measure(
            [] if options["extras"] else cells(*levels),
            with_extras=options["extras"] or not any(options[axis] for axis in axes),
            is_verbose=True,
            figure=options["figure"],
        )
    print(f"\n{report.markdown()}")
    for miss in report.misses:
        print(f"Missed: {miss}", file=sys.stderr)
    return 1 if report.misses else 0


if __name__ == "__main__":
    sys.exit(main())
