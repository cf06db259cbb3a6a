"""The TSO relieves the branches that a zonal result overloads."""

import numpy as np
import pytest
from helpers import EMPTY, close, of, producer, retailer, wind
from meshed_cases import branch, random_mesh, three_buses
from scipy.optimize import linprog

import gateclosure as gc
from gateclosure.analysis.mesh import overloaded_branches
from simulator.clearing.bid_list import BidList
from simulator.clearing.redispatch import Overloads, relieve
from simulator.common.arrays import DOWN, UP
from simulator.common.errors import AuditError
from simulator.markets.mesh import redispatch

ONE_ZONE = dict.fromkeys(["one", "two", "three"], "all")
AS_BID = {"markets.redispatch.pricing": "pay_as_bid"}


def two_buses(overrides=None):
    """Day-ahead clears at 50, with 150 MW from the north. Its branch carries only 100."""
    north, south = {"bus": "north"}, {"bus": "south"}
    agents = {
        "wind": wind(120, 120, **north),
        "coal": producer(30, 20, **north),
        "oil": producer(40, 60, **north),
        "gas": producer(100, 50, **south),
        "peak": producer(100, 80, **south),
        "town": retailer(220, 220, **south),
    }
    table = {
        "buses": {"north": {"zone": "A"}, "south": {"zone": "A"}},
        "lines": [branch("north", "south", 1, 100)],
        "agents": agents,
        "markets": {"day_ahead": {}, "redispatch": {}, "mfrr": {}, "settlement": {}},
    }
    return gc.load(gc.load(EMPTY, table), overrides)


def first_hour(run, column):
    rows = run.positions.groupby("agent")[column].first()
    return rows[rows.abs() > 1e-6].to_dict()


def hourly_cash_eur(run, agent):
    cash = run.cash[run.cash["market"] == "redispatch"]
    paid, received = (cash["amount_eur"][cash[role] == agent].sum() for role in ("payer", "payee"))
    return (received - paid) / 24


@pytest.mark.parametrize(
    "keys",
    [{}, {"step_minutes": 15}, {"step_minutes": 15, "markets.redispatch.product_minutes": 60}],
)
def test_the_cheapest_changes_relieve_the_branch(keys):
    run, share = gc.run(two_buses(keys)), keys.get("step_minutes", 60) / 60
    moved_mw = {"coal": -30, "wind": -20, "gas": 30, "peak": 20}
    assert first_hour(run, "redispatch_mwh") == close({n: mw * share for n, mw in moved_mw.items()})
    assert hourly_cash_eur(run, "tso") == close(30 * 20 - 30 * 50 - 20 * 80)
    assert run.branches.iloc[0][["planned_mw", "relieved_mw", "flow_mw"]].tolist() == close(
        [150, 100, 100]
    )
    assert first_hour(run, "imbalance_mwh") == {}
    assert first_hour(run, "curtailed_mwh") == close({"wind": 20 * share})
    assert run.zones["left_after_day_ahead_mwh"].abs().max() == close(0)


def test_redispatch_at_cost_reaches_the_textbooks_nodal_dispatch():
    run = gc.run(three_buses(zone_of=ONE_ZONE, markets={"redispatch": {}}))
    assert first_hour(run, "redispatch_mwh") == close({"A": -75, "D": 75})
    assert hourly_cash_eur(run, "tso") == close(-187.5)  # the textbook's cost of security


def test_changes_between_zones_are_scheduled_on_their_border():
    zones = {"one": "north", "two": "south", "three": "south"}
    run = gc.run(three_buses(zone_of=zones, markets={"redispatch": {}}))
    assert first_hour(run, "metered_mwh")["D"] == close(75)
    flow = run.flows.iloc[0]
    assert flow["scheduled_mw"] == close(285)
    assert flow["redispatch_mw"] == close(285 - flow["day_ahead_mw"])


def test_paid_as_bid_it_takes_and_pays_the_markup():
    run = gc.run(two_buses(AS_BID | {"agents.gas.conduct.markup_eur_mwh.redispatch": 25}))
    assert hourly_cash_eur(run, "gas") == close(30 * 75)


def test_at_cost_a_markup_earns_nothing():
    run = gc.run(two_buses({"agents.gas.conduct.markup_eur_mwh.redispatch": 25}))
    assert hourly_cash_eur(run, "gas") == close(30 * 50)


def test_equal_offers_share_pro_rata():
    run = gc.run(two_buses({"agents.other": producer(300, 80, bus="south")}))
    moved_mw = first_hour(run, "redispatch_mwh")
    assert [moved_mw["peak"], moved_mw["other"]] == close([5, 15])


def test_it_makes_no_swap_that_relieves_nothing():
    """Oil sells out of merit in the south, and would gladly leave all of that to gas."""
    oil = {"agents.oil.bus": "south", "agents.oil.conduct.inc_dec.share": 1}
    moved_mw = first_hour(gc.run(two_buses(oil)), "redispatch_mwh")
    assert moved_mw == close({"coal": -30, "wind": -20, "gas": 50})


def test_an_overload_that_is_too_dear_to_relieve_stays_and_is_reported():
    run = gc.run(two_buses({"markets.redispatch.overload_eur_mwh": 40}))
    assert first_hour(run, "redispatch_mwh") == close({"coal": -30, "gas": 30})
    assert run.branches["relieved_mw"][0] == close(120)


def test_an_overload_after_an_outage_is_reported_too():
    """Only 30 MW can go up, so 120 stay on two branches, either of which carries 100."""
    keys = {"lines": [branch("north", "south", 1, 100)] * 2, "grid.n_minus_1": True}
    run = gc.run(two_buses(keys | {"agents.peak.redispatch_limit_mw": 0}))
    assert run.branches["n_minus_1_overload_mw"].tolist() == close([20] * 48)
    assert overloaded_branches(run).iloc[0].tolist() == close([0, 0, 0, 20])


def test_compare_measures_the_relief_its_cost_and_the_overload():
    result = gc.compare(two_buses(), {"markets.redispatch.enabled": [False, True]}, seeds=1, jobs=1)
    found = result.measures[["redispatch_mwh", "redispatch_cost_eur", "overload_mwh"]] / 24
    assert found.to_numpy().ravel() == close([0, 0, 50, 50, 2500, 0])


def test_mfrr_does_not_undo_the_relief():
    """The north's idle plants are cheaper than the peaker, and must not be taken."""
    run = gc.run(two_buses({"agents.town.actual_mw": 230}))
    assert run.branches["flow_mw"].max() <= 100
    assert first_hour(run, "mfrr_mwh") == close({"peak": 10})


def test_a_curtailed_farm_keeps_its_own_forecast_error():
    run = gc.run(two_buses({"agents.wind.actual_mw": 110}))
    assert of(run, "wind")["imbalance_mwh"].tolist() == close([-10] * 24)
    assert run.zones["from_wind_mwh"].tolist() == close([-10] * 24)


def test_a_portfolio_curtails_its_farm_and_makes_up_for_nothing():
    farm = {"kind": "wind", "forecast_mw": 120, "actual_mw": 120}
    owner = {"kind": "portfolio", "zone": "A", "bus": "north", "assets": {"farm": farm}}
    scenario = two_buses(
        {"agents.owner": owner, "agents.wind.forecast_mw": 0, "agents.wind.actual_mw": 0}
    )
    run = gc.run(scenario)
    assert first_hour(run, "curtailed_mwh") == close({"owner": 20})
    assert first_hour(run, "imbalance_mwh") == {}


def test_inc_dec_earns_by_a_market_and_loses_at_cost():
    """Oil sells 40 MW at 50, which it then buys back for 60 less its markup of 35."""
    game = {"agents.oil.conduct": {"inc_dec": {"share": 1}, "markup_eur_mwh": {"redispatch": 35}}}
    profits_eur = [gc.run(two_buses(game | rule)).net_cash_eur()["oil"] for rule in (AS_BID, {})]
    assert profits_eur == close([24 * 40 * (50 - 25), 24 * 40 * (50 - 60)])


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "gains"), [(AS_BID, True), ({}, False)])
def test_deviate_finds_inc_dec_only_in_a_market(rule, gains):
    """Oil can buy its 40 MW back at the wind's price of 0 as long as it is taken before wind."""
    found = gc.deviate(two_buses(rule), "oil", families=["inc_dec"], seeds=2, jobs=1)
    assert ("lets the TSO pay it" in found.headline["does"]) == gains
    assert found.headline["gain_eur"] == pytest.approx(24 * 40 * 50 * gains, rel=0.02)


@pytest.mark.parametrize("seed", range(25))
def test_its_cost_is_that_of_another_solver_with_all_elements(seed):
    rng = np.random.default_rng(seed)
    way, bus = rng.choice([UP, DOWN], 30), rng.integers(0, 6, 30)
    price = np.where(way == UP, 50 + 10 * rng.integers(0, 5, 30), 10.0 * rng.integers(0, 5, 30))
    offers = BidList(np.arange(30), bus, way, rng.uniform(1, 30, 30), price, np.zeros(30, bool))
    ptdf, margin_mw = rng.uniform(-0.5, 0.5, (60, 6))[:, bus], rng.uniform(-3, 25, 60)
    in_mesh = np.array([bus < 4, bus >= 4], float)
    taken_mw = relieve(offers, Overloads(margin_mw, ptdf, in_mesh), 500)

    cost = offers.sign * price + 0.001
    best = linprog(
        np.r_[cost, np.full(60, 500)],
        np.hstack([ptdf * offers.sign, -np.eye(60)]),
        margin_mw,
        np.hstack([in_mesh * offers.sign, np.zeros((2, 60))]),
        np.zeros(2),
        [*((0, mw) for mw in offers.volume_mw), *[(0, None)] * 60],
    )
    left_mw = (ptdf @ (offers.sign * taken_mw) - margin_mw).clip(0)
    assert cost @ taken_mw + 500 * left_mw.sum() == close(best.fun, 1e-3)
    assert in_mesh @ (offers.sign * taken_mw) == close([0, 0])


RULES = [
    {"grid.min_margin": 0.7},
    {"grid.day_ahead": "transfer_capacities", "grid.min_margin": 0.7, **AS_BID},
    {"grid.n_minus_1": True, "grid.min_margin": 0.5, "markets.reserve_capacity": {}},
    {"grid.after_day_ahead": "transfer_capacities", "balancing.resolution_minutes": 5},
    {"markets.preflex": {"call_gate": "T-15min"}, "markets.intraday.gate": "T-45min"},
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(len(RULES)))
def test_any_mesh_passes_its_audit_and_is_overloaded_less(seed):
    rows = gc.run(random_mesh(seed, {"markets.redispatch": {}} | RULES[seed])).branches
    before_mw, after_mw = (
        (rows[column].abs() - rows["capacity_mw"]).clip(lower=0).sum()
        for column in ("planned_mw", "relieved_mw")
    )
    assert after_mw < before_mw


@pytest.mark.parametrize(
    ("fault", "claim"),
    [
        (lambda offers: offers.volume_mw * (offers.direction == UP), "each mesh in balance"),
        (lambda offers: 5.0 * np.isin(offers.price_eur_mwh * offers.sign, [60, -50]), "overload"),
    ],
)
def test_the_audit_finds_a_wrong_redispatch(fault, claim, monkeypatch):
    monkeypatch.setattr(redispatch, "relieve", lambda offers, *_: fault(offers))
    with pytest.raises(AuditError, match=claim):
        gc.run(two_buses())


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (lambda: gc.load("starter", {"markets.redispatch": {}}), "there are none"),
        (
            lambda: two_buses({"markets.intraday": {}, "markets.redispatch.gate": "T-3h"}),
            "intraday is still open",
        ),
        (lambda: two_buses({"markets.intraday.gate": "T-5min"}), "close before redispatch"),
        (
            lambda: two_buses({"step_minutes": 15, "markets.mfrr.product_minutes": 60}),
            "close before redispatch",
        ),
    ],
)
def test_a_redispatch_that_cannot_work_is_refused(scenario, message):
    with pytest.raises(gc.InputError, match=message):
        scenario()


def test_a_run_without_it_has_none_of_its_columns():
    run = gc.run(two_buses({"markets.redispatch.enabled": False}))
    assert not [
        c for table in (run.zones, run.positions, run.flows) for c in table if "redisp" in c
    ]
    assert run.branches["flow_mw"][0] == close(150)


def test_explain_tells_of_it():
    story = str(gc.explain(gc.run(two_buses()), "wind", "2024-01-15 08:00"))
    assert "The TSO pays only costs" in story
    assert "the TSO moved 50" in story
