"""Changing the future changes no decision, beyond what the forecasts reveal."""

import gc as garbage
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from helpers import write_series

import gateclosure as gc
from scenarios.series.generator import Generator
from simulator.clearing.offers import one_by_one
from simulator.forecasts.forecaster import Forecaster
from simulator.forecasts.series import Series
from simulator.time.clock import Clock

DAYS = {"start": "2021-12-01", "end": "2021-12-03"}
CHANGED_FROM = pd.Timestamp("2021-12-02T17:00Z")


def columns():
    scenario = gc.load("norway", DAYS)
    source = Generator(scenario.generator, Clock(scenario.start, scenario.end, "UTC", 60), seed=5)
    return pd.DataFrame({name: source.column(name) for name in source.names})


def orders_until(table, path, moment, overrides):
    """Every order that any party places at the gates before a moment."""
    table = table.copy()
    table.iloc[0] = columns().max() * 2  # fixes the capacities, which is the one exception
    write_series(path, table.index[0], **{name: table[name].to_numpy() for name in table})
    model = gc.build(gc.load("norway", {**DAYS, **overrides}, data=path))
    placed, accept = [], model.accept

    def record(party, gate, orders):
        orders = list(orders)
        placed.append((gate.time, party.name, list(one_by_one(orders))))
        accept(party, gate, orders)

    model.accept = record
    while not placed or placed[-1][0] < moment + pd.Timedelta(hours=7):
        model.step()
    return [p for p in placed if p[0] < moment], [p for p in placed if p[0] >= moment]


@pytest.mark.parametrize(
    ("error_left", "warning_minutes"),
    [({"1h": 0.65, "12h": 1}, 12 * 60 - 1), ({"5min": 1}, 0)],
    ids=["forecasts improve from 12 hours ahead", "forecasts reveal nothing"],
)
@pytest.mark.slow
def test_other_actual_values_change_no_order_before_a_forecast_shows_them(
    tmp_path, error_left, warning_minutes
):
    table, changed = columns(), columns()
    changed.loc[CHANGED_FROM:, changed.columns.str.contains("actual")] *= 0.7
    changed.loc["2021-12-02T23:00Z":, changed.columns.str.contains("day_ahead")] *= 3
    moment = CHANGED_FROM - pd.Timedelta(minutes=warning_minutes)
    overrides = {
        "forecasts.error_left": error_left,
        "agents.NO1_wind_*.strategy": "quantile",
        "agents.NO4_wind_*.strategy": "cvar_revenue",
    }
    before, after = orders_until(table, tmp_path / "a.csv", moment, overrides)
    changed_before, changed_after = orders_until(changed, tmp_path / "b.csv", moment, overrides)
    assert len(before) > 3000
    assert before == changed_before
    assert after != changed_after


def test_no_party_holds_a_reference_to_a_series():
    model = gc.build(gc.load("norway", DAYS))
    for _ in range(40):
        model.step()
    actuals = [subscription.actual.with_history for subscription in model.feeds.subscriptions]
    # Every Mesa agent has its model, and a DSO is also an operator on the floor.
    seen, queue = {id(model), id(model.state)}, list(model.state.parties.values())
    while queue:
        held = queue.pop()
        if id(held) in seen or isinstance(held, type | ModuleType | FunctionType):
            continue
        seen.add(id(held))
        assert not isinstance(held, Series | Forecaster | pd.Series)
        if isinstance(held, np.ndarray):
            assert not any(np.may_share_memory(held, actual) for actual in actuals)
        queue += garbage.get_referents(held)
    assert len(seen) > 1000
