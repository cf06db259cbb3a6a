"""The measures of a comparison, by pencil, and the sums that they must keep."""

import re

import numpy as np
import pytest
from helpers import aggregator, close, run_pencil, wind, write_series

import gateclosure as gc
from scenarios.experiments.measures import measure

SOURCES = [f"from_{s}_mwh" for s in ("wind", "load", "outages", "rebound", "dso", "intent")]


def picked(measures, expected):
    return {name: measures[name] for name in expected}


def test_a_day_by_pencil():
    """Wind is 10 MW short. Mid and peak each give 5 MW more, and get 60 where day-ahead is 40."""
    expected = {
        "mean_imbalance_mw": 10,
        "reserve_need_up_mw": 10,
        "reserve_need_down_mw": 0,
        "balancing_cost_eur": 24 * 10 * (60 - 40),
        "resource_cost_eur": 24 * (50 * 20 + 15 * 40 + 5 * 60),
        "profit_wind_brp_eur": 24 * (40 * 40 - 10 * 61.15),
        "profit_producer_eur": 24 * (50 * 20 + 5 * 20),
        "profit_tso_eur": 24 * 10 * 1.15,
        "from_wind_mwh": 240,
        "removed_by_mfrr_mwh": 240,
        "available_wind_mwh": 720,
    }
    assert picked(measure(run_pencil()), expected) == close(expected)


@pytest.mark.parametrize("minutes", [60, 15])
def test_percentiles_are_of_the_periods_in_mw(tmp_path, minutes):
    data = write_series(tmp_path / "wind.csv", actual_mw=40 - np.r_[0:23, 39])
    run = run_pencil({"agents.wind.actual_mw": "actual_mw", "step_minutes": minutes}, data)
    expected = {"median_imbalance_mw": 11.5, "reserve_need_up_mw": 39, "imbalance_mwh": 292}
    assert picked(measure(run), expected) == close(expected)
    assert measure(run)["p99_imbalance_mw"] == close(22 + 0.77 * 17 if minutes == 60 else 39)


def test_transfers_leave_the_resource_cost_as_it_is():
    rules = {"markets.settlement.fee_eur_mwh": 9, "agents.peak.mfrr_markup": 0.5}
    plain, dear = measure(run_pencil()), measure(run_pencil(rules))
    assert dear["resource_cost_eur"] == close(plain["resource_cost_eur"])
    assert dear["balancing_cost_eur"] == close(24 * 10 * (90 - 40))


def test_shed_load_costs_its_value():
    run = run_pencil({"markets.mfrr.enabled": False, "balancing.automatic_reserve_mw": 4})
    expected = {
        "load_shed_mwh": 24 * 6,
        "resource_cost_eur": 24 * (50 * 20 + 10 * 40 + 4 * 60 + 6 * 10_000),
        "removed_by_automatic_reserves_mwh": 24 * 4,
        "removed_by_shedding_mwh": 24 * 6,
    }
    assert picked(measure(run), expected) == close(expected)


def test_energy_that_a_store_brings_into_the_measured_days_is_paid_for():
    """The battery empties into mFRR on the first day, and must be filled again on the second."""
    cell = aggregator("battery", 5, 20, asset={"efficiency": 1}, markets=["mfrr"])
    run = run_pencil({"end": "2024-01-16", "agents.cell": cell})
    second_day = run.positions[run.positions.time >= "2024-01-15T23:00Z"]
    stock_mwh = run.storage.stored_mwh
    gained_mwh = stock_mwh.iloc[-1] - stock_mwh.iloc[23]
    assert gained_mwh > 1
    cost_eur = second_day.running_cost_eur.sum() - 40 * gained_mwh
    assert measure(run, warm_up_days=1)["resource_cost_eur"] == close(cost_eur)


@pytest.mark.parametrize(
    ("overrides", "parts_mw"),
    [
        ({"agents.town.actual_mw": 96}, {"wind": 10, "load": -4}),
        ({"agents.town.margin_share": 0.25}, {"wind": -10, "intent": 25}),
        (
            {
                "agents.wind": wind(40, 40, transformer="hill"),
                "agents.dso": {"kind": "dso", "zone": "A"},
                "transformers.hill": {"operator": "dso", "capacity_mw": 33},
            },
            {"dso": 7},
        ),
    ],
)
def test_a_source_counts_as_far_as_it_points_the_way_of_the_imbalance(overrides, parts_mw):
    expected = dict.fromkeys(SOURCES, 0) | {f"from_{s}_mwh": 24 * mw for s, mw in parts_mw.items()}
    assert picked(measure(run_pencil(overrides)), expected) == close(expected)


@pytest.mark.parametrize("trades", [False, True])
def test_a_bid_below_the_forecast_is_intent_until_it_is_traded_away(tmp_path, trades):
    """Only peak's 3 MW are dear enough to be bought back at the farm's price."""
    (tmp_path / "mine.py").write_text(
        "import gateclosure as gc\n"
        "class Low(gc.WindStrategy):\n"
        "    def day_ahead_mw(self, outlook): return outlook.forecast_mw - 8\n"
    )
    farm = wind(40, 43, strategy=f"{tmp_path}/mine.py:Low")
    surprise = {"forecasts.error_left": {"5min": 1}, "markets.intraday": {"enabled": trades}}
    zones = run_pencil({"agents.wind": farm, **surprise}).zones
    assert zones.from_wind_mwh.to_numpy() == close(3)
    assert zones.from_intent_mwh.to_numpy() == close(5 if trades else 8)


def test_four_rules_share_out_errors_that_offset_each_other():
    """Wind is 10 short and load 4 long. Wind adds 10 if it comes first, and else 2."""
    measures = measure(run_pencil({"agents.town.actual_mw": 96}))
    for rule, (wind_mw, load_mw) in {
        "from": (10, -4),
        "shapley": (6, 0),
        "alone": (10, 4),
        "marginal": (2, -4),
    }.items():
        parts_mwh = [measures[f"{rule}_{source}_mwh"] for source in ("wind", "load")]
        assert parts_mwh == close([24 * wind_mw, 24 * load_mw])


@pytest.mark.parametrize(("line_mw", "netted_mw"), [(0, [10, 4]), (3, [7, 1]), (50, [6, 0])])
def test_netting_lowers_the_need_as_far_as_the_lines_allow(line_mw, netted_mw):
    """A is 10 MW short, and B is 4 MW long. B trades nothing day-ahead."""
    overrides = {
        "zones.B": {},
        "lines": [{"from": "B", "to": "A", "capacity_mw": line_mw}],
        "agents.other": wind(0, 4, "B"),
    }
    measures = measure(run_pencil(overrides))
    assert (measures["mean_imbalance_mw"], measures["net_imbalance_mw"]) == close((14, 6))
    assert [measures[f"netted_reserve_need_{way}_mw"] for way in ("up", "down")] == close(netted_mw)


@pytest.mark.parametrize("name", ["norway", "transformer", "portfolio"])
def test_the_parts_add_up(norway, name):
    start = gc.load(name).start
    run = norway if name == "norway" else gc.run(gc.load(name, {"end": start.replace(day=3)}))
    measures = measure(run, warm_up_days=1)
    parties = run.positions[~run.positions.agent.str.startswith("rest_of_market")]
    by_zone_mwh = parties.groupby(["time", "zone"]).imbalance_mwh.sum().unstack()[24:]
    assert sum(measures[name] for name in SOURCES) == close(by_zone_mwh.abs().sum().sum())
    removed_mwh = sum(mwh for name, mwh in measures.items() if name.startswith("removed_by"))
    assert removed_mwh == close(measures["left_after_day_ahead_mwh"])
    profits_eur = sum(eur for name, eur in measures.items() if name.startswith("profit_"))
    assert profits_eur == close(-measures["resource_cost_eur"], 0.01)

    def total(pattern):
        return sum(value for name, value in measures.items() if re.fullmatch(pattern, name))

    for split in (r"party\..+", r"group\.\w+", r"group\.\w+\.\w+"):
        assert total(rf"profit\.{split}_eur") == close(profits_eur, 0.1)
    assert total(r"shapley_\w+") == close(measures["imbalance_mwh"])
