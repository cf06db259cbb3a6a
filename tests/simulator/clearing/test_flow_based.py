"""Flow-based clearing, through `gateclosure clear --constraints`."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scipy.optimize import linprog
from typer.testing import CliRunner

from gateclosure.cli import app

ORDERS = ["id", "side", "zone", "period", "volume_mw", "price_eur_mwh"]
# Kirschen and Strbac, Fundamentals of Power System Economics, the three-bus system of chapter 6.
THREE_BUSES = [
    ("A", "sell", "one", 0, 140, 7.5),
    ("B", "sell", "one", 0, 285, 6),
    ("C", "sell", "two", 0, 90, 14),
    ("D", "sell", "three", 0, 85, 10),
    *((f"load {z}", "buy", z, 0, mw, 500) for z, mw in [("one", 50), ("two", 60), ("three", 300)]),
]
BRANCHES = """name,period,ram_mw,ptdf_one,ptdf_two,ptdf_three
1-2,0,126,0.4,-0.2,0
1-3,0,250,0.6,0.2,0
2-3,0,130,0.4,0.8,0
"""
TEXTBOOK_EUR_MWH = {"one": [7.5], "two": [11.25], "three": [10]}


@pytest.fixture
def clear(tmp_path, monkeypatch):
    """The result with what was said beside it, or the error."""
    monkeypatch.chdir(tmp_path)

    def run(orders, domain, links=(), blocks=(), name="domain.csv", options="--json"):
        columns = [*ORDERS, "end_price_eur_mwh"][: len(orders[0])]
        pd.DataFrame(orders, columns=columns).to_csv("orders.csv", index=False)
        pd.DataFrame(blocks, columns=ORDERS).to_csv("blocks.csv", index=False)
        pd.DataFrame(links, columns=["from", "to", "capacity_mw"]).to_csv("lines.csv", index=False)
        (tmp_path / name).write_text(domain, encoding="utf-8")
        command = f"clear orders.csv --constraints {name} --lines lines.csv --blocks blocks.csv"
        result = CliRunner().invoke(app, f"{command} {options}", catch_exceptions=False)
        said = " ".join(result.stderr.split())
        if result.exit_code or not options:
            return said if result.exit_code else " ".join(result.stdout.split())
        return json.loads(result.stdout) | {"said": said}

    return run


def test_three_buses_clear_as_in_the_textbook_with_a_flow_against_the_price(clear):
    found = clear(THREE_BUSES, BRANCHES)
    assert found["prices_eur_mwh"] == TEXTBOOK_EUR_MWH
    assert [found["accepted_mw"][plant] for plant in "ABCD"] == close([50, 285, 0, 75])
    (one,), (two,), _ = found["net_exports_mw"].values()
    assert 0.4 * one + 0.8 * two == close(66)  # from the dear bus 2 to the cheaper bus 3
    assert found["congestion_rent_eur_h"] == close([787.5])
    assert found["full_elements"] == [
        {"name": "1-2", "period": 0, "ram_mw": 126, "shadow_price_eur_mwh": 6.25}
    ]
    assert found["said"] == ""


def test_the_tables_name_the_full_element_and_the_rent(clear):
    printed = clear(THREE_BUSES, BRANCHES, options="")
    assert "1-2, period 0 126.00 6.25" in printed
    assert "787.50" in printed


def random_case(seed, periods=1):
    """Half of the cases have round numbers, so that they have ties and elements that are alike."""
    rng = np.random.default_rng(seed)
    zones, is_round = [f"z{n}" for n in range(rng.integers(2, 7))], seed % 2

    def draw(low, high, step, size=None):
        values = rng.uniform(low, high, size)
        return np.round(values / step) * step if is_round else np.round(values, 4)

    orders = [
        (f"{side}{zone}{period}{n}", side, zone, period, draw(10, 100, 10), draw(-10, 100, 20))
        for zone, period, side in product([*zones, "abroad"], range(periods), ["buy", "sell"])
        for n in range(rng.integers(side == "sell", 4))
    ]
    count = int(rng.integers(1, 15)) * periods
    domain = pd.DataFrame(draw(-0.7, 0.7, 0.25, (count, len(zones))), columns=zones)
    domain = domain.add_prefix("ptdf_").assign(
        name=range(count), period=np.arange(count) % periods, ram_mw=draw(0, 60, 10, count)
    )
    links = [("abroad", "z0", draw(0, 50, 10)), ("z0", "z1", draw(0, 20, 10))]
    links += [("z1", "abroad", draw(0, 50, 10))] * int(rng.integers(2))
    return orders, domain, links


def most_welfare(orders, domain, links, fixed_mw=None):
    """Of one period, with each zone's export into the mesh as a variable of its own."""
    mesh = domain.filter(like="ptdf_").rename(columns=lambda name: name[5:])
    zones = [*mesh, "abroad"]
    sign = np.array([1 if order[1] == "sell" else -1 for order in orders])
    sales = np.array([[order[2] == zone for order in orders] for zone in zones]) * sign
    over_links = [[(end == zone) - (start == zone) for start, end, _ in links] for zone in zones]
    balance = np.hstack([sales, over_links, -np.eye(len(zones), len(zones) - 1)])
    others = len(orders) + len(links)
    best = linprog(
        np.r_[sign * [order[5] for order in orders], np.zeros(balance.shape[1] - len(orders))],
        np.hstack([np.zeros((len(mesh), others)), mesh]),
        domain["ram_mw"],
        np.vstack([balance, np.arange(balance.shape[1]) >= others]),
        [-(fixed_mw or {}).get(zone, 0) for zone in [*zones, "the sum"]],
        [(0, o[4]) for o in orders]
        + [(-mw, mw) for *_, mw in links]
        + [(None, None)] * mesh.shape[1],
        method="highs-ipm",
    )
    return -best.fun if best.success else -np.inf


def assert_no_regrets(found, orders):
    for name, side, zone, period, volume_mw, limit in orders:
        gain = (found["prices_eur_mwh"][zone][period] - limit) * (1 if side == "sell" else -1)
        if abs(gain) > 1e-5:
            assert found["accepted_mw"][name] == close(volume_mw if gain > 0 else 0)


def loads_mw(found, domain, period):
    into_mesh_mw = {zone: mw[period] for zone, mw in found["net_exports_mw"].items()}
    for link in found["flows"]:
        into_mesh_mw[link["from"]] -= link["flow_mw"][period]
        into_mesh_mw[link["to"]] += link["flow_mw"][period]
    assert into_mesh_mw.pop("abroad") == close(0)
    return sum(domain[f"ptdf_{zone}"] * mw for zone, mw in into_mesh_mw.items())


@pytest.mark.parametrize("seed", range(60))
def test_a_random_domain_gives_another_solvers_welfare_and_no_regrets(clear, seed):
    orders, domain, links = random_case(seed)
    found = clear(orders, domain.to_csv(index=False), links)
    assert found["welfare_eur_h"][0] == pytest.approx(most_welfare(orders, domain, links), abs=1e-3)
    assert_no_regrets(found, orders)
    assert (loads_mw(found, domain, 0) <= domain["ram_mw"] + 1e-5).all()
    for zone, (export_mw,) in found["net_exports_mw"].items():
        own = [
            found["accepted_mw"][o[0]] * (1 if o[1] == "sell" else -1)
            for o in orders
            if o[2] == zone
        ]
        assert sum(own) == close(export_mw)

    price = {zone: price for zone, (price,) in found["prices_eur_mwh"].items()}
    rent = sum((price[ln["to"]] - price[ln["from"]]) * ln["flow_mw"][0] for ln in found["flows"])
    rent += sum(full["ram_mw"] * full["shadow_price_eur_mwh"] for full in found["full_elements"])
    assert found["congestion_rent_eur_h"][0] == pytest.approx(rent, abs=1e-2)


@pytest.mark.parametrize("seed", range(20))
def test_blocks_in_a_domain_never_lose_and_leave_the_best_welfare_to_the_rest(clear, seed):
    orders, domain, links = random_case(seed, periods=2)
    rng = np.random.default_rng(seed)
    terms = [(f"b{n}", f"z{n % 2}", rng.integers(5, 40), rng.integers(10, 70)) for n in range(3)]
    blocks = [(name, "sell", zone, t, mw, ask) for name, zone, mw, ask in terms for t in (0, 1)]
    found = clear(orders, domain.to_csv(index=False), links, blocks)
    assert_no_regrets(found, orders)

    def welfare(taken):
        fixed_mw = {z: sum(mw for _, zone, mw, _ in taken if zone == z) for z in ("z0", "z1")}
        return sum(
            most_welfare(
                [o for o in orders if o[3] == t], domain[domain["period"] == t], links, fixed_mw
            )
            - sum(mw * ask for *_, mw, ask in taken)
            for t in (0, 1)
        )

    taken = [block for block in terms if found["block_ratios"][block[0]]]
    assert all(np.mean(found["prices_eur_mwh"][zone]) >= ask - 1e-5 for _, zone, _, ask in taken)
    assert sum(found["welfare_eur_h"]) == pytest.approx(welfare(taken), abs=1e-3)
    assert sum(found["welfare_eur_h"]) >= welfare([]) - 1e-3
    for period, own in domain.groupby("period"):
        assert (loads_mw(found, own, period) <= own["ram_mw"] + 1e-5).all()


def test_a_block_that_relieves_an_element_is_taken_at_the_price_that_it_leaves(clear):
    """10 MW at bus 2 free 2 MW on 1-2, so A sells 5 MW more, and D 15 less. Prices stay."""
    found = clear(THREE_BUSES, BRANCHES, blocks=[("b", "sell", "two", 0, 10, 11)])
    assert found["block_ratios"] == {"b": 1}
    assert found["prices_eur_mwh"] == TEXTBOOK_EUR_MWH
    assert [found["accepted_mw"][plant] for plant in "AD"] == close([55, 60])


def test_sloped_orders_meet_the_price_that_the_element_sets(clear):
    """Only 30 and 60 MW fit, at those prices. The shadow price is 30 / 0.5, and c pays 72."""
    orders = [(zone, "sell", zone, 0, 100, 0, 100) for zone in "ab"]
    orders.append(("load", "buy", "c", 0, 90, 500, 500))
    found = clear(orders, "name,period,ram_mw,ptdf_a,ptdf_b,ptdf_c\nx,0,33,0.7,0.2,0\n")
    prices = [price for (price,) in found["prices_eur_mwh"].values()]
    assert prices == pytest.approx([30, 60, 72], abs=1e-3)


def test_tied_orders_share_pro_rata_as_far_as_the_domain_allows(clear):
    orders = [("a", "sell", "a", 0, 100, 20), ("b", "sell", "b", 0, 300, 20)]
    orders.append(("load", "buy", "c", 0, 200, 90))
    for ram_mw, shares_mw in (100, [50, 150]), (15, [30, 170]):
        found = clear(orders, f"name,period,ram_mw,ptdf_a,ptdf_b,ptdf_c\nx,0,{ram_mw},0.5,0,0\n")
        assert [found["accepted_mw"][plant] for plant in "ab"] == close(shares_mw)


def test_a_negative_margin_forces_a_flow_or_is_named(clear):
    orders = [(f"{s} {z}", s, z, 0, 50, p) for z in "ab" for s, p in [("buy", 10), ("sell", 30)]]
    found = clear(orders, "name,period,ram_mw,ptdf_a,ptdf_b\nx,0,-20,1,0\n")
    assert found["prices_eur_mwh"] == {"a": [10], "b": [30]}
    assert found["congestion_rent_eur_h"] == close([-400])
    error = clear(orders, "name,period,ram_mw,ptdf_a,ptdf_b\nx,0,-60,1,0\n")
    assert "Raise that of x in period 0" in error


@pytest.mark.parametrize(
    ("domain", "warning"),
    [
        (BRANCHES.replace(",0,", ",,"), ""),
        (BRANCHES.replace(",0\n", ",\n"), ""),
        (BRANCHES.upper(), ""),
        (BRANCHES.replace(",", ";").replace(".", ","), ""),
        (BRANCHES.replace(",0\n", "\n").replace(",ptdf_three", ""), "no column ptdf_three"),
        (BRANCHES.replace("\n", ",0.3\n").replace("three,0.3", "three,ptdf_x"), "nothing: x."),
    ],
)
def test_other_ways_to_write_a_domain_give_the_same_prices(clear, domain, warning):
    found = clear(THREE_BUSES, domain)
    assert found["prices_eur_mwh"] == TEXTBOOK_EUR_MWH
    assert warning in found["said"] if warning else not found["said"]


def test_a_period_without_elements_is_reported(clear):
    found = clear(THREE_BUSES, BRANCHES.replace(",0,", ",1,"))
    assert "no element limits the exchanges in these periods: 0." in found["said"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ptdf_two", "ptdf_tow", "no column ptdf_two, and no line ends in that zone"),
        ("0.4,-0.2", "40,-20", "line 2, column ptdf_one: '40' is too large for a PTDF"),
        ("1-3,0,", "1-3,0.5,", "line 3, column period: '0.5' will not do"),
        ("250", "", "line 3, column ram_mw: '' is not a number"),
        ("ram_mw", "ram", "found no header with ram_mw"),
        ("ptdf_", "", "it has no PTDFs"),
        (BRANCHES.partition("\n")[2], "", "it has no elements"),
    ],
)
def test_a_wrong_domain_is_refused_with_its_place(clear, old, new, message):
    assert message in clear(THREE_BUSES, BRANCHES.replace(old, new))


def published(time, ram_mw, presolved=True):
    """A row in the form of Core's final computation. The figures are the textbook's."""
    names = {"cneName": "1-2", "contName": "No contingency", "direction": "DIRECT"}
    factors = {"ptdf_one": 0.4, "ptdf_two": -0.2, "ptdf_three": 0.0, "ptdf_CH": None}
    return {"id": 1, "dateTimeUtc": time, **names, "presolved": presolved, "ram": ram_mw, **factors}


@pytest.mark.parametrize("form", ["json", "csv"])
def test_jaos_layout_numbers_its_times_and_drops_redundant_rows(clear, form):
    rows = [
        published("2025-01-15T00:00:00Z", 500),
        published("2025-01-14T23:00:00Z", 126),
        published("2025-01-14T23:00:00Z", 1, presolved=False),
    ]
    table = pd.DataFrame(rows).rename(columns=lambda name: name[0].upper() + name[1:])
    text = (
        json.dumps({"data": rows, "totalRows": 3})
        if form == "json"
        else table.to_csv(sep=";", index=False)
    )
    later = [(f"{name}'", side, zone, 1, *rest) for name, side, zone, _, *rest in THREE_BUSES]
    found = clear(THREE_BUSES + later, text, name=f"domain.{form}")
    assert found["prices_eur_mwh"] == {"one": [7.5, 7.5], "two": [11.25, 7.5], "three": [10, 7.5]}
    assert [full["name"] for full in found["full_elements"]] == ["1-2, No contingency, DIRECT"]
    assert found["said"] == ""


def test_in_the_nordic_domain_jutland_trades_only_over_its_cable(clear):
    """The cable's end loads the element by 0.5 more than NO2 does, so 40 MW of RAM carry 80."""
    domain = "dateTimeUtc,cnecName,nonRedundant,ram,ptdf_NO2,ptdf_NO2_SK,ptdf_DK1,ptdf_DK1_SK\n"
    domain += "2025-01-14T23:00:00Z,south,true,40,0.1,-0.4,0,0\n"
    orders = [("hydro", "sell", "NO2", 0, 500, 20), ("city", "buy", "DK1", 0, 500, 70)]
    for cable_mw, flow_mw in (100, 80), (60, 60):
        found = clear(orders, domain, [("NO2_SK", "DK1_SK", cable_mw)])
        assert found["accepted_mw"]["city"] == found["flows"][0]["flow_mw"][0] == close(flow_mw)
        assert found["congestion_rent_eur_h"] == close([50 * flow_mw])
        assert found["said"] == ""
