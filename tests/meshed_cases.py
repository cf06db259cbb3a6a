"""Scenarios with a mesh."""

import numpy as np
from helpers import EMPTY, aggregator, producer, retailer, wind

import gateclosure as gc


def branch(source, target, reactance, capacity_mw):
    return {"from": source, "to": target, "reactance": reactance, "capacity_mw": capacity_mw}


def three_buses(overrides=None, zone_of=None, markets=None):
    """Kirschen and Strbac's system. Without `zone_of`, each bus is a zone."""

    def at(bus):
        return {"zone": zone_of[bus], "bus": bus} if zone_of else {"zone": bus}

    agents = {
        "A": producer(140, 7.5, **at("one")),
        "B": producer(285, 6, **at("one")),
        "C": producer(90, 14, **at("two")),
        "D": producer(85, 10, **at("three")),
    }
    loads_mw = {"one": 50, "two": 60, "three": 300}
    agents |= {f"load_{bus}": retailer(mw, mw, **at(bus)) for bus, mw in loads_mw.items()}
    lines = [("one", "two", 0.2, 126), ("one", "three", 0.2, 250), ("two", "three", 0.1, 130)]
    table = {
        "zones": {zone: {} for zone in (zone_of.values() if zone_of else loads_mw)},
        "buses": {bus: {"zone": zone} for bus, zone in (zone_of or {}).items()},
        "lines": [branch(*line) for line in lines],
        "agents": agents,
        "markets": {"day_ahead": {}, "mfrr": {}, "settlement": {}} | (markets or {}),
    }
    return gc.load(gc.load(EMPTY, table), overrides)


def random_mesh(seed, overrides=None):
    """Six buses in three zones, a link to a fourth, and forecasts that are all wrong."""
    rng = np.random.default_rng(seed)
    zone_of = {f"b{n}": "ABC"[n // 2] for n in range(6)}
    ends = [(n, (n + 1) % 6) for n in range(6)] + [rng.choice(6, 2, replace=False) for _ in "ab"]
    lines = [branch(f"b{a}", f"b{b}", rng.uniform(1, 3), rng.uniform(10, 40)) for a, b in ends]
    lines += [
        {"from": "b1", "to": "b4", "capacity_mw": 15},
        {"from": "D", "to": "b2", "capacity_mw": 40},
    ]
    agents = {"abroad": producer(60, 30, "D"), "town": retailer(20, 25, "D")}
    for bus, zone in zone_of.items():
        load_mw, wind_mw, place = (
            rng.uniform(20, 120),
            rng.uniform(20, 150),
            {"zone": zone, "bus": bus},
        )
        agents[f"plant_{bus}"] = producer(rng.uniform(80, 200), rng.uniform(10, 90), **place)
        agents[f"load_{bus}"] = retailer(load_mw, load_mw + rng.normal(0, 5), **place)
        if rng.random() < 0.5:
            agents[f"wind_{bus}"] = wind(wind_mw, wind_mw * rng.uniform(0.6, 1.3), **place)
    agents["battery"] = aggregator("battery", 10, 20, "A", bus="b0")
    intraday = {"auctions": ["D-1 15:00"]} if seed % 2 else {}
    table = {
        "zones": {zone: {} for zone in "ABCD"},
        "buses": {bus: {"zone": zone} for bus, zone in zone_of.items()},
        "lines": lines,
        "agents": agents,
        "markets": {"day_ahead": {}, "intraday": intraday, "mfrr": {}, "settlement": {}},
    }
    return gc.load(gc.load(EMPTY, table), overrides)
