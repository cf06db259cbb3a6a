"""Small scenarios and files that many tests start from."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skips import shared_file as shared_file

import gateclosure as gc
from scenarios.series.generator import Generator
from simulator.physics.transmission import Grid, Line
from simulator.results import run_folder
from simulator.time.clock import Clock

EMPTY = Path(__file__).with_name("empty.toml")
BY_HAND = Path(__file__).with_name("data") / "by_hand.toml"
CONTRACTS = ["day_ahead_mwh", "preflex_mwh", "intraday_mwh", "congestion_mwh", "mfrr_mwh"]
TABLES = [*run_folder.TABLES, *run_folder.LATER_TABLES]


def producer(capacity_mw, cost_eur_mwh, zone="A", **keys):
    plant = {"capacity_mw": capacity_mw, "marginal_cost_eur_mwh": cost_eur_mwh}
    return {"kind": "producer", "zone": zone, **plant, **keys}


def retailer(forecast_mw, actual_mw, zone="A", **keys):
    series = {"forecast_mw": forecast_mw, "actual_mw": actual_mw}
    return {"kind": "retailer", "zone": zone, **series, **keys}


def wind(forecast_mw, actual_mw, zone="A", **keys):
    defaults = {"kind": "wind_brp", "capacity_mw": 200, "strategy": "point"}
    return {**retailer(forecast_mw, actual_mw, zone), **defaults, **keys}


def aggregator(kind, power_mw, energy_mwh, zone="A", asset=None, **keys):
    store = {"kind": kind, "power_mw": power_mw, "energy_mwh": energy_mwh, **(asset or {})}
    return {"kind": "der_aggregator", "zone": zone, "assets": {"store": store}, **keys}


def supplier(cost_eur_mwh, transformer="hill", zone="A", **keys):
    site = {"cost_eur_mwh": cost_eur_mwh, "transformer": transformer}
    return {"kind": "flex_supplier", "zone": zone, **site, **keys}


def pencil(overrides=None, data=()):
    """Day-ahead clears at 40. Wind is 10 MW short, so mFRR takes mid 5 and peak 5, at 60."""
    agents = {
        "town": retailer(100, 100),
        "wind": wind(40, 30),
        "base": producer(50, 20),
        "mid": producer(15, 40),
        "peak": producer(100, 60),
    }
    markets = {"day_ahead": {}, "mfrr": {}, "settlement": {"fee_eur_mwh": 1.15}}
    return gc.load(EMPTY, {"agents": agents, "markets": markets, **(overrides or {})}, data=data)


def run_pencil(overrides=None, data=()):
    return gc.run(pencil(overrides, data))


def write_series(path, start="2024-01-14T23:00Z", minutes=60, **columns):
    table = pd.DataFrame(columns)
    times = pd.date_range(start, periods=len(table), freq=f"{minutes}min")
    table.insert(0, "time", times.strftime("%Y-%m-%dT%H:%MZ"))
    table.to_csv(path, index=False)
    return path


def generated_year(scenario, year):
    """The hourly series of a shipped scenario's generator, as a tidy table."""
    shipped = gc.load(scenario)
    clock = Clock(date(year, 1, 1), date(year, 12, 31), shipped.timezone, 60)
    generator = Generator(shipped.generator, clock, seed=7, history_days=0)
    table = pd.DataFrame({name: generator.column(name) for name in generator.names})
    return table.reindex(clock.times(clock.periods)).tz_convert("UTC").rename_axis("time")


def of(run, agent):
    return run.positions[run.positions.agent == agent].set_index("time")


def received_eur(run, agent, market):
    cash = run.cash[run.cash.market == market]
    return cash.amount_eur[cash.payee == agent].sum() - cash.amount_eur[cash.payer == agent].sum()


def grid_of(zones, *lines):
    """Each line is from, to, capacity and reverse capacity, for one period."""
    return Grid(
        list(zones),
        [Line(a, b, np.array([float(on)]), np.array([float(back)])) for a, b, on, back in lines],
    )


def random_grid(rng):
    zones = "ABCDE"[: rng.integers(1, 6)]
    pairs = [(a, b) for a in zones for b in zones if a < b and rng.random() < 0.6]
    return grid_of(zones, *((a, b, *rng.choice([0, 5, 10, 25, 1000], 2)) for a, b in pairs))


def assert_same_tables(run, other):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(run, table), getattr(other, table), check_exact=True)


def close(expected, tolerance=1e-6):
    return pytest.approx(expected, abs=tolerance, rel=0)
