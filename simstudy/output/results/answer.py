"""A ranking in sentences: who leads, by how much, and whether the lead is significant."""

import math
from collections import Counter
from collections.abc import Iterator

from simstudy.errors import first_few
from simstudy.output.results.ranking import LEVEL, Contrast, Field, Ranking, p_text, percent_text

_MOST_NAMES = 6


def sentences(ranking: Ranking) -> list[str]:
    if len(ranking.fields) == 1:
        return list(_of_one_setting(ranking, ranking.fields[0]))
    return list(_of_several_settings(ranking))


def _of_one_setting(ranking: Ranking, field: Field) -> Iterator[str]:
    """Name the leader, and compare it with the baseline and with the runner-up."""
    name_of = ranking.naming.of
    score = name_of(ranking.score)
    order = field.order()
    if not order:
        yield f"There is no clear winner by {score}: no two forecasters can be compared."
    elif len(order) > 1:
        yield f"{_verdict(ranking, field)} Its mean {score} is {_mean(field, order[0])}."
    elif field.unranked():
        yield (
            f"There is no clear winner by {score}: only {name_of(order[0])} can be ranked. "
            f"Its mean {score} is {_mean(field, order[0])}."
        )
    else:
        yield f"{name_of(order[0])} has a mean {score} of {_mean(field, order[0])}."
    rivals = {}
    if order and ranking.baseline in (*order[1:], *field.unranked()):
        rivals[str(ranking.baseline)] = "the baseline"
    if len(order) > 1:
        rivals.setdefault(order[1], "the runner-up")
    for other, role in rivals.items():
        if contrast := field.contrast(order[0], other):
            yield f"Against {role}, {name_of(other)}, {_in_words(contrast, score, len(order))}"
    yield from _not_ranked(ranking, field)


def _verdict(ranking: Ranking, field: Field) -> str:
    """Say that the leader is best, or else why there is no clear winner."""
    name_of = ranking.naming.of
    best = field.order()[0]
    name = f"{name_of(best)}, the baseline," if best == ranking.baseline else name_of(best)
    by = f"by {name_of(ranking.score)}"
    if field.skill != "mean":
        by += " on the cases that each pair shares"
    if (rival := field.unbeaten()) is None:
        return f"{name} is best {by}."
    contrast = field.contrast(best, rival)
    other = name_of(rival)
    if contrast is None:
        why = f"it shares no case with {other}" if field.has_strangers else _untested(other)
    elif math.isnan(contrast.difference):
        why = f"neither it nor {other} has a finite mean"
    elif field.is_tie(contrast, best):
        why = f"it ties with {other}"
    elif contrast.difference > 0:
        why = f"{other} does better on the cases that those two share"
    elif math.isnan(contrast.p_value):
        why = _untested(other)
    else:
        why = f"its lead over {other} is not significant"
    return f"{name} ranks first {by}, but there is no clear winner: {why}."


def _untested(other: str) -> str:
    return f"there is no test of its lead over {other}"


def _mean(field: Field, name: str) -> str:
    mean = field.rows.get(("mean", name, ""))
    return f"{_rounded(mean.value)} over {_cases(mean.n)}" if mean else "unknown"


def _not_ranked(ranking: Ranking, field: Field) -> Iterator[str]:
    if few := field.with_few_cases():
        names = [f"{ranking.naming.of(name)} ({_cases(field.cases(name))})" for name in few]
        listed = first_few(names, _MOST_NAMES)
        yield f"Not ranked, with under half the cases of the fullest: {listed}."
    others = [ranking.naming.of(name) for name in field.unranked() if name not in few]
    if others and field.order():
        yield f"Not ranked, with no case to compare on: {first_few(others, _MOST_NAMES)}."


def _of_several_settings(ranking: Ranking) -> Iterator[str]:
    """Count the settings that each forecaster leads, and compare the usual leader with a rival."""
    name_of = ranking.naming.of
    score = name_of(ranking.score)
    count = len(ranking.fields)
    settings = f"{count:,} settings of {' and '.join(map(name_of, ranking.axes))}"
    contests = [field for field in ranking.fields if len(field.order()) > 1]
    if not contests:
        yield f"In none of the {settings} can two forecasters be ranked by {score}."
        return
    first_places = Counter(field.order()[0] for field in contests)
    (leader, wins), *other_winners = first_places.most_common()
    others = "".join(f", {name_of(name)} in {n:,}" for name, n in other_winners[:3])
    if len(other_winners) > 3:
        others += ", and others"
    unclear = count - sum(field.unbeaten() is None for field in contests)
    verb = "ranks first" if unclear else "is best"
    doubt = f"; there is no clear winner in {unclear:,}" if unclear else ""
    yield f"By {score}, {name_of(leader)} {verb} in {wins:,} of the {settings}{others}{doubt}."

    rival = next(name for name in (ranking.baseline, *ranking.leaders()) if name and name != leader)
    compared = better = worse = 0
    for field in contests:
        contrast = field.contrast(leader, rival)
        if contrast is None:
            continue
        compared += 1
        if field.is_significant(contrast):
            if contrast.difference < 0:
                better += 1
            else:
                worse += 1
    if compared:
        role = "the baseline, " if rival == ranking.baseline else ""
        yield (
            f"Against {role}{name_of(rival)}, {name_of(leader)} is significantly better in "
            f"{better:,} and worse in {worse:,} of {compared:,}, at the {LEVEL:.0%} level in each."
        )
    if few := dict.fromkeys(name for field in ranking.fields for name in field.with_few_cases()):
        names = first_few(list(map(name_of, few)), _MOST_NAMES)
        yield f"Not ranked in some settings, with under half the cases of the fullest: {names}."


def _in_words(contrast: Contrast, score: str, ranked: int) -> str:
    """Describe a difference and its test. `ranked` is the number of forecasters ranked."""
    if math.isnan(contrast.difference):
        return f"there is no difference to give, as neither has a finite mean {score}."
    if math.isinf(contrast.difference):
        whose = "the other's" if contrast.difference < 0 else "its own"
        return f"only {whose} mean {score} is infinite."
    side = "lower" if contrast.difference < 0 else "higher"
    gap = _rounded(abs(contrast.difference))
    size = gap if math.isnan(contrast.share) else f"{percent_text(abs(contrast.share))} ({gap})"
    change = f"{size} {side}" if contrast.difference else "the same"
    start = f"its {score} is {change} on {_cases(contrast.n, 'shared ')}"
    if math.isnan(contrast.p_value):
        pointer = "; the notes say why" if contrast.test else ""
        return f"{start}. There is no test of that{pointer}."
    verdict = "is significant" if contrast.is_significant_among(ranked) else "is not significant"
    if contrast.p_value < LEVEL and not contrast.agrees_with_test:
        verdict = "is contradicted by a test that is significant the other way"
    evidence = f"{contrast.test}, {_p_equals(contrast.p_value)}"
    if ranked > 2:
        adjusted = _p_equals(contrast.p_value_among(ranked))
        evidence += f"; {adjusted} allowing for the choice of the best of {ranked:,}"
    return f"{start}. That {verdict} at the {LEVEL:.0%} level ({evidence})."


def _p_equals(value: float) -> str:
    text = p_text(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _cases(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}case" + ("" if count == 1 else "s")


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
