import numpy as np
import pytest
from helpers import close, pencil, retailer, wind, write_series
from scipy.signal import lfilter

import gateclosure as gc
from simulator.forecasts.forecaster import Forecaster

pytestmark = pytest.mark.filterwarnings("ignore:The parties that use")

LEADS = (720, 360, 180, 120, 60, 15, 0)
ROUNDS = {"gate": "T-15min", "rounds": [f"T-{lead}min" for lead in LEADS[:-2]]}
HALF_YEAR = {"start": "2024-01-21", "end": "2024-07-10", "markets.intraday": ROUNDS}


def forecasts_by_lead(scenario, names, seed=0):
    """What each party is told, by lead time and period. Only the forecaster runs."""
    model = gc.build(scenario, seed)
    parties = [model.state.parties[name] for name in names]
    seen = np.full((len(names), len(LEADS), len(model.clock.periods)), np.nan)
    feeds, rules, clock = model.feeds, model.rulebook.forecasts, model.clock
    zones = model.state.grid.zones
    forecaster = Forecaster(feeds.subscriptions, zones, rules, clock, feeds.horizon, feeds.streams)
    days = list(clock.days)
    for gate in model.timetable:
        while days and days[0].date <= gate.day.date:
            forecaster.open_day(days.pop(0))
        if gate.kind in ("intraday", "delivery"):
            forecaster.publish(gate)
            period = gate.periods.start
            lead = LEADS.index(period * 60 - gate.minute)
            seen[:, lead, period] = [party.forecast.expected_mw[period] for party in parties]
            if gate.kind == "delivery" and gate.periods.stop == gate.day.periods.stop:
                feeds.horizon.advance(gate.periods.stop)
    return seen


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    """Half a year far from zero and capacity, with a bias of 15 and a deviation of 20."""
    rng, hours = np.random.default_rng(1), 24 * 200
    forecast_mw = 500 + 100 * np.sin(np.arange(hours) / 17)
    actual_mw = forecast_mw + 15 + 20 * lfilter([0.8], [1, -0.6], rng.standard_normal(hours))
    path = tmp_path_factory.mktemp("weather") / "wind.csv"
    write_series(path, "2023-12-31T23:00Z", f=forecast_mw, a=actual_mw)

    def farm(**keys):
        return wind("f", "a", capacity_mw=1000 * keys.get("share", 1), **keys)

    agents = {"whole": farm(), "unbiased": farm(remove_bias=True)}
    agents["better"] = farm(relative_error=0.5)
    agents |= {"north": farm(share=0.5), "south": farm(share=0.5)}
    seen = forecasts_by_lead(pencil({**HALF_YEAR, "agents": agents}, path), list(agents))
    run = slice(480, 480 + seen.shape[-1])
    return dict(zip(agents, seen, strict=True)), forecast_mw[run], actual_mw[run]


def test_a_forecast_starts_as_published_and_ends_at_the_actual_value(weather):
    seen, forecast_mw, actual_mw = weather
    assert seen["whole"][0] == close(forecast_mw)
    assert seen["whole"][-1] == close(actual_mw)


def test_the_error_left_follows_table_5_of_bellenbaum(weather):
    seen, _, actual_mw = weather
    deviation_mw = (seen["whole"] - actual_mw).std(axis=1)
    table_5_mw = np.array([5.31, 5.01, 4.65, 4.27, 3.45, 1.53, 0])
    assert deviation_mw / deviation_mw[0] == close(table_5_mw / 5.31, 0.03)


@pytest.mark.slow
def test_one_revision_says_nothing_of_the_next(tmp_path):
    """Eight independent farms, which leaves each correlation a standard error near 0.012."""
    rng, columns = np.random.default_rng(2), {"f": np.full(24 * 200, 500.0)}
    agents = {name: wind("f", name, capacity_mw=1000) for name in "abcdeghi"}
    for name in agents:
        columns[name] = 515 + 20 * lfilter([0.8], [1, -0.6], rng.standard_normal(24 * 200))
    path = write_series(tmp_path / "wind.csv", "2023-12-31T23:00Z", **columns)
    scenario = pencil({**HALF_YEAR, "agents": agents}, path)
    revisions_mw = np.hstack(np.diff(forecasts_by_lead(scenario, list(agents)), axis=1))
    assert np.corrcoef(revisions_mw) == close(np.eye(len(revisions_mw)), 0.04)


def test_errors_are_correlated_over_time(weather):
    error_mw = weather[0]["whole"][LEADS.index(60)] - weather[2]
    assert 0.6 < np.corrcoef(error_mw[1:], error_mw[:-1])[0, 1] < 0.8


def test_parties_that_share_a_series_have_errors_that_differ_and_add_up(weather):
    seen, _, actual_mw = weather
    assert seen["north"] + seen["south"] == close(seen["whole"])
    errors_mw = [seen[name][0] - actual_mw / 2 for name in ("north", "south")]
    assert np.corrcoef(errors_mw)[0, 1] == close(0.6, 0.06)


def test_a_better_forecast_has_that_share_of_the_error_at_every_lead_time(weather):
    seen, _, actual_mw = weather
    better_mw, whole_mw = ((seen[name] - actual_mw)[:-1] for name in ("better", "whole"))
    assert better_mw.std(axis=1) / whole_mw.std(axis=1) == close(0.5, 0.04)
    assert seen["better"][-1] == close(actual_mw)
    # If it were the published error scaled down, the two together would give the actual value away.
    assert np.corrcoef(better_mw[0], whole_mw[0])[0, 1] == close(0.5, 0.06)


@pytest.mark.parametrize(
    ("error_left", "step_minutes", "variance"),
    [({"1h": 1}, 60, 1 / 2), ({"1h": 1}, 15, 1 / 5), ({"0min": 0.4, "1h": 1}, 60, 0.16)],
)
def test_some_error_is_left_as_a_period_starts(error_left, step_minutes, variance):
    """It falls in a straight line to the period's end. A constant pair has no noise."""
    keys = {"forecasts.error_left": error_left, "step_minutes": step_minutes}
    keys |= {"markets.mfrr": {"activation": "forecast", "forecast_gate": "T-0min"}}
    zones = gc.run(pencil(keys)).zones
    assert (zones.imbalance_forecast_mwh / zones.imbalance_mwh).to_numpy() == close(1 - variance)


def test_revisions_have_as_much_in_common_between_zones_as_errors_do():
    keys = {f"generator.{zone}.load": {"mean_mw": 1000, "shared_error": 0.8} for zone in "AB"}
    agents = {z: retailer(f"{z}_load_forecast_mw", f"{z}_load_actual_mw") for z in "AB"}
    seen = forecasts_by_lead(pencil({**HALF_YEAR, **keys, "agents": agents}), "AB")
    for lead in range(1, len(LEADS)):
        assert np.corrcoef(seen[:, lead] - seen[:, lead - 1])[0, 1] == close(0.8, 0.06)


def test_a_party_removes_its_known_bias_if_told_to(weather):
    seen, _, actual_mw = weather
    assert (actual_mw - seen["whole"][0]).mean() == close(15, 1.5)
    assert (actual_mw - seen["unbiased"]).mean(axis=1) == close(0, 1)


def test_forecasts_from_a_file_stay_between_zero_and_capacity_and_add_up(any_norway_data):
    overrides = {"markets.intraday": ROUNDS, "markets.day_ahead.gate": "D-1 11:00"}
    names = ["NO2_wind_a", "NO2_wind_b", "NO2_wind_coast"]
    overrides |= {f"agents.{name}.remove_bias": False for name in names}
    seen = forecasts_by_lead(gc.load("norway", overrides, data=any_norway_data), names)
    columns = np.genfromtxt(any_norway_data, delimiter=",", names=True)
    capacity_mw = np.array([0.6, 0.357, 0.043]) * columns["NO2_wind_actual_mw"].max()
    assert (seen >= 0).all()
    assert (seen.max(axis=(1, 2)) <= capacity_mw + 1e-9).all()
    assert seen[:, 0].sum(axis=0) == close(columns["NO2_wind_forecast_mw"][-744:][: 14 * 24])


def test_a_forecast_above_capacity_is_clipped_with_a_count(tmp_path):
    data = write_series(tmp_path / "w.csv", f=[70] * 3 + [40] * 21)
    scenario = pencil({"agents.wind": wind("f", 30, capacity_mw=60)}, data)
    with pytest.warns(gc.InputWarning, match="f is above capacity in 3 periods"):
        run = gc.run(scenario)
    assert run.positions.query("agent == 'wind'").day_ahead_mwh.max() == 60
    assert "above capacity in 3 periods" in run.manifest["notices"][0]
