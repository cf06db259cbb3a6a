"""Blocks, long orders and sloped orders, through `gateclosure clear`."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import close
from published_auctions import (
    BORDURIA_AND_SYLDAVIA,
    FIRST_OFFER_EUR_MWH,
    PARADOX,
    RISE_EUR_MWH_PER_MW,
    WITH_BLOCKS,
    WITHOUT_BLOCKS,
    block,
)
from scipy.optimize import linprog
from typer.testing import CliRunner

from gateclosure.cli import app

ORDERS = "id,side,zone,period,volume_mw,price_eur_mwh"
BLOCKS = f"{ORDERS},min_acceptance_ratio,parent,exclusive_group"
PUBLISHED = WITHOUT_BLOCKS | WITH_BLOCKS


@pytest.fixture
def clear(tmp_path, monkeypatch):
    """Rows may leave out their last cells."""
    monkeypatch.chdir(tmp_path)

    def write(name, header, rows):
        columns = header.split(",")
        cells = [[*row, *[None] * (len(columns) - len(row))] for row in rows]
        pd.DataFrame(cells, columns=columns).to_csv(name, index=False)

    def run(orders, blocks=(), lines=(), options=""):
        write("orders.csv", f"{ORDERS},end_price_eur_mwh,period_count", orders)
        write("blocks.csv", BLOCKS, blocks)
        write("lines.csv", "from,to,capacity_mw", lines)
        command = f"clear orders.csv --blocks blocks.csv --lines lines.csv --json {options}"
        result = CliRunner().invoke(app, command, catch_exceptions=False)
        return (
            " ".join(result.stderr.split()) if result.exit_code == 2 else json.loads(result.stdout)
        )

    return run


@pytest.mark.parametrize("example", PUBLISHED.values(), ids=PUBLISHED)
def test_a_published_auction_gives_its_result(clear, example):
    found = clear(example.orders, example.blocks, example.lines)
    for zone, prices in example.prices_eur_mwh.items():
        assert found["prices_eur_mwh"][zone] == close(prices)
    for name, mw in example.accepted_mw.items():
        assert found["accepted_mw"][name] == close(mw)
    assert found["block_ratios"] == close(example.block_ratios)


def test_a_paradoxical_rejection_leaves_the_welfare_of_the_other_orders(clear):
    found = clear(PARADOX.orders, PARADOX.blocks)
    assert found["volume_mw"] + found["welfare_eur_h"] == close([10, 10 * (300 - 100)])


@pytest.mark.parametrize("case", BORDURIA_AND_SYLDAVIA.values(), ids=BORDURIA_AND_SYLDAVIA)
def test_borduria_and_syldavia_clear_as_published_with_sloped_orders(clear, case):
    orders = []
    for zone, mw, start, slope in zip(
        "AB", case.load_mw, FIRST_OFFER_EUR_MWH, RISE_EUR_MWH_PER_MW, strict=True
    ):
        orders += [(f"d{zone}", "buy", zone, 0, mw, 4000)]
        orders += [(zone, "sell", zone, 0, 5000, start, start + 5000 * slope)]
    found = clear(orders, lines=[("A", "B", case.line_mw)])
    assert [found["prices_eur_mwh"][z][0] for z in "AB"] == close(case.prices_eur_mwh, 0.005)
    if case.output_mw is not None:
        assert [found["accepted_mw"][zone] for zone in "AB"] == close(case.output_mw, 0.01)
    if case.flow_mw is not None:
        assert found["flows"][0]["flow_mw"] == close([case.flow_mw], 0.05)


def test_two_slopes_meet_where_a_pencil_has_them(clear):
    # 10 + 0.2 q = 100 - 0.4 q at 150 MW, and welfare is the triangle between them.
    found = clear([("s", "sell", "Z", 0, 500, 10, 110), ("b", "buy", "Z", 0, 200, 100, 20)])
    assert found["prices_eur_mwh"]["Z"] == close([40], 1e-4)
    assert found["accepted_mw"] == close({"s": 150, "b": 150}, 1e-3)
    assert found["welfare_eur_h"] == close([150 * 90 / 2], 1e-3)


def test_the_end_of_a_slope_bounds_the_range_of_the_price(clear):
    orders = [("s", "sell", "Z", 0, 100, 0, 50), ("next", "sell", "Z", 0, 100, 60, 90)]
    assert clear([*orders, ("b", "buy", "Z", 0, 100, 500)])["prices_eur_mwh"]["Z"] == close(
        [55], 1e-4
    )


def test_a_block_is_judged_at_the_price_that_it_causes_on_a_slope(clear):
    # With the block, 60 MW of the slope run, at a price of 60.
    orders = [("s", "sell", "Z", 0, 200, 0, 200), ("b", "buy", "Z", 0, 100, 500)]
    assert clear(orders, block("B", "sell", [40], 59.9))["block_ratios"] == {"B": 1}
    found = clear(orders, block("B", "sell", [40], 60.1))
    assert (found["block_ratios"], found["paradoxically_rejected"]) == ({"B": 0}, ["B"])


def steps(period, *offers, load_mw=100):
    sales = [(f"s{period}{n}", "sell", "Z", period, *offer) for n, offer in enumerate(offers)]
    return [(f"d{period}", "buy", "Z", period, load_mw, 3000), *sales]


def test_prices_leave_their_midpoints_as_little_as_a_block_needs(clear):
    # Both ranges are 20 to 100. The block needs 10 p + 30 q >= 40 * 80, so they move by 8 and 24.
    orders = steps(0, (90, 20), (50, 100)) + steps(1, (70, 20), (50, 100))
    assert clear(orders, block("B", "sell", [10, 30], 80))["prices_eur_mwh"]["Z"] == close([68, 84])


def test_a_part_filled_block_sets_the_price(clear):
    found = clear(steps(0, (70, 20), (50, 100)), block("B", "sell", [50], 80, 0.5))
    assert (found["block_ratios"], found["prices_eur_mwh"]) == ({"B": 0.6}, {"Z": [80]})


def test_blocks_can_trade_with_blocks_alone(clear):
    found = clear([], block("S", "sell", [5, 5], 40) + block("B", "buy", [5, 5], 60))
    assert (found["block_ratios"], found["prices_eur_mwh"]) == ({"S": 1, "B": 1}, {"Z": [50, 50]})


def test_of_an_exclusive_group_the_best_is_taken_and_the_rest_is_no_paradox(clear):
    orders = steps(0, (200, 50)) + steps(1, (200, 70))
    found = clear(
        orders,
        block("a", "sell", [20, 0], 30, 1, None, "g")
        + block("b", "sell", [0, 20], 30, 1, None, "g"),
    )
    assert (found["block_ratios"], found["paradoxically_rejected"]) == ({"a": 0, "b": 1}, [])


@pytest.mark.parametrize(("limit", "accepted_mw"), [(39, 30), (41, 0)])
def test_an_hourly_order_is_judged_on_the_mean_of_its_quarters(clear, limit, accepted_mw):
    orders = [
        row
        for quarter, price in enumerate([10, 20, 30, 100])
        for row in steps(quarter, (200, price))
    ]
    found = clear([*orders, ("hour", "sell", "Z", 0, 30, limit, None, 4)])
    assert (found["accepted_mw"]["hour"], found["order_prices_eur_mwh"]["hour"]) == (
        accepted_mw,
        40,
    )


def random_book(seed):
    """Round figures in half of them, so that ties and open price ranges are common."""
    rng = np.random.default_rng(seed)
    draw = rng.uniform if seed % 2 else lambda low, high: 10.0 * rng.integers(low // 10, high // 10)
    orders = [
        (f"{side}{zone}{period}{n}", side, zone, period, draw(10, 60), draw(10, 110))
        for side, zone, period, n in product(["buy", "sell"], "AB", range(3), range(3))
    ]
    blocks = [
        (
            rng.choice(["buy", "sell"], p=[0.3, 0.7]),
            rng.choice(["A", "B"]),
            [draw(10, 70) for _ in range(3)],
            draw(30, 80),
            rng.choice([1, 1, 0.6]),
        )
        for _ in range(rng.integers(1, 7))
    ]
    rows = [
        row
        for n, (side, zone, mw, p, r) in enumerate(blocks)
        for row in block(f"b{n}", side, mw, p, r, zone=zone)
    ]
    return orders, blocks, rows, draw(10, 50)


def best_by_trying_all(orders, blocks, line_mw):
    """A choice counts if its LP has dual prices at which none of its blocks loses."""
    columns, limits = [], []
    for _, side, zone, period, mw, price in orders:
        columns.append(np.eye(6)[3 * "AB".index(zone) + period] * (mw if side == "sell" else -mw))
        limits.append(price)
    for period, sign in product(range(3), (1, -1)):
        columns.append(sign * line_mw * (np.eye(6)[period] - np.eye(6)[3 + period]))
        limits.append(0)
    for side, zone, mw, price, _ in blocks:
        columns.append(np.roll([*mw, 0, 0, 0], 3 * (zone == "B")) * (1 if side == "sell" else -1))
        limits.append(price)
    matrix, ordinary = np.array(columns).T, len(columns) - len(blocks)
    cost, best = matrix.sum(axis=0) * limits, 0
    for chosen in product([0, 1], repeat=len(blocks)):
        bounds = [(0, 1)] * ordinary + [
            (on * b[-1], on) for on, b in zip(chosen, blocks, strict=True)
        ]
        primal = linprog(cost, A_eq=matrix, b_eq=np.zeros(6), bounds=bounds)
        if not primal.success or -primal.fun <= best:
            continue
        # With no lower bounds, the best surplus at some prices must add up to that welfare.
        used = np.flatnonzero([1] * ordinary + list(chosen))
        dual = linprog(
            np.r_[np.zeros(6), np.ones(len(used))],
            np.hstack([matrix[:, used].T, -np.eye(len(used))]),
            cost[used],
            bounds=[(None, None)] * 6 + [(0, None)] * len(used),
        )
        if dual.fun <= -primal.fun + 1e-6:
            best = -primal.fun
    return best


def assert_none_loses(found, blocks):
    for n, (side, zone, mw, price, least) in enumerate(blocks):
        if ratio := found["block_ratios"][f"b{n}"]:
            gain = np.average(found["prices_eur_mwh"][zone], weights=mw) - price
            assert gain * (1 if side == "sell" else -1) >= -1e-4
            assert ratio >= least - 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_welfare_equals_the_best_of_all_choices_that_leave_no_block_at_a_loss(clear, seed):
    orders, blocks, rows, line_mw = random_book(seed)
    found = clear(orders, rows, [("A", "B", line_mw)])
    assert sum(found["welfare_eur_h"]) == close(best_by_trying_all(orders, blocks, line_mw), 1e-4)
    assert found["gap_eur_h"] == 0
    assert_none_loses(found, blocks)
    for name, side, zone, period, mw, price in orders:
        gain = (found["prices_eur_mwh"][zone][period] - price) * (1 if side == "sell" else -1)
        assert abs(gain) < 1e-5 or found["accepted_mw"][name] == close(mw * (gain > 0))


def test_a_search_that_is_cut_short_is_valid_and_its_gap_covers_what_it_missed(clear):
    missed_eur = []
    for orders, blocks, rows, line_mw in map(random_book, range(60)):
        lines = [("A", "B", line_mw)]
        short, full = clear(orders, rows, lines, "--max-nodes 1"), clear(orders, rows, lines)
        assert_none_loses(short, blocks)
        missed_eur.append(sum(full["welfare_eur_h"]) - sum(short["welfare_eur_h"]))
        assert -1e-6 <= missed_eur[-1] <= short["gap_eur_h"] + 1e-5
    assert max(missed_eur) > 1


@pytest.mark.parametrize(
    ("groups", "accepted"), [(("-", "-"), 2), (("#N/A", "#N/A"), 2), (("1", "1.0"), 1), ("Gg", 1)]
)
def test_groups_are_read_as_spreadsheets_write_them(clear, groups, accepted):
    rows = [(name, "sell", "Z", 0, 5, 30, 1, "-", g) for name, g in zip("ab", groups, strict=True)]
    assert sum(clear(steps(0, (200, 50)), rows)["block_ratios"].values()) == accepted


def test_a_numbered_parent_is_found_as_pandas_writes_it(clear):
    rows = block(1, "sell", [5], 90) + block(2, "sell", [5], 30, 1, 1.0)
    assert clear(steps(0, (200, 50)), rows)["block_ratios"] == {"1": 0, "2": 0}


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (block("a", "sell", [1], 5, 1, "x"), "column parent: 'x' is not a block"),
        (block("a", "sell", [1], 5, 1, "b") + block("b", "sell", [1], 5, 1, "a"), "in a loop"),
        (block("a", "sell", [1], 5, 90), "is not a share"),
        (block("a", "sell", [1], 5) * 2, "stands twice in block a"),
        (
            [("a", "sell", "Z", 0, 1, 5), ("a", "sell", "Z", 1, 1, 6)],
            "line 3, column price_eur_mwh",
        ),
    ],
)
def test_a_bad_block_is_refused_with_its_place(clear, blocks, message):
    assert message in clear(steps(0), blocks)


def test_where_only_blocks_can_meet_demand_the_marginal_one_is_accepted(clear):
    """Each plant runs from 50 to 100 MW. Rejecting each marginal one would leave 20 MW unserved."""
    plants = []
    for n in range(30):
        plants += [
            (f"p{n}", "sell", "A", 0, 50, 60 + n),
            (f"c{n}", "sell", "A", 0, 50, 40, 0, f"p{n}"),
        ]
    found = clear([("town", "buy", "A", 0, 120, 4000)], plants, options="--max-nodes 10")
    assert found["accepted_mw"]["town"] == close(120)
    assert found["prices_eur_mwh"]["A"][0] < 62
