"""The fleet's classes, the merit order, its residual, and the study that uses them."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, shared_file, write_series
from scipy.signal import lfilter

import gateclosure as gc
from scenarios.valuation.fleet import Classes
from scenarios.valuation.merit_order import MeritOrder
from scenarios.valuation.residual import Residual

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")

# Fang's battery: 4 MWh at 350 USD/kWh and 1.20 USD/EUR, as an annuity over 10 years at 10%.
FIXED_COST_EUR = 189_869.63


def test_the_merit_position_subtracts_the_classes_below():
    classes = Classes(*np.array([[20.0], [30.0], [10.0]]))
    assert classes.merit_position(np.array([15, 20, 35, 52, 99])) == close([-0.25, 0, 0.5, 1.2, 2])


def test_the_fit_finds_a_curve_of_the_thesis_form():
    position = np.linspace(-0.6, 1.8, 500)
    price = np.select(
        [position < 0, position > 1],
        [
            10 + 400 * np.exp(-4) - 400 * np.exp(-4 * (1 + position)),
            40 - 90 * np.exp(-2) + 90 * np.exp(-2 * (2 - position)),
        ],
        10 + 30 * position,
    )
    found = MeritOrder.fitted(position, price).coefficients()
    assert found.loc[["inflexible", "peak"], ["b_eur_mwh", "c"]].to_numpy().ravel() == close(
        [400, 4, 90, 2], 1e-3
    )
    assert found.loc["middle 2"].tolist()[:2] == close([10, 30], 1e-3)


def test_the_fit_finds_the_terms_of_a_seasonal_process():
    rng, seasonal = np.random.default_rng(1), np.zeros(169)
    seasonal[[0, 24, 168]] = 1, -0.3, -0.4
    values = lfilter([1, 0.4, 0.3], np.convolve([1, -1.1, 0.4], seasonal), rng.normal(0, 2, 20_000))
    model = Residual.fitted(values)
    true = {"ar_1": 1.1, "ar_2": -0.4, "ma_1": -0.4, "ma_2": -0.3, "ar_24": 0.3, "ar_168": 0.4}
    assert model.coefficients() == close(true | {"ma_168": 0, "shock_eur_mwh": 2}, 0.06)
    assert model.draw_eur_mwh(50_000, rng).std() == pytest.approx(values.std(), rel=0.05)


def test_the_fleets_limits_bind_sales_in_slack_hours_and_purchases_in_tight_ones(tmp_path):
    # Nuclear is inflexible at 100 MW, and gas has a middle class of 50. A sale at 100 EUR may
    # replace the 3 MW above nuclear, and a purchase at 0 may take the 7 MW that gas has left.
    def profit_eur(load_mw, price):
        columns = {"A_load_actual_mw": load_mw, "A_day_ahead_eur_mwh": price}
        columns |= {"A_nuclear_actual_mw": 100, "A_gas_actual_mw": 50, "A_solar_actual_mw": 10}
        keys = {"asset": {"kind": "battery", "power_mw": 20, "energy_mwh": 20, "efficiency": 1}}
        keys |= {"markets.day_ahead.fleet_limits": True, "backcasts": []}
        found = gc.value("battery", keys, data=write_series(tmp_path / "a.csv", **columns))
        return found.headline["operating_profit_eur"]

    assert profit_eur(113, ([0] * 23 + [100]) * 28) == close(28 * 3 * 100)
    assert profit_eur(153, ([0] + [100] * 23) * 28) == close(28 * 7 * 100)


class PriceModelClaims:
    """What holds for any zone DE whose price follows its residual load, and is given as `data`."""

    @pytest.fixture(scope="class")
    @classmethod
    def study(cls, data):
        return gc.study("valuation", {"zone": "DE"}, data=data)

    def test_it_beats_last_weeks_price_on_weeks_that_it_has_not_seen(self, study, data):
        scores = study.tables["price_model"]
        table = pd.read_csv(data)
        price = table.DE_day_ahead_eur_mwh
        is_scored = (table.index // 168 % 2 == 1) & table.notna().all(axis=1)
        last_weeks_eur_mwh = price.diff(168)[is_scored].abs().mean()
        assert scores.mean_error_eur_mwh["last week's price"] == close(last_weeks_eur_mwh)
        assert scores.mean_error_eur_mwh["merit order"] < last_weeks_eur_mwh
        deviation = scores.deviation_eur_mwh
        assert deviation["merit order"] < deviation["with its residual"]
        assert deviation["with its residual"] == pytest.approx(self.deviation_eur_mwh, rel=0.1)

    def test_more_wind_and_sun_lower_the_price_and_raise_the_profit(self, study):
        modelled = study.tables["renewables"].drop("real")
        assert modelled.mean_eur_mwh.is_monotonic_decreasing
        assert modelled.operating_profit_eur["1.15"] > modelled.operating_profit_eur["1"]


@pytest.mark.real_data
class TestGermanyIn2016(PriceModelClaims):
    deviation_eur_mwh = 15 / 1.2  # Fang (2018), table 5.7, which is in USD

    @pytest.fixture(scope="class")
    @classmethod
    def data(cls):
        return shared_file("data/germany_2016.csv")

    def test_it_matches_the_reference(self, study):
        """Separate code found these for Fang's battery. The thesis gives the ratio as -94%."""
        keys = "operating_profit_eur", "fixed_cost_eur", "profitability_ratio"
        found = [study.as_dict()[key] for key in keys]
        assert found == pytest.approx([5139.25, FIXED_COST_EUR, -0.9413], rel=1e-4)


class TestGeneratedWeeks(PriceModelClaims):
    deviation_eur_mwh = 20

    @pytest.fixture(scope="class")
    @classmethod
    def data(cls, tmp_path_factory):
        """Gas fills in above nuclear, and the price rises with it, but for a lasting noise."""
        rng, hours = np.random.default_rng(0), np.arange(12 * 168)
        weather, noise = lfilter([0.44], [1, -0.9], rng.standard_normal((2, len(hours))))
        load_mw = 1000 + 100 * np.sin(2 * np.pi * (hours - 6) / 24)
        solar_mw = 300 * np.sin(2 * np.pi * (hours - 6) / 24).clip(0)
        wind_mw = 200 + 150 * np.tanh(weather)
        gas_mw = load_mw - solar_mw - wind_mw - 300
        price = gas_mw + 40 * noise
        return write_series(
            tmp_path_factory.mktemp("fleet") / "weeks.csv",
            "2023-12-31T23:00Z",
            DE_day_ahead_eur_mwh=50 + cls.deviation_eur_mwh * (price - price.mean()) / price.std(),
            DE_load_actual_mw=load_mw,
            DE_solar_actual_mw=solar_mw,
            DE_wind_actual_mw=wind_mw,
            DE_nuclear_actual_mw=300,
            DE_gas_actual_mw=gas_mw,
        )


def test_with_only_a_price_the_study_lists_what_it_left_out(tmp_path):
    price = np.random.default_rng(0).normal(80, 50, 8760).round(2)
    write_series(tmp_path / "price.csv", "2022-12-31T23:00Z", DK2_day_ahead_eur_mwh=price)
    found = gc.study("valuation", data=tmp_path / "price.csv", out=tmp_path / "out").as_dict()
    assert (found["zone"], found["years"], found["fixed_cost_eur"]) == (
        "DK2",
        1,
        close(FIXED_COST_EUR, 0.01),
    )
    left_out = {row["part"]: row["reason"] for row in found["left_out"]}
    assert "DK2_load_actual_mw" in left_out["The sweep over size"]
    assert {
        "ID",
        "PCR",
        "The price model and the sweep over wind and solar power",
    } < left_out.keys()


def test_the_break_even_share_of_costs_is_where_the_profit_turns(tmp_path):
    price = np.random.default_rng(0).normal(40, 15, 14 * 24).round(2)
    data = write_series(tmp_path / "p.csv", DE_day_ahead_eur_mwh=price)
    share = gc.study("valuation", data=data).headline["break_even_cost_share"]
    cheaper = {"wear_usd_mwh": 12.5 * share, "cost_usd_kwh": 350 * share}
    assert gc.study("valuation", cheaper, data=data).headline["profitability_ratio"] == close(
        0, 1e-4
    )
