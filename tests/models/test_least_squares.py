import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError
from simstudy.models import OLS, FitError, Window

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.SimstudyWarning")
RNG = np.random.default_rng(4)
NOISE = RNG.normal(size=(3, 3, 700))
SERIES = {
    "plain": NOISE,
    "far from zero": NOISE + 1e7,
    "random walks": NOISE.cumsum(axis=2),
    "a burst": NOISE * np.where(np.arange(700) == 30, 1e7, 1),
    "nearly collinear": np.array([NOISE[0], NOISE[1], NOISE[1] + 1e-5 * NOISE[2]]),
}


def textbook(y, x, upcoming):
    design = np.column_stack([np.ones(len(y)), x - x.mean(axis=0)])
    inverse, row = np.linalg.pinv(design, 1e-15), np.append(1, upcoming - x.mean(axis=0))
    residuals = y - y.mean() - design @ inverse @ (y - y.mean())
    df = len(y) - len(row)
    variance = residuals @ residuals / df * (1 + np.sum((row @ inverse) ** 2))
    return df, y.mean() + row @ inverse @ (y - y.mean()), np.sqrt(variance)


@pytest.mark.parametrize(("longest", "horizon"), [(20, 1), (None, 3)])
@pytest.mark.parametrize("name", SERIES)
def test_every_window_against_the_textbook(name, longest, horizon):
    y, *x = SERIES[name]
    x = np.dstack(x)
    found = OLS(("x",)).forecast_all_from(y[:, :-horizon], {"x": x}, 20, longest, horizon)
    for place in (0, 11, 35, 511, 512, 600, 680 - horizon):
        end = 20 + place
        past = slice(end - (longest or end), end)
        df, loc, scale = textbook(y[1, past], x[1, past], x[1, end + horizon - 1])
        assert np.broadcast_to(found.df, found.shape)[1, place] == df
        assert found.scale[1, place] == pytest.approx(scale, rel=1e-6)
        assert found.loc[1, place] == pytest.approx(loc, abs=1e-6 * scale)


def test_one_window_leaves_out_what_is_missing():
    y, x = NOISE[0, 0, :12].copy(), NOISE[1, 0, :12].copy()
    y[2] = x[5] = np.nan
    fit = OLS(("x",)).fit(Window(y, {"x": x}, {"x": np.array([0.5, np.nan])}), RNG)
    kept = ~np.isnan(x + y)
    found = [fit.parameters[name][0] for name in ("df", "loc", "scale")]
    assert found == pytest.approx(textbook(y[kept], x[kept, None], 0.5))
    assert fit.gaps == {1: "a predictor is missing"}
    with pytest.raises(FitError, match="fewer than the 3"):
        OLS(("x",)).fit(Window(y[:3], {"x": x[:3]}, {"x": x[:1]}), RNG)


STUDY = {
    "replications": 3000,
    "n": 5,
    "burn_in": 6,
    "latent": {"x": "Normal(0, 1)"},
    "outcome": "Normal(1 + 2 * x, 3)",
    "scores": {"inside": "interval_coverage(0.9)"},
}


def test_its_intervals_cover_exactly():
    forecasters = {"a": "rolling(OLS(), 5, x=x)", "b": "expanding(OLS(), 6, x=[x, previous(x)])"}
    found = simstudy.run(STUDY | {"forecasters": forecasters}, workers=1).table
    assert found["value"].tolist() == pytest.approx([0.9, 0.9], abs=0.01)


@pytest.mark.parametrize("predictors", ["x=x * (k > 0)", "x=x, z=2 * x + k * previous(x)"])
def test_a_singular_window_is_named_with_its_setting(predictors):
    keys = {"sweep": {"k": [1, 0]}, "forecasters": {"f": f"rolling(OLS(), 6, {predictors})"}}
    with pytest.raises(InputError, match=r"forecasters.f at k=0: .*a window is singular"):
        simstudy.run(STUDY | keys, workers=1)


def test_on_a_table(tmp_path):
    y, x = NOISE[:2, 0, :30]
    pd.DataFrame({"y": y, "x": x}).to_csv(tmp_path / "t.csv", index=False)
    study = {"data": {"file": str(tmp_path / "t.csv")}, "outcome": "y", "analysis": {}}
    study |= {"forecasters": {"f": "rolling(OLS(), 10, x=x)"}, "scores": {"SE": "squared_error"}}
    found = simstudy.run(study, workers=1).table.query("statistic == 'mean'")["value"].item()
    means = [textbook(y[t - 10 : t], x[t - 10 : t, None], x[t])[1] for t in range(10, 30)]
    assert found == pytest.approx(np.mean((y[10:] - means) ** 2))
