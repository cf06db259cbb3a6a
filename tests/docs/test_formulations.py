"""The pages of formulations name what the LPs have, and their equations give the same optimum."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import restated_problems as restated
from helpers import EMPTY, close, grid_of, of, producer, retailer

import gateclosure as gc
from agents.aggregator.scheduling_lp import Horizon, StoreProblem
from agents.dso.procurement_lp import PurchaseProblem, ReliefOffers
from agents.producer.thermal.ramping_lp import RampingProblem
from agents.tso.activation_lp import ActivationProblem
from agents.wind.cvar_lp import CvarProblem
from agents.wind.two_stage_lp import Options, SecondStage, WindProblem
from scenarios.valuation.market import ValuedMarket
from scenarios.valuation.physics import of_storage
from scenarios.valuation.problem import ValueProblem
from simulator.clearing.auction import Auction
from simulator.clearing.bid_list import BidList
from simulator.clearing.block_search import BlockSearch
from simulator.clearing.blocks import NONE, Blocks
from simulator.clearing.orders import Entry, Order, Orders
from simulator.clearing.redispatch import Overloads, relieve
from simulator.common.arrays import DOWN, UP
from simulator.common.lp import LinearProgram
from simulator.forecasts.error_quantiles import regression_quantiles
from simulator.physics.assets import Storage, StoreLimits
from simulator.physics.meshes import Domain, MeshedFlows, MeshedGrid
from simulator.rulebook import BalancingRules
from simulator.time.clock import Clock

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "docs/reference/formulations"
DAY = date(2024, 1, 15)


def text_of(page):
    return (PAGES / f"{page}.md").read_text(encoding="utf-8")


def tables(text):
    """Each as its heading and its rows, without the marks of code."""
    for table in re.findall(r"(?:^\|.*\n)+", text.replace("`", ""), re.MULTILINE):
        head, _, *rows = ([c.strip() for c in row.split("|")[1:-1]] for row in table.splitlines())
        yield head, rows


def figures(text):
    """The rows of all tables by their first cell. A row with one value gives that value."""

    def read(cell):
        return cell if cell.isalpha() else float(cell)

    rows = {name: list(map(read, cells)) for _, rows in tables(text) for name, *cells in rows}
    return {name: cells if len(cells) > 1 else cells[0] for name, cells in rows.items()}


def worked_example(page):
    """Its data, and its optimum."""
    return map(figures, text_of(page).split("## Worked example")[1].split("### The optimum"))


# The simulator's answers, from the same data as the restated problems and under the same names.


def our_wind(data):
    prices = (data[f"{name}_eur_mwh"] for name in ("buy", "sell", "deficit", "surplus"))
    outcomes = SecondStage(
        np.array(data["production_mw"]),
        *prices,
        call_eur_mwh=data["call_eur_mwh"],
        resale=data.get("resale", False),
    )
    plan = WindProblem(np.array(data["probabilities"])).plan(
        outcomes,
        data["day_ahead_eur_mwh"],
        data["bid_range_mw"],
        *map(Options, data["limit_mw"], data["price_eur_mw"]),
    )
    return {
        "bid_mw": plan.bid_mw,
        "options_up_mw": plan.up_mw,
        "options_down_mw": plan.down_mw,
        "expected_revenue_eur_h": plan.expected_revenue_eur_h,
        "call_up_mw": plan.recourse.called_mw.clip(0),
        "intraday_bought_mw": (-plan.recourse.intraday_mw).clip(0),
        "intraday_sold_mw": plan.recourse.intraday_mw.clip(0),
    }


def battery(clock, initial_mwh=1.0, efficiency=0.9):
    limits = StoreLimits(*np.tile([[1.0], [1], [0], [9]], len(clock.periods)))
    return Storage(clock, limits, initial_mwh, efficiency)


def our_aggregator(data):
    clock, periods = (
        Clock(DAY, DAY, "UTC", int(60 * data.get("hours", 1))),
        len(data["buy_eur_mwh"]),
    )
    store = battery(clock, data["initial_mwh"], data["efficiency"])
    problem = StoreProblem([store], clock, periods, 1, {"<market>": int(data["backing_periods"])})
    limits = ("position_mw", "lowest_mw", "highest_mw", "floor_mwh", "ceiling_mwh")
    horizon = Horizon(
        opening_mwh=np.array([data["opening_mwh"]]),
        **{name: np.full((1, periods), data.get(name, 0.0)) for name in limits},
        must_restore=np.arange(periods)[None] == periods - 1,
        buy_eur_mwh=np.array(data["buy_eur_mwh"]),
        sell_eur_mwh=np.array(data["sell_eur_mwh"]),
        moving_eur_mwh=np.full((2, 1, periods), data["moving_eur_mwh, each way"]),
        standby_eur_mw={
            "<market>": np.array([[data["standby_eur_mw, up"]], [data["standby_eur_mw, down"]]])
        },
    )
    (trades_mw,) = problem.trades_mw(horizon)
    (replacing,), (gaining,) = problem.energy_values_eur_mwh(horizon)
    return {
        "bought_mw": (-trades_mw).clip(0),
        "sold_mw": trades_mw.clip(0),
        "replacing, EUR/MWh": replacing,
        "gaining, EUR/MWh": gaining,
    }


def our_dso(data):
    direction = np.array(data["direction"])
    offers = ReliefOffers(
        np.array(data["transformer"], int),
        np.where(direction > 0, UP, DOWN),
        np.array(data["volume_mw"]),
        np.array(data["cost_eur_mwh"]),
        np.array(data["can_wait"], bool),
    )
    purchase = PurchaseProblem(np.array([[True, True], [False, True]])).solve(
        offers,
        np.reshape([data[f"flow_mw, transformer {n}"] for n in (0, 1)], (2, 2, 2, 1)),
        np.reshape(data["probabilities"], (2, 2)),
        np.array([data["limits_mw, infeed"], data["limits_mw, load"]])[..., None],
        np.array(data["last_resort_eur_mwh"]),
    )
    return {
        "early_mw": direction * purchase.bought_mw,
        "expected_cost_eur_h, to the cent": purchase.expected_cost_eur_h,
    }


def our_tso(data):
    return our_capacity_auction(data) | our_balancing(data)


def our_capacity_auction(data):
    """The plants are too dear to lose anything day-ahead, so each asks just its reserve cost."""
    offers = zip(data["offered_mw"], data["price_eur_mw"], strict=True)
    plants = {f"p{n}": producer(mw, 90, reserve_cost_eur_mw=c) for n, (mw, c) in enumerate(offers)}
    keys = {
        "agents": {**plants, "town": retailer(1, 1), "base": producer(9, 50, mfrr_limit_mw=0)},
        "markets": {"reserve_capacity": {}, "day_ahead": {}, "mfrr": {}},
        "zones.A": {"reserve_up_mw": data["reserve_up_mw"], "reserve_down_mw": 0},
    }
    run = gc.run(gc.load(EMPTY, keys))
    return {
        "won_mw": [of(run, name).reserve_up_mw.iloc[0] for name in plants],
        "reserve_up_eur_mw": run.zones.reserve_up_eur_mw.iloc[0],
    }


def our_balancing(data):
    """A plant that is dearer than day-ahead bids up, and a cheaper one bids down.

    In each zone one more plant, which does not bid, runs at half load and sets the day-ahead price.
    So nothing is scheduled on the line.
    """
    bids = list(zip(data["zone"], data["volume_mw"], data["price_eur_mwh"], strict=True))
    plants = {f"p{n}": producer(abs(mw), price, zone) for n, (zone, mw, price) in enumerate(bids)}
    agents = dict(plants)
    for zone, imbalance_mw in zip("AB", data["imbalance_mw"], strict=True):
        load_mw = 500 - sum(mw for z, mw, _ in bids if z == zone and mw < 0)
        agents[f"town_{zone}"] = retailer(load_mw, load_mw - imbalance_mw, zone)
        agents[f"base_{zone}"] = producer(1000, data["day_ahead_eur_mwh"], zone, mfrr_limit_mw=0)
    along_mw, against_mw = data["Available, MW"]
    rules = "automatic_reserve_mw automatic_premium_eur_mwh lost_load_eur_mwh spill_eur_mwh"
    keys = {
        "zones.B": {},
        "lines": [
            {"from": "A", "to": "B", "capacity_mw": along_mw, "reverse_capacity_mw": against_mw}
        ],
        "agents": agents,
        "markets": {"day_ahead": {}, "mfrr": {}, "settlement": {}},
        "balancing": {key: data[key] for key in rules.split()},
    }
    run = gc.run(gc.load(EMPTY, keys))
    hour = run.zones.groupby("zone", observed=True).first()
    return {
        "accepted_mw": [of(run, name).mfrr_mwh.iloc[0] for name in plants],
        "automatic_mw": hour.automatic_reserves_mwh.tolist(),
        "shed_mw": (hour.load_shed_mwh - hour.spilled_mwh).tolist(),
        "up_eur_mwh": hour.up_eur_mwh.tolist(),
        "down_eur_mwh": hour.down_eur_mwh.tolist(),
        "regulating_eur_mwh": hour.imbalance_eur_mwh.tolist(),
    }


# Other data of the same form.


def random_wind(draw):
    surplus, sell, buy, deficit = sorted(draw(20, 80, 4))
    chances = draw(0.1, 1, 6)
    return {
        "probabilities": [chance / sum(chances) for chance in chances],
        "production_mw": sorted(draw(50, 130, 6)),
        "day_ahead_eur_mwh": draw(sell, buy),
        "surplus_eur_mwh": surplus,
        "sell_eur_mwh": sell,
        "buy_eur_mwh": buy,
        "deficit_eur_mwh": deficit,
        "call_eur_mwh": draw(0, 80),
        "limit_mw": draw(0, 40, 2),
        "price_eur_mw": draw(0, 8, 2),
        "bid_range_mw": [draw(40, 90), 100],
        "resale": draw(0, 1) < 0.3,
    }


def random_aggregator(draw):
    sell = draw(10, 120, 8)
    return {
        "hours": 1 if draw(0, 1) < 0.5 else 0.25,
        "efficiency": draw(0.8, 1),
        "opening_mwh": draw(1.5, 2.5),
        "initial_mwh": draw(1.5, 2.5),
        "floor_mwh": draw(0, 1),
        "ceiling_mwh": draw(3, 6),
        "lowest_mw": draw(-3, -1),
        "highest_mw": draw(1, 3),
        "position_mw": draw(-1, 1, 8),
        "moving_eur_mwh, each way": draw(0, 5),
        "backing_periods": int(draw(1, 5)),
        "sell_eur_mwh": sell,
        "buy_eur_mwh": [price + draw(0, 5) for price in sell],
        "standby_eur_mw, up": draw(0, 15, 8),
        "standby_eur_mw, down": draw(0, 15, 8),
    }


def random_dso(draw):
    chances, way = draw(0.1, 1, 4), np.sign(draw(-1, 1))
    return {
        "limits_mw, infeed": draw(20, 40, 2),
        "limits_mw, load": draw(20, 40, 2),
        "probabilities": [chance / sum(chances) for chance in chances],
        **{f"flow_mw, transformer {n}": [way * mw for mw in draw(25, 55, 4)] for n in (0, 1)},
        "transformer": [int(n) for n in draw(0, 2, 7)],
        "direction": [-way] * 6 + [way],
        "volume_mw": draw(1, 12, 7),
        "cost_eur_mwh": draw(1, 80, 7),
        "can_wait": [int(n) for n in draw(0, 2, 7)],
        "last_resort_eur_mwh": [draw(200, 900), draw(50, 200)],
    }


def random_tso(draw):
    return {
        "reserve_up_mw": draw(5, 90),
        "offered_mw": draw(5, 30, 4),
        "price_eur_mw": draw(1, 20, 4),
        "imbalance_mw": draw(-90, 90, 2),
        "Available, MW": draw(0, 50, 2),
        "zone": list("AABBAABB"),
        "volume_mw": draw(-20, -1, 4) + draw(1, 20, 4),
        "price_eur_mwh": draw(5, 39, 4) + draw(41, 120, 4),
        "day_ahead_eur_mwh": 40,
        "automatic_reserve_mw": draw(5, 30),
        "automatic_premium_eur_mwh": draw(5, 30),
        "lost_load_eur_mwh": 10_000,
        "spill_eur_mwh": -500,
    }


PROBLEMS = {
    "wind": (restated.wind, our_wind, random_wind),
    "aggregator": (restated.aggregator, our_aggregator, random_aggregator),
    "dso": (restated.dso, our_dso, random_dso),
    "tso": (restated.tso, our_tso, random_tso),
}


def assert_agree(found, expected, tolerance):
    for name, value in found.items():
        assert value == close(expected[name], tolerance), name


@pytest.mark.parametrize("page", PROBLEMS)
def test_pyomo_and_the_simulator_reach_the_optimum_of_the_worked_example(page):
    (in_pyomo, ours, _), (data, optimum) = PROBLEMS[page], worked_example(page)
    found = in_pyomo(data)
    assert set(found) == set(optimum)
    assert_agree(found, optimum, tolerance=0.005)  # the page rounds to the cent
    assert_agree(ours(data), optimum, tolerance=0.005)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("page", PROBLEMS)
def test_the_equations_of_a_page_give_the_simulators_optimum_on_other_data(page, seed):
    (in_pyomo, ours, random_data), rng = PROBLEMS[page], np.random.default_rng(seed)
    data = random_data(lambda low, high, count=(): rng.uniform(low, high, count).tolist())
    assert_agree(ours(data), in_pyomo(data), tolerance=1e-5)


# Each of these builds the LPs of a page, with all their optional parts.


def build_auctions(_):
    grid = grid_of("AB", ("A", "B", 10, 10))
    Auction(grid)
    blocks = Blocks(
        zone=np.array([0, 0]),
        volume_mw=np.ones((2, 1)),
        price_eur_mwh=np.ones(2),
        min_ratio=np.ones(2),
        parent=np.array([NONE, 0]),
        group=np.array([0, NONE]),
        is_long_order=np.zeros(2, bool),
    )
    book = Orders(np.array([1]), np.array([-5.0]), np.array([50.0]))
    BlockSearch([book], [grid.empty_flows(range(1))], blocks, (-500, 4000))
    mesh = MeshedGrid(grid.zones, grid.lines)
    room = MeshedFlows(mesh.empty_flows(range(1)), Domain(["x"], np.ones((1, 1)), np.ones(1)))
    Auction(mesh).clear(Orders.of([(0, 5.0, 10.0), (1, -5.0, 50.0)]), room)


def build_redispatch(_):
    offers = BidList.of([Entry(0, 0, Order("sell", range(1), 1, 50))])
    relieve(offers, Overloads(-np.ones(1), np.ones((1, 1)), np.ones((1, 1))), 100)


def build_valuations(_):
    clock, ones, pair = Clock(DAY, DAY, "UTC", 60), np.ones(24), np.ones((2, 24))
    energy = ValuedMarket("<market>", "energy", "hour", ones, pair, net_limits_mw=pair)
    terms = {"capacity_eur_mw": ones, "activation_share": ones, "backing_hours": 1}
    reserve = ValuedMarket("<market>", "symmetric", "day", ones, pair, **terms)
    for netting in (False, True):
        ValueProblem(of_storage(battery(clock)), [energy, energy, reserve], clock, netting, False)


def build_battery_study(folder):
    series = {"A_solar_forecast_mw": 5, "A_solar_actual_mw": [4, 6] * 12}
    series |= {"A_day_ahead_eur_mwh": 40, "A_imbalance_eur_mwh": 50}
    times = pd.date_range("2024-01-15", periods=24, freq="h", tz="UTC", name="time")
    pd.DataFrame(series, times).to_csv(folder / "solar.csv")
    gc.study("balancing", data=folder / "solar.csv")


BUILDERS = {
    "wind": lambda _: WindProblem(np.ones(1)),
    "wind-quantile-cvar": lambda _: CvarProblem(2, 3),
    "forecast-errors": lambda _: regression_quantiles(np.ones((3, 1)), np.arange(3.0)),
    "aggregator": lambda _: our_aggregator(next(worked_example("aggregator"))),
    "dso": lambda _: our_dso(next(worked_example("dso"))),
    "minutes": lambda _: ActivationProblem(grid_of("AB", ("A", "B", 9, 9)), BalancingRules(), 2),
    "thermal": lambda _: RampingProblem(2, 3),
    "auctions": build_auctions,
    "redispatch": build_redispatch,
    "valuation": build_valuations,
    "studies": build_battery_study,
}


@pytest.fixture
def programs(monkeypatch):
    """Every LP that is built during the test."""
    built, build = [], LinearProgram.__init__

    def recorded(lp, *arguments, **keys):
        build(lp, *arguments, **keys)
        built.append(lp)

    monkeypatch.setattr(LinearProgram, "__init__", recorded)
    return built


@pytest.mark.parametrize("page", BUILDERS)
def test_a_page_has_exactly_the_variables_and_constraints_of_its_lps(page, programs, tmp_path):
    BUILDERS[page](tmp_path)
    text = text_of(page)
    listed = [rows for head, rows in tables(text) if head[:2] == ["Variable", "By"]]
    assert {(name, by) for rows in listed for name, by, *_ in rows} == {
        (variable.name, ", ".join(variable.dimensions))
        for lp in programs
        for variable in lp.variables
    }
    assert set(re.findall(r"\*\*`(.+?)`\*\*", text)) == {
        constraint.name for lp in programs for constraint in lp.constraints
    }


def test_every_lp_of_the_product_has_a_page(programs, tmp_path):
    for build in BUILDERS.values():
        build(tmp_path)
    packages = "gateclosure", "scenarios", "agents", "simulator"
    files = (file for package in packages for file in (ROOT / package).rglob("*.py"))
    sources = (f.read_text(encoding="utf-8") for f in files if f.parent.name != "lp")
    names = {name for source in sources for name in re.findall(r'LinearProgram\("(.+?)"', source)}
    assert names == {lp.name for lp in programs}
