"""eSett's and Fingrid's worked examples as whole runs, and eSett's surveillance.

Sections are those of eSett's Nordic Imbalance Settlement Handbook, version 5.4. An invoice is
what the party pays. Both invoices compensate 4 MWh one way and 10 the other, as the handbook's do,
although its table 20 has 6 and 10.
"""

import numpy as np
import pytest
from helpers import EMPTY, close, of, received_eur, retailer, run_pencil, write_series

import gateclosure as gc
from simulator.markets.settlement.surveillance import THRESHOLDS, flag, skewness

# A party that does as it is told in the first hour: a list has a value for each quarter.
SCRIPTED = """
import numpy as np
import gateclosure as gc
from agents.aggregator.agent import AggregatorSettings
from agents.retailer.agent import RetailerSettings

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
    """Sections 6.2 and 7.5. The grid area's imbalance is assigned to the party, as a purchase is.

    The handbook books up-regulation on the provider's invoice, so it is left out of this one.
    """
    produced_mw, consumed_mw, activated_mw = 55, (-50, -15), 15
    bought_mw, grid_area_mw = (65, -40, 5), 5
    brp = {
        "meters_mw": [[mw] * 4 for mw in (produced_mw - activated_mw, *consumed_mw)],
        "sold_mw": -sum(bought_mw) - grid_area_mw,
        "activated_mw": [activated_mw] * 4,
    }
    bsp = {"shifted_mw": shifts_mw(4, 10)}
    fees = {"fee_eur_mwh": 1.5, "volume_fee_eur_mwh": 0.5}
    run = one_hour(tmp_path, brp, bsp, [40] * 4, day_ahead=30, **fees)
    paid_eur = {market: -received_eur(run, "brp", market) for market in INVOICE[1:]}
    assert of(run, "brp").imbalance_mwh.sum() == close(10)
    assert sum(paid_eur.values()) == close(-145)
    assert paid_eur == close(
        {"imbalance": -400, "imbalance_fee": 15, "volume_fee": 60, "compensation": 325 - 145}
    )


def test_esetts_balancing_service_provider(tmp_path):
    """Sections 6.4 and 7.6. It goes up in the first quarter and down in the second.

    Each sum is of aFRR and mFRR, and both are booked as mFRR.
    """
    up_mwh, delivered_up_mwh, misdelivered_up_mwh = 15 + 5, 13 + 3, -2
    down_mwh, delivered_down_mwh, misdelivered_down_mwh = 14 + 22, 14 + 20, -2
    missed_mwh = (
        delivered_up_mwh - up_mwh + misdelivered_up_mwh,
        down_mwh - delivered_down_mwh - misdelivered_down_mwh,
    )
    shifted_mw = shifts_mw(4, 10)
    bsp = {
        "activated_mw": [4 * up_mwh, -4 * down_mwh, 0, 0],
        "meters_mw": [(4 * np.array([*missed_mwh, 0, 0]) - shifted_mw).tolist()],
        "shifted_mw": shifted_mw,
    }
    prices = [40, 10, 55, 55]  # up, down, and two that bring the hour's imbalance price to 40
    run = one_hour(tmp_path, {}, bsp, prices, day_ahead=30, fee_eur_mwh=1.5)
    assert of(run, "bsp").imbalance_mwh.sum() == close(-2)
    assert -sum(received_eur(run, "bsp", market) for market in INVOICE) == close(-537)

    run = one_hour(tmp_path, {}, {"shifted_mw": shifts_mw(6, 10)}, prices)
    assert of(run, "bsp").shifted_mwh.sum() == close(4)


def test_with_no_activation_the_price_is_day_ahead_whatever_the_bids():
    """Section 7.1.4. Avoided activation is worth 35, midway between the best bids, and the
    incentivising component adds the 3 that are left to the day-ahead price."""
    costs = {"base": 30, "mid": 38, "peak": 40}
    overrides = {f"agents.{name}.marginal_cost_eur_mwh": cost for name, cost in costs.items()}
    run = run_pencil({**overrides, "agents.mid.mfrr_limit_mw": 0, "agents.wind.actual_mw": 40})
    assert set(run.zones.imbalance_eur_mwh) == {38}


def test_fingrids_single_position(tmp_path):
    """Fingrid's example of a balance calculation: 60 produced, 40 consumed and 30 sold."""
    run = one_hour(tmp_path, {"meters_mw": [[60] * 4, [-40] * 4], "sold_mw": 30}, {}, [40] * 4)
    assert of(run, "brp").imbalance_mwh.sum() == close(-10)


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
