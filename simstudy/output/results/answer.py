"""A ranking in sentences: who leads, by how much, and whether the lead is significant."""

import math
from collections import Counter
from collections.abc import Iterator

from simstudy.output.results.ranking import LEVEL, Contrast, Field, Ranking, p_text, percent_text

_MOST_NAMES = 6


def sentences(ranking: Ranking) -> list[str]:
    if len(ranking.fields) == 1:
        return list(_of_one_setting(ranking, ranking.fields[0]))
    return list(_of_several_settings(ranking))


def _of_one_setting(ranking: Ranking, field: Field) -> Iterator[str]:
    of, score, order = ranking.naming.of, ranking.naming.of(ranking.score), field.order()
    if not order:
        yield f"There is no clear winner by {score}: no two forecasters can be compared."
    elif len(order) > 1:
        yield f"{_verdict(ranking, field)} Its mean {score} is {_mean(field, order[0])}."
    elif field.unranked():
        yield (
            f"There is no clear winner by {score}: only {of(order[0])} can be ranked. Its mean "
            f"{score} is {_mean(field, order[0])}."
        )
    else:
        yield f"{of(order[0])} has a mean {score} of {_mean(field, order[0])}."
    rivals = {}
    if order and ranking.baseline in (*order[1:], *field.unranked()):
        rivals[str(ranking.baseline)] = "the baseline"
    if len(order) > 1:
        rivals.setdefault(order[1], "the runner-up")
    for other, role in rivals.items():
        if found := field.contrast(order[0], other):
            yield f"Against {role}, {of(other)}, {_in_words(found, score, len(order))}"
    yield from _not_ranked(ranking, field)


def _verdict(ranking: Ranking, field: Field) -> str:
    of, best = ranking.naming.of, field.order()[0]
    name = f"{of(best)}, the baseline," if best == ranking.baseline else of(best)
    by = f"by {of(ranking.score)}"
    if field.skill != "mean":
        by += " on the cases that each pair shares"
    if (rival := field.unbeaten()) is None:
        return f"{name} is best {by}."
    found, other = field.contrast(best, rival), of(rival)
    if found is None:
        why = f"it shares no case with {other}" if field.has_strangers else _untested(other)
    elif math.isnan(found.difference):
        why = f"neither it nor {other} has a finite mean"
    elif field.is_tie(found, best):
        why = f"it ties with {other}"
    elif found.difference > 0:
        why = f"{other} does better on the cases that those two share"
    elif math.isnan(found.p_value):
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
        yield f"Not ranked, with under half the cases of the fullest: {_some(names)}."
    others = [ranking.naming.of(name) for name in field.unranked() if name not in few]
    if others and field.order():
        yield f"Not ranked, with no case to compare on: {_some(others)}."


def _of_several_settings(ranking: Ranking) -> Iterator[str]:
    of, count = ranking.naming.of, len(ranking.fields)
    settings = f"{count:,} settings of {' and '.join(map(of, ranking.axes))}"
    contests = [field for field in ranking.fields if field.order()[1:]]
    if not contests:
        yield f"In none of the {settings} can two forecasters be ranked by {of(ranking.score)}."
        return
    (first, most), *rest = Counter(field.order()[0] for field in contests).most_common()
    others = "".join(f", {of(name)} in {n:,}" for name, n in rest[:3])
    others += ", and others" if rest[3:] else ""
    unclear = count - sum(field.unbeaten() is None for field in contests)
    lead = f"{'ranks first' if unclear else 'is best'} in {most:,} of the {settings}{others}"
    doubt = f"; there is no clear winner in {unclear:,}" if unclear else ""
    yield f"By {of(ranking.score)}, {of(first)} {lead}{doubt}."
    other = next(name for name in (ranking.baseline, *ranking.leaders()) if name and name != first)
    found = [(field, own) for field in contests if (own := field.contrast(first, other))]
    signs = Counter(own.difference < 0 for field, own in found if field.is_significant(own))
    role = "the baseline, " if other == ranking.baseline else ""
    if found:
        yield (
            f"Against {role}{of(other)}, {of(first)} is significantly better in {signs[True]:,} "
            f"and worse in {signs[False]:,} of {len(found):,}, at the {LEVEL:.0%} level in each."
        )
    if few := {name: None for field in ranking.fields for name in field.with_few_cases()}:
        names = _some(list(map(of, few)))
        yield f"Not ranked in some settings, with under half the cases of the fullest: {names}."


def _in_words(found: Contrast, score: str, ranked: int) -> str:
    if math.isnan(found.difference):
        return f"there is no difference to give, as neither has a finite mean {score}."
    if math.isinf(found.difference):
        whose = "the other's" if found.difference < 0 else "its own"
        return f"only {whose} mean {score} is infinite."
    side = "lower" if found.difference < 0 else "higher"
    gap = _rounded(abs(found.difference))
    size = gap if math.isnan(found.share) else f"{percent_text(abs(found.share))} ({gap})"
    change = f"{size} {side}" if found.difference else "the same"
    start = f"its {score} is {change} on {_cases(found.n, 'shared ')}"
    if math.isnan(found.p_value):
        return f"{start}. There is no test of that{'; the notes say why' if found.test else ''}."
    verdict = "is significant" if found.is_significant_among(ranked) else "is not significant"
    if found.p_value < LEVEL and not found.agrees_with_test:
        verdict = "is contradicted by a test that is significant the other way"
    evidence = f"{found.test}, {_p_equals(found.p_value)}"
    if ranked > 2:
        adjusted = _p_equals(found.p_value_among(ranked))
        evidence += f"; {adjusted} allowing for the choice of the best of {ranked:,}"
    return f"{start}. That {verdict} at the {LEVEL:.0%} level ({evidence})."


def _p_equals(value: float) -> str:
    text = p_text(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _cases(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}case" + ("" if count == 1 else "s")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if names[_MOST_NAMES:] else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
