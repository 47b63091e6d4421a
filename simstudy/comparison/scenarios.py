"""The experiments in which power is measured: the published ones, or the user's."""

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.analyses.paired_rates import LEAD
from simstudy.analyses.skill_tests import Pair
from simstudy.comparison import vector_scenarios
from simstudy.comparison.entrants import FLAG, UPPER_TAIL, Entrant
from simstudy.config.loading import Composed
from simstudy.config.overrides import Override
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.distributions.vectors import VectorEnsemble, VectorForecast
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import file_name
from simstudy.experiment.statistic import power_text
from simstudy.language.functions import WEIGHT_OF
from simstudy.language.plugins import Plugin
from simstudy.output.naming import Naming
from simstudy.scores.combinators import weight_of
from simstudy.study import loading
from simstudy.weights import above

PUBLISHED_REPLICATIONS = 10_000
_REPLICATIONS = 2000
_SLOW_REPLICATIONS = 100
SIZES = (25, 50, 100, 200, 400, 800, 1600)
_VECTOR_SIZES = (25, 50, 100, 200, 400)
_SLOW_SIZES = (25, 50, 100, 200)
_POWER = 0.8
_LEAST_FOR_SIZES = 100
_SHARE_FOR_SIZES = 0.25
"""The runs over sample sizes have 32 times the cases, so they get fewer replications."""


class _Thresholds(NamedTuple):
    """Expressions for the thresholds r: the usual ones, and fewer for a score that is slow."""

    usual: str
    for_slow_scores: str


class _Standard(NamedTuple):
    """How a shipped experiment serves as one of the standard scenarios."""

    label: str
    desired: Pair
    """The forecaster that is nearer the truth, and its rival."""
    league_threshold: float
    thresholds: _Thresholds
    is_published: bool = True
    varies_by_case: bool = False
    """Whether each case has a forecast of its own."""


_HOLZMANN = _Thresholds("linspace(-4, 3, 15)", "linspace(-4, 3, 8)")
_LERCH = _Thresholds("linspace(0, 5, 11)", "linspace(0, 5, 6)")
_BY_CASE = _Thresholds("linspace(-1, 3, 5)", "linspace(0, 2, 3)")
_STANDARD = {
    "holzmann2017/scenario_a": _Standard("Holzmann–Klar A", ("hlt", "hrt"), 1, _HOLZMANN),
    "holzmann2017/scenario_b": _Standard("Holzmann–Klar B", ("G", "H"), 1, _HOLZMANN),
    "holzmann2017/scenario_c": _Standard("Holzmann–Klar C", ("normal", "hlt"), -2, _HOLZMANN),
    "holzmann2017/scenario_d": _Standard("Holzmann–Klar D", ("normal", "G"), -2, _HOLZMANN),
    "lerch2017/scenario_a": _Standard("Lerch A", ("F", "H"), 2, _LERCH),
    "lerch2017/scenario_b": _Standard("Lerch B", ("F", "normal"), 2, _LERCH),
    "gallery/varying_scale": _Standard(
        "Varying scale", ("ideal", "wide"), 1, _BY_CASE, is_published=False, varies_by_case=True
    ),
}
_SOURCE_OF_SCORES = "holzmann2017/scenario_a"
"""The experiment that has all eight published scores."""
_NEWER_UNWEIGHTED = {"SCRPS": "scrps"}
_NEWER_WEIGHTED = {
    "swCRPS": "swcrps({})",
    "vrCRPS": "vrcrps({})",
    "cQS": "censored(quadratic, {})",
    "cSphS": "censored(pseudospherical, {})",
}
_DECISIONS_KEPT = 1000
_OF_ONE_SCENARIO = ("forecasters", "outcome", "latent", "per_replication", "parameters", "data")


@dataclass(frozen=True)
class Scenario:
    """An experiment in which the power of the scores' tests is measured."""

    label: str
    composed: Composed
    weight: str | None
    """An expression for the weight that the scenario's scores use, if they use just one."""
    desired: Pair | None = None
    """The forecaster that ought to win and its rival, if that is known."""
    threshold: float | None = None
    """The threshold at which the league is wanted. By default it is the middle one."""
    varies_by_case: bool = False
    """Whether each case is known to have a forecast of its own."""
    components: int | None = None
    """The length of the outcomes, if they are vectors."""
    axis: str = "r"
    """What runs along the curves. Its levels are called thresholds here."""

    @property
    def curves_name(self) -> str:
        """The name of the run over thresholds."""
        return self.composed.name

    @property
    def sizes_name(self) -> str:
        """The name of the run over sample sizes."""
        return f"{self.composed.name}_by_n"

    @property
    def scores(self) -> dict[str, Any]:
        return dict(self.composed.content.get("scores") or {})

    @property
    def referee(self) -> str:
        """The score whose mean says which forecaster ought to win, where that is not known."""
        known = [label for label in ("CSL", "LogS", "twCRPS", "CRPS") if label in self.scores]
        return [*known, *self.scores][0]

    def with_newer_scores(self) -> "Scenario":
        if self.components:
            raise InputError("The newer scores are of one number. Leave out --newer.")
        offered = dict(_NEWER_UNWEIGHTED)
        if self.weight or _has_threshold(self.composed.content):
            weight = self.weight or UPPER_TAIL
            offered |= {label: text.format(weight) for label, text in _NEWER_WEIGHTED.items()}
        newer = {label: text for label, text in offered.items() if label not in self.scores}
        content = self.composed.content | {"scores": self.scores | newer}
        return replace(self, composed=replace(self.composed, content=content))

    def curves(self, entrants: Sequence[Entrant], league_at: float | None = None) -> Composed:
        """Make the experiment over thresholds, with the new scores added to it."""
        content = copy.deepcopy(self.composed.content)
        labels = [entrant.label for entrant in entrants]
        weight = self._weight(entrants)
        content["scores"] = self.scores | {each.label: each.expression(weight) for each in entrants}
        kept = {"keep": _DECISIONS_KEPT, "keep_at": league_at if self.axis == "r" else None}
        # A rank needs the paired difference of every two scores.
        content["analysis"] |= {"kind": "paired_rates", "leads_of": list(content["scores"]), **kept}
        if self.desired is None:
            content["also"] = [{"kind": "mean_scores", "scores": [self.referee]}]
        content["figures"] = {"power": self._figure(labels)}
        return replace(self.composed, content=content)

    def sizes(self, curves: Experiment, entrants: Sequence[Entrant]) -> Composed:
        """Make the experiment over sample sizes, at the league's threshold."""
        content = self.curves(entrants).content
        config = curves.config
        content.pop("n", None)
        content.pop("precision", None)
        is_slow = _is_slow(entrants, varies_by_case=self.varies_by_case)
        lags = [value for key in ("horizon", "lags") if (value := config.analysis.get(key))]
        least = 2 * sum(value for value in lags if isinstance(value, int))
        usual = _VECTOR_SIZES if self.components else SIZES
        sizes = [n for n in (_SLOW_SIZES if is_slow else usual) if n > least]
        content["sweep"] = content.get("sweep", {}) | {
            "n": sizes if len(sizes) > 1 else [2 * least, 4 * least]
        }
        if (r := self.league_threshold(curves)) is not None:
            content["sweep"][self.axis] = [r]
        asked = config.replications if isinstance(config.replications, int) else _REPLICATIONS
        content["replications"] = max(round(asked * _SHARE_FOR_SIZES), min(asked, _LEAST_FOR_SIZES))
        content["analysis"] |= {"kind": "rejection_rates", "power": _POWER}
        for option in ("leads_of", "keep", "keep_at"):
            del content["analysis"][option]
        content["notes"] = [] if self.desired else config.notes
        content["figures"] = {"sizes": self._sizes_figure([each.label for each in entrants], r)}
        return replace(
            self.composed, content=content, name=self.sizes_name, own_keys=(), overridden=()
        )

    def league_threshold(self, curves: Experiment) -> float | None:
        """Return the simulated threshold that is nearest to the one wanted for the league."""
        if self.axis not in curves.names.axes:
            return None
        levels = sorted(float(level) for level in curves.names.axes[self.axis].levels)
        wanted = levels[len(levels) // 2] if self.threshold is None else self.threshold
        return min(levels, key=lambda level: abs(level - wanted))

    def _weight(self, entrants: Sequence[Entrant]) -> str:
        weighted = [entrant.label for entrant in entrants if entrant.takes_weight]
        if weighted and self.weight is None and not _has_threshold(self.composed.content):
            raise InputError(
                f"score '{weighted[0]}' takes a weight, and {self.label} has no threshold r. "
                "Add one, as in '+sweep.r=[0,1,2]'."
            )
        return self.weight or UPPER_TAIL

    def _figure(self, labels: list[str]) -> dict[str, Any]:
        content = self.composed.content
        is_swept = self.axis in content.get("sweep", {})
        layout: dict[str, Any] = {"x": self.axis, "lines": "score"} if is_swept else {"x": "score"}
        names = list(content["forecasters"])
        ways = [(a, b) for a in names for b in names if a != b]
        shown = Naming(content.get("names", {})).of
        favours = {}
        for a, b in ways:
            favours[a, b] = f"favour of {shown(a)}"
            if len(names) > 2:
                favours[a, b] += f" over {shown(b)}"
        rates = {f"In {words}": way for way, words in favours.items()}
        if self.desired:
            a, b = self.desired
            rates = {
                f"In {favours[a, b]} (desired)": (a, b),
                f"In {favours[b, a]} (undesired)": (b, a),
            }
            ways = [(a, b)]
        panels = {
            title: {"statistic": "preferred", "forecaster": a, "versus": b}
            for title, (a, b) in rates.items()
        }
        leads = {
            f"{label} less each score, in {favours[a, b]}": {
                "statistic": LEAD + label,
                "forecaster": a,
                "versus": b,
            }
            for label in labels
            for a, b in ways
        }
        return layout | {
            "title": f"{self.label}: {_subject(content)}",
            "panels": panels | leads,
            "wrap": 2 if len(panels) == 2 else 3,
            "share_y": "none",
            "bold": labels,
            "axes": {title: {"ylabel": "Rejection rate", "ylim": [0, None]} for title in panels}
            | {title: {"ylabel": "Paired difference", "horizontal": {"": 0}} for title in leads},
        }

    def _sizes_figure(self, labels: list[str], r: float | None) -> dict[str, Any]:
        chosen = {"forecaster": self.desired[0]} if self.desired else {}
        return {
            "title": f"{self.label}: power by sample size"
            + ("" if r is None else f", {self.axis} = {r:g}"),
            "where": {"statistic": "preferred", **chosen},
            "x": "n",
            "xscale": "log",
            "lines": "score",
            "panels": ["forecaster", "versus"],
            "wrap": 2,
            "bold": labels,
            "ylim": [0, 1.02],
            "horizontal": {power_text(_POWER): _POWER},
        }


def _is_slow(entrants: Sequence[Entrant], *, varies_by_case: bool) -> bool:
    """Whether some score would have to be called once for each case of a scenario."""
    return any(each.is_slow or (varies_by_case and each.is_slow_by_case) for each in entrants)


def published(
    overrides: Sequence[str], plugins: Sequence[Plugin], entrants: Sequence[Entrant]
) -> list[Scenario]:
    """Make the standard scenarios, each with all eight published scores.

    Six are from the papers, with fewer replications. In the seventh, the scale varies by case.
    """
    _refuse_changes_of_one(overrides, "holzmann2017/scenario_a")
    scores = _published_scores()
    found = []
    for name, standard in _STANDARD.items():
        is_slow = _is_slow(entrants, varies_by_case=standard.varies_by_case)
        thresholds = standard.thresholds.for_slow_scores if is_slow else standard.thresholds.usual
        content = _for_power(loading.compose(name).content) | {
            "replications": _SLOW_REPLICATIONS if is_slow else _REPLICATIONS,
            "sweep": {"r": thresholds},
            "scores": scores,
        }
        composed = replace(loading.compose(content, overrides), name=file_name(name), own_keys=())
        config = validated(Config, composed.content)
        is_reduced = (
            isinstance(count := config.replications, int) and count < PUBLISHED_REPLICATIONS
        )
        if is_reduced and standard.is_published and not config.precision:
            composed.content["notes"] = [
                f"Reduced: the paper has {PUBLISHED_REPLICATIONS:,} replications."
            ]
        found.append(
            Scenario(
                standard.label,
                composed,
                _weight_in(composed, plugins),
                standard.desired,
                standard.league_threshold,
                standard.varies_by_case,
            )
        )
    return found


def of_vectors(
    overrides: Sequence[str], plugins: Sequence[Plugin], entrants: Sequence[Entrant]
) -> list[Scenario]:
    """Make the scenarios with a wrong mean, a wrong spread and a wrong correlation."""
    _refuse_changes_of_one(overrides, "gallery/variogram_score")
    shared = [size for size in entrants[0].sizes if all(size in each.sizes for each in entrants)]
    if not shared:
        takes = (f"{each.label} takes {each.sizes[0]}" for each in entrants)
        raise InputError(
            f"The scores share no number of components: {', '.join(takes)}. Compare each alone."
        )
    of_ensembles = any(each.needs_members for each in entrants)
    contents = vector_scenarios.contents(
        shared[0],
        of_ensembles=of_ensembles,
        is_slow=_is_slow(entrants, varies_by_case=of_ensembles),
        has_threshold=any(each.uses_threshold for each in entrants),
    )
    found = []
    for label, content in contents.items():
        name = file_name(label.lower())
        composed = replace(loading.compose(content, overrides), name=name, own_keys=())
        found.append(
            Scenario(
                label,
                composed,
                _weight_in(composed, plugins),
                ("ideal", "wrong"),
                vector_scenarios.LEAGUE_ERROR,
                varies_by_case=of_ensembles,
                components=shared[0],
                axis=vector_scenarios.AXIS,
            )
        )
    return found


def _refuse_changes_of_one(overrides: Sequence[str], example: str) -> None:
    for change in map(Override.parse, overrides):
        if change.key.partition(".")[0] in _OF_ONE_SCENARIO:
            raise InputError(
                f"{change.text}: this would change all the scenarios. Choose one with "
                f"--experiment, as in --experiment {example}."
            )


def of_experiment(
    experiment: str | Path | Mapping[str, Any],
    overrides: Sequence[str],
    plugins: Sequence[Plugin],
    *,
    vectors: bool,
) -> Scenario:
    """Make a scenario of the user's experiment. If it has no scores, it gets the published ones."""
    composed = loading.compose(experiment, overrides)
    config = validated(Config, composed.content)
    if config.data is not None:
        raise InputError(
            f"{composed.name} scores a table of cases, and power needs a process to draw from. "
            "Give an experiment with no 'data', or use simstudy run with --plugin."
        )
    content = _for_power(composed.content | {"analysis": config.analysis})
    cases = loading.build(replace(composed, content=content), plugins)[0]
    forecasts = _forecasts_in(cases) if cases.has_vectors else []
    size = forecasts[0].components if forecasts else None
    if bool(size) != vectors:
        kind, mend = ("vectors", "Add") if size else ("single numbers", "Leave out")
        raise InputError(f"The outcomes of {composed.name} are {kind}. {mend} {FLAG}.")
    if vectors and not config.scores:
        of_ensembles = any(isinstance(forecast, VectorEnsemble) for forecast in forecasts)
        content["scores"] = vector_scenarios.scores(of_ensembles=of_ensembles)
        if any(_has_singular_covariance(forecast) for forecast in forecasts):
            del content["scores"]["DSS"]
    elif not config.scores:
        scores = _published_scores()
        content["scores"] = scores if _has_threshold(content) else {"LogS": "logs", "CRPS": "crps"}
    changed = replace(composed, content=content, name=file_name(composed.name))
    varies_by_case = composed.name in _STANDARD and _STANDARD[composed.name].varies_by_case
    varies_by_case |= any(forecast.shape for forecast in forecasts)
    weight = _weight_in(changed, plugins)
    return Scenario(composed.name, changed, weight, varies_by_case=varies_by_case, components=size)


def _has_singular_covariance(forecast: VectorForecast) -> bool:
    return (
        isinstance(forecast, VectorEnsemble) and forecast.members.shape[-2] <= forecast.components
    )


def _forecasts_in(cases: Cases) -> list[Any]:
    """Return each forecaster's forecast at the first setting."""
    block = next(cases.trial_blocks())
    setting = next(block.forecast_settings(block.forecasters))
    return [setting.forecast(name) for name in block.forecasters]


def _weight_in(composed: Composed, plugins: Sequence[Plugin]) -> str | None:
    """Return an expression for the weight that the experiment's scores share, or None.

    The scores are evaluated at each setting, so it does not matter how they are written.
    """
    block = next(loading.build(composed, plugins)[0].trial_blocks())
    scores = block.experiment.scores
    forecaster = next(iter(block.experiment.forecasters))
    texts = set()
    for setting in block.settings(*scores.values()):
        rules = {label: setting.rule(label, forecaster) for label in scores}
        if (weight := weight_of(*rules.values())) is None:
            return None
        weighted = next(label for label in scores if weight_of(rules[label]))
        r = setting.scope.point.get("r")
        is_usual = isinstance(r, int | float) and repr(weight) == repr(above(r))
        texts.add(UPPER_TAIL if is_usual else f"{WEIGHT_OF}({scores[weighted].text})")
    unusual = texts - {UPPER_TAIL}
    return unusual.pop() if unusual else UPPER_TAIL


def _published_scores() -> dict[str, Any]:
    return dict(loading.compose(_SOURCE_OF_SCORES).content["scores"])


def _subject(content: Mapping[str, Any]) -> str:
    return re.sub(r"^Scenario \w, ", "", content.get("title") or "rejection rates")


def _has_threshold(content: Mapping[str, Any]) -> bool:
    return any("r" in (content.get(section) or {}) for section in ("sweep", "parameters"))


def _for_power(content: Mapping[str, Any]) -> dict[str, Any]:
    """Return the experiment with the options of its test, and without its other reports."""
    dropped = ("also", "figures", "reproduces", "full", "seconds")
    kept = {key: value for key, value in content.items() if key not in dropped}
    is_test = content["analysis"].get("kind") in ("rejection_rates", "comparisons", "paired_rates")
    options = content["analysis"] if is_test else {}
    if len(tests := options.get("tests") or ()) > 1 and not isinstance(tests, str):
        raise InputError(
            "analysis.tests: the league takes one test. Name it with the override "
            "'++analysis.test=NAME', and remove the others with '~analysis.tests'."
        )
    of_other_reports = ("scores", "favouring", "power", "size_at", "keep")
    kept["analysis"] = {key: options[key] for key in options if key not in of_other_reports}
    return kept
