"""Seeded random systems, checked from their run folders alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    CONTRACTS,
    assert_same_tables,
    close,
    run_pencil,
    wind,
)
from random_systems import random_scenario, with_operators

import gateclosure as gc
from scenarios.experiments.measures import measure

pytestmark = pytest.mark.filterwarnings("ignore:The aggregators in")


def check_books(run):
    measures = pd.Series(measure(run))
    assert np.isfinite(measures.drop("day_ahead_eur_mwh")).all()
    assert measures.filter(regex="^from_").sum() == close(measures.imbalance_mwh, 1e-4)
    positions, zones = run.positions, run.zones.set_index(["time", "zone"])
    unsold_mwh = positions.metered_mwh - positions[CONTRACTS].sum(axis=1)
    assert unsold_mwh.to_numpy() == close(positions.imbalance_mwh.to_numpy())
    by_zone = positions.groupby(["time", "zone"]).sum(numeric_only=True)
    assert by_zone.imbalance_mwh.to_numpy() == close(zones.imbalance_mwh.to_numpy())
    assert by_zone.mfrr_mwh.to_numpy() == close(
        (zones.mfrr_up_mwh - zones.mfrr_down_mwh).to_numpy()
    )

    by_time = by_zone.groupby("time").sum()
    assert by_time[CONTRACTS[:4]].to_numpy() == close(0, 1e-4)
    rest_mwh = zones.automatic_reserves_mwh + zones.load_shed_mwh - zones.spilled_mwh
    assert (by_time.metered_mwh + rest_mwh.groupby("time").sum()).to_numpy() == close(0, 1e-4)

    assert (run.cash.amount_eur > 0).all()
    assert {*run.cash.payer, *run.cash.payee} <= set(run.agents.agent)
    assert run.net_cash_eur()["exchange"] == close(0, 0.01)
    assert (run.flows.flow_mw <= run.flows.capacity_mw + 1e-6).all()
    assert (-run.flows.flow_mw <= run.flows.reverse_capacity_mw + 1e-6).all()
    assert (run.transformers.infeed_mw <= run.transformers.capacity_mw + 1e-6).all()
    assert (-run.transformers.infeed_mw <= run.transformers.load_capacity_mw + 1e-6).all()
    assert (zones.reserve_up_mw <= zones.reserve_up_needed_mw + 1e-6).all()
    assert np.isfinite(run.conflicts.cost_eur).all()
    assert not (zones.up_eur_mwh < zones.day_ahead_eur_mwh).any()
    assert not (zones.down_eur_mwh > zones.day_ahead_eur_mwh).any()
    assert not ((zones.mfrr_up_mwh > 1e-6) & (zones.mfrr_down_mwh > 1e-6)).any()


@pytest.mark.parametrize("seed", [*range(24), 124, 175])
@pytest.mark.slow
def test_energy_and_cash_balance(seed):
    check_books(gc.run(random_scenario(seed)))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_energy_and_cash_balance_with_the_operators_in_full(seed):
    check_books(gc.run(with_operators(seed)))


def test_energy_and_cash_balance_in_norway(norway):
    check_books(norway)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_same_seed_gives_the_same_tables_and_another_does_not(seed):
    scenario = random_scenario(seed)
    run = gc.run(scenario)
    assert_same_tables(run, gc.run(scenario, seed=seed))
    assert not run.positions.equals(gc.run(scenario, seed=seed + 1).positions)


def available_wind_mwh(run):
    farms = run.positions[run.positions.agent.str.contains("wind_")]
    hour = farms.time.dt.floor("h")
    return (farms.metered_mwh + farms.curtailed_mwh).groupby([hour, farms.agent]).sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The parties that use")
@pytest.mark.parametrize(
    "change",
    [
        {"markets.intraday.enabled": False, "markets.preflex.enabled": False},
        {
            "agents.extra": wind(
                "NO1_wind_forecast_mw", "NO1_wind_actual_mw", "NO1", capacity_mw=999
            )
        },
        {"start": "2021-12-02", "step_minutes": 15},
    ],
    ids=["other rules", "another agent", "another start and step"],
)
def test_a_change_leaves_the_weather_as_it_was(norway, change):
    other = gc.run(gc.load("norway", {"end": "2021-12-02", **change}))
    theirs = available_wind_mwh(other)
    assert theirs.to_numpy() == close(available_wind_mwh(norway)[theirs.index].to_numpy())

    def load_bids_mwh(run):
        rows = run.positions.query("agent == 'NO3_retail_a'")
        return rows.groupby(rows.time.dt.floor("h")).day_ahead_mwh.sum()

    if "step_minutes" not in change:
        assert load_bids_mwh(other).to_numpy() == close(load_bids_mwh(norway).to_numpy()[:48])


def test_flat_inputs_give_the_same_energy_and_euros_at_both_steps():
    overrides = {
        "markets.intraday": {},
        "markets.congestion": {},
        "transformers.hill": {"operator": "dso", "capacity_mw": 27},
        "agents.dso": {"kind": "dso", "zone": "A"},
        "agents.wind.transformer": "hill",
        "agents.mid.capacity_mw": 16,
    }
    hourly, quarterly = (run_pencil({**overrides, "step_minutes": step}) for step in (60, 15))
    energy_mwh = [run.positions.groupby("agent")[CONTRACTS].sum() for run in (hourly, quarterly)]
    assert energy_mwh[0].to_numpy() == close(energy_mwh[1].to_numpy())
    assert energy_mwh[0].abs().sum().drop("preflex_mwh").min() > 0
    for market in ("day_ahead", "congestion", "mfrr", "imbalance", "imbalance_fee"):
        paid_eur = [
            run.cash[run.cash.market == market].amount_eur.sum() for run in (hourly, quarterly)
        ]
        assert paid_eur[0] == close(paid_eur[1])
    assert hourly.net_cash_eur().to_dict() == close(quarterly.net_cash_eur().to_dict())
