"""Two scenarios whose cash is known to the cent: one by pencil, and a replay of real prices."""

import numpy as np
import pandas as pd
import pytest
from helpers import BY_HAND, EMPTY, close, run_pencil, shared_file, wind, write_series

import gateclosure as gc

# Day-ahead clears at 40, and the 10 MWh that wind then lacks are regulated and settled at 60.
HOURLY_CASH_EUR = {
    "town": -100 * 40,
    "wind": 40 * 40 - 10 * (60 + 1.15),
    "base": 50 * 40,
    "mid": 10 * 40 + 5 * 60,
    "peak": 5 * 60,
    "exchange": 0,
    "tso": 10 * 1.15,
}
DAILY_CASH_EUR = {name: 24 * cash_eur for name, cash_eur in HOURLY_CASH_EUR.items()}
HOURS = {"03": 743, "10": 745}  # in the months of 2023 in which the clocks change


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_by_hand_gives_its_answers(step_minutes):
    run = gc.run(gc.load(BY_HAND, {"step_minutes": step_minutes}))
    assert run.net_cash_eur().to_dict() == close(DAILY_CASH_EUR)
    assert set(run.zones.day_ahead_eur_mwh) == {40}
    assert set(run.zones.imbalance_eur_mwh) == {60}
    assert run.zones.mfrr_up_mwh.sum() == close(240)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_day_on_which_the_clocks_change_has_its_own_length(day, hours, step_minutes):
    run = run_pencil({"start": day, "end": day, "step_minutes": step_minutes})
    assert run.zones.time.nunique() == hours * 60 // step_minutes
    assert run.net_cash_eur().to_dict() == close({k: hours * v for k, v in HOURLY_CASH_EUR.items()})


def replay(month, pricing, data):
    """DK1's wind sells its forecast for a month of 2023, at any price, and moves no price."""
    series = "DK1_wind_forecast_mw", "DK1_wind_actual_mw"
    table = {
        "timezone": "Europe/Copenhagen",
        "start": f"2023-{month}-01",
        "end": f"2023-{month}-31",
        "data.gaps": "refuse",
        "zones": {"DK1": {key: f"DK1_{key}" for key in ("day_ahead_eur_mwh", "imbalance_eur_mwh")}},
        "markets": {"day_ahead": {}, "settlement": {"pricing": pricing, "fee_eur_mwh": 0.13}},
        "agents.west_wind": wind(*series, "DK1", capacity_mw=5000, min_price_eur_mwh=-500),
    }
    return gc.load(EMPTY, table, data=data)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("month", "pricing", "cash_eur"),
    [
        ("03", "single", 103_693_806.33),
        ("03", "dual", 101_898_703.53),
        ("10", "single", 62_174_163.24),
        ("10", "dual", 60_827_801.54),
    ],
)
def test_denmark_replay_gives_its_answers(month, pricing, cash_eur):
    run = gc.run(replay(month, pricing, shared_file("data/denmark_2023.csv")))
    assert run.net_cash_eur()["west_wind"] == close(cash_eur, 0.005)
    assert len(run.zones) == HOURS[month]


@pytest.mark.slow
@pytest.mark.parametrize("pricing", ["single", "dual"])
@pytest.mark.parametrize("month", HOURS)
def test_a_replay_earns_the_sale_and_the_settlement_less_the_fee(tmp_path, month, pricing):
    """Prices are drawn at random, and about one in six is negative."""
    rng, size = np.random.default_rng(int(month)), (2, HOURS[month])
    forecast_mw, actual_mw = rng.uniform(0, 4000, size).round(1)
    day_ahead, imbalance = rng.normal(60, 60, size).round(2)
    data = write_series(
        tmp_path / "month.csv",
        pd.Timestamp(f"2023-{month}-01", tz="Europe/Copenhagen").tz_convert("UTC"),
        DK1_wind_forecast_mw=forecast_mw,
        DK1_wind_actual_mw=actual_mw,
        DK1_day_ahead_eur_mwh=day_ahead,
        DK1_imbalance_eur_mwh=imbalance,
    )
    surplus_mwh = actual_mw - forecast_mw
    settled_eur = surplus_mwh * imbalance
    if pricing == "dual":
        settled_eur = np.minimum(settled_eur, surplus_mwh * day_ahead)
    cash_eur = forecast_mw @ day_ahead + settled_eur.sum() - 0.13 * abs(surplus_mwh).sum()

    run = gc.run(replay(month, pricing, data))
    assert run.net_cash_eur()["west_wind"] == close(cash_eur, 0.005)
    assert len(run.zones) == HOURS[month]
