"""An experiment answers the user's own question: its measures, contrasts and draws."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, pencil, wind
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.experiments.saved import open_comparison

FEE, ACTUAL = "markets.settlement.fee_eur_mwh", "agents.wind.actual_mw"
WIND = "profit.party.wind_eur"
PENCIL = """
format = 1
start = 2024-01-15
end = 2024-01-15
zones.A = { day_ahead_eur_mwh = 40, imbalance_eur_mwh = 60 }
markets = { day_ahead = {}, settlement = { fee_eur_mwh = 0 } }
[agents.wind]
kind = "wind_brp"
zone = "A"
capacity_mw = 100
forecast_mw = 40
actual_mw = 30
strategy = "point"
"""
MINE = """
import gateclosure as gc
def short_mwh(run):
    return -run.positions.query("agent == 'wind'").imbalance_mwh.sum()
class FeesEur(gc.Measure):
    label = "Fees <paid>"
    def value(self, run):
        return run.cash.query("market == 'imbalance_fee'").amount_eur.sum()
"""

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "farm.toml").write_text(PENCIL)
    (tmp_path / "mine.py").write_text(MINE)


def call(*arguments):
    return CliRunner().invoke(app, ["compare", *arguments, "--jobs", "1"], catch_exceptions=False)


def farm(vary=None, seeds=2, **keys):
    return gc.compare("farm.toml", vary or {FEE: [0, 2]}, seeds=seeds, jobs=1, **keys)


def test_a_users_measure_sees_only_the_days_after_the_warm_up():
    def hours(run):
        return {"all": len(run.zones), "paid": run.cash.time.nunique()}

    measures = {"cash_eur": lambda run: run.net_cash_eur()["wind"], "hours": hours}
    result = farm(measures=measures, overrides={"end": "2024-01-17"}, warm_up_days=2)
    row = result.measures.loc[f"{FEE}=2", 0]
    assert row[["cash_eur", "hours.all", "hours.paid"]].tolist() == close([24 * 980, 24, 24])


def test_a_users_figure_that_is_undefined_never_counts_as_zero():
    result = farm(measures={"profit_share": lambda run: float("nan")})
    assert result.differences.verdict[result.arms[1], "profit_share"] == "undefined"


@pytest.mark.slow
def test_a_file_names_measures_beside_it_and_only_the_primary_ones_are_printed(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (tmp_path / "mine.py").rename(folder / "mine.py")
    (folder / "asks.toml").write_text(
        'format = 1\nscenario = "../farm.toml"\nseeds = 2\nmeasures = ["mine.py:short_mwh"]\n'
        f'primary = ["mine.py:FeesEur", "{WIND}"]\n[vary]\n{FEE} = [0, 2]\n'
    )
    printed = call("study/asks.toml", "--out", "out").stdout
    assert "Fees <paid>, EUR" in printed
    assert "+480" in printed
    assert "The 2 intervals are widened" in printed
    assert "Mean imbalance" not in printed
    assert pd.read_csv("out/primary.csv").difference.tolist() == close([480, -480])
    runs = pd.read_csv("out/runs.csv")
    assert runs[[FEE, "short_mwh"]].to_numpy().tolist() == [[0, 240], [0, 240], [2, 240], [2, 240]]
    (folder / "mine.py").unlink()
    assert "Fees &lt;paid&gt;, EUR" in gc.report("out").read_text()


def test_a_wrong_primary_measure_stops_the_experiment_after_its_first_seed(tmp_path):
    result = call("farm.toml", "--vary", f"{FEE}=0,2", "--primary", "mean_imbalance", "--out", "o")
    assert result.exit_code == 2
    assert "Did you mean 'mean_imbalance_mw'" in result.stderr
    assert len(list(tmp_path.glob("o/runs/*/seed-*"))) == 2


def test_keys_move_together_and_any_two_arms_can_be_held_against_each_other():
    vary = {FEE: [0, 1, 2], "markets.settlement.pricing": ["single", "dual"], ACTUAL: [30, 20, 10]}
    result = farm(vary, together=[[FEE, ACTUAL]], contrasts=[(5, 3)], primary=WIND)
    assert result.varied[[FEE, ACTUAL]].drop_duplicates().to_numpy().tolist() == [
        [0, 30],
        [1, 20],
        [2, 10],
    ]
    assert len(result.arms) == 6
    assert result.primary.difference.tolist() == close([-24 * (30 * 62 - 20 * 61)])
    assert result.contrast(result.arms[2], 5).difference[WIND] == close(24 * 640)


@pytest.mark.slow
def test_a_number_that_varies_gets_a_response_curve():
    result = farm({FEE: [1, 0, 3], ACTUAL: [30, 35]}, primary=WIND, out="out")
    lines = gc.plots.response(result).axes[0].lines[1:]
    assert [line.get_label() for line in lines] == [f"{ACTUAL}=30", f"{ACTUAL}=35"]
    assert lines[0].get_xydata() == close(np.array([[0, 240], [1, 0], [3, -480]]))
    assert (result.path / "response.png").stat().st_size
    with pytest.raises(gc.InputError, match="needs a key with 3 numbers"):
        gc.plots.response(farm())


@pytest.mark.slow
def test_sixty_arms_print_a_line_each():
    vary = "--vary", f"{FEE}=0,1,2,3,4,5", "--vary", f"{ACTUAL}={','.join(map(str, range(30, 40)))}"
    lines = call("farm.toml", *vary, "--seeds", "2").stdout.splitlines()
    assert 60 < len(lines) < 85


@pytest.mark.slow
def test_each_draw_is_the_same_in_all_arms_and_stays_when_seeds_are_added():
    keys = {"ranges": {ACTUAL: (20, 38)}, "seasons": ["2024-01-15", "2024-07-01"], "primary": WIND}
    few, many = farm(seeds=4, **keys), farm(seeds=12, out="out", **keys)
    assert few.draws.equals(many.draws[:4])
    assert many.draws.draw.tolist() == [number // 2 for number in range(12)]
    assert str(many.run(many.arms[1], 3).zones.time.max().date()) == "2024-07-01"
    gaps_eur = many.measures[WIND].unstack("arm").diff(axis=1).iloc[:, 1]
    assert gaps_eur.tolist() == close((-24 * 2 * (40 - many.draws[ACTUAL])).tolist())

    row = many.primary.iloc[0]
    assert (row.sign_share, row.assumption_share, row.weather_share) == close((1, 1, 0))
    assert (row.driver, row.driver_correlation) == (ACTUAL, close(1))
    pd.testing.assert_frame_equal(open_comparison(many.path).primary, many.primary)
    assert {"season", "draw", ACTUAL, FEE} < set(pd.read_csv("out/runs.csv"))


@pytest.mark.slow
def test_a_clear_mean_whose_sign_turns_with_the_assumptions_is_called_open(tmp_path):
    """A lower imbalance price helps a farm that is short, and costs one that is long."""
    fits = "".join(
        f'[arms.fit{n}]\n"{ACTUAL}" = {mw}\n' for n, mw in enumerate([*[30] * 7, 41, 41])
    )
    (tmp_path / "fits.toml").write_text(f'format = 1\nscenario = "farm.toml"\n{fits}')
    vary = "--vary", "zones.A.imbalance_eur_mwh=60,50"
    printed = call("farm.toml", *vary, "--fits", "fits.toml", "--seeds", "20", "--primary", WIND)
    printed = " ".join(printed.stdout.split())
    assert "20 seeds, 9 draws" in printed
    assert "+1,813" in printed  # (7 * 2400 - 2 * 240) / 9, though the first fit ran twice
    assert (
        "open The sign holds in 78% of the draws. The spread is 0% weather, 100% assump" in printed
    )


def test_what_an_arm_sets_wins_over_a_draw():
    arms = {"drawn": {}, "perfect": {ACTUAL: 40}}
    experiment = {"scenario": "farm.toml", "arms": arms, "draws": {"ranges": {ACTUAL: [20, 30]}}}
    result = gc.compare(experiment, seeds=4, jobs=1, out="out")
    assert not result.measures.mean_imbalance_mw["perfect"].any()
    assert result.measures.mean_imbalance_mw["drawn"].tolist() == close(40 - result.draws[ACTUAL])


def test_the_quick_form_is_smaller_and_says_so():
    experiment = {
        "scenario": "farm.toml",
        "set": {"end": "2024-02-15"},
        "arms": {"a": {}, "b": {FEE: 1}, "c": {FEE: 2}},
        "contrasts": [["b", "a"], ["c", "b"]],
        "quick": {"seeds": 2, "arms": ["a", "b"], "set": {"end": "2024-01-15"}},
    }
    result = gc.compare(experiment, quick=True, jobs=1)
    assert result.contrasts.difference.xs(WIND, level="measure").to_dict() == {("b", "a"): -240}
    assert any("quick form" in notice for notice in result.notices)


@pytest.mark.parametrize(("warm_up_days", "is_short"), [(2, True), (3, False)])
def test_a_warm_up_of_under_three_half_lives_gets_a_warning(warm_up_days, is_short):
    overrides = {"end": "2024-01-18", "learning.half_life_days": 1}
    notices = farm(seeds=1, overrides=overrides, warm_up_days=warm_up_days).notices
    assert any("Give --warm-up 3" in notice for notice in notices) == is_short


def test_profit_is_split_by_party_by_group_and_by_market_with_sun_apart_from_wind(tmp_path):
    """Wind is 10 short at 60 with a fee, and the sun 4 long. So mFRR gives 6: 5 at 40, 1 at 60."""
    times = pd.date_range("2024-01-14", periods=72, freq="h", tz="UTC", name="time")
    data = pd.DataFrame({"solar_forecast_mw": 0.0, "solar_actual_mw": 4.0}, times)
    scenario = pencil({"agents.roofs": wind("solar_forecast_mw", "solar_actual_mw")}, data)
    groups = {"plants": ["mid", "p*"]}
    row = gc.compare(scenario, {FEE: [1, 2]}, seeds=1, jobs=1, groups=groups).measures.iloc[0]
    hourly = {
        "profit.group.wind_eur": 40 * 40 - 10 * 61,
        "profit.group.wind.output_eur": 30 * 40,
        "profit.group.wind.settlement_eur": -10 * 21,
        "profit.trading.wind_eur": -10 * 21,
        "profit.trading.plants_eur": 6 * 20,
        "profit.group.solar.settlement_eur": 4 * 19,
        "profit.party.roofs_eur": 4 * 59,
        "profit.group.plants_eur": 5 * 20,
        "profit.group.plants.mfrr_eur": 6 * 20,
        "mfrr_up_mwh": 6,
        "mfrr_down_mwh": 0,
        "consumer_cost_eur": 100 * 40 - 14,
    }
    assert (row[list(hourly)] / 24).to_dict() == close(hourly)
    costs = row[[f"{name}imbalance_cost_eur_mwh" for name in ("wind_", "solar_", "")]]
    assert costs.tolist() == close([210 / 30, -19, (210 - 76) / 100])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measures": "mine.py:shortmwh"}, "Did you mean 'short_mwh'"),
        ({"measures": [lambda run: 1]}, "name it in a dict"),
        ({"measures": {"x": lambda run: run.zones}}, "gave a DataFrame"),
        ({"measures": {"x": lambda run: 1 / 0}}, r"'x' failed \(ZeroDivisionError"),
        ({"measures": {"imbalance_mwh": lambda run: 1}}, "two called 'imbalance_mwh'"),
        ({"measures": [dict]}, "Derive it from gateclosure.Measure"),
        ({"groups": {"farms": ["wnd*"]}}, "no agent's name fits 'wnd"),
        ({"contrasts": ["2 vs 3"]}, "there is no arm '3'"),
        ({"contrasts": ["2"]}, "names no two arms"),
        ({"together": [[FEE, ACTUAL]]}, "does not vary"),
        ({"ranges": {FEE: (0, 1)}}, "an arm fixes it"),
        ({"ranges": {"agents.wind.share": (0.5, 7)}}, r"share=0.5..7"),
        ({"ranges": {"seed": (0, 7)}}, "--seeds varies it"),
        ({"seasons": ["January"]}, "seasons"),
        ({"fits": "farm.toml"}, "is a scenario"),
        ({"quick": True}, "no quick form"),
    ],
)
def test_a_question_that_cannot_be_answered_is_named(keys, message):
    with pytest.raises(gc.InputError, match=message):
        farm(**keys)
