import numpy as np
import pytest
from helpers import aggregator, close, of, received_eur, retailer, run_pencil, wind

from agents.dso_problem import PurchaseProblem

GRID = {
    "transformers.hill": {"operator": "dso", "capacity_mw": 33},
    "agents.dso": {"kind": "dso", "zone": "A"},
    "agents.wind": wind(40, 40, transformer="hill"),
    "agents.mid.capacity_mw": 30,
}


def test_it_buys_while_the_chance_of_a_penalty_outweighs_the_cost():
    """Of overloads from 1 to 10, the n-th MW is needed with a chance of (11 - n) / 10."""
    bought_mw = PurchaseProblem().solve(
        offered_mw=np.array([2.0, 20, 20]),
        cost_eur_mwh=np.array([10.0, 35, 50]),
        overload_mw=np.arange(1.0, 11),
        probabilities=np.full(10, 0.1),
        curtailment_eur_mwh=100,
    )
    assert bought_mw == close([2, 5, 0])


def test_it_curtails_at_the_penalty_and_is_settled_for_the_energy():
    run = run_pencil(GRID)
    hour = of(run, "wind").iloc[0]
    assert (hour.metered_mwh, hour.congestion_mwh, hour.imbalance_mwh) == close((33, -7, 0))
    assert received_eur(run, "wind", "congestion") == close(24 * 7 * 85)
    assert run.net_cash_eur()["dso"] == close(-24 * 7 * (85 + 40 + 1.15))


def test_load_behind_the_transformer_relieves_it():
    run = run_pencil({**GRID, "agents.farmhouse": retailer(5, 5, transformer="hill")})
    assert run.transformers.curtailed_mwh.to_numpy() == close(2)


@pytest.mark.parametrize("intraday", [False, True])
def test_it_buys_flexibility_first_and_curtails_the_rest(intraday):
    flex = aggregator("shiftable_load", 4, 400, asset={"cost_eur_mwh": 5}, transformer="hill")
    overrides = {
        "agents.flex": flex,
        "markets.congestion": {},
        "markets.intraday.enabled": intraday,
    }
    run = run_pencil({**GRID, **overrides, "end": "2024-01-17"})
    hour = run.transformers.iloc[2]
    assert (hour.bought_mwh, hour.curtailed_mwh, hour.infeed_mw) == close((4, 3, 33))
    dso = of(run, "dso").iloc[2]
    assert (dso.intraday_mwh, dso.imbalance_mwh) == close((-4, -3) if intraday else (0, -7))


def test_the_tso_skips_a_bid_that_would_overload_the_transformer():
    run = run_pencil(
        {
            **GRID,
            "transformers.hill.capacity_mw": 52,
            "agents.mid.transformer": "hill",
            "agents.town.actual_mw": 110,
        }
    )
    assert (of(run, "mid").mfrr_mwh.iloc[0], of(run, "peak").mfrr_mwh.iloc[0]) == close((2, 8))


def test_an_aggregator_does_not_sell_back_an_hour_that_the_dso_has_paid_for():
    flex = aggregator("battery", 5, 20, transformer="hill")
    run = run_pencil(
        {**GRID, "agents.flex": flex, "markets.congestion": {}, "markets.intraday": {}}
    )
    paid = (
        run.trades.query("market == 'congestion' and buyer == 'flex'")
        .groupby("time")
        .traded_at.min()
    )
    sales = run.trades.query("market == 'intraday' and seller == 'flex'")
    assert len(paid) > 0
    assert len(sales) > 0
    assert not (sales.traded_at > paid.reindex(sales.time).set_axis(sales.index)).any()
