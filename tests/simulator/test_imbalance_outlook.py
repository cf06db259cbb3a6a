"""The regression that predicts the imbalance price, and the distribution that it gives."""

import numpy as np
import pytest
from helpers import close, pencil, producer, retailer

import gateclosure as gc
from simulator.common.arrays import DOWN, UP
from simulator.forecasts.regression import RunningRegressions


def fitted(signals, targets, kept=1.0):
    """The arrays are by day, period and name."""
    regressions = RunningRegressions((1, 1), signals.shape[-1], np.zeros(1), kept)
    for day_signals, day_targets in zip(signals, targets, strict=True):
        regressions.add_day(day_signals[None, None], day_targets)
    return lambda *row: regressions.predict(np.zeros(1, int), np.array([[row]], float)).item()


def test_with_much_evidence_it_finds_the_line_whatever_the_units_of_its_signals():
    rng = np.random.default_rng(0)
    signals = rng.standard_normal((400, 24, 3)) * [1000, 0.1, 0] + [0, 5, 7]
    targets = 2 + signals @ [[0.001], [-10], [0]] + 0.3 * rng.standard_normal((400, 24, 1))
    assert fitted(signals, targets)(1000, 4.9, 7) == close(2 + 1 - 49, 0.15)


def test_signals_that_only_drift_like_the_target_earn_no_trust():
    """Least squares finds a strong pattern in 20 days of such series."""
    strays = []
    for seed in range(10):
        noise = np.random.default_rng(seed).standard_normal((20, 1, 9)).repeat(24, axis=1)
        predict = fitted(noise[..., :8], noise[..., 8:])
        strays += [predict(*row) - predict(*[0] * 8) for row in np.eye(8) * np.sqrt(8)]
    assert np.std(strays) < 0.2


def test_a_period_with_a_gap_is_left_out():
    targets = np.r_[np.full(12, 6.0), np.full(12, np.nan)].reshape(1, 24, 1)
    assert fitted(np.zeros((1, 24, 1)), targets)(0) == close(6 * 0.5 / (0.5 + 1))


def test_the_closed_forms_agree_with_a_sample_of_the_distribution():
    outlook = gc.ImbalanceOutlook(50, 0.3, 0.5, 6, 4, 0)
    size = -np.log((np.arange(100_000) + 0.5) / 100_000)
    prices = np.r_[np.tile(50 + 20 * size, 3), np.tile(50 - 8 * size, 5), np.full(200_000, 50)]
    assert outlook.mean_eur_mwh == close(prices.mean(), 1e-3)
    for direction, sign in ((UP, 1), (DOWN, -1)):
        spreads = sign * (prices - 50)
        for cost in (35, 50, 62):
            gains = (sign * (prices - cost)).clip(min=0) * (spreads > 0)
            assert outlook.activation_gain_eur_mwh(direction, cost) == close(gains.mean(), 1e-3)
        for share in (0.05, 0.4):
            worst = np.sort(spreads.clip(min=0))[-round(share * len(prices)) :]
            assert outlook.worst_spread_eur_mwh(direction, share) == close(worst.mean(), 0.01)


@pytest.fixture(scope="module")
def watched():
    """By period: what a retailer that never trades saw an hour ahead, and what came of it."""
    seen = {}

    class Watcher(gc.RetailerStrategy):
        def bid_intraday(self, gate):
            view, product = self.view, gate.periods
            figures = (
                view.imbalance_outlook(product),
                view.prices(product),
                view.system_forecast(product),
            )
            seen[product.start] = *figures, view.forecasts[0].expected_mw[product].item()
            return ()

    lake = producer(3000, 40, moving_costs=np.arange(0.05, 2, 0.1).tolist(), moving_step_mw=10)
    town = retailer("A_load_forecast_mw", "A_load_actual_mw", strategy=Watcher)
    keys = {"agents": {"town": town, "lake": lake}, "generator.A.load": {"mean_mw": 1000}}
    run = gc.run(pencil({**keys, "markets.intraday.rounds": [], "end": "2024-02-23"}))
    later = range(24 * 10, 24 * 40)
    load_mw = -run.positions.query("agent == 'town'").metered_mwh.to_numpy()[later]
    return (
        [seen[period] for period in later],
        run.zones.imbalance_eur_mwh.to_numpy()[later],
        load_mw,
    )


def test_its_predictions_come_true_on_days_that_it_had_not_seen(watched):
    seen, price, _ = watched
    expected, up_chance = np.array([(o.mean_eur_mwh, o.up_chance) for o, *_ in seen]).T
    assert np.corrcoef(expected, price)[0, 1] > 0.6
    assert np.polyfit(expected, price, 1)[0] == close(1, 0.25)
    assert (price[up_chance > 0.7] > 40).mean() > 0.8


def test_it_finds_how_steeply_the_price_rises_with_the_imbalance(watched):
    """Each 10 MW cost 4 EUR/MWh more."""
    assert watched[0][-1][0].impact_eur_mwh_per_mw == close(0.4, 0.02)


def test_limit_prices_lie_on_both_sides_of_the_expected_price(watched):
    for outlook, prices, *_ in watched[0]:
        assert prices.surplus_eur_mwh + 2 < outlook.mean_eur_mwh < prices.deficit_eur_mwh - 2


def test_the_tsos_forecast_is_as_good_as_the_partys_and_has_errors_of_its_own(watched):
    seen, _, load_mw = watched
    tsos_mw, own_mw = (
        np.array([(system.load_mw.item(), own) for *_, system, own in seen]).T - load_mw
    )
    assert tsos_mw.std() == pytest.approx(own_mw.std(), rel=0.15)
    assert 0.6 < np.corrcoef(tsos_mw, own_mw)[0, 1] < 0.95


def test_the_tso_publishes_wind_sun_load_and_outages_by_zone():
    seen = []

    class Watcher(gc.RetailerStrategy):
        def bid_mfrr(self, gate):
            seen.append([mw.item() for mw in self.view.system_forecast(gate.periods)])
            return ()

    sun = {"kind": "wind_brp", "zone": "A", "forecast_mw": "A_solar_forecast_mw"}
    keys = {
        "agents.sun": sun | {"actual_mw": "A_solar_forecast_mw"},
        "agents.town.strategy": Watcher,
    }
    keys |= {"generator.A.solar.capacity_mw": 50, "agents.wind.actual_mw": 40}
    keys |= {"agents.peak.outages": {"unit_mw": 10, "per_year": 900, "repair_hours": 3}}
    run = gc.run(pencil({**keys, "zones.B": {}, "agents.far": retailer(0, 0, "B")}))
    wind_mw, solar_mw, load_mw, outage_mw = np.array(seen).T
    own = {name: rows.reset_index() for name, rows in run.positions.groupby("agent")}
    assert (wind_mw, load_mw) == (close(40), close(100))
    assert solar_mw == close(own["sun"].metered_mwh.to_numpy())
    # A trip is announced as it happens, so the notice before a period lacks only the new ones.
    assert outage_mw.any()
    assert (outage_mw <= own["peak"].outage_mw).all()
    assert (outage_mw < own["peak"].outage_mw).any()
