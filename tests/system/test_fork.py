"""A fork goes on exactly as its original would, and neither disturbs the other."""

import json
import pickle
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_tables, close, of, pencil, retailer
from random_systems import random_scenario, with_minutes, with_operators

import gateclosure as gc
from simulator.results import run_writer

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")

SHARE = 1.0
THREE_DAYS = {"end": "2024-01-17"}
OWN_STRATEGY = """
import gateclosure as gc

class Dice(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        return self.rng.uniform(0, outlook.forecast_mw)
"""


def stepped(model, gates):
    for _ in range(gates):
        model.step()
    return model


def after_days(model, days):
    while model.days_closed < days:
        model.step()
    return model


def assert_forks_agree(scenario, seed):
    model = gc.build(scenario)
    gates = sorted(np.random.default_rng(seed).choice(len(list(model.timetable)), 2, replace=False))
    first = stepped(model, gates[0]).fork()
    second = pickle.loads(pickle.dumps(stepped(model, gates[1] - gates[0])))
    # One fork runs before the original, and one after, so that shared state would show.
    early, original, late = first.finish(), model.finish(), second.finish()
    for run in (early, late):
        assert_same_tables(run, original)
        if scenario.balancing.resolution_minutes:
            pd.testing.assert_frame_equal(run.realtime, original.realtime, check_exact=True)
    return original


@pytest.mark.slow
@pytest.mark.parametrize(("system", "seed"), [(random_scenario, 3), (with_minutes, 4)])
def test_forks_at_random_gates_give_the_tables_of_a_run_that_was_never_forked(system, seed):
    assert_same_tables(assert_forks_agree(system(seed), seed), gc.run(system(seed)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5, 9))
@pytest.mark.parametrize("system", [random_scenario, with_operators, with_minutes])
def test_forks_of_random_systems_give_the_same_tables(system, seed):
    assert_forks_agree(system(seed), seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["norway", "denmark", "mesh", "portfolio", "passive-balancing"])
def test_forks_of_shipped_scenarios_give_the_same_tables(name):
    start = gc.load(name).start
    assert_forks_agree(gc.load(name, {"end": start + pd.Timedelta(days=1)}), seed=0)


def test_days_that_are_on_disk_go_into_each_fork_and_stay_in_the_original(monkeypatch):
    monkeypatch.setattr(run_writer, "GROUP_BYTES", 1)
    model = after_days(gc.build(pencil(THREE_DAYS)), 2)
    fork = model.fork()
    for each in (model.fork(), fork.fork(), fork, model):
        assert_same_tables(each.finish(), gc.run(pencil(THREE_DAYS)))


def test_a_change_to_a_fork_shows_in_its_later_days_and_not_in_the_original():
    class Share(gc.WindStrategy):
        share = 1.0

        def day_ahead_mw(self, outlook):
            return self.share * outlook.forecast_mw

    model = after_days(gc.build(pencil(THREE_DAYS | {"agents.wind.strategy": Share})), 1)
    fork = model.fork()
    next(agent for agent in fork.agents if agent.name == "wind").strategy.share = 0.5
    # The second day's auction closed at noon of the first.
    assert of(fork.finish(), "wind").day_ahead_mwh.tolist() == close([40] * 48 + [20] * 24)
    assert of(model.finish(), "wind").day_ahead_mwh.tolist() == close([40] * 72)


def test_a_forks_folder_is_a_plain_run_folder_that_says_where_it_began(tmp_path):
    model = stepped(gc.build(pencil(), out=tmp_path / "original"), 1)
    with pytest.raises(gc.InputError):
        model.fork(out=tmp_path / "original")
    model.fork(out=tmp_path / "fork").finish()
    original, fork = model.finish(), gc.open_run(tmp_path / "fork")
    assert_same_tables(fork, original)
    assert {file.name for file in fork.path.iterdir()} == {f.name for f in original.path.iterdir()}
    assert "forked_after" not in original.manifest
    written = json.loads((fork.path / "manifest.json").read_text("utf-8"))
    assert written["forked_after"] == {"gate": "day_ahead", "time": "2024-01-14T11:00:00+00:00"}


def test_a_fork_replaces_an_earlier_run_only_if_told_to(tmp_path):
    gc.run(pencil({"agents.town": retailer(90, 90)}), out=tmp_path)
    model = gc.build(pencil())
    with pytest.raises(gc.InputError, match="overwrite"):
        model.fork(out=tmp_path)
    run = model.fork(out=tmp_path, overwrite=True).finish()
    assert of(run, "town").metered_mwh.tolist() == close([-100] * 24)


def test_a_run_that_has_ended_cannot_be_forked():
    (model := gc.build(pencil())).finish()
    with pytest.raises(gc.SimulationError, match="Fork it earlier"):
        model.fork()


def test_a_worker_finishes_a_model_with_a_class_from_a_users_file(tmp_path):
    (file := tmp_path / "mine.py").write_text(OWN_STRATEGY)
    model = after_days(gc.build(pencil(THREE_DAYS | {"agents.wind.strategy": f"{file}:Dice"})), 1)
    file.unlink()
    with ProcessPoolExecutor(1, get_context("spawn")) as workers:
        theirs = workers.submit(gc.MarketModel.finish, model).result()
    assert_same_tables(theirs, model.finish())


def test_an_object_that_cannot_be_copied_is_named():
    class Counting(gc.WindStrategy):
        def __init__(self):
            self.numbers = (number for number in range(3))

    model = gc.build(pencil({"agents.wind.strategy": Counting}))
    with pytest.raises(gc.SimulationError, match=r"cannot be forked.*generator"):
        model.fork()
    assert of(model.finish(), "wind").day_ahead_mwh.tolist() == close([40] * 24)


def wind_strategy(model):
    return next(agent for agent in model.agents if agent.name == "wind").strategy


def test_a_closure_gets_its_own_variables_and_keeps_the_modules_globals(monkeypatch):
    class Closing(gc.WindStrategy):
        def __init__(self):
            self.own_share = 1.0
            self.rule = lambda mw: self.own_share * SHARE * mw

        def day_ahead_mw(self, outlook):
            return self.rule(outlook.forecast_mw)

    model = gc.build(pencil({"agents.wind.strategy": Closing}))
    fork = model.fork()
    wind_strategy(fork).own_share = 0.25
    monkeypatch.setitem(globals(), "SHARE", 0.5)
    assert of(fork.finish(), "wind").day_ahead_mwh.tolist() == close([5] * 24)
    assert of(model.finish(), "wind").day_ahead_mwh.tolist() == close([20] * 24)


def test_a_list_among_a_forks_settings_is_its_own():
    class Weighted(gc.WindStrategy):
        class Settings(gc.StrategySettings):
            weights: list[float]

    keys = {"agents.wind.strategy": Weighted, "agents.wind.strategy_settings": {"weights": [1.0]}}
    model = gc.build(pencil(keys))
    wind_strategy(model.fork()).settings.weights[0] = 0.5
    assert wind_strategy(model).settings.weights == [1.0]


def test_a_fork_is_never_replayed_since_its_orders_may_differ_where_its_trades_do_not():
    with pytest.warns(gc.InputWarning, match="this run is a fork"):
        story = gc.explain(gc.build(pencil()).fork().finish(), "peak")
    assert "Sell 100" in str(gc.explain(gc.run(pencil()), "peak"))
    assert "Sell 100" not in str(story)


@pytest.mark.slow
def test_the_pages_script_finds_its_own_class_in_its_workers(tmp_path):
    page = (Path(__file__).parents[2] / "docs/how-to/fork.md").read_text("utf-8")
    definitions, _, sending = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    guarded = definitions.replace(
        "party.strategy.share = share",
        "party.strategy.share = share if isinstance(party.strategy, Share) else 0",
    )
    assert guarded != definitions
    (script := tmp_path / "script.py").write_text(guarded + sending)
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    whole, half = json.loads(printed.stdout)
    assert half == close([*whole[:2], whole[2] / 2], 1)
    assert half[2] > 0
