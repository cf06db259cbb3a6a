"""A TSO and a DSO that want the same transformer, under each scheme."""

import numpy as np
import pytest
from helpers import aggregator, close, of, producer, retailer, run_pencil, wind
from scipy.optimize import linprog

import gateclosure as gc

# Day-ahead takes wind 40, base 50 and mid 10, so the transformer has 2 MW to spare. The town then
# needs 10 MW more, and the cheapest bid is mid's, behind it.
CONFLICT = {
    "transformers.hill": {"operator": "dso", "capacity_mw": 52},
    "agents.dso": {"kind": "dso", "zone": "A"},
    "agents.wind": wind(40, 40, transformer="hill"),
    "agents.mid": producer(30, 40, transformer="hill"),
    "agents.town.actual_mw": 110,
}
# Nobody learns anything before delivery.
SURPRISE = {"forecasts.error_left": {"5min": 1}}


def first_hour(scheme, overrides):
    run = run_pencil({**CONFLICT, "balancing.coordination": scheme, **overrides})
    conflicts = run.conflicts[run.conflicts.time == run.zones.time[0]]
    return {
        "mid": of(run, "mid").mfrr_mwh.iloc[0],
        "peak": of(run, "peak").mfrr_mwh.iloc[0],
        "curtailed": run.transformers.curtailed_mwh[0],
        "automatic": run.zones.automatic_reserves_mwh[0],
    }, conflicts[["market", "outcome", "volume_mwh", "cost_eur"]].round(6).to_numpy().tolist()


def test_with_no_coordination_the_dso_undoes_the_activation():
    """It pays the penalty of 85, and automatic reserves make up for it at 40 + 20."""
    volumes, conflicts = first_hour("none", {})
    assert volumes == close({"mid": 10, "peak": 0, "curtailed": 8, "automatic": 8})
    assert conflicts == [["mfrr", "overloaded", 8, 8 * (85 + 60)]]


@pytest.mark.parametrize("scheme", ["filter", "joint"])
def test_with_coordination_a_dearer_bid_takes_its_place(scheme):
    volumes, conflicts = first_hour(scheme, {})
    assert volumes == close({"mid": 2, "peak": 8, "curtailed": 0, "automatic": 0})
    assert conflicts == [["mfrr", "blocked", 8, 8 * (60 - 40)]]


@pytest.mark.parametrize(("scheme", "mid_mwh"), [("filter", 2), ("joint", 8)])
def test_a_filter_blocks_bids_for_wind_that_never_comes(scheme, mid_mwh):
    volumes, _ = first_hour(scheme, {**SURPRISE, "agents.wind.actual_mw": 34})
    assert volumes == close({"mid": mid_mwh, "peak": 16 - mid_mwh, "curtailed": 0, "automatic": 0})


@pytest.mark.parametrize(("scheme", "mid_mwh"), [("filter", 2), ("joint", 0)])
def test_a_filter_lets_bids_through_that_more_wind_leaves_no_room_for(scheme, mid_mwh):
    volumes, _ = first_hour(scheme, {**SURPRISE, "agents.wind.actual_mw": 42})
    assert volumes == close(
        {"mid": mid_mwh, "peak": 8 - mid_mwh, "curtailed": mid_mwh, "automatic": mid_mwh}
    )


@pytest.mark.parametrize(("scheme", "bought_mwh"), [("none", 0), ("filter", 0), ("joint", 5)])
def test_a_joint_activation_relieves_the_transformer_with_a_bid(scheme, bought_mwh):
    overrides = {"agents.wind.actual_mw": 47, "agents.town.actual_mw": 102, **SURPRISE}
    run = run_pencil({**CONFLICT, **overrides, "balancing.coordination": scheme})
    hour = run.transformers.iloc[0]
    assert (hour.bought_mwh, hour.curtailed_mwh) == close((bought_mwh, 5 - bought_mwh))
    assert of(run, "mid").congestion_mwh.iloc[0] == close(-bought_mwh)


def test_a_bid_that_would_not_have_been_taken_is_no_conflict():
    assert first_hour("filter", {"agents.town.actual_mw": 102})[1] == []


def test_a_blocked_bid_in_a_replay_costs_what_it_would_have_earned():
    prices = {"zones.A": {"day_ahead_eur_mwh": 30, "imbalance_eur_mwh": 55}}
    volumes, conflicts = first_hour("filter", prices)
    assert volumes["mid"] == close(12)
    assert conflicts == [["mfrr", "blocked", 18, 18 * (55 - 40)]]


CALLER = """
import gateclosure as gc

class Caller(gc.WindStrategy):
    def option_bids(self, outlook):
        return [gc.OptionBid("up", 20, 500)]

    def call_mw(self, outlook):
        return 10
"""


@pytest.mark.parametrize(
    ("scheme", "inside_mwh", "outside_mwh", "conflict"),
    [
        ("none", 5, 5, ["overloaded", 3, 3 * (85 + 60)]),
        ("filter", 2, 5, ["blocked", 3, 3 * (60 - 40)]),
        ("joint", 2, 8, ["moved", 3, 0]),
    ],
)
def test_a_call_of_10_mw_meets_2_mw_of_room(tmp_path, scheme, inside_mwh, outside_mwh, conflict):
    """Two equal sellers owe 5 MW each. The farm is 20 MW short, so mFRR is at 60 in any case."""
    (tmp_path / "caller.py").write_text(CALLER)
    seller = aggregator("shiftable_load", 10, 1000, markets=["preflex"])
    run = run_pencil(
        {
            **CONFLICT,
            "balancing.coordination": scheme,
            "markets.preflex": {"resale": True},
            "transformers.hill.capacity_mw": 22,
            "agents.town": retailer(120, 120),
            "agents.mid": producer(15, 40),
            "agents.wind": wind(40, 20, strategy=f"{tmp_path}/caller.py:Caller"),
            "agents.farm": wind(20, 20, transformer="hill"),
            "agents.inside": {**seller, "transformer": "hill"},
            "agents.outside": seller,
        }
    )
    called_mwh = [of(run, name).preflex_mwh.iloc[0] for name in ("inside", "outside", "wind")]
    assert called_mwh == close([inside_mwh, outside_mwh, -inside_mwh - outside_mwh])
    row = run.conflicts.iloc[0]
    assert (row.market, row.outcome) == ("preflex", conflict[0])
    assert (row.volume_mwh, row.cost_eur) == close(conflict[1:])


@pytest.mark.parametrize("seed", range(12))
def test_a_joint_activation_costs_what_one_lp_over_both_grids_does(seed):
    rng = np.random.default_rng(seed)
    parents = {"a": None, "b": "a", "c": rng.choice(["a", "b"]), "d": None}
    places = [*parents, *parents, None]
    costs = np.r_[rng.uniform(5, 35, 4), rng.uniform(45, 90, 4), 40].round(2)
    sizes_mw = np.r_[rng.uniform(10, 30, 8), 1000]
    limits_mw = dict(zip(parents, rng.uniform(5, 60, 4).tolist(), strict=True))
    load_mw = 300 + rng.uniform(-60, 60)
    overrides = {
        "balancing.coordination": "joint",
        "agents": {"dso": {"kind": "dso", "zone": "A"}, "town": retailer(300, load_mw)},
    }
    for name, parent in parents.items():
        keys = {"operator": "dso", "capacity_mw": limits_mw[name], "parent": parent and str(parent)}
        overrides[f"transformers.{name}"] = keys
    for n, place in enumerate(places):
        overrides[f"agents.p{n}"] = producer(float(sizes_mw[n]), float(costs[n]), transformer=place)
    # The large plant sets the day-ahead price, and then regulates at 120 up and -40 down.
    run = run_pencil({**overrides, "agents.p8.mfrr_markup": 2})

    def lies_behind(place, name):
        return place is not None and (place == name or lies_behind(parents[place], name))

    sold_mw = np.array([of(run, f"p{n}").day_ahead_mwh.iloc[0] for n in range(9)])
    moved_mw = np.array([of(run, f"p{n}").metered_mwh.iloc[0] for n in range(9)]) - sold_mw
    up, down = np.r_[costs[:8], 120], np.r_[costs[:8], -40]
    behind = np.array([[lies_behind(place, name) for place in places] for name in parents], float)
    best = linprog(
        np.r_[up, -down] + 1e4,  # the TSO regulates no more than it must
        np.c_[behind, -behind],
        list(limits_mw.values()) - behind @ sold_mw,
        [[1] * 9 + [-1] * 9],
        [load_mw - 300],
        [(0, mw) for mw in np.r_[sizes_mw - sold_mw, sold_mw]],
    )
    assert moved_mw == close(best.x[:9] - best.x[9:], 1e-5)
    assert run.transformers.curtailed_mwh.sum() == 0


def test_norway_keeps_its_transformer_within_its_limits_and_buys_reserves(norway):
    grid, zones = norway.transformers, norway.zones
    assert grid.infeed_mw.between(-grid.load_capacity_mw, grid.capacity_mw + 1e-6).all()
    assert grid.infeed_mw.max() == close(40)
    assert zones.reserve_up_mw.min() > 50
    assert zones.reserve_down_mw.min() > 50


@pytest.mark.parametrize("name", ["transformer", "portfolio"])
def test_the_shipped_scenarios_run_at_quarter_hours_too(name):
    start = gc.load(name).start
    run = gc.run(gc.load(name, {"end": start, "step_minutes": 15}))
    assert run.zones.time.nunique() == 96
    assert run.positions.metered_mwh.abs().sum() > 100


@pytest.mark.parametrize("scheme", ["none", "filter", "joint"])
def test_what_the_dso_has_bought_is_not_offered_back_to_the_tso(scheme):
    """The DSO pays mid to go from 10 to 4 MW, and is 6 MW short on top of the town's 10."""
    overrides = {"transformers.hill.capacity_mw": 44, "markets.congestion": {}}
    known = {"forecasts.error_left": {"6h": 0, "12h": 1}}
    volumes, conflicts = first_hour(scheme, {**overrides, **known})
    assert volumes == close({"mid": 0, "peak": 16, "curtailed": 0, "automatic": 0})
    assert conflicts == []
