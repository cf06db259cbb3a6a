from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import close, of, pencil, producer, retailer, run_pencil

import gateclosure as gc
from simulator.common.random_streams import Streams
from simulator.markets.gate_kinds import GateKind
from simulator.physics.outages import OutageSchedule, OutageSettings
from simulator.time.clock import Clock


def tripping(capacity_mw, **keys):
    """Base serves the town's 100 MW, and loses units of 10 MW about four times a day."""
    outages = {"unit_mw": 10, "per_year": 1500, "repair_hours": 4, **keys}
    plants = {"base": producer(capacity_mw, 20, outages=outages), "peak": producer(200, 21)}
    return {"end": "2024-01-17", "agents": {"town": retailer(100, 100), **plants}}


def lost_mw(clock, seed=0, **keys):
    schedule = OutageSchedule(clock, Streams(seed))
    outages = schedule.add("plant", OutageSettings(unit_mw=1, **keys))
    schedule.publish(SimpleNamespace(is_delivery=True, minute=10**9))
    return outages


def test_trips_have_their_rate_and_their_mean_time_of_repair():
    """By Little's law, 500 trips a year of 24 hours keep a mean of 1.37 units out."""
    outages = lost_mw(Clock(date(2020, 1, 1), date(2029, 12, 31), "UTC", 60), per_year=500)
    assert outages.output_lost_mw.sum() == pytest.approx(5000, rel=0.04)
    assert outages.capacity_lost_mw.mean() == pytest.approx(500 * 24 / 8760, rel=0.06)


def test_they_depend_on_the_seed_and_not_on_the_start_or_the_step():
    def last_week(start, minutes=60, seed=0):
        clock = Clock(date(2024, 1, start), date(2024, 1, 20), "UTC", minutes)
        return lost_mw(clock, seed, per_year=300).capacity_lost_mw[:: 60 // minutes][-168:].tolist()

    assert last_week(1) == last_week(14) == last_week(7, 15) != last_week(1, seed=1)


@pytest.mark.parametrize(("takeover_minutes", "lost_mwh"), [(60, 10), (15, 2.5), (0, 0)])
def test_a_plant_with_room_loses_a_units_output_until_the_others_take_over(
    takeover_minutes, lost_mwh
):
    run = run_pencil(tripping(500, takeover_minutes=takeover_minutes))
    base = of(run, "base")
    trips = (base.outage_mw.diff() > 0).to_numpy()
    assert trips.sum() > 5
    assert base.imbalance_mwh[trips].to_numpy() == close(-lost_mwh)
    assert base.imbalance_mwh[base.outage_mw == 0].to_numpy() == close(0)
    assert run.zones.from_outages_mwh.to_numpy() == close(base.imbalance_mwh.to_numpy())


def test_a_plant_without_room_is_short_until_it_has_bought_the_energy_back():
    stuck = of(run_pencil(tripping(100, takeover_minutes=0)), "base")
    assert stuck.metered_mwh.to_numpy() == close(100 - stuck.outage_mw.to_numpy())
    trading = of(run_pencil({**tripping(100, takeover_minutes=0), "markets.intraday": {}}), "base")
    # Intraday closes before the trip in its own hour and the next, and never later than that.
    news_mw = (trading.outage_mw > 0).rolling(2, min_periods=1).max() * 20
    assert (-trading.imbalance_mwh <= news_mw + 1e-6).all()
    assert 0 < -trading.imbalance_mwh.sum() < -0.7 * stuck.imbalance_mwh.sum()


def test_nobody_knows_of_a_trip_before_it_happens():
    model = gc.build(pencil(tripping(500, takeover_minutes=60)))
    (outages,) = (a.outages for a in model.state.ledger.assets if a.outages)
    delivered = 0
    while model.running:
        model.step()
        delivered += model.gate.kind is GateKind.DELIVERY
        assert not outages.output_lost_mw[delivered:].any()
    assert np.count_nonzero(outages.output_lost_mw) > 5
