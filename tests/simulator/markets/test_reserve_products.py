"""Pay-as-bid, indivisible bids, and FCR and aFRR capacity."""

import pytest
from helpers import close, of, producer, received_eur, run_pencil, wind

import gateclosure as gc

AS_BID = {"markets.mfrr.pricing": "pay_as_bid"}


def test_paid_as_bid_each_gets_its_own_price():
    run = run_pencil(AS_BID | {"markets.mfrr.shading_share": 0})
    assert [received_eur(run, name, "mfrr") / 24 for name in ("mid", "peak")] == close([200, 300])


def test_paid_as_bid_a_cheap_plant_learns_to_ask_more_than_its_cost():
    run = run_pencil(AS_BID | {"end": "2024-01-24"})
    sold = run.trades[(run.trades.market == "mfrr") & (run.trades.seller == "mid")].price_eur_mwh
    assert sold.iloc[0] < sold.iloc[-1]
    assert 47 < sold.iloc[-1] <= 50  # halfway from its 40 to the marginal 60


@pytest.mark.parametrize(("bid_mw", "activated_mw"), [(8, 8), (20, 0)])
def test_an_indivisible_bid_is_taken_whole_or_not_at_all(bid_mw, activated_mw):
    run = run_pencil({"agents.peak": producer(bid_mw, 60, indivisible_bids=True)})
    assert set(of(run, "peak").mfrr_mwh) == {activated_mw}
    assert set(run.zones.automatic_reserves_mwh) == {5 - activated_mw}


def test_a_bid_that_is_passed_over_lets_a_dearer_one_set_the_price():
    agents = {
        "agents.peak": producer(20, 60, indivisible_bids=True),
        "agents.oil": producer(9, 200),
    }
    run = run_pencil(agents)
    assert (set(of(run, "oil").mfrr_mwh), set(run.zones.imbalance_eur_mwh)) == ({5}, {200})


RESERVES = {
    "markets.reserve_capacity": {},
    "learning.prior_price_eur_mwh": 40,
    "zones.A": {"reserve_up_mw": 0, "reserve_down_mw": 0},
    "agents.wind": wind(40, 40),
}


def test_fcr_is_held_both_ways_at_the_sum_of_both_prices():
    # Base gives up a margin of 20 upwards and none downwards, and asks 1 for each.
    base = producer(50, 20, automatic_reserves=["fcr"], reserve_cost_eur_mw=1)
    run = run_pencil(RESERVES | {"zones.A.fcr_mw": 4, "agents.base": base})
    assert run.zones[["fcr_mw", "fcr_eur_mw"]].drop_duplicates().to_numpy().tolist() == [[4, 22]]
    assert set(of(run, "base").day_ahead_mwh) == {46}
    assert received_eur(run, "base", "fcr_capacity") == close(24 * 4 * 22)


def test_afrr_stays_out_of_mfrr_and_only_the_qualified_sell_it():
    peak = producer(10, 60, automatic_reserves=["afrr"], reserve_cost_eur_mw=3)
    keys = {"zones.A.afrr_up_mw": 8, "agents.peak": peak, "agents.wind": wind(40, 30)}
    run = run_pencil(RESERVES | keys)
    assert received_eur(run, "peak", "afrr_capacity") == close(24 * 8 * 3)
    assert set(of(run, "peak").mfrr_mwh) == {2}
    assert set(run.zones.automatic_reserves_mwh) == {3}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"agents.wind.automatic_reserves": ["fcr"]},
        {"agents.base.min_load_share": 0.1, "agents.base.automatic_reserves": ["fcr"]},
    ],
)
def test_a_need_that_nobody_may_meet_gets_a_warning(keys):
    with pytest.warns(gc.InputWarning, match="no party there may offer it"):
        run_pencil(RESERVES | {"zones.A.fcr_mw": 4} | keys)
