"""The ranking, its tests and their errors, and the sentences and the figure that tell of them."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.inference import diebold_mariano, variances
from simstudy.inference.mean_difference import default_test

HERE = Path(__file__).parent
PANELS = runpy.run_path(str(HERE.parents[1] / "benchmarks/panel.py"))
panel, by_time = PANELS["panel"], PANELS["by_time"]
WIS, MAE = {"WIS": "wis"}, {"MAE": "absolute_error"}
WEEKS = pd.date_range("2024-01-06", periods=400, freq="7D").strftime("%Y-%m-%d")


def fault(name, **options):
    return simstudy.evaluate(HERE / "faults" / name / "f.csv", scores=WIS, **options)


def row(result, statistic, forecaster=None):
    rows = result.table.query("statistic == @statistic")
    [found] = rows[rows["forecaster"] == (forecaster or rows["forecaster"])].itertuples()
    return found


def of_errors(**errors):
    """A long table in which each model has these absolute errors, one a week. NaN is a gap."""
    wide = pd.DataFrame(errors).assign(date=lambda own: WEEKS[: len(own)], observed=0.0)
    return wide.melt(["date", "observed"], var_name="model", value_name="predicted").dropna()


def noisy(mean, size=40, sd=0.1):
    return mean + np.random.default_rng(int(100 * mean)).normal(0, sd, size)


def p_value(rows):
    series, sizes = by_time(rows)
    return default_test(series[:1], series[1:], 4, variances.effective_times(sizes)).pvalue.item()


@pytest.mark.parametrize("weeks", [4, 12, 30])
def test_the_default_test_is_that_of_the_sums_by_time(weeks):
    rows = panel(np.random.default_rng(weeks), weeks)
    result = simstudy.evaluate(rows, scores=WIS)
    assert row(result, "p_value").value == pytest.approx(p_value(rows))
    difference = row(result, "difference")
    assert difference.value / difference.mcse == pytest.approx(row(result, "dm_statistic").value)


def test_at_thirty_weeks_errors_and_tests_have_daniells_variance():
    rows = panel(np.random.default_rng(1), 30, noise=(1, 3), persistence=0.8)
    result, (series, _) = simstudy.evaluate(rows, scores=WIS), by_time(rows)
    test = diebold_mariano(*series, variance="daniell")
    assert row(result, "p_value").value == pytest.approx(test.pvalue)
    alone = diebold_mariano(series[1], 0 * series[1], variance="daniell")
    assert row(result, "mean", "m1").mcse == pytest.approx(alone.standard_error)


@pytest.mark.parametrize("weeks", [4, 12, 27, 30])
def test_the_level_holds_on_a_hub(weeks):
    """`benchmarks.levels` has the size to within a point. This only guards against a relapse."""
    rng = np.random.default_rng(weeks)
    rejections = sum(p_value(panel(rng, weeks)) < 0.05 for _ in range(150))
    assert stats.binomtest(rejections, 150, 0.07, "greater").pvalue > 0.05


@pytest.mark.parametrize(("times", "horizon"), [(30, 12), (60, 24), (365, 28)])
def test_the_level_holds_at_long_horizons(times, horizon):
    walks = np.random.default_rng(1).normal(size=(1000, times + horizon)).cumsum(axis=1)
    sums = (walks[:, horizon:] - walks[:, :-horizon])[:, np.newaxis]
    found = [default_test(own, 0 * own, horizon, times).pvalue.item() for own in sums]
    assert np.mean(np.array(found) < 0.05) < 0.09


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda rows: rows, {}),
        (lambda rows: rows, {"horizon": 4}),
        (lambda rows: rows, {"horizon": 1}),
        (lambda rows: rows, {"time": "target_end_date"}),
        (lambda rows: rows.drop(columns="horizon"), {}),
        (lambda rows: rows, {"case": ["location", "forecast_date", "horizon"]}),
        (lambda rows: rows.drop(columns="forecast_date"), {}),
        (lambda rows: rows.drop(columns="forecast_date").rename(columns={"horizon": "lead"}), {}),
        (lambda rows: rows.drop(columns="forecast_date").eval("horizon = 7 * horizon"), {}),
    ],
)
def test_the_horizon_is_found_however_it_is_given(change, options):
    rows = panel(np.random.default_rng(2), 12)
    result = simstudy.evaluate(change(rows), scores=WIS, **options)
    assert result.record["reading"]["horizon"] == 4
    assert row(result, "p_value").value == pytest.approx(p_value(rows))


def test_one_horizon_overlaps_too():
    assert row(fault("one-horizon"), "p_value").value > 0.05
    rows = panel(np.random.default_rng(2), 12).drop(columns="forecast_date")
    result = simstudy.evaluate(rows, scores=WIS, keep="horizon == 4")
    assert sum("up to 4 time steps ahead" in note for note in result.notes) == 1
    case = ["location", "target_end_date"]
    assert simstudy.evaluate(rows, scores=WIS, keep="horizon == 4", case=case).notes == result.notes
    hours = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=9), "obs": range(9), "f": 1})
    for lead, horizon in ((24, 1), (72, 3), (5, 5)):
        result = simstudy.evaluate(hours.assign(lead=lead), "obs", {"f": "f"}, MAE, time="date")
        assert result.record["reading"]["horizon"] == horizon


def test_a_fitted_models_horizon_counts():
    cases = pd.DataFrame({"y": np.random.default_rng(1).normal(size=60)})
    forecasts = {"a": "rolling(Climatology(), 20, horizon=3)", "b": "0"}
    assert (
        simstudy.evaluate(cases, "y", forecasts, MAE, workers=1).record["reading"]["horizon"] == 3
    )


def test_short_and_long_series_one_step_ahead():
    assert row(fault("two-dates"), "p_value").value == pytest.approx(0.2048, abs=5e-5)
    a, b = noisy(1, 200), noisy(1.01, 200)
    long = simstudy.evaluate(of_errors(a=a, b=b), scores=MAE)
    assert row(long, "p_value").value == pytest.approx(diebold_mariano(a, b).pvalue)
    short = simstudy.evaluate(of_errors(a=a[:30], b=b[:30]), scores=MAE)
    assert row(short, "p_value").value == pytest.approx(stats.ttest_rel(a[:30], b[:30]).pvalue)
    drifting = a[:60] + np.sin(np.arange(60) / 9) / 2
    result = simstudy.evaluate(of_errors(a=drifting, b=b[:60]), scores=MAE)
    expected = diebold_mariano(drifting, b[:60], variance="daniell").pvalue
    assert row(result, "p_value").value == pytest.approx(expected)
    constant = simstudy.evaluate(of_errors(a=[1, 2, 3], b=[2, 3, 4]), scores=MAE)
    assert row(constant, "p_value").value == 0.25


def test_the_test_is_of_the_difference_that_is_shown():
    result = fault("uneven-times")
    difference, statistic = row(result, "difference"), row(result, "dm_statistic").value
    assert (difference.value, difference.mcse) == pytest.approx((-0.6916, 0.196), abs=5e-4)
    assert statistic == pytest.approx(difference.value / difference.mcse)
    # Two weeks hold 100 of the 118 cases, so the twenty count as three.
    assert row(result, "p_value").value == pytest.approx(2 * stats.t.cdf(statistic, 2))
    assert row(fault("uneven-times", variance="bartlett"), "dm_statistic").value < 0


def bars(result):
    """The lead figure's names, points and half widths."""
    [axes] = result.figures()["differences"].axes[:1]
    names = [label.get_text() for label in axes.get_yticklabels()]
    points, [lines] = axes.lines[0], axes.collections
    widths = [np.ptp(segment[:, 0]) / 2 for segment in lines.get_segments()]
    return names, list(points.get_xdata()), widths


def test_a_difference_has_one_error_in_a_wide_and_a_long_table(tmp_path):
    rng = np.random.default_rng(3)
    wide = pd.DataFrame({"date": np.repeat(WEEKS[:20], [1, 30] * 10), "observed": 0.0})
    is_alone = ~wide["date"].duplicated(keep=False)
    wide = wide.assign(site=wide.groupby("date").cumcount(), baseline=rng.normal(5, 1, 310))
    wide = wide.assign(a=rng.normal(4.5 + is_alone, 1))
    long = wide.melt(["date", "site", "observed"], var_name="model", value_name="predicted")
    result = simstudy.evaluate(long, scores=MAE)
    difference = row(result, "difference")
    simstudy.evaluate(wide, "observed", {"a": "a", "baseline": "baseline"}, MAE, out=tmp_path)
    for own in (result, simstudy.load(tmp_path)):
        expected = (["a"], pytest.approx([difference.value]), pytest.approx([2 * difference.mcse]))
        assert bars(own) == expected


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_long", [True, False])
def test_the_sentences_and_the_lead_figure(order, is_long):
    errors = {"a": noisy(1), "baseline": noisy(2), "c": noisy(1.5), "d": noisy(3)}
    if order < 0:  # Each pair is then tested the other way round.
        errors = {"z" if name == "a" else name: errors[name] for name in reversed(errors)}
    best, means = "a" if order > 0 else "z", {name: own.mean() for name, own in errors.items()}
    if is_long:
        result = simstudy.evaluate(of_errors(**errors), scores=MAE)
    else:
        wide = pd.DataFrame(errors).assign(obs=0.0)
        result = simstudy.evaluate(wide, "obs", {name: name for name in errors}, MAE)
    first, *against = result.answer.split(" Against ")
    assert first.startswith(f"{best} is best by MAE") and f"is {means[best]:.4g} over 40" in first
    for text, role, other in zip(
        against, ("baseline", "runner-up"), ("baseline", "c"), strict=True
    ):
        gain, gap = 1 - means[best] / means[other], means[other] - means[best]
        assert text.startswith(
            f"the {role}, {other}, its MAE is {gain:.1%} ({gap:.4g}) lower on 40"
        )
        assert "That is significant" in text
    names, points, widths = bars(result)
    assert names == [best, "c", "d"]
    assert points == pytest.approx([means[name] - means["baseline"] for name in names])
    assert widths == pytest.approx([2 * stats.sem(errors[n] - errors["baseline"]) for n in names])


def test_the_league_has_each_ones_change(cli):
    errors = {"a": noisy(1), "baseline": noisy(2), "z": noisy(3), "once": [0.5, *[np.nan] * 39]}
    of_errors(**errors).to_csv("f.csv", index=False)
    lines = cli("evaluate", "f.csv", "--score", "absolute_error").out.splitlines()
    league = lines[next(k for k, line in enumerate(lines) if "rel. skill" in line) + 2 :][:4]
    assert [line.split()[0] for line in league] == ["a", "baseline", "z", "once"]
    for line, name in ((league[0], "a"), (league[2], "z")):
        assert f"{errors[name].mean() / errors['baseline'].mean() - 1:+.1%}" in line
    assert "(not ranked)" in league[3]


def test_better_and_worse_over_several_settings():
    shifts = {"north": -1, "south": -1, "west": 1, "east": 0.001}
    parts = [
        of_errors(a=noisy(3) + shift, baseline=noisy(3)[::-1]).assign(site=site)
        for site, shift in shifts.items()
    ]
    parts.append(parts[0].assign(site="centre"))
    assert simstudy.evaluate(pd.concat(parts), scores=MAE, by="site").answer == (
        "By MAE, a ranks first in 3 of the 5 settings of site, baseline in 2; there is no clear "
        "winner in 1. Against the baseline, baseline, a is significantly better in 3 and worse in "
        "1 of 5, at the 5% level in each."
    )


def test_the_ranking_is_by_relative_skill():
    result = fault("lost-but-first")
    assert [row(result, "place", name).value for name in "ACDBE"] == [1, 2, 3, 4, 5]
    assert result.answer.startswith("A ranks first")
    assert "no clear winner: it shares no case with C." in result.answer


def test_a_model_with_few_cases_is_listed_and_not_ranked():
    result = fault("one-case")
    assert result.answer.startswith("good is best") and np.isnan(row(result, "place", "once").value)
    assert "Not ranked, with under half the cases of the fullest: once (1 case)." in result.answer
    without = fault("one-case", keep='model != "once"')
    skills = (row(own, "relative_skill", "good").value for own in (result, without))
    assert next(skills) == pytest.approx(next(skills))
    alone = fault("one-case", keep='model in ["once", "ok"]')
    assert alone.answer.startswith("There is no clear winner by WIS: only ok can be ranked.")


def test_a_lead_must_allow_for_the_choice_of_the_best():
    noise = np.tile([0.1, -0.1], 20)
    errors = {"a": 1 + noise, "baseline": np.full(40, 1.04)}
    p = stats.ttest_rel(*errors.values()).pvalue
    assert 0.05 / 4 < p < 0.05
    assert simstudy.evaluate(of_errors(**errors), scores=MAE).answer.startswith("a is best")
    answer = simstudy.evaluate(
        of_errors(**errors, c=noisy(2), d=noisy(3), e=noisy(4)), scores=MAE
    ).answer
    assert "no clear winner: its lead over baseline is not significant." in answer.split(" Its ")[0]
    assert f"p = {p:.3f}; p = {4 * p:.3f} allowing for the choice of the best of 5" in answer


def test_a_clear_winner_leads_every_other_model():
    erratic = 1.3 + np.tile([1.2, -1.2], 20)
    answer = simstudy.evaluate(of_errors(a=noisy(1), b=noisy(1.2), c=erratic), scores=MAE).answer
    assert "no clear winner: its lead over c is not significant" in answer
    twins = simstudy.evaluate(of_errors(a=noisy(1), b=noisy(1)), scores=MAE).answer
    assert "no clear winner: it ties with b" in twins


@pytest.mark.parametrize(("weeks", "is_told"), [(30, True), (120, False)])
def test_the_confidence_set_warns_of_a_short_series(tmp_path, weeks, is_told):
    of_errors(a=noisy(1, weeks), b=noisy(2, weeks)).to_csv(tmp_path / "f.csv", index=False)
    analysis = {"kind": "model_confidence_set", "resamples": 20}
    study = {"data": {"file": "f.csv"}, "scores": MAE, "analysis": analysis}
    notes = simstudy.run(study, data=tmp_path, workers=1).notes
    assert any("confidence set" in note for note in notes) == is_told


def test_each_horizon_has_its_own_variance():
    rows = panel(np.random.default_rng(4), 20)
    split = simstudy.evaluate(rows, scores=WIS, by="horizon").table
    for horizon in (1, 4):
        alone = simstudy.evaluate(rows, scores=WIS, keep=f"horizon == {horizon}").table
        own = split[split["horizon"] == str(horizon)]
        np.testing.assert_allclose(own[["value", "mcse"]], alone[["value", "mcse"]])


def test_a_better_model_with_few_cases_leaves_no_clear_winner():
    short = np.where(np.arange(40) < 15, noisy(1), np.nan)
    answer = simstudy.evaluate(of_errors(a=noisy(2), b=noisy(3), c=short), scores=MAE).answer
    assert answer.startswith("a ranks first") and "no clear winner: c does better" in answer


def test_the_figure_of_the_statistic_has_the_tests_own_critical_value():
    result = simstudy.evaluate(panel(np.random.default_rng(1), 30), scores=WIS)
    [axes] = result.figures()["dm_statistic"].axes[:1]
    heights = {round(float(line.get_ydata()[0]), 3) for line in axes.lines}
    assert {-2.447, 2.447} <= heights and 1.96 not in heights


@pytest.mark.parametrize(
    ("columns", "horizon"),
    [
        ({"lead_hours": 24}, 1),
        ({"lead": "48h"}, 2),
        ({"lead": np.arange(150) % 29 + 1}, 1),
        ({"step": np.arange(150) % 4 + 1}, 1),
        ({"exported": "2025-05-01"}, 1),
        ({"born": ["1960-01-01", "1970-01-01"] * 75}, 1),
    ],
)
def test_other_columns_of_a_wide_table_leave_its_test_alone(columns, horizon):
    days = {"date": pd.date_range("2024-01-01", periods=150)}
    wide = pd.DataFrame({"obs": 0.0, "a": noisy(1, 150), "b": noisy(1.02, 150)})
    plain = simstudy.evaluate(wide, "obs", {"a": "a", "b": "b"}, MAE, horizon=horizon)
    for dated in (days, {}) if horizon == 1 and "lead_hours" not in columns else [days]:
        result = simstudy.evaluate(
            wide.assign(**dated, **columns), "obs", {"a": "a", "b": "b"}, MAE
        )
        pd.testing.assert_frame_equal(result.table, plain.table)


def test_an_infinite_score_is_beaten():
    cases = pd.DataFrame({"obs": noisy(1, sd=1)})
    named = {"a": "Normal(1, 1)", "b": "Normal(4, 1)", "u": "Uniform(0, 1)", "v": "Uniform(1, 2)"}

    def answer(names):
        return simstudy.evaluate(cases, "obs", {n: named[n] for n in names}, {"L": "logs"}).answer

    assert answer("abu").startswith("a is best")
    assert answer("au").endswith("u, only the other's mean L is infinite.")
    assert "no clear winner: neither it nor v has a finite mean" in answer("uv")


@pytest.mark.parametrize("best", ["a", "z"])
def test_the_change_is_that_on_the_shared_cases_in_either_order(best):
    good, baseline = np.where(np.arange(40) < 30, noisy(1), np.nan), noisy(2) + np.arange(40) / 9
    answer = simstudy.evaluate(of_errors(**{best: good}, baseline=baseline), scores=MAE).answer
    assert f"its MAE is {1 - good[:30].mean() / baseline[:30].mean():.1%} (" in answer


def test_overlap_never_gives_a_smaller_error_than_independence():
    rough = 1 + np.tile([0.5, -0.5], 20)
    result = simstudy.evaluate(of_errors(a=rough, b=np.ones(40)), scores=MAE, horizon=4)
    assert row(result, "difference").mcse == pytest.approx(stats.sem(rough))
