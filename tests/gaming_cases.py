"""Small markets whose best deviations can be worked out by pencil."""

from helpers import EMPTY, producer, retailer, supplier, wind

import gateclosure as gc


def overloaded(overrides=None):
    """For a day, a farm sends 50 MW through a transformer of 40, at a given price of 45.

    Curtailing costs the DSO 40 + 45, the compressor 10 and the cooling 20.
    """
    keys = {
        "zones.A.day_ahead_eur_mwh": 45,
        "markets": {"day_ahead": {}, "congestion": {"gates": ["T-3h"]}, "settlement": {}},
        "markets.settlement.fee_eur_mwh": 0,
        "markets.surveillance": {},
        "transformers.hill": {"operator": "dso", "capacity_mw": 40},
        "agents": {
            "dso": {"kind": "dso", "zone": "A", "penalty_eur_mwh": 40},
            "farm": wind(50, 50, transformer="hill"),
            "compressor": supplier(10, down_mw=15),
            "cooling": supplier(20, down_mw=30),
        },
    }
    return gc.load(EMPTY, keys | (overrides or {}))


def against_a_fringe(load_mw, overrides=None, **producers):
    """The fringe's cost rises by 1 EUR/MWh with each MW: its n-th MW costs n."""
    fringe = producer(200, 1, steps=list(range(1, 201)))
    agents = {"town": retailer(load_mw, load_mw), "fringe": fringe, **producers}
    return gc.load(EMPTY, {"markets.day_ahead": {}, "agents": agents} | (overrides or {}))


def reserve_auction(overrides=None):
    """The TSO needs 100 MW upwards. The small plant has 60 at 2 EUR/MW. The large one asks 5."""
    keys = {
        "zones.A": {"reserve_up_mw": 100, "reserve_down_mw": 0},
        "markets": {"reserve_capacity": {}, "day_ahead": {}, "mfrr": {}, "surveillance": {}},
        "agents": {
            "town": retailer(10, 10),
            "base": producer(20, 50, mfrr_limit_mw=0),
            "small": producer(60, 70, reserve_cost_eur_mw=2),
            "large": producer(200, 70, reserve_cost_eur_mw=5),
        },
    }
    return gc.load(EMPTY, keys | (overrides or {}))
