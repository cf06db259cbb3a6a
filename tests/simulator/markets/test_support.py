"""What support schemes pay, and how they change what wind bids."""

import numpy as np
import pytest
from helpers import EMPTY, close, of, received_eur, retailer, run_pencil, wind, write_series

import gateclosure as gc

PRICES = [100, 20, -10, -29, -31, -400]


@pytest.fixture
def replay(tmp_path):
    def run(**support):
        data = write_series(tmp_path / "prices.csv", price=PRICES * 4)
        keys = {
            "zones.A.day_ahead_eur_mwh": "price",
            "markets": {"day_ahead": {}, "settlement": {}},
        }
        farm = wind(10, 10, **({"support": support} if support else {}))
        return gc.run(gc.load(EMPTY, keys | {"agents.wind": farm}, data=data))

    return run


@pytest.mark.parametrize(
    ("support", "earned_eur_mwh"),
    [
        ({}, [100, 20]),
        ({"scheme": "premium", "price_eur_mwh": 30}, [130, 50, 20, 1]),
        ({"scheme": "premium", "price_eur_mwh": 30, "at_negative_prices": False}, [130, 50]),
        ({"scheme": "feed_in_tariff", "price_eur_mwh": 60}, [60] * 6),
        ({"scheme": "feed_in_tariff", "price_eur_mwh": 60, "at_negative_prices": False}, [60] * 2),
        ({"scheme": "cfd", "price_eur_mwh": 60}, [60, 60, 50, 31, 29]),
        ({"scheme": "cfd", "price_eur_mwh": 60, "at_negative_prices": False}, [60, 60]),
    ],
)
def test_wind_produces_as_long_as_price_and_support_together_pay(replay, support, earned_eur_mwh):
    """With a premium of 30, that is down to -30."""
    run, hours = replay(**support), len(earned_eur_mwh)
    assert of(run, "wind").metered_mwh.tolist() == ([10] * hours + [0] * (6 - hours)) * 4
    assert run.net_cash_eur()["wind"] == close(4 * 10 * sum(earned_eur_mwh))
    market_eur = 4 * 10 * sum(PRICES[:hours])
    assert received_eur(run, "support_fund", "support") == close(
        market_eur - run.net_cash_eur()["wind"]
    )


def test_a_premium_sets_the_price_of_a_glut_and_of_being_curtailed():
    farm = wind(150, 150, offers_mfrr=True, support={"scheme": "premium", "price_eur_mwh": 30})
    run = run_pencil({"agents.wind": farm, "agents.town": retailer(100, 90)})
    assert np.unique(run.zones[["day_ahead_eur_mwh", "down_eur_mwh"]]).tolist() == [-30]
    assert received_eur(run, "wind", "support") == close(24 * 90 * 30)


def test_a_contract_for_difference_asks_for_the_top_up_that_curtailment_loses():
    # Day-ahead is 40, so the top-up is 25. Plants give back 60 MW first, and wind the other 10.
    farm = wind(40, 40, offers_mfrr=True, support={"scheme": "cfd", "price_eur_mwh": 65})
    run = run_pencil({"agents.wind": farm, "agents.town": retailer(100, 30)})
    assert set(run.zones.down_eur_mwh) == {-25}
    assert run.net_cash_eur()["wind"] == close(24 * 40 * 65)
