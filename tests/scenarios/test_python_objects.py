"""Dicts, DataFrames and classes stand wherever files do, and give the same results."""

import json
import os
import re
import subprocess
import sys
import threading
import tomllib
from copy import deepcopy
from datetime import date
from pathlib import Path

import mesa
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import (
    BY_HAND,
    assert_same_tables,
    close,
    generated_year,
    of,
    pencil,
    received_eur,
    run_pencil,
)
from nbclient import NotebookClient

import gateclosure as gc

ROOT = Path(__file__).parents[2]
STRATEGY, NOON = "agents.wind.strategy", "2024-01-15 12:00"
COLUMNS = {"agents.wind.forecast_mw": "forecast_mw", "agents.wind.actual_mw": "actual_mw"}
HOURS = pd.date_range("2024-01-15", periods=24, freq="h", tz="Europe/Oslo")
SHARE = 0.9

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def keys():
    return tomllib.loads(BY_HAND.read_text())


@pytest.fixture
def series():
    return pd.DataFrame({"forecast_mw": np.arange(24) + 1 / 3, "actual_mw": 30}, HOURS)


def selling(share):
    class Share(gc.WindStrategy):
        def day_ahead_mw(self, outlook):
            return share * outlook.forecast_mw

    return Share


def sold_share():
    return SHARE


class ByGlobal(gc.WindStrategy):
    less_mw = 0

    def day_ahead_mw(self, outlook):
        return sold_share() * outlook.forecast_mw - self.less_mw


def boiler(default_mw):
    class Boiler(gc.Party):
        class Settings(gc.PartySettings):
            power_mw: float = default_mw

        def set_up(self, inputs):
            power_mw = inputs.known(self.settings.power_mw, "power_mw")
            return [gc.Asset("boiler", min_mw=-power_mw, max_mw=0 * power_mw)]

        def bid_day_ahead(self, gate):
            for product in gate.products:
                yield gc.Order("buy", product, self.settings.power_mw, 500)

    return Boiler


def imbalances_mw(comparison):
    return comparison.measures["mean_imbalance_mw"].tolist()


def run_folders(path="out"):
    return {folder.name for folder in Path(path, "runs").iterdir()}


def python(source, *arguments):
    Path("script.py").write_text(source)
    places = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, "script.py", *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(places), "PYTHONHASHSEED": "random"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_dict_gives_what_its_file_does_and_is_left_as_it_was(keys):
    del keys["format"]
    before, changes = deepcopy(keys), {"agents.wind.actual_mw": 35}
    assert_same_tables(gc.run(gc.load(keys, changes)), gc.run(gc.load(BY_HAND, changes)))
    assert imbalances_mw(
        gc.compare(keys, {"agents.wind.actual_mw": [30, 35]}, seeds=1, jobs=1)
    ) == close([10, 5])
    assert keys == before


@pytest.mark.parametrize(
    "day", ["2024-01-15", pd.Timestamp("2024-01-15"), np.datetime64("2024-01-15", "ns")], ids=repr
)
def test_a_dict_may_hold_the_types_of_python_and_numpy(keys, day):
    keys |= {"start": day, "seed": np.int64(3), "data": {"files": (Path("a.csv"),)}}
    keys["agents"]["mid"] |= {"capacity_mw": np.float32(15), "steps": np.array([1.0, 2.0])}
    scenario = gc.load(keys)
    assert (scenario.start, scenario.seed) == (date(2024, 1, 15), 3)
    assert scenario.data.files == [str(Path("a.csv").resolve())]
    assert list(scenario.agents["mid"].steps) == [1, 2]


def test_two_agents_that_share_a_dict_are_changed_apart(keys):
    keys["agents"]["twin"] = keys["agents"]["mid"]
    agents = gc.load(keys, {"agents.twin.capacity_mw": 1}).agents
    assert (agents["mid"].capacity_mw, agents["twin"].capacity_mw) == (15, 1)


def test_an_experiment_may_be_a_dict():
    arms = {"point": {}, "cautious": {STRATEGY: selling(0.9)}}
    comparison = gc.compare({"scenario": BY_HAND, "seeds": 1, "arms": arms}, jobs=1)
    assert imbalances_mw(comparison) == close([10, 6])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zones": {1: {}}}, "scenario: zones.1: a key must be text"),
        ({"strat": 1}, "scenario: strat: unknown key. Did you mean 'start'"),
        ({"start": pd.Timestamp("2024-01-15 06:00")}, "start: .* write a day such as"),
        ({"arms": {}}, "this is an experiment"),
    ],
)
def test_a_slip_in_a_dict_is_named(keys, changes, message):
    with pytest.raises(gc.InputError, match=message):
        gc.load(keys | changes)


SHAPES = {
    "index": lambda frame: frame,
    "UTC": lambda frame: frame.tz_convert("UTC").rename_axis("time"),
    "column": lambda frame: frame.reset_index(names="time"),
    "index and column": lambda frame: frame.reset_index(names="time").set_index("time", drop=False),
    "shuffled": lambda frame: frame.reset_index(names="time").sample(frac=1, random_state=1),
    "no zone": lambda frame: frame.tz_localize(None),
    "periods": lambda frame: frame.tz_localize(None).to_period("h"),
    "text": lambda frame: frame.set_axis(frame.index.astype(str)),
    "objects": lambda frame: frame.astype(object),
    "nullable": lambda frame: frame.convert_dtypes(),
    "levels": lambda frame: frame.set_axis(
        pd.MultiIndex.from_product([["forecast", "actual"], ["mw"]]), axis=1
    ),
    "halves": lambda frame: [frame[:12], frame[12:]],
    "series": lambda frame: [frame["forecast_mw"], frame["actual_mw"]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_gives_what_the_same_numbers_do_in_a_file(series, shape):
    series.to_csv("series.csv")
    changes = COLUMNS | {"data.timezone": "Europe/Oslo"}
    run = run_pencil(changes, SHAPES[shape](series))
    assert of(run, "wind").day_ahead_mwh.to_numpy() == close(series["forecast_mw"].to_numpy())
    assert_same_tables(run, run_pencil(changes, "series.csv"))


def test_frames_mix_with_files_and_replace_the_scenarios_own(keys, series):
    series[["actual_mw"]].assign(actual_mw=25).to_csv("actual.csv")
    keys["data"] = {"files": [series]}
    scenario = gc.load(keys, COLUMNS, data=["actual.csv", series[["forecast_mw"]] * 0 + 7])
    wind = of(gc.run(scenario), "wind")
    assert wind[["day_ahead_mwh", "metered_mwh"]].sum().tolist() == close([24 * 7, 24 * 25])


def test_a_later_change_to_a_frame_does_not_reach_the_scenario(series):
    scenario = pencil(COLUMNS, series)
    series.loc[:, "actual_mw"] = 0
    assert of(gc.run(scenario), "wind").metered_mwh.to_numpy() == close(30)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda frame: frame.tz_localize(None),
        lambda frame: frame.drop(HOURS[5]),
        lambda frame: frame.assign(actual_mw=["30"] * 23 + ["calm"]),
        lambda frame: frame.assign(actual_mw=[30] * 23 + [np.inf]),
        lambda frame: frame.assign(actual_mw=[30] * 23 + [None]),
        lambda frame: frame[:0],
    ],
)
def test_a_bad_frame_gets_the_message_of_its_file_under_its_own_name(series, spoil):
    frame = spoil(series).reset_index(names="time")
    frame.to_parquet(path := Path("bad.parquet").resolve(), index=False)
    other, messages = series.add_prefix("other_"), []
    for data in (path, frame):
        with pytest.raises(gc.InputError) as error:
            run_pencil(COLUMNS, [other, data])
        messages.append(str(error.value))
    assert "<DataFrame 2>" in messages[1]
    assert messages[1] == messages[0].replace(str(path), "<DataFrame 2>")


def test_what_is_no_table_of_series_is_refused(series):
    with pytest.raises(gc.InputError, match="<DataFrame 1>: found no header with time"):
        run_pencil(COLUMNS, series.reset_index(drop=True))
    with pytest.raises(gc.InputError, match=r"<DataFrame 1>: .*actual_mw"):
        run_pencil(COLUMNS, pd.concat([series, series["actual_mw"] + 1], axis=1))
    for data in ({"actual_mw": [1]}, np.ones(3), 5):
        with pytest.raises(gc.InputError, match=r"data: .* Give a path, a pandas DataFrame"):
            pencil(data=data)


def test_a_valuation_takes_a_frame():
    prices = pd.DataFrame({"day_ahead_eur_mwh": [10] * 12 + [90] * 12}, HOURS)
    prices.to_csv("prices.csv")
    changes = {"timezone": "Europe/Oslo", "markets": {"day_ahead": {}}}
    by_frame, by_file = (gc.value("battery", changes, data=d) for d in (prices, "prices.csv"))
    assert by_frame.headline == by_file.headline
    assert by_frame.headline["operating_profit_eur"] > 0
    assert list(by_frame.inputs["input_sha256"]) == ["<DataFrame 1>"]


def test_a_study_takes_a_frame():
    days = generated_year("norway", 2021).loc["2021-06-01":"2021-07-10"].filter(like="NO3")
    days["NO3_day_ahead_eur_mwh"] = 40.0
    days["NO3_imbalance_eur_mwh"] = 40 + 10 * np.sin(np.arange(len(days)))
    days.to_parquet("days.parquet")
    by_frame, by_file = (gc.study("bidding", data=data) for data in (days, "days.parquet"))
    assert len(by_frame.hours)
    pd.testing.assert_frame_equal(by_frame.hours, by_file.hours, check_exact=True)


def test_a_class_may_be_a_strategy_a_pricing_rule_and_a_party():
    class Flat(gc.PricingRule):
        def price_eur_mwh(self, imbalances):
            return np.full(len(imbalances.imbalance_mwh), 70.0)

    run = run_pencil(
        {
            STRATEGY: selling(0.9),
            "markets.settlement.pricing": Flat,
            "agents.boiler": {"kind": boiler(8), "zone": "A"},
        }
    )
    assert received_eur(run, "wind", "imbalance") == close(-24 * 6 * 70)
    assert of(run, "boiler").metered_mwh.to_numpy() == close(-8)


def test_two_classes_of_one_name_stay_apart_and_outlast_a_second_load(keys):
    keys["agents"] |= {name: {"kind": boiler(mw), "zone": "A"} for name, mw in [("a", 1), ("b", 2)]}
    first, other = gc.load(keys), gc.load(keys, {"agents.a.kind": boiler(5)})
    for scenario, a_mw in ((first, 1), (other, 5), (gc.load(first, {"seed": 2}), 1)):
        run = gc.run(scenario)
        assert [of(run, name).metered_mwh.mean() for name in "ab"] == close([-a_mw, -2])


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        (STRATEGY, boiler(1), "class Boiler does not fit here. Derive it from .*WindStrategy"),
        (STRATEGY, ByGlobal(), "is an instance of ByGlobal. Give the class itself"),
        (STRATEGY, "<python>:Share", "only stands for a class. Give the class itself"),
        ("markets.settlement.pricing", gc.PricingRule, "not complete. Define price_eur_mwh"),
    ],
)
def test_a_class_that_does_not_fit_is_named(key, given, message):
    with pytest.raises(gc.InputError, match=f"{key}: .*{message}"):
        pencil({key: given})


def test_a_misspelt_method_of_a_class_gets_a_warning():
    class Slip(gc.WindStrategy):
        def dayahead_mw(self, outlook):
            return 0

    with pytest.warns(gc.InputWarning, match="Did you mean 'day_ahead_mw'"):
        gc.build(pencil({STRATEGY: Slip}))


@pytest.mark.slow
def test_workers_get_frames_and_classes_as_they_are_now(series, monkeypatch):
    monkeypatch.setitem(globals(), "SHARE", 0.8)
    scenario = pencil(
        COLUMNS | {"agents.boiler": {"kind": boiler(8), "zone": "A"}}, series.assign(forecast_mw=40)
    )
    vary = {STRATEGY: [selling(1), selling(0.9), ByGlobal]}
    comparison = gc.compare(scenario, vary, seeds=1, jobs=2)
    assert imbalances_mw(comparison) == close([10, 6, 2])
    assert gc.explain(comparison.run(f"{STRATEGY}=Share (2)", 0), "wind", NOON).notice is None


@pytest.mark.slow
def test_a_class_that_cannot_be_copied_runs_only_here_and_is_never_resumed():
    class Locked(gc.WindStrategy):
        lock = threading.Lock()

    vary = {STRATEGY: ["point", Locked]}
    with pytest.raises(gc.InputError, match=r"Locked cannot be sent to a worker .* jobs=1"):
        gc.compare(BY_HAND, vary, seeds=1, jobs=2)
    for _ in range(2):
        gc.compare(BY_HAND, vary, seeds=1, jobs=1, out="out")
    assert len(run_folders()) == 3


@pytest.mark.slow
def test_a_comparison_resumes_only_while_its_class_is_the_same(monkeypatch):
    def imbalance_mw(own):
        vary = {STRATEGY: ["point", own]}
        return imbalances_mw(gc.compare(BY_HAND, vary, seeds=1, jobs=1, out=own.__name__))[1]

    assert [imbalance_mw(selling(share)) for share in (0.9, 0.9, 0.8)] == close([6, 6, 2])
    assert len(run_folders("Share")) == 3
    assert imbalance_mw(ByGlobal) == close(6)
    monkeypatch.setitem(globals(), "SHARE", 0.8)
    assert imbalance_mw(ByGlobal) == close(2)
    monkeypatch.setattr(ByGlobal, "less_mw", 1)
    assert imbalance_mw(ByGlobal) == close(1)
    monkeypatch.setattr(ByGlobal, "day_ahead_mw", lambda self, outlook: 33)
    assert imbalance_mw(ByGlobal) == close(3)


@pytest.mark.slow
def test_a_comparison_resumes_only_while_its_frame_is_the_same(series):
    for actual_mw in (30, 30, 38):
        data, vary = series.assign(actual_mw=actual_mw), {"agents.wind.forecast_mw": [40, 39]}
        comparison = gc.compare(
            BY_HAND, vary, overrides=COLUMNS, data=data, seeds=1, jobs=1, out="out"
        )
        assert imbalances_mw(comparison) == close([40 - actual_mw, 39 - actual_mw])
    assert len(run_folders()) == 4


SCRIPT = f"""
import sys
import numpy as np
from scipy.stats import norm
import gateclosure as gc

SHARES = np.array([float(sys.argv[1])])

class Mine(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        one = 2 * norm.cdf(0) * ("a" in {{"a", "b", "c", "d"}})  # both are stored anew each time
        return one * SHARES[0] * outlook.forecast_mw

class Idle(gc.Party):
    class Settings(gc.PartySettings):
        size_mw: float = 1

scenario = gc.load({str(BY_HAND)!r}, {{"agents.idle": {{"kind": Idle, "zone": "A"}}}})
found = gc.compare(scenario, {{"{STRATEGY}": ["point", Mine]}}, seeds=1, jobs=2, out="out")
print(found.measures["mean_imbalance_mw"].iloc[1])
"""


@pytest.mark.slow
def test_a_script_resumes_with_its_own_classes_until_one_changes():
    for share, imbalance_mw, folders in (("0.9", 6, 2), ("0.9", 6, 2), ("0.8", 2, 3)):
        assert float(python(SCRIPT, share)) == close(imbalance_mw)
        assert len(run_folders()) == folders


@pytest.mark.slow
def test_a_notebook_resumes_when_a_cell_is_run_again_until_it_is_edited():
    cell = (
        "class Mine(gc.WindStrategy):\n"
        "    def day_ahead_mw(self, outlook): return {}\n"
        "found = gc.compare(path, dict([(key, ['point', Mine])]), seeds=1, jobs=2, out='out')\n"
        "figures += [found.measures['mean_imbalance_mw'].iloc[1], len(os.listdir('out/runs'))]"
    )
    cells = [
        "import json, os, gateclosure as gc",
        f"path, key, figures = {str(BY_HAND)!r}, '{STRATEGY}', []",
        *map(cell.format, (36, 36, 32)),
        "print(json.dumps(figures))",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook).execute()
    assert json.loads(notebook.cells[-1].outputs[0].text) == close([6, 2, 6, 2, 2, 3])


@pytest.mark.slow
def test_a_class_of_no_module_is_not_resumed_once_it_has_changed():
    for sold_mw in (36, 32):
        names = {"gc": gc}
        exec(f"class Mine(gc.WindStrategy):\n  def day_ahead_mw(self, _): return {sold_mw}", names)
        vary = {STRATEGY: ["point", names["Mine"]]}
        comparison = gc.compare(BY_HAND, vary, seeds=1, jobs=1, out="out")
        assert imbalances_mw(comparison) == close([10, sold_mw - 30])


def test_the_process_that_made_the_run_tells_the_whole_story(series):
    gc.run(pencil(COLUMNS | {STRATEGY: selling(0.5)}, series.copy()), out="run")
    gc.run(pencil(COLUMNS | {STRATEGY: selling(0.7)}, series * 2))
    story = gc.explain("run", "wind", NOON)
    assert story.notice is None
    assert story.gates["position_mwh"].iloc[0] == close(0.5 * series["forecast_mw"].iloc[12])


def test_a_story_says_that_a_class_has_changed_since_the_run(monkeypatch):
    run = run_pencil({STRATEGY: ByGlobal})
    monkeypatch.setitem(globals(), "SHARE", 0.5)
    with pytest.warns(gc.InputWarning, match="ByGlobal, or a value that it reads, has changed"):
        assert gc.explain(run, "wind", NOON).gates["position_mwh"].iloc[0] == close(36)


OBJECTS = f"""
import json
import pandas as pd
import gateclosure as gc

class Mine(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        return 33

hours = pd.date_range("2024-01-15", periods=24, freq="h", tz="Europe/Oslo")
frame = pd.DataFrame({{"forecast_mw": 40, "actual_mw": 30}}, hours)

def load(**data):
    return gc.load({str(BY_HAND)!r}, {COLUMNS} | {{"{STRATEGY}": Mine}}, **data)

def tell(**data):
    story = gc.explain("run", "wind", "{NOON}", run_code=True, **data)
    print(json.dumps([story.notice, story.cash_eur["day_ahead"]]))
"""


@pytest.mark.slow
def test_another_process_tells_what_is_stored_and_how_to_get_the_rest():
    python(f"{OBJECTS}gc.run(load(data=frame), out='run')")
    steps = "gc.report('run'); tell(); load(); tell(); tell(data=frame + 1); tell(data=frame)"
    notices, cash_eur = zip(*map(json.loads, python(OBJECTS + steps).splitlines()), strict=True)
    assert re.search(r"class Mine as a Python object.* gateclosure\.load", notices[0])
    assert all(re.search("<DataFrame 1>.* data=", notice) for notice in notices[1:3])
    assert notices[3] is None
    assert list(cash_eur) == close([33 * 60] * 4)  # base and mid leave 2 MW to peak, at 60
    assert "class Mine as a Python object" in Path("run/report.html").read_text(encoding="utf-8")
    assert of(gc.open_run("run"), "wind").day_ahead_mwh.to_numpy() == close(33)


def test_a_data_collector_sees_each_gate_and_changes_nothing():
    def position_mw(party):
        return party.account.position_mw[party.model.gate.periods].sum()

    collector = mesa.DataCollector(
        {"time": lambda model: model.gate.time},
        {"name": "name"},
        {gc.Party: {"name": "name", "position_mw": position_mw}},
    )
    model = gc.build(pencil())
    while model.running:
        model.step()
        if model.gate.kind == "mfrr":
            collector.collect(model)
    assert list(collector.get_model_vars_dataframe()["time"]) == list(HOURS - pd.Timedelta("45min"))
    assert collector.get_agent_vars_dataframe()["name"].value_counts().tolist() == [24] * 7
    positions_mw = collector.get_agenttype_vars_dataframe(gc.Party).groupby("name")["position_mw"]
    assert positions_mw.sum()[["town", "wind"]].tolist() == close([24 * -100, 24 * 40])
    assert_same_tables(model.finish(), run_pencil())


def test_the_examples_of_the_manual_print_what_it_says(capsys):
    page, names = (ROOT / "docs/how-to/python-objects.md").read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL)
    assert len(blocks) == page.count("```python")
    for code, printed in blocks:
        exec(code, names)
        assert capsys.readouterr().out == printed
