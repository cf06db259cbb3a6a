"""Seeded random systems, which several tests run."""

import numpy as np
from helpers import (
    EMPTY,
    producer,
    retailer,
    supplier,
    wind,
)

import gateclosure as gc
from agents.wind.catalogue import STRATEGIES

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
    return gc.load(EMPTY, operators_table(seed))


def operators_table(seed):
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
    return table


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


def with_minutes(seed):
    """The same system by the minute, with sellers of FCR and aFRR, ramps, links and each rule."""
    rng = np.random.default_rng([seed, 2])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    table = operators_table(seed)
    for keys in table["agents"].values():
        if keys["kind"] in ("producer", "der_aggregator", "portfolio"):
            keys["automatic_reserves"] = pick([], ["afrr"], ["fcr", "afrr"], ["fcr", "afrr"])
            keys["reaction_minutes"] = pick(1, 4, 15)
        if keys["kind"] == "producer":
            keys["ramp_minutes"] = pick(0, 7, 10, 60)
    for zone in table["zones"].values():
        zone.update(pick({}, {"fcr_mw": 6}, {"fcr_mw": 3, "afrr_up_mw": 12, "afrr_down_mw": 9}))
        zone.update(pick({}, {}, {"synchronous_area": "continental"}))
        zone["imbalance_pricing"] = pick(
            "single", "danish", "finnish", "dutch", "german", "belgian"
        )
    for line in table["lines"]:
        line.update(pick({}, {}, {"ramp_mw_per_minute": pick(0.5, 30)}))
    table["markets"]["mfrr"].update(
        pricing=pick("marginal", "pay_as_bid"),
        notice_minutes=pick(0, 7.5, 15),
        ramp_minutes=pick(0, 10, 15),
        direct_activation=pick(True, True, False),
        direct_threshold_mw=pick(2, 20),
    )
    table["markets"]["reserve_capacity"]["sized_by"] = pick("steps", "minutes")
    if not all("synchronous_area" in zone for zone in table["zones"].values()):
        table["balancing.areas.nordic"] = {"fcr_mw": pick(0, 600), "disturbance_mw": pick(0, 20)}
    return gc.load(
        EMPTY,
        table
        | {
            "balancing.resolution_minutes": pick(1, 3, 5, 5, 15),
            "balancing.publication_delay_minutes": pick(0, 2, 30),
            "balancing.afrr_activation": pick("merit_order", "pro_rata"),
            "balancing.fluctuation": pick({}, {"load": 0.02, "wind": 0.3, "solar": 0.5}),
            "balancing.link_ramp_minutes": pick(0, 0, 10, 15),
        },
    )


def with_gaming(seed):
    """The same system under random protections, with parties that try every kind of deviation."""
    rng = np.random.default_rng([seed, 3])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    table = operators_table(seed)
    markets, traded = table["markets"], [*MARKETS, "reserve_capacity"]
    markets["surveillance"] = {}
    markets["preflex"].update(
        cover=pick("forecast_change", "open_position"),
        prices_by_buyer=pick(True, True, False),
        **pick({}, {"up_strike_share": 0.3, "down_strike_share": 1.2}),
    )
    markets["congestion"].update(
        pricing=pick("pay_as_bid", "uniform", "cost"),
        baseline=pick("plans", "history"),
        plan_fee_eur_mwh=pick(0, 85),
        **pick({}, {"max_premium_eur_mwh": pick(0, 25)}),
    )
    markets["reserve_capacity"].update(
        pick({}, {"demand_cap_eur_mw": 4}, {"demand_cap_eur_mw": 60, "slope_from_eur_mw": 1})
    )
    for name, keys in table["agents"].items():
        if name == "dso":
            continue
        keys["conduct"] = conduct = {
            "markup_eur_mwh": {pick(*traded): pick(-10, 5, 9000)},
            "withheld_share": {pick(*traded): pick(0, 0.3, 1)},
            "learns_markup": pick([], ["reserve_capacity", "congestion", "mfrr"]),
        }
        if "transformer" in keys:
            conduct["false_plan_mw"] = pick(0, 30, -30)
        if keys["kind"] == "wind_brp":
            conduct.update(oversold_share=pick(-0.3, 0.3), gap_cover=pick("options", "none"))
        if keys["kind"] == "producer" and "transformer" in keys:
            conduct["inc_dec"] = {
                "share": pick(0.5, 1),
                "leftover": pick("buy_back", "short", "run"),
            }
    return gc.load(EMPTY, table)
