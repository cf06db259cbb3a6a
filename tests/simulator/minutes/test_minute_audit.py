import numpy as np
import pytest
from helpers import aggregator, assert_same_tables, close, producer, random_grid, retailer
from minute_cases import load, minutes_of, sudden_load
from random_systems import with_minutes
from scipy.optimize import linprog

import gateclosure as gc
from simulator.clearing.sharing import Providers, share
from simulator.markets.balancing.minutes import steps

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7, 12, 16, 24, 30, 1, 4, 11, 33])
def test_the_minutes_of_a_random_system_add_up_in_its_tables(seed):
    run = gc.run(with_minutes(seed))
    rows, zones = run.realtime.dropna(subset="frequency_hz"), run.zones.set_index(["time", "zone"])
    parts = ["imbalance_mw", "mfrr_mw", "afrr_mw", "fcr_mw", "shed_mw", "import_mw"]
    assert rows[parts].sum(axis=1).abs().max() < 1e-4

    step_minutes = run.manifest["scenario"]["step_minutes"]
    by_step = rows.groupby([rows.time.dt.floor(f"{step_minutes}min"), "zone"])
    mwh = by_step[parts].mean() * step_minutes / 60
    zones = zones.loc[mwh.index]
    automatic_mwh = zones.automatic_reserves_mwh + zones.automatic_by_parties_mwh
    assert mwh.imbalance_mw.tolist() == close(zones.imbalance_mwh.tolist(), 1e-4)
    assert mwh.mfrr_mw.tolist() == close((zones.mfrr_up_mwh - zones.mfrr_down_mwh).tolist())
    assert (mwh.afrr_mw + mwh.fcr_mw).tolist() == close(automatic_mwh.tolist())


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_on_which_the_clocks_change_has_all_its_minutes(day, hours):
    run = gc.run(gc.load("starter", {"start": day, "end": day, "balancing.resolution_minutes": 1}))
    assert len(run.realtime) == 60 * hours
    assert set(run.realtime.time.diff().dropna().dt.total_seconds()) == {60}


def test_a_seed_gives_the_same_minutes():
    first, second = (gc.run(with_minutes(12)) for _ in range(2))
    assert_same_tables(first, second)
    assert first.realtime.equals(second.realtime)


def swing(values):
    """It leaves the mean of the step as it is."""
    values[..., 0] += 5000
    values[..., 1] -= 5000


def shift(values):
    values[..., 0] += 1


@pytest.mark.parametrize(
    ("figure", "spoil", "claim"),
    [
        ("output_mw", shift, "the minutes add up to the meters"),
        ("output_mw", swing, "assets keep their limits in every minute"),
        ("output_mw", swing, "stores keep their limits in every minute"),
        ("output_mw", swing, "stored energy follows the minutes"),
        ("output_mw", swing, "transformers keep their limits in every minute"),
        ("mfrr_mw", lambda values: shift(values[0]), "the minutes add up to the mfrr trades"),
        ("afrr_mw", shift, "the minutes add up to the afrr_energy trades"),
        ("fcr_mw", swing, "FCR and aFRR stay within what was sold in every minute"),
        ("imbalance_mw", shift, "the minutes add up to the imbalance"),
        ("imbalance_mw", swing, "each zone balances in every minute"),
        ("flow_mw", swing, "lines keep their limits in every minute"),
        ("flow_mw", swing, "links keep their ramp limits in every minute"),
    ],
)
def test_the_audit_finds_a_spoilt_minute(monkeypatch, figure, spoil, claim):
    deliver = steps.MinuteSteps.deliver

    def spoiling(self, gate, tso):
        delivered = deliver(self, gate, tso)
        if gate.periods.start == 5:
            spoil(getattr(self._logs[5], figure))
        return delivered

    monkeypatch.setattr(steps.MinuteSteps, "deliver", spoiling)
    agents = {
        "town": retailer(100, 100, "B"),
        "plant": producer(500, 40, automatic_reserves=["fcr"]),
        "cell": aggregator("battery", 10, 20, transformer="hill"),
        "dso": {"kind": "dso", "zone": "A"},
    }
    keys = {
        "balancing.resolution_minutes": 15,
        "zones": {"A": {}, "B": {}},
        "lines": [{"from": "A", "to": "B", "capacity_mw": 200, "ramp_mw_per_minute": 30}],
        "transformers.hill": {"operator": "dso", "capacity_mw": 50},
    }
    with pytest.raises(gc.AuditError, match=claim):
        gc.run(load(agents, keys))


@pytest.mark.parametrize("seed", range(60))
def test_reserves_are_shared_at_the_least_cost_that_the_lines_allow(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)
    zones, flows = len(grid.zones), grid.empty_flows(range(1))
    surplus_mw, zone = rng.integers(-30, 30, zones).astype(float), rng.integers(zones, size=7)
    providers = Providers(zone, rng.integers(0, 15, (2, 7)) * 1.0, rng.integers(1, 5, (2, 7)) * 1.0)
    given_mw, unmet_mw, after = share(surplus_mw, flows, [np.ones(zones, dtype=bool)], providers)

    exports_mw = surplus_mw + np.bincount(zone, given_mw, zones) + unmet_mw
    assert grid.exports_mw(np.array(after.flow_mw)) == close(exports_mw)
    at, eye = np.eye(zones)[:, zone], np.eye(zones)
    best = linprog(
        [*providers.rank.ravel(), *[100] * 2 * zones, *[0] * len(grid.lines)],
        A_eq=np.hstack([at, -at, eye, -eye, eye[:, grid.targets] - eye[:, grid.sources]]),
        b_eq=-surplus_mw,
        bounds=[(0, mw) for mw in providers.ready_mw.ravel()]
        + [(0, None)] * 2 * zones
        + list(zip(flows.lowest_mw, flows.highest_mw, strict=True)),
    )
    cost = np.sum(providers.rank * np.maximum([given_mw, -given_mw], 0))
    assert cost + 100 * np.abs(unmet_mw).sum() == close(best.fun)


def test_the_tso_orders_the_same_until_a_surprise_has_been_measured(tmp_path):
    keys = {"markets.mfrr": {"direct_activation": True, "direct_delay_minutes": 0}}
    calm, hit = (
        minutes_of(gc.run(sudden_load(tmp_path, 610, size_mw, keys, {"peak": producer(300, 60)})))
        for size_mw in (0, 200)
    )
    acts = ["mfrr_mw", "afrr_mw"]
    assert hit.loc[:610, acts].equals(calm.loc[:610, acts])
    assert (hit.loc[611, acts] > 0).all()
