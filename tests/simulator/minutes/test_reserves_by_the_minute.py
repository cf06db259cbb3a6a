import numpy as np
import pytest
from helpers import close, of, producer, received_eur, retailer, write_series
from minute_cases import load, minutes_of, rising_load, sudden_load

import gateclosure as gc

MFRR = {"markets.mfrr": {}}
DIRECT = {"markets.mfrr": {"direct_activation": True}}
PEAK = {"peak": producer(300, 60)}


def ramp_mw(minutes, start, length, size_mw):
    """The mean in each minute, by a fine sum."""
    times = np.asarray(minutes)[:, None] + (np.arange(1000) + 0.5) / 1000
    return size_mw * ((times - start) / length).clip(0, 1).mean(axis=1)


def test_a_trip_is_met_by_fcr_then_afrr_and_then_mfrr():
    trips = {"unit_mw": 100, "per_year": 400, "repair_hours": 2, "takeover_minutes": 120}
    agents = {
        "town": retailer(1000, 1000),
        "base": producer(1e5, 40, mfrr_limit_mw=0, outages=trips),
    }
    keys = DIRECT | {"step_minutes": 15, "balancing.automatic_reserve_mw": 100, "seed": 2}
    minutes = minutes_of(gc.run(load(agents | {"peak": producer(900, 60)}, keys)))
    trip = minutes.index[minutes.imbalance_mw.diff() < -99][0]
    after = minutes.loc[trip : trip + 14]
    added_mw = after.mfrr_mw - minutes.mfrr_mw[trip - 1]

    # It is measured after a minute. mFRR then waits for 2.5, and rises for 10.
    assert added_mw.tolist() == close(ramp_mw(range(15), 3.5, 10, 100).tolist(), 1e-4)
    assert after.afrr_mw[:5].tolist() == close([0, 20, 40, 60, 80])
    assert after.fcr_mw[:3].tolist() == close([100, 80, 60])
    assert after.frequency_hz[trip] == close(50 - 0.1 * 100 / 600)
    assert after.iloc[-1][["afrr_mw", "fcr_mw"]].abs().max() < 2


def test_scheduled_activation_waits_for_the_next_order_and_ramps_around_the_quarter(tmp_path):
    # The order for 10:15 is given at 10:07, and that for 10:30 at 10:22.
    early, late = (
        minutes_of(gc.run(sudden_load(tmp_path, minute, 100, MFRR, PEAK))).mfrr_mw[600:640]
        for minute in (606, 607)
    )
    assert early.tolist() == close(ramp_mw(range(600, 640), 610, 10, 100).tolist(), 1e-4)
    assert late.tolist() == close(ramp_mw(range(600, 640), 625, 10, 100).tolist(), 1e-4)


def test_the_keys_set_the_times(tmp_path):
    mfrr = {"direct_activation": True, "direct_delay_minutes": 1, "ramp_minutes": 4}
    keys = {"markets.mfrr": mfrr | {"measured_minutes": 3}, "balancing.afrr_full_minutes": 10}
    minutes = minutes_of(gc.run(sudden_load(tmp_path, 600, 100, keys, PEAK)))
    # The median of three minutes has moved after two.
    assert minutes.mfrr_mw[600:610].tolist() == close(ramp_mw(range(10), 3, 4, 100).tolist(), 1e-4)
    assert minutes.afrr_mw[600:604].tolist() == close([0, 30, 60, 90])


def test_news_below_the_threshold_waits_for_the_scheduled_order(tmp_path):
    minutes = minutes_of(gc.run(sudden_load(tmp_path, 600, 40, DIRECT, PEAK)))
    assert minutes.mfrr_mw[600:620].tolist() == close(ramp_mw(range(20), 10, 10, 40).tolist(), 1e-4)


def test_a_ramp_is_paid_at_the_price_of_the_quarter_that_it_was_ordered_for(tmp_path):
    run = gc.run(sudden_load(tmp_path, 600, 100, MFRR, PEAK))
    trades = run.trades.query("market == 'mfrr'").head(2)
    triangle_mwh = 50 / 2 * 5 / 60
    assert trades.volume_mwh.tolist() == close([triangle_mwh, 25 - triangle_mwh])
    assert trades.price_eur_mwh.tolist() == close([60, 60])
    assert run.zones.imbalance_eur_mwh[40:42].tolist() == close([40, 60])
    assert not of(run, "peak").imbalance_mwh.round(9).any()


def test_the_tso_orders_ahead_for_a_sawtooth_that_the_plans_show(tmp_path):
    keys = MFRR | {"step_minutes": 15, "markets.mfrr.ramp_minutes": 0}
    minutes = minutes_of(gc.run(rising_load(tmp_path, 15, keys)))
    assert minutes.mfrr_mw[600:660:15].tolist() == close([-90, -30, 30, 90])


@pytest.mark.parametrize(("holding_eur_mwh", "mfrr_mw"), [(200, 100), (0, 0)])
def test_the_tso_leaves_to_afrr_what_costs_less_there(tmp_path, holding_eur_mwh, mfrr_mw):
    keys = MFRR | {"balancing.afrr_holding_eur_mwh": holding_eur_mwh}
    minutes = minutes_of(gc.run(sudden_load(tmp_path, 600, 100, keys, {"peak": producer(300, 70)})))
    assert minutes.loc[700, ["mfrr_mw", "afrr_mw"]].tolist() == close([mfrr_mw, 100 - mfrr_mw])


def test_a_dear_bid_is_taken_only_as_far_as_it_is_likely_to_be_needed(tmp_path):
    # It pays above a chance of (90 + 200 - 20) / (400 + 60 - 20) = 61%, so at the 30% quantile.
    minutes = minutes_of(gc.run(sudden_load(tmp_path, 600, 100, MFRR, {"peak": producer(300, 90)})))
    # At 11:22 the forecast has missed 15 of 682 minutes by 100 MW. Older ones count a little less.
    assert 100 - minutes.mfrr_mw[697] == pytest.approx(0.524 * 100 * (15 / 682) ** 0.5, rel=0.03)


def test_bids_at_one_price_share_an_order(tmp_path):
    run = gc.run(sudden_load(tmp_path, 600, 100, MFRR, PEAK | {"twin": producer(100, 60)}))
    assert [of(run, name).mfrr_mwh.iloc[60] for name in ("peak", "twin")] == close([75 / 4, 25 / 4])


def with_sellers(tmp_path, size_mw, keys=None):
    """They have all their capacity in aFRR, and nobody bids mFRR."""
    sellers = {
        name: producer(100, cost, automatic_reserves=["afrr"])
        for name, cost in (("cheap", 50), ("dear", 70))
    }
    bought = {"zones.A": {"afrr_up_mw": 200, "reserve_up_mw": 0, "reserve_down_mw": 0}}
    markets = MFRR | {"markets.reserve_capacity": {}}
    return gc.run(sudden_load(tmp_path, 600, size_mw, bought | markets | (keys or {}), sellers))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("activation", "size_mw", "cheap_mw", "dear_mw", "price"),
    [
        ("merit_order", 80, 80, 0, 50),
        ("merit_order", 150, 100, 50, 70),
        ("pro_rata", 80, 40, 40, 70),
    ],
)
def test_afrr_comes_from_those_who_sold_it(tmp_path, activation, size_mw, cheap_mw, dear_mw, price):
    run = with_sellers(tmp_path, size_mw, {"balancing.afrr_activation": activation})
    for name, volume_mw in (("cheap", cheap_mw), ("dear", dear_mw)):
        own = of(run, name).iloc[60]
        assert [own.metered_mwh, own.afrr_energy_mwh] == close([volume_mw / 4] * 2)
        assert own.imbalance_mwh == close(0)
    energy_mwh = of(run, "cheap").afrr_energy_mwh.sum()
    assert received_eur(run, "cheap", "afrr_energy") == pytest.approx(price * energy_mwh, rel=1e-3)
    assert run.zones.automatic_reserves_mwh[60] == close(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size_mw", "hz", "shed_mw"), [(500, 49.95, 0), (1500, 49.7, 0), (2300, 49.5, 100)]
)
def test_beyond_afrr_the_frequency_stays_off(tmp_path, size_mw, hz, shed_mw):
    run = with_sellers(tmp_path, size_mw)
    minute = minutes_of(run).loc[700]
    assert [minute.afrr_mw, minute.afrr_shortfall_mw] == close([200, size_mw - 200])
    assert [minute.frequency_hz, minute.shed_mw] == close([hz, shed_mw])
    assert (run.zones.imbalance_eur_mwh[46] == 10_000) == bool(shed_mw)


def test_fcr_is_shared_with_the_rest_of_the_area_and_paid_for(tmp_path):
    zone = {"fcr_mw": 150, "afrr_up_mw": 0, "reserve_up_mw": 0, "reserve_down_mw": 0}
    keys = MFRR | {"markets.reserve_capacity": {}, "zones.A": zone}
    seller = {"seller": producer(300, 40, automatic_reserves=["fcr"])}
    run = gc.run(sudden_load(tmp_path, 600, 120, keys, seller))
    assert of(run, "seller").fcr_energy_mwh.iloc[60] == close(120 * 150 / 600 / 4)
    assert set(run.trades.query("market == 'fcr_energy'").price_eur_mwh.round(6)) == {40}


@pytest.mark.parametrize(
    ("zone", "own_hz", "other_hz"), [("DK1", 49.994, 50), ("DK2", 49.985, 49.985)]
)
def test_dk1_has_the_continents_frequency(tmp_path, zone, own_hz, other_hz):
    keys = {"zones": {zone: {}, "SE3": {}}, "agents.town.zone": zone, "agents.base.zone": "SE3"}
    line = {"from": "SE3", "to": zone, "capacity_mw": 2000}
    run = gc.run(sudden_load(tmp_path, 600, 90, keys | {"lines": [line]}))
    assert [minutes_of(run, z).frequency_hz[600] for z in (zone, "SE3")] == close(
        [own_hz, other_hz]
    )


def test_mfrr_crosses_a_link_between_areas_and_afrr_does_not(tmp_path):
    keys = MFRR | {"zones": {"A": {}, "DK1": {}}, "agents.town.zone": "DK1"}
    keys["lines"] = [{"from": "A", "to": "DK1", "capacity_mw": 1060}]
    run = gc.run(sudden_load(tmp_path, 600, 100, keys, PEAK))
    home, abroad = (minutes_of(run, zone) for zone in ("DK1", "A"))
    assert not abroad.afrr_mw.round(6).any()
    assert home.loc[700, ["import_mw", "afrr_mw"]].tolist() == close([60, 40])
    assert abroad.mfrr_mw[700] == close(60)


def test_behind_a_full_line_a_zone_relies_on_its_own_reserves(tmp_path):
    keys = {"zones": {"A": {}, "B": {}}, "agents.town.zone": "B"}
    keys["lines"] = [{"from": "A", "to": "B", "capacity_mw": 1010}]
    run = gc.run(sudden_load(tmp_path, 600, 100, keys))
    assert minutes_of(run, "B").loc[700, ["import_mw", "afrr_mw"]].tolist() == close([10, 90])


@pytest.mark.slow
@pytest.mark.parametrize(("sized_by", "need_mw"), [("steps", 0), ("minutes", 118)])
def test_reserves_can_be_sized_by_the_minutes(tmp_path, sized_by, need_mw):
    load_mw = 1000 + np.tile(4 * np.arange(60), 72)
    file = write_series(tmp_path / "load.csv", minutes=1, load_mw=load_mw)
    agents = {"town": retailer("load_mw", "load_mw"), "plant": producer(3000, 40)}
    keys = MFRR | {"end": "2024-01-17", "zones.A.initial_reserve_mw": 7}
    keys["markets.reserve_capacity"] = {"sized_by": sized_by}
    needs_mw = gc.run(load(agents, keys, file)).zones.reserve_up_needed_mw
    assert needs_mw[::24].tolist() == close([7, 7, need_mw])


def test_a_plant_with_no_headroom_loses_only_its_unit_and_mfrr_holds_still():
    trips = {"unit_mw": 800, "per_year": 400, "repair_hours": 4}
    agents = {"town": retailer(2000, 2000), "base": producer(2000, 20, outages=trips)}
    agents["base"]["ramp_minutes"] = 10
    keys = DIRECT | {"step_minutes": 15, "seed": 2}
    minutes = minutes_of(gc.run(load(agents | {"peak": producer(3000, 60)}, keys)))
    trip = minutes.index[minutes.imbalance_mw.diff() < -799][0]
    assert minutes.imbalance_mw.loc[trip : trip + 75].tolist() == close([-800] * 76)
    assert minutes.mfrr_mw.loc[trip + 45 : trip + 75].diff().abs().max() < 10
