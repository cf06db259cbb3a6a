"""Seeded random systems, checked from their run folders alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    CONTRACTS,
    EMPTY,
    assert_same_tables,
    close,
    producer,
    retailer,
    run_pencil,
    supplier,
    wind,
)

import gateclosure as gc
from agents.strategies import STRATEGIES
from scenarios.experiments.measures import measure

pytestmark = pytest.mark.filterwarnings("ignore:The aggregators in")

MARKETS = ["day_ahead", "preflex", "intraday", "congestion", "mfrr"]


def random_asset(pick):
    power_mw, hours = pick(3, 20), pick(list(range(24)), [0, 1, 2, 22, 23])
    store = {"energy_mwh": pick(0, 10, 150), "hours": hours}
    heat = {
        "heat_capacity_mwh_k": pick(0.5, 20),
        "rebound_share": pick(1, 1.2),
        "boost_mw": pick(0, 9),
    }
    plugged = [pick(0, 0.3, 1, 1) for _ in range(24)]
    keys = pick(
        {"kind": "battery", **store},
        {"kind": "shiftable_load", **store},
        {"kind": "water_heaters", **heat},
        {"kind": "space_heating", **heat},
        {"kind": "ev_fleet", "energy_mwh": power_mw * sum(plugged) / 3, "plugged_share": plugged},
    )
    return {"power_mw": power_mw, "cost_eur_mwh": pick(0, 4), **keys}


def random_table(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    step = pick(60, 60, 15)
    zones = list("ABC"[: pick(1, 2, 3)])
    start, end = pick(
        ("2024-03-30", "2024-03-31"), ("2024-10-27", "2024-10-28"), ("2024-06-01",) * 2
    )

    def market(**keys):
        return {"enabled": bool(rng.random() < 0.85), "product_minutes": pick(step, 60), **keys}

    agents, generator = {"dso": {"kind": "dso", "zone": "A"}}, {}
    for zone in zones:
        generator[zone] = {"wind": {"capacity_mw": 150}, "load": {"mean_mw": 100}}
        generator[zone]["price"] = {"mean_eur_mwh": pick(-15, 40, 300), "daily_swing": 0.6}
        load = f"{zone}_load_forecast_mw", f"{zone}_load_actual_mw"
        agents[f"town {zone}"] = retailer(*load, zone, remove_bias=pick(True, False))
        for number in range(2):
            behind = {"transformer": "hill"} if zone == "A" and number == 0 else {}
            agents[f"wind {zone}{number}"] = wind(
                f"{zone}_wind_forecast_mw",
                f"{zone}_wind_actual_mw",
                zone,
                share=0.5,
                strategy=pick(*STRATEGIES, *["stochastic"] * 6),
                min_price_eur_mwh=pick(0, -500),
                **behind,
            )
            agents[f"plant {zone}{number}"] = producer(
                pick(0, 30, 120),
                pick(-30, 20, 20, 70),
                zone,
                steps=[0.8, 1, 1.4],
                mfrr_markup=pick(0, 0.2),
            )
            agents[f"flex {zone}{number}"] = {
                "kind": "der_aggregator",
                "zone": zone,
                "assets": {name: random_asset(pick) for name in pick("a", "ab")},
                "backing_hours": pick(1, 4, 96),
                "markets": [name for name in MARKETS if rng.random() < 0.8],
                **behind,
            }
    pairs = [(a, b) for a in zones for b in zones if a < b]
    markets = {
        "day_ahead": market(),
        "preflex": market(
            gate=pick("D-1 13:00", "D-1 10:00", "D-2 20:00"),
            call_gate=pick("T-1h", "T-30min"),
            release=pick("call", "never", "T-15min"),
            product_minutes=pick(step, 60, 240, 1440),
            price_share=pick("auction", "auction", 0.4),
            energy_price_share=pick(0, 0.5, 1),
            resale=pick(False, True),
            links=[
                {"from": a, "to": b, "capacity_mw": pick(2, 50)}
                for a in zones
                for b in zones
                if a != b and rng.random() < 0.7
            ],
        ),
        "intraday": market(gate=pick("T-1h", "T-30min", "T-0min")),
        "congestion": market(gates=pick(["T-3h", "T-1h"], ["T-15min"])),
        "mfrr": market(deadband_mw=pick(0, 5)),
        "settlement": {
            "enabled": bool(rng.random() < 0.9),
            "pricing": pick("single", "dual"),
            "fee_eur_mwh": pick(0, 1.15),
            "period_minutes": pick(step, 60),
            "shifted_load": pick("corrected", "compensated", "uncorrected"),
        },
    }
    replayed = {"day_ahead_eur_mwh": f"{zones[-1]}_day_ahead_eur_mwh", "imbalance_eur_mwh": 55}
    table = {
        "start": start,
        "end": end,
        "step_minutes": step,
        "seed": seed,
        "zones": {**{zone: {} for zone in zones}, zones[-1]: pick({}, {}, replayed)},
        "lines": [
            {
                "from": a,
                "to": b,
                "capacity_mw": pick(0, 15, 200),
                "reverse_capacity_mw": pick(0, 15),
            }
            for a, b in pairs
        ],
        "transformers.hill": {"operator": "dso", "capacity_mw": pick(0, 15, 40)},
        "balancing.automatic_reserve_mw": pick(5, 300),
    }
    return {**table, "markets": markets, "generator": generator, "agents": agents}


def random_scenario(seed):
    return gc.load(EMPTY, random_table(seed))


def with_operators(seed):
    """The same system with a nested grid, portfolios, reserve capacity and each way to balance."""
    rng = np.random.default_rng([seed, 1])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def behind():
        return pick({}, *({"transformer": name} for name in ("hill", "top", "foot", "lone")))

    table = random_table(seed)
    agents, markets, step = table["agents"], table["markets"], table["step_minutes"]
    table["generator"]["A"]["solar"] = {"capacity_mw": 60}
    for name, keys in agents.items():
        if keys["zone"] == "A" and name != "dso":
            keys.update(behind())
        if keys["kind"] == "wind_brp":
            keys["offers_mfrr"] = pick(True, False)
        if keys["kind"] == "producer":
            keys["reserve_cost_eur_mw"] = pick(0, 3)
        if keys["kind"] == "der_aggregator":
            keys["markets"] += pick([], ["reserve_capacity"], ["reserve_capacity"])
    for number in range(2):
        sun = {"forecast_mw": "A_solar_forecast_mw", "actual_mw": "A_solar_actual_mw", "share": 0.5}
        assets = {
            "sun": {"kind": "solar", **sun, "offers_mfrr": pick(True, False)},
            "lake": {
                "kind": "hydro",
                "capacity_mw": 20,
                "marginal_cost_eur_mwh": 30,
                "steps": [0.5, 2],
            },
            "cell": {"kind": "battery", "power_mw": 6, "energy_mwh": pick(3, 30)},
        }
        agents[f"brp {number}"] = {
            "kind": "portfolio",
            "zone": "A",
            "assets": {
                name: assets[name] for name in pick(assets, assets, ["sun"], ["lake", "cell"])
            },
            "strategy": pick("internal", "mfrr", "combined"),
            "curtails_surplus": pick(True, False),
            "trades_intraday": pick(True, False),
            **behind(),
        }
        agents[f"site {number}"] = supplier(
            pick(5, 20),
            pick("hill", "top", "foot"),
            up_mw=pick(0, 8),
            down_mw=12,
            lead_minutes=pick(0, 180),
        )
    for name, parent in (("top", "hill"), ("foot", pick("hill", "top")), ("lone", None)):
        table[f"transformers.{name}"] = {
            "operator": "dso",
            "capacity_mw": pick(0, 10, 30, 200),
            "load_capacity_mw": pick(0, 10, 90, 200),
            **({"parent": parent} if parent else {}),
        }
    markets["reserve_capacity"] = {
        "gate": pick("D-1 07:30", "D-1 07:30", "D-2 09:00", "D-1 18:00"),
        "product_minutes": pick(step, 60),
    }
    markets["congestion"]["pricing"] = pick("pay_as_bid", "uniform")
    markets["mfrr"].update(activation=pick("outcome", "forecast"), min_bid_mw=pick(0, 1, 10))
    markets["settlement"]["volume_fee_eur_mwh"] = pick(0, 0.5)
    table["zones"] = {
        name: {**z, "initial_reserve_mw": pick(0, 8, 60)} for name, z in table["zones"].items()
    }
    table["balancing.coordination"] = pick("none", "filter", "joint")
    add_causes_and_feedback(table, pick)
    return gc.load(EMPTY, table)


def add_causes_and_feedback(table, pick):
    table["balancing.publication_delay_minutes"] = pick(0, 30, 300)
    table["markets"]["mfrr"]["deadband_for"] = pick("system", "area")
    trips = {"unit_mw": pick(5, 500), "per_year": 1500, "takeover_minutes": pick(0, 20, 180)}
    for keys in table["agents"].values():
        if keys["kind"] == "producer":
            keys.update(pick({}, {"outages": trips}), learns_markup=pick(True, False))
            keys.update(pick({}, {"moving_costs": [0, 0.3, 2], "moving_step_mw": 3}))
            keys.update(pick({}, {"mfrr_limit_mw": pick(0, 10), "lean_mw": 15}))
        if keys["kind"] == "der_aggregator" and "mfrr" not in keys["markets"]:
            keys["lean_mw"] = pick(0, 5)
        if keys["kind"] == "retailer":
            keys["margin_share"] = pick(0, 0.05, -0.05)
        if keys["kind"] == "portfolio" and "lake" in keys["assets"]:
            keys["assets"]["lake"].update(pick({}, {"outages": trips}))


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
