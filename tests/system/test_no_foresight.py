"""Changing the future changes no decision, beyond what the forecasts reveal."""

import gc as garbage
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from helpers import EMPTY, aggregator, producer

import gateclosure as gc
from scenarios.series.generator import Generator
from simulator.clearing.offers import one_by_one
from simulator.common.random_streams import Streams
from simulator.forecasts.forecaster import Forecaster
from simulator.forecasts.issues import Issues
from simulator.forecasts.series import Series
from simulator.rest_of_market import RestOfMarket
from simulator.time.clock import Clock

DAYS = {"start": "2021-12-01", "end": "2021-12-03"}
# Two days have been learned from by then, so every prediction uses its signals.
SMALL_DAYS = {"start": "2021-12-01", "end": "2021-12-04"}
CHANGED_FROM = pd.Timestamp("2021-12-03T17:00Z")
NEXT_DAY = pd.Timestamp("2021-12-03T23:00Z")


class Watcher(gc.TraderStrategy):
    """It turns all that a view shows of a period into orders that can never be filled."""

    def bid_intraday(self, gate):
        view, product = self.view, gate.products[-1]
        book, history = view.book(product), view.history(2)
        figures = [*view.imbalance_outlook(product), *np.ravel(view.system_forecast(product))]
        figures += [*np.ravel(history), *(quote.price_eur_mwh for quote in book[:2] if quote)]
        return [gc.Order("buy", product, 1 + abs(figure), -9000) for figure in figures]


def small_system():
    """One of each party and of each source of news."""

    def on(part, kind, **keys):
        columns = {f"{half}_mw": f"A_{part}_{half}_mw" for half in ("forecast", "actual")}
        return {"kind": kind, "zone": "A", **columns, **keys}

    lake = {"kind": "producer", "zone": "A", "capacity_mw": 900, "moving_costs": [0.1, 0.4]}
    lake |= {
        "water_value_eur_mwh": "A_day_ahead_eur_mwh",
        "moving_step_mw": 10,
        "steps": [0.7, 1.1],
    }
    agents = {
        "town": on("load", "retailer"),
        "wind": on("wind", "wind_brp", strategy="quantile"),
        "sun": on("solar", "wind_brp"),
        "lake": lake | {"outages": {"unit_mw": 60, "per_year": 700, "repair_hours": 5}},
        "leaner": lake
        | {"capacity_mw": 60, "mfrr_limit_mw": 0, "lean_mw": 20, "moving_costs": [0]},
        "coal": producer(150, 48, min_load_share=0.4, start_cost_eur=900, min_up_hours=3),
        "cell": aggregator("battery", 5, 10),
        "trader": {"kind": "trader", "zone": "A"},
        **{f"watcher_{z}": {"kind": "trader", "zone": z, "strategy": Watcher} for z in "AB"},
    }
    generator = {
        "wind": {"capacity_mw": 300},
        "solar": {"capacity_mw": 200, "latitude": 20, "longitude": -90},
    }
    generator |= {"load": {"mean_mw": 600, "shared_error": 0.3}, "price": {"mean_eur_mwh": 45}}
    abroad = {
        "day_ahead_eur_mwh": "A_day_ahead_eur_mwh",
        "imbalance_eur_mwh": "B_imbalance_eur_mwh",
    }
    return gc.load(
        EMPTY,
        {
            **SMALL_DAYS,
            "zones.B": abroad | {"intraday_news_share": 0.2, "intraday_impact_eur_mwh_per_mw": 0.1},
            "lines": [{"from": "A", "to": "B", "capacity_mw": 150}],
            "generator.A": generator,
            "markets": {name: {} for name in ("day_ahead", "intraday", "mfrr", "settlement")},
            "agents": agents,
        },
    )


def columns(scenario):
    """The sun has only a forecast, so its actual value is drawn around that."""
    source = Generator(scenario.generator, Clock(scenario.start, scenario.end, "UTC", 60), seed=5)
    table = pd.DataFrame({name: source.column(name) for name in source.names})
    table.iloc[0] = table.max() * 2  # fixes the capacities, which is the one exception
    if "B" in scenario.zones:
        table["B_imbalance_eur_mwh"] = table.A_day_ahead_eur_mwh + 9 * np.sin(range(len(table)))
    return table.drop(columns="A_solar_actual_mw", errors="ignore")


def decisions(scenario, table, moment, overrides):
    """Every order and every plan at delivery, before a moment and in the seven hours from it."""
    model = gc.build(gc.load(scenario, overrides, data=table.rename_axis("time")))
    made, accept, run_to_plan = [], model.accept, model.state.meters.run_to_plan

    def note_orders(party, gate, orders):
        orders = list(orders)
        # The day-ahead orders come before the prices that are published in the same minute.
        time = gate.time - pd.Timedelta(seconds=int(gate.kind == "day_ahead"))
        made.append((time, party.name, repr(list(one_by_one(orders)))))
        accept(party, gate, orders)

    def note_plan(party, period, planned_mw):
        # A farm's or a load's plan at delivery is the weather itself.
        if party.assets[0].flexible:
            made.append(
                (model.gate.time - pd.Timedelta(seconds=1), party.name, planned_mw.tolist())
            )
        run_to_plan(party, period, planned_mw)

    model.accept, model.state.meters.run_to_plan = note_orders, note_plan
    while not made or made[-1][0] < moment + pd.Timedelta(hours=7):
        model.step()
    return [d for d in made if d[0] < moment], [d for d in made if d[0] >= moment]


def other_weather(table, monkeypatch):
    table.loc[CHANGED_FROM:, table.columns.str.contains("actual")] *= 0.7


def other_prices(table, monkeypatch):
    """Tomorrow's are published at noon."""
    table.loc[NEXT_DAY:, table.columns.str.contains("day_ahead")] *= 3


def other_imbalance_prices(table, monkeypatch):
    table.loc[CHANGED_FROM:, "B_imbalance_eur_mwh"] *= 3


def other_chance(*names):
    """Other draws of these streams, for the hours that are still to come."""

    def change(table, monkeypatch):
        draw = Streams.hourly_noise

        def changed(streams, name, hours, *arguments, **keys):
            noise = draw(streams, name, hours, *arguments, **keys)
            if name.startswith(names):
                noise[:, np.array(hours) >= CHANGED_FROM.timestamp() / 3600] *= -1
            return noise

        monkeypatch.setattr(Streams, "hourly_noise", changed)

    return change


BLIND, USUAL = ({"forecasts.error_left": table} for table in ({"0min": 1}, {"1h": 0.65, "12h": 1}))
# It knows something of a period from that day's first gate, 30 hours before the change.
BETTER = {**BLIND, "agents.town.relative_error": 0.7}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize(
    ("change", "overrides", "warning_minutes"),
    [
        pytest.param(other_weather, USUAL, 12 * 60 - 1, id="weather that forecasts reveal"),
        pytest.param(other_weather, BLIND, 0, id="weather that they do not"),
        pytest.param(other_weather, BETTER, 30 * 60 + 1, id="a better forecast"),
        pytest.param(other_chance("generator cloud error"), BLIND, 0, id="a half that is drawn"),
        pytest.param(other_chance("outages"), USUAL, 0, id="outages"),
        pytest.param(other_chance("TSO"), USUAL, 12 * 60 - 1, id="the TSO's own errors"),
        pytest.param(other_chance("intraday news"), USUAL, 12 * 60 - 1, id="news from abroad"),
        pytest.param(other_prices, USUAL, 6 * 60, id="day-ahead prices"),
        pytest.param(other_imbalance_prices, USUAL, -90, id="published imbalance prices"),
    ],
)
def test_another_future_changes_no_decision_before_it_can_be_known(
    monkeypatch, change, overrides, warning_minutes
):
    scenario = small_system()
    table, moment = columns(scenario), CHANGED_FROM - pd.Timedelta(minutes=warning_minutes)
    before, after = decisions(scenario, table, moment, overrides)
    change(table, monkeypatch)
    changed_before, changed_after = decisions(scenario, table, moment, overrides)
    assert len(before) > 1000
    assert before == changed_before
    assert after != changed_after


@pytest.mark.slow
def test_the_same_holds_for_all_of_norway():
    scenario, overrides = (
        gc.load("norway", SMALL_DAYS),
        {"agents.NO4_wind_*.strategy": "cvar_revenue"},
    )
    overrides["agents.*retail*.relative_error"] = 1
    table, moment = columns(scenario), CHANGED_FROM - pd.Timedelta(minutes=12 * 60 - 1)
    before, after = decisions(scenario, table, moment, overrides)
    other_weather(table, None)
    other_prices(table, None)
    changed_before, changed_after = decisions(scenario, table, moment, overrides)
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
        assert not isinstance(held, Series | Forecaster | RestOfMarket | Issues | pd.Series)
        if isinstance(held, np.ndarray):
            assert not any(np.may_share_memory(held, actual) for actual in actuals)
        queue += garbage.get_referents(held)
    assert len(seen) > 1000
