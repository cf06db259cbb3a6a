"""A trader with no assets, between the intraday price and the imbalance price."""

from math import log

import numpy as np
import pytest
from helpers import EMPTY, close, of, write_series

import gateclosure as gc

TRADER = {"kind": "trader", "zone": "A", "limit_mw": 30, "risk_limit_eur": 1e6}


def replay(imbalance_eur_mwh, overrides=None, data=(), days=4):
    keys = {"zones.A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": imbalance_eur_mwh}}
    keys |= {"markets": {"day_ahead": {}, "intraday": {}, "settlement": {"fee_eur_mwh": 1}}}
    keys |= {
        "agents.it": TRADER,
        "end": str(np.datetime64("2024-01-14") + days),
        **(overrides or {}),
    }
    return gc.run(gc.load(EMPTY, keys, data=data))


@pytest.mark.parametrize(("imbalance_eur_mwh", "surplus_mw"), [(70, 30), (30, -30), (52, 0)])
def test_it_takes_its_limit_where_the_expected_gain_beats_the_fee_and_its_margin(
    imbalance_eur_mwh, surplus_mw
):
    run = replay(imbalance_eur_mwh)
    own = of(run, "it")
    assert (own.imbalance_mwh[:24].tolist(), own.metered_mwh.any()) == ([0] * 24, False)
    assert own.imbalance_mwh[-48:].to_numpy() == close(surplus_mw)
    assert run.zones.from_intent_mwh.tolist() == close(own.imbalance_mwh.tolist())
    gain_eur_mwh = abs(imbalance_eur_mwh - 50) - 1
    assert run.profit_eur()["it"] == close(own.imbalance_mwh.abs().sum() * gain_eur_mwh)


def test_under_dual_pricing_no_position_beats_the_day_ahead_price():
    assert not of(replay(70, {"markets.settlement.pricing": "dual"}), "it").imbalance_mwh.any()


def test_its_risk_limit_caps_the_mean_loss_in_the_worst_cases():
    """A day with no spread halves the prior, that 35% of hours fall, by 5 EUR/MWh over all."""
    keys = {"agents.it.risk_limit_eur": 200, "zones.A.intraday_eur_mwh": 40}
    run = replay(50, keys, days=2)
    worst_eur_mwh = 2.5 / 0.175 * (1 + log(0.175 / 0.05))
    assert of(run, "it").imbalance_mwh[-12:].to_numpy() == close(200 / worst_eur_mwh)
    assert "risk at most 200.00 EUR" in " ".join(
        str(gc.explain(run, "it", "2024-01-16 12:00")).split()
    )


def test_it_reads_the_imbalance_price_off_the_book_where_that_tells_of_it(tmp_path):
    """The intraday price shows half of each spread, so trading with its move pays."""
    spreads = [20, -20, -20, 20, -20, 20, 20] * 96
    columns = {"intraday": [50 + s / 2 for s in spreads], "imbalance": [50 + s for s in spreads]}
    data = write_series(tmp_path / "prices.csv", **columns)
    run = replay("imbalance", {"zones.A.intraday_eur_mwh": "intraday"}, data, days=28)
    assert of(run, "it").imbalance_mwh[-24:].tolist() == close([1.5 * s for s in spreads[-24:]])


def test_its_own_effect_on_the_price_keeps_it_far_below_a_large_limit():
    """The town is 20 MW short, and each 5 MW of regulation cost 10 EUR/MWh more."""
    lake = {"kind": "producer", "zone": "A", "capacity_mw": 500, "marginal_cost_eur_mwh": 50}
    lake |= {"moving_costs": [0.2, 0.4, 0.6, 0.8], "moving_step_mw": 5, "half_cost_notice_hours": 0}
    town = {"kind": "retailer", "zone": "A", "forecast_mw": 100, "actual_mw": 120}
    keys = {"zones.A": {}, "markets.mfrr": {}, "agents.town": town | {"trades_intraday": False}}
    run = replay(0, keys | {"agents.lake": lake | {"strategy": "marginal_cost"}}, days=12)
    assert 3 < of(run, "it").imbalance_mwh[-72:].mean() < 15
    assert run.profit_eur()["it"] > 0


def test_it_asks_more_after_its_positions_have_earned_less_than_it_asked(tmp_path):
    """Buying at 45 to settle at 40 loses 6 with the fee: 15% of the price below its margin."""
    data = write_series(tmp_path / "prices.csv", imbalance=np.repeat([50, 40, 40], 24))
    run = replay("imbalance", {"zones.A.intraday_eur_mwh": 45}, data, days=3)
    assert of(run, "it").imbalance_mwh[36:48].to_numpy() == close(30)
    story = " ".join(str(gc.explain(run, "it", "2024-01-17 12:00")).split())
    assert "asked 10.5% on top" in story  # one day of evidence counts half


def test_a_strategy_of_ones_own_can_keep_to_its_limits():
    class Long(gc.TraderStrategy):
        def bid_intraday(self, gate):
            for product in gate.products:
                held_mw = -self.view.account.position_mw.mean(product, 0)
                yield gc.Order("buy", product, self.limits_mw(product)[1] - held_mw, 60)

    assert (
        of(replay(50, {"agents.it.strategy": Long}, days=1), "it").imbalance_mwh.tolist()
        == [30] * 24
    )


def test_a_trader_with_no_market_is_pointed_out():
    with pytest.warns(gc.InputWarning, match=r"agents.it: it needs both \[markets.intraday\]"):
        replay(70, {"markets": {"day_ahead": {}, "settlement": {}}}, days=1)
