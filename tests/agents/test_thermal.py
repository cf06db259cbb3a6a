"""Plants that have to be started: one against given prices, and fleets against a central plan."""

from itertools import groupby, product

import numpy as np
import pytest
from helpers import EMPTY, close, of, producer, retailer, run_pencil, write_series
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_diag, eye, hstack, kron

import gateclosure as gc
from agents.producer.thermal.commitment import CommitmentProblem, UnitState
from agents.producer.thermal.ramping_lp import safe_band_mw


def stretches(is_on):
    return [(on, len(list(hours))) for on, hours in groupby(is_on)]


def test_the_best_commitment_is_the_best_of_all_that_keep_the_minimum_times():
    rng = np.random.default_rng(0)
    for _ in range(60):
        margins, (start, up, down) = (
            rng.integers(-9, 10, 8).tolist(),
            rng.integers(0, 5, 3).tolist(),
        )
        state, profits = UnitState(bool(rng.integers(2)), int(rng.integers(3))), {}
        for is_on in product((False, True), repeat=8):
            (_, first), *later = stretches([state.is_on, *is_on])
            if first > state.locked_hours and all(n >= (down, up)[on] for on, n in later[:-1]):
                profits[is_on] = np.dot(margins, is_on) - start * sum(on for on, _ in later)
        best = CommitmentProblem(start, up, down).best(margins, state)
        assert best.profit_eur == profits[tuple(best.is_on)] == max(profits.values())


def test_any_mix_of_outputs_within_the_band_keeps_the_ramps():
    rng = np.random.default_rng(1)
    for _ in range(100):
        output_mw = (50 + rng.uniform(-10, 10, 12).cumsum()).clip(30, 70)
        low_mw, high_mw = safe_band_mw(output_mw, np.tile([[30.0], [70]], 12), np.full(11, 10.0))
        assert max((high_mw[1:] - low_mw[:-1]).max(), (high_mw[:-1] - low_mw[1:]).max()) < 10 + 1e-9
        assert (high_mw - low_mw).sum() > 20


@pytest.fixture
def last_day_mw(tmp_path):
    """The output of a plant of 100 MW at 50 EUR/MWh, once it knows the day's prices."""

    def run(prices, **keys):
        data = write_series(tmp_path / "prices.csv", price=prices * 6)
        plant = producer(100, 50, min_load_share=0.4, **keys)
        keys = {"zones.A.day_ahead_eur_mwh": "price", "end": "2024-01-20", "agents.it": plant}
        run = gc.run(
            gc.load(EMPTY, keys | {"markets": {"day_ahead": {}, "settlement": {}}}, data=data)
        )
        assert of(run, "it").imbalance_mwh.to_numpy() == close(0)
        return of(run, "it").metered_mwh[-48:-24].tolist()

    return run


TWO_PEAKS = [0] * 6 + [90] * 3 + [0] * 7 + [90] * 3 + [0] * 5


def test_it_starts_twice_where_that_beats_running_through(last_day_mw):
    """Seven hours at minimum load would lose 14,000 EUR."""
    assert last_day_mw(TWO_PEAKS, start_cost_eur=3000) == close([100 * (p > 0) for p in TWO_PEAKS])


def test_a_minimum_down_time_keeps_it_running_between_the_peaks(last_day_mw):
    expected_mw = [0] * 6 + [100] * 3 + [40] * 7 + [100] * 3 + [0] * 5
    prices = [p + 20 * (8 < hour < 16) for hour, p in enumerate(TWO_PEAKS)]
    assert last_day_mw(prices, start_cost_eur=3000, min_down_hours=10) == close(expected_mw)


def test_a_minimum_up_time_lengthens_a_run_into_its_best_neighbours(last_day_mw):
    prices = [0] * 8 + [120] * 2 + [40] * 2 + [0] * 12
    assert last_day_mw(prices, min_up_hours=4) == close([0] * 8 + [100] * 2 + [40] * 2 + [0] * 12)


def test_it_runs_at_a_loss_until_midnight_to_save_tomorrows_start(last_day_mw):
    """Three evening hours lose 1,200 EUR, and a start costs 3,000."""
    prices = [80] * 6 + [0] * 10 + [80] * 5 + [40] * 3
    expected_mw = [100] * 6 + [0] * 10 + [100] * 5 + [40] * 3
    assert last_day_mw(prices, start_cost_eur=3000) == close(expected_mw)


def test_it_ramps_up_before_a_peak_and_down_after_it(last_day_mw):
    prices = [0] * 6 + [45] * 2 + [90] * 4 + [45] * 2 + [0] * 10
    expected_mw = [0] * 6 + [40, 70] + [100] * 4 + [70, 40] + [0] * 10
    assert last_day_mw(prices, ramp_mw_per_hour=30) == close(expected_mw)


@pytest.mark.parametrize(
    ("dip_mw", "keys", "expected_mw"),
    [
        (0, {"min_down_hours": 6}, [400] * 3 + [0] * 6 + [400] * 3),
        (
            150,
            {"ramp_mw_per_hour": 80},
            [390, 310, 230, 150, 150, 150, 230, 310, 390, 400, 400, 400],
        ),
    ],
)
def test_it_sells_only_what_its_limits_allow_around_a_dip_in_its_capacity(
    tmp_path, dip_mw, keys, expected_mw
):
    data = write_series(tmp_path / "plant.csv", capacity_mw=[400] * 3 + [dip_mw] * 3 + [400] * 18)
    plant = producer("capacity_mw", 20, min_load_share=0.4, **keys)
    own = of(run_pencil({"zones.A.day_ahead_eur_mwh": 60, "agents": {"it": plant}}, data), "it")
    assert own.imbalance_mwh.to_numpy() == close(0)
    assert own.metered_mwh.sum() == close(sum(expected_mw) + 12 * 400)


def test_its_limits_hold_at_the_meter_whatever_a_strategy_sells():
    class Jumpy(gc.ProducerStrategy):
        def bid_day_ahead(self, gate):
            return [gc.Order("sell", gate.products[hour], 100, 0) for hour in (0, 5, 8, 9, 10)]

    plant = producer(100, 50, min_load_share=0.4, ramp_mw_per_hour=30, min_down_hours=3)
    keys = {"zones.A.day_ahead_eur_mwh": 60, "agents": {"it": plant | {"strategy": Jumpy}}}
    run = run_pencil(keys | {"markets": {"day_ahead": {}}})
    assert of(run, "it").metered_mwh[:13].tolist() == close(
        [100, 70, 40, 0, 0, 0, 0, 0, 40, 70, 100, 70, 40]
    )


def after_a_surprise(hour=12, **keys):
    """Three hours before noon, someone bids 300 EUR/MWh for 50 MW. Day-ahead left the plant off."""

    class Buyer(gc.Party):
        def bid_intraday(self, gate):
            if gate.periods.start == hour:
                yield gc.Order(
                    "buy", gate.periods, 50 + self.account.position_mw[gate.periods].item(), 300
                )

    plant = producer(100, 80, min_load_share=0.4, start_cost_eur=5000, **keys)
    agents = {"town": retailer(100, 100), "base": producer(100, 20), "it": plant}
    agents["buyer"] = {"kind": Buyer, "zone": "A"}
    rules = {
        "markets.intraday.rounds": ["T-3h", "T-2h"],
        "markets.mfrr.enabled": False,
        "markets.day_ahead.max_price_eur_mwh": 40,
    }
    return of(run_pencil({"agents": agents, **rules}), "it")


def test_it_starts_after_day_ahead_for_a_bid_that_pays_for_the_start():
    own = after_a_surprise()
    assert own.metered_mwh.tolist() == close([0] * 12 + [50] + [0] * 11)
    assert own.running_cost_eur.sum() == close(50 * 80 + 5000)


@pytest.mark.parametrize(
    "keys", [{"start_notice_hours": 3.5}, {"min_up_hours": 6}, {"intraday_limit_mw": 30}]
)
def test_it_stays_off_without_the_notice_or_where_the_whole_run_would_lose(keys):
    assert not after_a_surprise(**keys).metered_mwh.any()


def test_a_start_after_day_ahead_keeps_the_minimum_up_time_though_that_is_unsold():
    own = after_a_surprise(min_up_hours=2)
    assert own.metered_mwh.tolist() == close([0] * 12 + [50, 40] + [0] * 10)


@pytest.mark.parametrize("key", ["ramp_mw_per_hour", "min_up_hours", "min_down_hours"])
def test_a_limit_of_a_started_plant_needs_a_minimum_load(key):
    with pytest.raises(gc.InputError, match=f"{key} is for a plant.*Give min_load_share too"):
        run_pencil({f"agents.base.{key}": 2})


def random_fleet(count, seed, is_slow):
    rng, plants = np.random.default_rng(seed), {}
    for number in range(count):
        capacity_mw = float(rng.integers(50, 400))
        plant = producer(capacity_mw, round(rng.uniform(30, 150), 2))
        plant |= {"min_load_share": round(rng.uniform(0.25, 0.5), 2)}
        plant |= {"start_cost_eur": capacity_mw * int(rng.integers(30, 120))}
        if is_slow:
            plant |= {
                "min_up_hours": int(rng.integers(1, 7)),
                "min_down_hours": int(rng.integers(1, 7)),
            }
            plant |= {"ramp_mw_per_hour": capacity_mw * round(rng.uniform(0.25, 0.7), 2)}
        plants[f"plant{number}"] = plant
    return plants


def daily_load_mw(plants, days, seed):
    hours, rng = np.arange(24 * days), np.random.default_rng(seed)
    shape = np.interp(hours % 24, [0, 4, 8, 13, 18, 24], [0.4, 0.33, 0.68, 0.5, 0.75, 0.4])
    total_mw = sum(plant["capacity_mw"] for plant in plants.values())
    return (total_mw * shape * np.interp(hours, hours[::24], rng.uniform(0.85, 1.1, days))).round()


def least_cost_eur(plants, load_mw):
    """A lower bound from the central MILP, whose columns are output, on and start."""
    hours, count = len(load_mw), len(plants)

    def key(name, default=None):
        return np.repeat([plant.get(name, default) for plant in plants.values()], hours).astype(
            float
        )

    def diagonal(values):
        return eye(count * hours).multiply(values[:, None])

    def window(name):
        lengths = (max(plant.get(name, 1), 1) for plant in plants.values())
        return block_diag([sum(eye(hours, k=-lag) for lag in range(n)) for n in lengths])

    capacity_mw, same = key("capacity_mw"), eye(count * hours)
    min_load_mw, ramp_mw = capacity_mw * key("min_load_share"), key("ramp_mw_per_hour", 1e4)
    change, none = kron(eye(count), eye(hours) - eye(hours, k=-1)), 0 * same
    is_first = np.tile(np.arange(hours) == 0, count) * 1.0  # every plant is on before it
    jump = diagonal(np.maximum(min_load_mw - ramp_mw, 0))
    at_most = [
        ([same, -diagonal(capacity_mw), none], 0),
        ([-same, diagonal(min_load_mw), none], 0),
        ([none, change, -same], is_first),
        ([none, -same, window("min_up_hours")], 0),
        # A stop is a start less the change.
        (
            [none, same - window("min_down_hours") @ change, window("min_down_hours")],
            1 - window("min_down_hours") @ is_first,
        ),
        ([change, none, -jump], ramp_mw + 1e4 * is_first),
        ([-change, jump @ change, -jump], ramp_mw + 1e4 * is_first),
    ]
    total = kron(np.ones((1, count)), eye(hours))
    rows = [LinearConstraint(hstack(parts), ub=most) for parts, most in at_most]
    rows.append(LinearConstraint(hstack([total, 0 * total, 0 * total]), load_mw, load_mw))
    costs = np.r_[key("marginal_cost_eur_mwh"), 0 * capacity_mw, key("start_cost_eur")]
    bounds = Bounds(0, np.r_[capacity_mw, np.ones(2 * count * hours)])
    whole = np.repeat([0, 1, 0], count * hours)
    return milp(
        costs, constraints=rows, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0.002}
    ).mip_dual_bound


def run_fleet(folder, plants, load_mw, overrides=None):
    data = write_series(folder / "load.csv", load_mw=load_mw)
    keys = {
        "agents": plants | {"town": retailer("load_mw", "load_mw")},
        "markets": {"day_ahead": {}},
    }
    keys |= {"end": f"2024-01-{14 + len(load_mw) // 24}", **(overrides or {})}
    return gc.run(gc.load(EMPTY, keys, data=data))


def assert_keeps_its_limits(run, plants):
    for name, plant in plants.items():
        output_mw = of(run, name).metered_mwh.to_numpy()
        min_load_mw, is_on = plant["capacity_mw"] * plant["min_load_share"], output_mw > 1e-6
        assert output_mw[is_on].min(initial=np.inf) > min_load_mw - 1e-6
        least_hours = plant.get("min_down_hours", 0), plant.get("min_up_hours", 0)
        assert all(
            hours >= least_hours[on] for on, hours in stretches([True, *is_on.tolist()])[1:-1]
        )
        ramp_mw = plant.get("ramp_mw_per_hour", np.inf)
        most_mw = np.where(is_on[1:] & is_on[:-1], ramp_mw, max(ramp_mw, min_load_mw))
        assert (np.abs(np.diff(output_mw)) < most_mw + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("is_slow", [False, True], ids=["starts", "ramps and minimum times"])
def test_thirty_plants_cost_within_3_percent_of_a_central_unit_commitment(tmp_path, is_slow):
    plants = random_fleet(30, 11, is_slow)
    run = run_fleet(tmp_path, plants, load_mw := daily_load_mw(plants, 3, 11))
    assert run.positions.imbalance_mwh.to_numpy() == close(0, 1e-5)
    assert_keeps_its_limits(run, plants)
    assert 1 <= run.positions.running_cost_eur.sum() / least_cost_eur(plants, load_mw) < 1.03


@pytest.mark.parametrize("count", [40, pytest.param(200, marks=pytest.mark.slow)])
def test_a_fleet_of_blocks_has_no_scarcity_price_while_plants_stand_idle(tmp_path, count):
    plants = random_fleet(count, 5, is_slow=False)
    run = run_fleet(
        tmp_path, plants, daily_load_mw(plants, 1, 5), {"markets.day_ahead.max_nodes": 100}
    )
    dearest = max(plant["marginal_cost_eur_mwh"] for plant in plants.values())
    assert run.zones.day_ahead_eur_mwh.max() < 3 * dearest


@pytest.mark.slow
def test_a_few_mw_are_not_curtailed_to_save_a_start(tmp_path):
    plants = random_fleet(30, 2, is_slow=True)
    assert (
        run_fleet(tmp_path, plants, daily_load_mw(plants, 2, 2)).zones.day_ahead_eur_mwh.max() < 450
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_intraday_and_mfrr_keep_every_plant_within_its_limits(tmp_path, seed):
    plants = random_fleet(8, seed, is_slow=True)
    load_mw = daily_load_mw(plants, 2, seed)
    series = retailer("A_load_forecast_mw", "A_load_actual_mw")
    keys = {
        "markets": {name: {} for name in ("intraday", "mfrr", "settlement")},
        "agents.town": series,
    }
    keys |= {"markets.day_ahead.max_nodes": 50}
    keys["generator.A.load"] = {
        "mean_mw": 0.8 * load_mw.mean(),
        "error_share": 0.1,
        "daily_swing": 0.3,
    }
    run = gc.run(gc.load(EMPTY, {"agents": plants, "end": "2024-01-16", "seed": seed, **keys}))
    assert run.positions.query("agent != 'town'")[["intraday_mwh", "mfrr_mwh"]].any().all()
    assert_keeps_its_limits(run, plants)
