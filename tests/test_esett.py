"""eSett's and Fingrid's worked examples as whole runs, and eSett's surveillance."""

import numpy as np
import pytest
from helpers import (
    EMPTY,
    close,
    of,
    received_eur,
    retailer,
    run_pencil,
    worked_examples,
    write_series,
)

import gateclosure as gc
from simulator.surveillance import THRESHOLDS, flag, skewness

# A party that does as it is told in the first hour: a list has a value for each quarter.
SCRIPTED = """
import numpy as np
import gateclosure as gc
from agents.aggregator import AggregatorSettings
from agents.retailer import RetailerSettings

class Scripted(gc.Party):
    class Settings(gc.PartySettings):
        meters_mw: list[list[float]]
        sold_mw: float = 0
        activated_mw: list[float] = [0, 0, 0, 0]

    def set_up(self, inputs):
        limit_mw = inputs.known(999, "kind")
        shifts = [False] * len(self.settings.meters_mw) + [True]
        return [gc.Asset("", -limit_mw, limit_mw, False, is_shifted_load=s) for s in shifts]

    def bid_day_ahead(self, gate):
        yield self.at_any_price(gate.products[0], self.settings.sold_mw)

    def bid_mfrr(self, gate):
        if gate.periods.start < 4:
            yield self.at_any_price(gate.periods, self.settings.activated_mw[gate.periods.start])

    def at_any_price(self, product, mw):
        return gc.Order("sell" if mw > 0 else "buy", product, abs(mw), -np.copysign(np.inf, mw))

    def planned_mw(self, periods):
        meters_mw = [*self.settings.meters_mw, getattr(self.settings, "shifted_mw", [0] * 4)]
        return np.pad(meters_mw, ((0, 0), (0, 92)))[:, periods]

class Brp(Scripted):
    class Settings(Scripted.Settings, RetailerSettings):
        pass

class Bsp(Scripted):
    class Settings(Scripted.Settings, AggregatorSettings):
        shifted_mw: list[float]
"""
INVOICE = ["mfrr", "imbalance", "imbalance_fee", "volume_fee", "compensation"]


def one_hour(tmp_path, brp, bsp, prices, day_ahead=30, **settlement):
    """The provider's shifts fall on the balance party's customers, and are compensated."""
    (file := tmp_path / "scripted.py").write_text(SCRIPTED)
    data = write_series(tmp_path / "prices.csv", minutes=15, price=np.tile(prices, 24))
    load = {"kind": "shiftable_load", "power_mw": 0, "energy_mwh": 0}
    table = {
        "step_minutes": 15,
        "zones.A": {"day_ahead_eur_mwh": day_ahead, "imbalance_eur_mwh": "price"},
        "markets": {"day_ahead": {}, "mfrr": {}},
        "markets.settlement": {"period_minutes": 60, "shifted_load": "compensated", **settlement},
        "agents.brp": {**retailer(0, 0), "kind": f"{file}:Brp", "meters_mw": [[0] * 4], **brp},
        "agents.bsp": {
            **{"kind": f"{file}:Bsp", "zone": "A", "assets": {"load": load}},
            **{"meters_mw": [[0] * 4], "shifted_mw": [0] * 4, **bsp},
        },
    }
    return gc.run(gc.load(EMPTY, table, data=data))


def shifts_mw(put_off_mwh, returned_mwh):
    return [4 * put_off_mwh, -4 * returned_mwh, 0, 0]


def test_esetts_balance_responsible_party(tmp_path):
    """The grid area's imbalance is energy that is assigned to the party, as a purchase is.

    The handbook books up-regulation on the provider's invoice, so it is left out of this one.
    """
    [case] = worked_examples("esett_brp")
    given, expected = case["inputs"], case["expected"]
    activated_mw = -given["adjustment"]
    brp = {
        "meters_mw": [
            [mw] * 4 for mw in (given["production"] - activated_mw, *given["consumption"])
        ],
        "sold_mw": -sum(given["trades"]) - given["grid_area_imbalance"],
        "activated_mw": [activated_mw] * 4,
    }
    bsp = {"shifted_mw": shifts_mw(given["compensation_sold"], given["compensation_bought"])}
    fees = {"fee_eur_mwh": given["imbalance_fee"], "volume_fee_eur_mwh": given["volume_fee"]}
    run = one_hour(
        tmp_path, brp, bsp, [given["imbalance_price"]] * 4, given["day_ahead_price"], **fees
    )
    paid_eur = {market: -received_eur(run, "brp", market) for market in INVOICE[1:]}
    assert {
        "imbalance": of(run, "brp").imbalance_mwh.sum(),
        "imbalance_amount": paid_eur["imbalance"],
        "volume_fee_amount": paid_eur["volume_fee"],
        "imbalance_fee_amount": paid_eur["imbalance_fee"],
        "invoice_total": sum(paid_eur.values()),
    } == close(expected)


def test_esetts_balancing_service_provider(tmp_path):
    """It goes up in the first quarter and down in the second. aFRR is booked as mFRR."""
    [case] = worked_examples("esett_bsp")
    given, expected = case["inputs"], case["expected"]
    up_mwh, down_mwh = sum(given["activated_up"]), sum(given["activated_down"])
    missed_mwh = (
        sum(given["delivered_up"]) - up_mwh + given["misdelivery_up"],
        down_mwh - sum(given["delivered_down"]) - given["misdelivery_down"],
    )
    shifted_mw = shifts_mw(given["compensation_bought"], given["compensation_sold"])
    bsp = {
        "activated_mw": [4 * up_mwh, -4 * down_mwh, 0, 0],
        "meters_mw": [(4 * np.array([*missed_mwh, 0, 0]) - shifted_mw).tolist()],
        "shifted_mw": shifted_mw,
    }
    other_price = (4 * given["imbalance_price"] - given["up_price"] - given["down_price"]) / 2
    prices = [given["up_price"], given["down_price"], other_price, other_price]
    run = one_hour(tmp_path, {}, bsp, prices, given["day_ahead_price"], fee_eur_mwh=given["fee"])
    assert of(run, "bsp").imbalance_mwh.sum() == close(expected["regulation_imbalance"])
    assert -sum(received_eur(run, "bsp", m) for m in INVOICE) == close(expected["invoice_total"])

    metered = {"shifted_mw": shifts_mw(given["independent_up"], given["independent_down"])}
    run = one_hour(tmp_path, {}, metered, prices)
    assert of(run, "bsp").shifted_mwh.sum() == close(expected["net_compensation_mwh"])


def test_with_no_activation_the_price_is_day_ahead_whatever_the_bids():
    """The best bids lie 2 above and 8 below day-ahead, so their mean is the case's value."""
    [case] = worked_examples("voaa")
    price, middle = case["inputs"]["day_ahead_price"], case["inputs"]["voaa"]
    costs = {"base": 2 * middle - price - 2, "mid": price, "peak": price + 2}
    overrides = {f"agents.{name}.marginal_cost_eur_mwh": cost for name, cost in costs.items()}
    run = run_pencil({**overrides, "agents.mid.mfrr_limit_mw": 0, "agents.wind.actual_mw": 40})
    assert set(run.zones.imbalance_eur_mwh) == {case["expected"]["imbalance_price"]}


def test_fingrids_single_position(tmp_path):
    [case] = worked_examples("balance")
    given = case["inputs"]
    brp = {
        "meters_mw": [[given["production"]] * 4, [given["consumption"]] * 4],
        "sold_mw": -given["trades"],
    }
    run = one_hour(tmp_path, brp, {}, [40] * 4)
    assert of(run, "brp").imbalance_mwh.sum() == close(case["expected"]["imbalance"])


def test_surveillance_by_pencil_with_a_row_for_each_month(tmp_path):
    """Wind sells 40. It is 10 short at 60 in 18 hours of a day, and 5 long at 40 in the other 6."""
    actual_mw = np.tile([30] * 18 + [45] * 6, 3)
    data = write_series(tmp_path / "wind.csv", "2024-01-29T23:00Z", wind_mw=actual_mw)
    run = run_pencil(
        {"start": "2024-01-30", "end": "2024-02-01", "agents.wind.actual_mw": "wind_mw"}, data
    )
    rows = run.surveillance.set_index(["agent", "month"])
    assert rows.loc["wind", "2024-01"].drop(["zone", "flag"]).to_dict() == close(
        {
            "days": 2,
            "surplus_mwh": 60,
            "deficit_mwh": 360,
            "absolute_imbalance_mwh": 420,
            "relative_imbalance": 420 / (48 * 40),
            "skewness": -6,
            "imbalance_result_eur": -360 * (60 - 40),
        }
    )
    assert rows.loc["wind"].flag.tolist() == ["red", "red"]
    assert rows.loc["wind", "2024-02"].absolute_imbalance_mwh == close(210)
    assert set(run.surveillance.query("agent != 'wind'").flag) == {"green"}


@pytest.mark.parametrize(("actual_mw", "expected"), [(102.4, "green"), (102.5, "red")])
def test_a_day_of_january_may_have_a_31st_of_1800_mwh(actual_mw, expected):
    row = run_pencil({"agents.town.actual_mw": actual_mw}).surveillance.iloc[0]
    assert (row.agent, row.flag, row.skewness) == ("town", expected, -np.inf)
    assert row.relative_imbalance == close((actual_mw - 100) / actual_mw)


@pytest.mark.parametrize(
    ("is_large", "relative", "skew", "norway", "denmark"),
    [
        (True, 0.05, 1.4, "green", "green"),
        (True, 0.05, -1.6, "yellow", "yellow"),
        (True, 0.13, 1.0, "red", "yellow"),
        (True, 0.16, 1.0, "red", "red"),
        (True, 0.01, -2.6, "red", "yellow"),
        (True, 0.11, 2.1, "red", "yellow"),
        (True, 0.11, 1.9, "yellow", "yellow"),
        (True, 0.121, 2.6, "red", "red"),
        (False, 0.5, 9.0, "yellow", "yellow"),
        (False, 0.05, 9.0, "green", "green"),
    ],
)
def test_the_flags_follow_the_handbook(is_large, relative, skew, norway, denmark):
    assert [flag(is_large, relative, skew, THRESHOLDS[c]) for c in ("NO", "DK")] == [
        norway,
        denmark,
    ]


def test_skewness_has_the_sign_of_the_larger_side():
    assert [skewness(*volumes) for volumes in ((30, 10), (10, 30), (0, 0))] == [3, -3, None]
