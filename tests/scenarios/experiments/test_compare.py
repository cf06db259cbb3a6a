"""Experiments: their arms, their intervals, and what they write."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import close, pencil, producer
from scipy import stats
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.config.overrides import parse_variations
from scenarios.experiments.definition import define
from scenarios.experiments.intervals import differences
from scenarios.shipped import shipped_experiments

PRICING = "markets.settlement.pricing"
ONE_DAY = {"end": "2024-03-04"}
FAILS_ON_SOME_SEEDS = """
import gateclosure as gc

class Fragile(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        if outlook.forecast_mw > {limit_mw}:
            raise RuntimeError("too windy")
        return outlook.forecast_mw
"""


pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(app, ["compare", *arguments, "--jobs", "1"], catch_exceptions=False)


def starter(vary, seeds=3, **keys):
    return gc.compare("starter", vary, seeds=seeds, overrides=ONE_DAY, jobs=1, **keys)


def paired(baseline, arm):
    index = pd.MultiIndex.from_product([["a", "b"], range(len(arm))], names=["arm", "seed"])
    return differences(pd.DataFrame({"cost": [*baseline, *arm]}, index, dtype=float)).iloc[0]


def test_the_interval_is_that_of_students_sleep_data():
    """Student (1908): the mean gain is 1.58 hours, and R gives 0.7001 to 2.4599."""
    row = paired(
        [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0],
        [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
    )
    assert row[["difference", "low", "high"]].tolist() == close([1.58, 0.7001, 2.4599], 1e-4)
    assert row.verdict == "higher"


@pytest.mark.parametrize(
    ("baseline", "arm", "verdict"),
    [
        ([10, 20, 30], [11, 19, 32], "too few seeds"),
        ([10, 20, 30], [9, 18.9, 29.1], "lower"),
        ([10], [99], "too few seeds"),
        ([1e9, 2e9], [1e9 + 1e-5, 2e9 + 1e-5], "same"),
        ([10, 20, 30], [11, np.nan, 31], "failed"),
    ],
)
def test_a_verdict_says_only_what_the_seeds_can_tell(baseline, arm, verdict):
    assert paired(baseline, arm).verdict == verdict


@pytest.mark.slow
def test_an_arm_that_changes_nothing_differs_by_exactly_zero_while_seeds_differ():
    result = starter({PRICING: ["single", "single", "dual"]})
    same, dual = (result.differences.loc[arm] for arm in result.arms[1:])
    assert (same[["difference", "low", "high"]] == 0).all(axis=None)
    assert result.run(result.arms[0], 0).path != result.run(result.arms[1], 0).path
    assert result.measures.loc[result.arms[0]].mean_imbalance_mw.nunique() == 3
    assert any("no effect" in notice for notice in result.notices)

    profit_eur = result.measures.profit_tso_eur
    test = stats.ttest_rel(profit_eur[result.arms[2]], profit_eur[result.arms[0]])
    interval = dual.loc["profit_tso_eur", ["low", "high"]].tolist()
    assert interval == close(list(test.confidence_interval()))


@pytest.mark.slow
@pytest.mark.parametrize("market", ["day_ahead", "preflex", "intraday", "mfrr", "settlement"])
def test_switching_off_a_market_leaves_the_available_wind_as_it_was(market):
    result = starter({f"markets.{market}.enabled": [True, False]}, seeds=1)
    on, off = (result.run(arm, 0) for arm in result.arms)
    assert on.zones.available_wind_mwh.min() > 0
    assert on.zones.available_wind_mwh.equals(off.zones.available_wind_mwh)
    assert not on.cash.equals(off.cash)
    undefined = result.differences.query("verdict == 'undefined'").index.unique("measure")
    assert list(undefined) == ["day_ahead_eur_mwh"] * (market == "day_ahead")


def test_a_run_of_an_experiment_is_the_run_that_its_seed_gives_alone():
    scenario = gc.load("starter", {**ONE_DAY, "seed": 5})
    result = gc.compare(scenario, {PRICING: ["single", "dual"]}, seeds=2, jobs=1)
    alone = gc.run(gc.load("starter", {**ONE_DAY, PRICING: "dual"}), seed=6)
    assert result.seeds == [5, 6]
    pd.testing.assert_frame_equal(result.run(f"{PRICING}=dual", 6).cash, alone.cash)


def test_keys_vary_in_a_grid_whose_first_cell_is_the_baseline():
    vary = {"agents.wind.actual_mw": [30, 35], "markets.settlement.fee_eur_mwh": np.array([1, 2])}
    result = gc.compare(pencil(), vary, seeds=2, jobs=1)
    assert result.arms[1] == "agents.wind.actual_mw=30, markets.settlement.fee_eur_mwh=2"
    imbalance_mw = result.differences.xs("mean_imbalance_mw", level="measure").difference
    assert imbalance_mw.tolist() == close([0, -5, -5])


def test_a_comma_inside_brackets_or_quotes_splits_no_value():
    assert parse_variations(['a=["x","y"],[],{b=1,c=2}', "d=T-5min, 'p,q' ,False,0.5"]) == {
        "a": [["x", "y"], [], {"b": 1, "c": 2}],
        "d": ["T-5min", "p,q", False, 0.5],
    }


def test_a_file_names_the_arms_and_finds_its_files_beside_it(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "mine.py").write_text(FAILS_ON_SOME_SEEDS.format(limit_mw=999))
    (folder / "asks.toml").write_text(
        'format = 1\nscenario = "starter"\nseeds = 2\n[set]\nend = 2024-03-04\n'
        '[arms.point]\nagents.wind.strategy = "point"\n'
        '[arms."=mine [b]|"]\nagents.wind.strategy = "mine.py:Fragile"\n'
    )
    result = call("study/asks.toml")
    assert "=mine [b]|, against point" in result.stdout
    assert "too few to trust" in result.stdout
    saved = tmp_path / "runs/compare-asks"
    table = pd.read_csv(saved / "differences.csv")
    assert set(table.arm) == {"'=mine [b]|"}
    assert set(table.verdict) == {"same"}
    assert r"| =mine \[b\]\| |" in (saved / "findings.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_command_prints_intervals_saves_the_plots_and_carries_on(tmp_path):
    arguments = "starter", "--set", "end=2024-03-04", "--vary", f"{PRICING}=single,dual"
    first = call(*arguments, "--seeds", "2")
    assert "95% interval" in first.stdout
    folder = tmp_path / "runs/compare-starter"
    assert all((folder / f"{name}.png").stat().st_size for name in ("comparison", "imbalance"))

    assert "4 of 6 runs were finished before" in call(*arguments, "--seeds", "3").stderr
    assert len(pd.read_csv(folder / "runs.csv")) == 6
    other = *arguments, "--seeds", "1", "--set", "markets.settlement.fee_eur_mwh=3"
    assert "compare-starter-2" in call(*other).stdout
    assert "other arms or keys" in call(*other, "--out", str(folder)).stderr
    assert len(pd.read_csv(folder / "runs.csv")) == 6


@pytest.mark.slow
def test_a_failed_run_is_named_and_never_averaged_away(tmp_path):
    peaks_mw = [
        gc.run(gc.load("starter", {**ONE_DAY, "agents.wind.strategy": "point"}), seed)
        .positions.query("agent == 'wind'")
        .day_ahead_mwh.max()
        for seed in range(3)
    ]
    (tmp_path / "mine.py").write_text(FAILS_ON_SOME_SEEDS.format(limit_mw=max(peaks_mw) - 0.01))
    vary = "agents.wind.strategy=point,mine.py:Fragile,quantile"
    arguments = "starter", "--set", "end=2024-03-04", "--vary", vary, "--seeds", "3"
    result = call(*arguments)
    assert result.exit_code == 1
    assert (
        f"arm 'agents.wind.strategy=mine.py:Fragile', seed {np.argmax(peaks_mw)}" in result.stderr
    )
    assert "too windy" in result.stderr
    table = pd.read_csv("runs/compare-starter/differences.csv")
    is_failed = table.arm.str.contains("Fragile")
    assert table[is_failed][["mean", "difference", "low"]].isna().all(axis=None)
    assert table[~is_failed].difference.notna().all()

    # The mended class runs anew for all seeds, and the other arms are kept.
    (tmp_path / "mine.py").write_text(FAILS_ON_SOME_SEEDS.format(limit_mw=999))
    result = call(*arguments)
    assert result.exit_code == 0
    assert "6 of 9 runs were finished before" in result.stderr


def test_a_markup_that_moves_no_energy_moves_no_resource_cost():
    """Automatic reserves take the deficit, at a price that follows day-ahead."""
    scenario = pencil({"markets.mfrr.enabled": False})
    result = gc.compare(scenario, {"agents.mid.day_ahead_markup": [0, 0.25]}, seeds=2, jobs=1)
    differences_eur = result.differences.droplevel("arm").difference
    assert differences_eur.resource_cost_eur == 0
    assert differences_eur.profit_automatic_reserves_eur == close(24 * 10 * 10)


def test_arms_over_other_days_get_a_warning():
    with pytest.warns(gc.InputWarning, match="covers other days"):
        gc.compare(pencil(), {"end": ["2024-01-15", "2024-01-16"]}, seeds=1, jobs=1)


@pytest.mark.slow
def test_a_damaged_run_and_one_whose_imported_module_changed_are_run_anew(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_limits", raising=False)
    (tmp_path / "my_limits.py").write_text("LIMIT_MW = 999")
    (tmp_path / "mine.py").write_text(
        "from my_limits import LIMIT_MW" + FAILS_ON_SOME_SEEDS.format(limit_mw="LIMIT_MW")
    )
    vary = "agents.wind.strategy=point,mine.py:Fragile,quantile"
    arguments = "starter", "--set", "end=2024-03-04", "--vary", vary, "--seeds", "1"
    call(*arguments)
    (tmp_path / "my_limits.py").write_text("LIMIT_MW = 998")
    next(tmp_path.glob("runs/*/runs/*point*/seed-0/zones.parquet")).write_bytes(b"PAR1 cut")
    result = call(*arguments)
    assert (result.exit_code, "1 of 3 runs were finished" in result.stderr) == (0, True)


def test_an_experiment_whose_runs_all_fail_still_reports_them(tmp_path):
    (tmp_path / "mine.py").write_text(FAILS_ON_SOME_SEEDS.format(limit_mw=-1))
    scenario = pencil({"agents.wind.strategy": "mine.py:Fragile"})
    with pytest.warns(RuntimeWarning, match="2 of 2 runs failed"):
        result = gc.compare(scenario, {PRICING: ["single", "dual"]}, seeds=1, jobs=1, out="all")
    assert result.failures.error.str.contains("too windy").tolist() == [True, True]


def test_a_kind_that_only_one_arm_has_earns_nothing_in_the_other():
    farm = {"kind": "retailer", "zone": "A", "forecast_mw": 0, "actual_mw": 0}
    arms = [farm, {"kind": "dso", "zone": "A"}, producer(5, 0)]
    result = gc.compare(pencil(), {"agents.extra": arms}, seeds=1, jobs=1)
    assert result.measures.profit_dso_eur.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ([], "nothing to compare"),
        (["--vary", f"{PRICING}=dual"], "For one value, use --set"),
        (["--vary", f"{PRICING}=single,duel"], f"arm '{PRICING}=duel'.*Did you mean 'dual'"),
        (["--vary", "seed=1,2"], "must share their weather"),
        (["--vary", "agents.wind.share=1,0.5", "--warm-up", "3"], "leave nothing of the 3"),
        (["--vary", "agents.wind.share=1,0.5", "--seeds", "0"], "1 or more"),
        (["--vary", "agents.wind.share=1,0.5", "--seeds", "1000000000"], "at most 10,000"),
        (["--vary", f"seed={'1,' * 20}1", "--seeds", "10000"], "at most 100,000"),
        ([f"--vary=key{number}=1,2" for number in range(40)], "at most 10,000 in all"),
        (["--vary", "agents.wind.actual_mw=1,nope"], "arm .*nope.*no column"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, arguments, mend):
    result = call("starter", *arguments)
    assert result.exit_code == 2
    assert pd.Series([result.stderr]).str.contains(mend).all()
    assert not any(tmp_path.iterdir())


def test_a_misspelt_scenario_is_blamed_on_the_experiment_file(tmp_path):
    (tmp_path / "asks.toml").write_text('format = 1\nscenario = "Norway"\n[arms.a]\n[arms.b]\n')
    with pytest.raises(gc.InputError, match=r"asks\.toml: scenario: .*Did you mean 'norway'"):
        gc.compare("asks.toml")


def test_a_folder_with_other_files_is_never_used(tmp_path):
    (tmp_path / "experiment.json").write_text(json.dumps({"mine": 1}))
    with pytest.raises(gc.InputError, match="holds other files"):
        starter({PRICING: ["single", "dual"]}, out=tmp_path, overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_experiments())
def test_each_shipped_experiment_has_arms_that_differ_and_build(name):
    arms = define(name, {}, {}, (), None, None).arms
    assert len({arm.scenario.model_dump_json() for arm in arms}) == len(arms) > 1
    gc.build(arms[-1].scenario).step()
