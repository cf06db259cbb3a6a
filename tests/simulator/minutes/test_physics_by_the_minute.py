import numpy as np
import pytest
from helpers import aggregator, close, of, producer, retailer, run_pencil, wind, write_series
from minute_cases import BY_THE_MINUTE, load, minutes_of, rising_load

import gateclosure as gc
from simulator.forecasts.smoothing import smoothed

QUARTERS = {"step_minutes": 15, "markets.day_ahead.product_minutes": 15}
# Minute means of a quarter's sawtooth: 0, and 4 to 28 each way.
QUARTER_MW = 2 * (4 + 8 + 12 + 16 + 20 + 24 + 28) / 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row_minutes", "keys", "expected_mw"),
    [
        (60, {}, 60),
        (1, {}, 60),
        (15, {"step_minutes": 15}, 60),
        (15, QUARTERS, QUARTER_MW),
        (1, QUARTERS, QUARTER_MW),
        (60, QUARTERS | {"data.within_hours": "smooth"}, QUARTER_MW),
    ],
)
def test_a_steady_rise_leaves_a_quarter_of_each_products_rise(
    tmp_path, row_minutes, keys, expected_mw
):
    minutes = minutes_of(gc.run(rising_load(tmp_path, row_minutes, keys)))
    hours = minutes.iloc[120:-120]  # a smoothed hourly series levels off at its two ends
    assert hours.imbalance_mw.abs().mean() == close(expected_mw)
    assert hours.structural_mw.to_numpy() == close(hours.imbalance_mw.to_numpy())
    assert minutes.imbalance_mw[600] > 0 > minutes.imbalance_mw[659]


def test_hourly_data_on_quarter_hours_stay_flat_with_a_warning(tmp_path):
    with pytest.warns(gc.InputWarning, match='data.within_hours = "smooth"'):
        run = gc.run(rising_load(tmp_path, 60, QUARTERS))
    assert of(run, "town").metered_mwh[:8].tolist() == close([-1120 / 4] * 4 + [-1360 / 4] * 4)


def test_a_plant_ramps_around_the_boundary_and_is_out_of_balance_for_it(tmp_path):
    file = write_series(tmp_path / "load.csv", load_mw=[100] * 12 + [220] * 12)
    agents = {"town": retailer("load_mw", "load_mw"), "plant": producer(500, 40, ramp_minutes=10)}
    run = gc.run(load(agents, data=file))
    # Each half is a triangle of 5 minutes and 60 MW.
    expected_mwh = [0] * 11 + [2.5, -2.5] + [0] * 11
    assert of(run, "plant").imbalance_mwh.tolist() == close(expected_mwh)
    assert run.zones.from_ramping_mwh.tolist() == close(expected_mwh)
    assert run.zones.from_intent_mwh.tolist() == close([0] * 24)


def test_a_ramp_can_span_several_steps(tmp_path):
    file = write_series(tmp_path / "load.csv", minutes=15, load_mw=[100] * 48 + [220] * 48)
    agents = {"town": retailer("load_mw", "load_mw"), "plant": producer(500, 40, ramp_minutes=60)}
    output_mw = 4 * of(gc.run(load(agents, QUARTERS, file)), "plant").metered_mwh
    assert output_mw[45:51].tolist() == close([100, 115, 145, 175, 205, 220])


@pytest.mark.parametrize("seed", range(20))
def test_a_smooth_path_keeps_each_mean_and_never_falls_below_zero(seed):
    rng = np.random.default_rng(seed)
    means = rng.exponential(50, 12) * (rng.random(12) < 0.7)
    path = smoothed(means, 600)
    assert path.mean(axis=1) == close(means)
    assert path.min() > -1e-9
    assert np.abs(path[1:, 0] - path[:-1, -1]).max() < 0.03 * means.max()


def test_fluctuation_moves_the_minutes_and_no_meter():
    agents = {"town": retailer(1000, 1000), "plant": producer(2000, 40)}
    calm = gc.run(load(agents))
    rough = gc.run(load(agents, {"balancing.fluctuation": {"load": 0.02, "memory_minutes": 1}}))
    assert not calm.realtime.imbalance_mw.round(6).any()
    assert rough.realtime.imbalance_mw.std() == pytest.approx(20, rel=0.1)
    assert of(rough, "town").metered_mwh.tolist() == close([-1000] * 24)


def test_a_finer_series_is_used_as_it_is(tmp_path):
    load_mw = 100 + np.random.default_rng(0).integers(-30, 30, 288)
    file = write_series(tmp_path / "load.csv", minutes=5, load_mw=load_mw)
    agents = {"town": retailer(100, "load_mw"), "plant": producer(500, 40)}
    keys = {"balancing.fluctuation.load": 0.5, "forecasts.error_left": {"0min": 1, "12h": 1}}
    minutes = minutes_of(gc.run(load(agents, keys, file)))
    assert minutes.imbalance_mw.tolist() == close((100 - load_mw.repeat(5)).tolist())


def test_a_farm_at_its_capacity_keeps_its_energy_and_its_limit(tmp_path):
    wind_mw = [0, 0, 50, 200, 200, 190, 200, 5] * 3
    file = write_series(tmp_path / "wind.csv", wind_mw=wind_mw)
    agents = {"farm": wind("wind_mw", "wind_mw"), "town": retailer(300, 300)}
    run = gc.run(load(agents | {"plant": producer(500, 40, ramp_minutes=0)}, data=file))
    assert of(run, "farm").metered_mwh.tolist() == close(wind_mw)
    output_mw = minutes_of(run).imbalance_mw + np.repeat(wind_mw, 60)
    assert output_mw.between(-1e-9, 200 + 1e-9).all()


class Shuttle(gc.AggregatorStrategy):
    def react(self, period, balance):
        return [10 if balance.minute % 2 else -10]


def test_a_store_that_goes_both_ways_within_a_step_loses_energy_and_wears():
    asset = {"efficiency": 0.9, "cost_eur_mwh": 3}
    cell = aggregator("battery", 10, 400, asset=asset, markets=[], strategy=Shuttle)
    agents = {"town": retailer(100, 100), "plant": producer(500, 40), "cell": cell}
    keys = {"balancing.publication_delay_minutes": 0, "agents.cell.reaction_minutes": 1}
    hour = gc.run(load(agents, keys | {"agents.cell.markets": ["day_ahead"]})).storage.iloc[1]
    assert hour.metered_mwh == close(0)
    assert hour.drawn_mwh == close(5 / 0.9 - 5 * 0.9)
    assert hour.wear_eur == close(10 * 3)


class Emptying(gc.AggregatorStrategy):
    def react(self, period, balance):
        return [60]


def test_a_store_stops_in_the_minute_in_which_it_is_empty():
    cell = aggregator("battery", 60, 41, asset={"efficiency": 1}, strategy=Emptying)
    agents = {"town": retailer(100, 100), "plant": producer(500, 40), "cell": cell}
    keys = {"balancing.publication_delay_minutes": 0, "agents.cell.markets": ["day_ahead"]}
    keys |= {"agents.cell.assets.store.cost_eur_mwh": 5, "agents.cell.reaction_minutes": 1}
    output_mw = minutes_of(gc.run(load(agents, keys))).imbalance_mw
    # It holds 20.5 MWh, and starts when a first minute has been published.
    assert output_mw[:24].tolist() == close([0] + [60] * 20 + [30, 0, 0])


def test_units_trip_at_any_minute_and_their_meters_show_the_share():
    trips = {"unit_mw": 30, "per_year": 1000, "repair_hours": 1, "takeover_minutes": 10}
    agents = {"town": retailer(100, 100), "plant": producer(9000, 40, outages=trips)}
    run = gc.run(load(agents, {"end": "2024-01-18"}))
    imbalance_mw = minutes_of(run).imbalance_mw.round(6)
    starts = imbalance_mw.index[imbalance_mw.diff() < 0]
    assert len(set(starts % 15)) > 3
    first = next(minute for minute in starts if minute % 60 < 50)
    assert imbalance_mw[first - 1 : first + 11].tolist() == [0] + [-30] * 10 + [0]
    assert of(run, "plant").imbalance_mwh.iloc[first // 60] == close(-5)


def test_a_dc_link_ramps_at_its_limit_and_each_end_makes_up_for_it(tmp_path):
    file = write_series(tmp_path / "load.csv", minutes=1, load_mw=[0] * 720 + [300] * 720)
    agents = {
        "town": retailer("load_mw", "load_mw", "B"),
        "plant": producer(500, 40, ramp_minutes=0),
    }
    line = {"from": "A", "to": "B", "capacity_mw": 400, "ramp_mw_per_minute": 30}
    run = gc.run(load(agents, {"zones": {"A": {}, "B": {}}, "lines": [line]}, file))
    schedule_mw = np.repeat([0, 300], 6)
    flow_mw = schedule_mw + minutes_of(run, "B").import_mw[714:726]
    assert flow_mw.tolist() == close([0, *range(15, 300, 30), 300])
    assert minutes_of(run, "A").frequency_hz[720] > 50 > minutes_of(run, "B").frequency_hz[720]


@pytest.mark.parametrize(("ramp_minutes", "expected_mw"), [(0, 135), (10, 0)])
def test_a_link_that_ramps_with_the_plant_leaves_its_zone_in_balance(
    tmp_path, ramp_minutes, expected_mw
):
    """The plant rises by 300 MW over ten minutes, so it is 135 MW ahead just before the hour."""
    file = write_series(tmp_path / "load.csv", minutes=1, load_mw=[0] * 720 + [300] * 720)
    agents = {"town": retailer("load_mw", "load_mw", "B"), "plant": producer(500, 40)}
    keys = {
        "zones": {"A": {}, "B": {"synchronous_area": "continental"}},
        "lines": [{"from": "A", "to": "B", "capacity_mw": 400}],
        "balancing.link_ramp_minutes": ramp_minutes,
    }
    minutes = minutes_of(gc.run(load(agents, keys, file)), "A")
    left_mw = minutes.imbalance_mw + minutes.import_mw
    assert left_mw[719] == close(expected_mw) == left_mw.abs().max()


def test_a_run_without_minutes_has_no_trace_of_them(tmp_path):
    run = run_pencil()
    assert not (run.path / "realtime.parquet").exists()
    assert not [name for name in [*run.positions, *run.zones] if "energy" in name or "ramp" in name]
    with pytest.raises(gc.InputError, match=r"with balancing\.resolution_minutes"):
        _ = run.realtime


def test_a_flat_day_settles_by_the_minute_as_it_does_by_the_step():
    known = {"forecasts.error_left": {"1h": 0, "12h": 1}}
    flat, fine = run_pencil(known), run_pencil(known | BY_THE_MINUTE)
    assert fine.zones.imbalance_eur_mwh.tolist() == close([60] * 24)
    assert of(fine, "wind").imbalance_mwh.tolist() == close([-10] * 24)
    assert fine.net_cash_eur()[flat.agents.agent].tolist() == close(
        flat.net_cash_eur().tolist(), 0.01
    )
