"""A user's own strategy for each kind of agent: the manual's examples, and what a strategy sees."""

import gc as garbage
from dataclasses import FrozenInstanceError
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pytest
from helpers import (
    aggregator,
    assert_same_tables,
    close,
    of,
    pencil,
    producer,
    received_eur,
    run_pencil,
    supplier,
)
from random_systems import with_operators
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from simulator.forecasts.series import Series

EXAMPLE = Path(__file__).parents[2] / "docs/examples/own_strategies/scenario.toml"
AT = "2024-01-15 18:00"
# The farm gives 30 MW through a transformer for 24, and a site can take 10 for 5 EUR/MWh.
CONGESTED = {
    "markets.congestion.gates": ["T-1h"],
    "transformers.hill": {"operator": "dso", "capacity_mw": 24},
    "agents.wind.transformer": "hill",
    "agents.wind.forecast_mw": 30,
    "agents.dso": {"kind": "dso", "zone": "A"},
    "agents.site": supplier(5, down_mw=10),
}


@pytest.fixture(scope="module")
def run():
    """Day-ahead clears at 20 until 06:00, and then at mid's 40 + 5."""
    return gc.run(gc.load(EXAMPLE))


def why(run, agent, kind, at=AT):
    gates = gc.explain(run, agent, at).as_dict()["gates"]
    return next(gate["why"] for gate in gates if gate["gate"] == kind)


def test_the_batterys_strategy_buys_at_night_and_sells_in_the_evening(run):
    assert run.net_cash_eur()["battery"] == close(2 * (45 - 20))
    assert run.storage.stored_mwh[[1, 2, 17, 18]].tolist() == close([0, 2, 2, 0])
    assert why(run, "battery", "day_ahead") == ["It cycles once a day, from hour 2."]


def test_the_producers_strategy_sets_the_price_and_claims_no_built_in_reason(run):
    assert run.zones.day_ahead_eur_mwh.tolist() == close([20] * 6 + [45] * 18)
    assert why(run, "mid", "day_ahead") == ["Its own strategy, FixedMargin, chose these orders."]
    assert "at its cost" in " ".join(why(run, "mid", "mfrr"))
    assert of(run, "mid").day_ahead_markup.isna().all()


def test_the_tsos_strategy_sizes_the_reserve_and_activates_half(run):
    columns = ["reserve_up_mw", "reserve_down_mw", "mfrr_up_mwh", "automatic_reserves_mwh"]
    assert run.zones[columns].to_numpy() == close(np.tile([5, 0, 5, 5], (24, 1)))
    assert why(run, "tso", "delivery") == ["Its own strategy, Sparing, chose the volumes."]


def test_the_tso_sizes_by_what_it_has_seen():
    run = gc.run(
        pencil(
            {
                "end": "2024-01-16",
                "markets.reserve_capacity": {},
                "tso": gc.load(EXAMPLE).tso.model_dump(),
            }
        )
    )
    assert run.zones.reserve_up_needed_mw.tolist() == close([5] * 24 + [10] * 24)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vary", "measure", "difference"),
    [
        ("agents.mid.strategy_settings.margin_eur_mwh=0,10", "day_ahead_eur_mwh", 10 * 18 / 24),
        ("agents.battery.strategy_settings.discharge_hour=4,18", "profit_der_aggregator_eur", 50),
        ("tso.strategy_settings.activated_share=0.5,1", "removed_by_mfrr_mwh", 24 * 5),
    ],
)
def test_compare_sweeps_a_strategys_setting(tmp_path, vary, measure, difference):
    words = ["compare", str(EXAMPLE), "--vary", vary, "--seeds", "1", "--jobs", "1"]
    assert CliRunner().invoke(app, [*words, "--out", str(tmp_path)]).exit_code == 0
    table = np.genfromtxt(tmp_path / "runs.csv", delimiter=",", names=True)
    assert np.diff(table[measure]) == close([difference])


def test_a_dsos_strategy_chooses_what_it_buys():
    class Fixed(gc.DsoStrategy):
        class Settings(gc.StrategySettings):
            volume_mw: float

        def purchase_mw(self, outlook):
            assert outlook.offers.cost_eur_mwh.tolist() == close([5])
            return [self.settings.volume_mw]

    def run(volume_mw):
        keys = {"agents.dso.strategy": Fixed, "agents.dso.strategy_settings.volume_mw": volume_mw}
        return gc.run(pencil(CONGESTED | keys))

    assert run(4).transformers[["bought_mwh", "curtailed_mwh"]].iloc[8].tolist() == close([4, 2])
    with pytest.raises(gc.SimulationError, match=r"'dso' failed.*from 0 to the volume of each"):
        run(11)


def test_a_retailers_strategy_chooses_its_orders_and_not_its_load():
    class Short(gc.RetailerStrategy):
        def bid_day_ahead(self, gate):
            for product in gate.products:
                yield gc.Order(
                    "buy", product, self.view.forecasts[0].expected_mw.mean(product) - 3, 99
                )

        def planned_mw(self, periods):
            return np.zeros((1, len(periods)))

    town = of(gc.run(pencil({"agents.town.strategy": Short})), "town")
    assert town[["metered_mwh", "imbalance_mwh"]].iloc[0].tolist() == close([-100, -3])


def test_a_producers_strategy_can_leave_its_schedule():
    class Helping(gc.ProducerStrategy):
        def bid_mfrr(self, gate):
            return ()

        def planned_mw(self, periods):
            return super().planned_mw(periods) + 4

    run = gc.run(pencil({"agents.mid.strategy": Helping}))
    assert received_eur(run, "mid", "imbalance") == close(24 * 4 * 60)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", [0, 3])
def test_a_subclass_that_overrides_nothing_trades_as_the_built_in_strategy(seed):
    bases = {
        "producer": gc.ProducerStrategy,
        "retailer": gc.RetailerStrategy,
        "der_aggregator": gc.AggregatorStrategy,
        "portfolio": gc.PortfolioStrategy,
        "dso": gc.DsoStrategy,
    }
    scenario = gc.load(with_operators(seed), {"agents.brp*.strategy": "mfrr"})
    keys = {
        f"agents.{name}.strategy": type("Same", (bases[agent.kind],), {})
        for name, agent in scenario.agents.items()
        if agent.kind in bases
    }
    keys["tso.strategy"] = type("Same", (gc.TsoStrategy,), {})
    own, built_in = gc.run(gc.load(scenario, keys)), gc.run(scenario)
    assert own.net_cash_eur().to_dict() == close(built_in.net_cash_eur().to_dict(), 1e-4)


class Noisy(gc.WindStrategy):
    class Settings(gc.StrategySettings):
        spread_mw: float = 1.0

    def __init__(self):
        self.spread_mw, self.shift_mw = self.settings.spread_mw, 0.0

    def day_ahead_mw(self, outlook):
        return outlook.forecast_mw + self.shift_mw + self.spread_mw * self.rng.uniform(-1, 1)

    def learn(self, statement):
        self.shift_mw += statement.imbalance_mwh.mean()

    def explain(self, gate, outlook, orders):
        yield f"It shifts {outlook.forecast_mw:.0f} MW by {self.shift_mw:.0f}."


def test_a_wind_strategy_has_settings_and_learns_and_explains():
    keys = {"agents.wind.strategy": Noisy, "agents.wind.strategy_settings.spread_mw": 0}
    run = gc.run(pencil({"end": "2024-01-17", **keys}))
    # The first day is settled after the second has been bid.
    assert of(run, "wind").day_ahead_mwh[::24].tolist() == close([40, 40, 30])
    assert why(run, "wind", "day_ahead", "2024-01-17 08:00")[0] == "It shifts 40 MW by -10."
    assert run.manifest["scenario"]["agents"]["wind"]["strategy_settings"] == {"spread_mw": 0}


def test_its_random_stream_follows_the_seed_and_the_agent():
    def run(seed, **others):
        return gc.run(pencil({"agents.wind.strategy": Noisy, **others}), seed)

    assert_same_tables(run(1), run(1))
    sold_mwh = of(run(1), "wind").day_ahead_mwh
    assert not sold_mwh.equals(of(run(2), "wind").day_ahead_mwh)
    assert sold_mwh.equals(of(run(1, **{"agents.idle": producer(0, 1)}), "wind").day_ahead_mwh)


def test_a_wind_strategy_that_has_its_own_settings_and_rng_keeps_them():
    class Old(gc.WindStrategy):
        rng = "its own"

        def __init__(self):
            self.settings = {"share": 0.5}

        def day_ahead_mw(self, outlook):
            assert self.rng == "its own"
            return self.settings["share"] * outlook.forecast_mw

    assert of(gc.run(pencil({"agents.wind.strategy": Old})), "wind").day_ahead_mwh.iloc[0] == 20


def test_the_tso_learns_from_its_statement():
    seen = []

    class Learning(gc.TsoStrategy):
        def learn(self, statement):
            seen.append(statement)

    gc.run(pencil({"tso.strategy": Learning}))
    assert seen[0].imbalance_mwh == close(np.full((1, 24), -10))
    assert seen[0].regulating_eur_mwh == close(np.full((1, 24), 60))
    assert seen[0].net_cash_eur == close([10 * 1.15] * 24)


def watching(method, look, overrides=None):
    """What peak's strategy sees at each gate of one kind, by the gate's first period."""
    seen = {}

    def bid(self, gate):
        seen[gate.periods.start, gate.minute] = look(self.view, gate)
        return ()

    strategy = type("Watching", (gc.ProducerStrategy,), {method: bid})
    gc.run(pencil({"agents.peak.strategy": strategy, **(overrides or {})}))
    return seen


def test_the_history_has_only_what_has_been_published():
    """At 07:15 the hour from 06:00 has ended, and is published at 07:30."""
    seen = watching("bid_mfrr", lambda view, gate: view.history(hours=3))
    assert seen[0, -45].period.tolist() == []
    history = seen[8, 7 * 60 + 15]
    assert history.period.tolist() == [3, 4, 5]
    # Peak bids nothing, so automatic reserves follow mid's 5 MW, at 40 + 20.
    assert close(np.tile([10, 60, 40, -10], (3, 1))) == np.array(history[1:]).T


def test_the_book_shows_the_best_quotes_of_others_and_the_trades():
    """In the first round the farm buys mid's 5 MW, and its bid for 5 more rests at 45.15."""
    keys = {"markets.intraday.rounds": ["T-3h"], "forecasts.error_left": {"5h": 0, "12h": 1}}
    keys["agents.spare"] = producer(7, 70)
    book = watching(
        "bid_mfrr", lambda view, gate: view.book(gate.periods), keys | {"markets.mfrr.gate": "T-2h"}
    )[8, 6 * 60]
    assert book.best_bid == close((44 + 1.15, 5))
    assert [trade.volume_mw for trade in book.trades] == close([5])
    assert watching("bid_day_ahead", lambda view, gate: view.book(gate.products[0]), keys)[
        0, -720
    ] == (None, None, ())


def views():
    keys = CONGESTED | {"agents.store": aggregator("battery", 2, 8), "markets.intraday": {}}
    model = gc.build(pencil(keys))
    for _ in range(20):
        model.step()
    return model, {a.name: a.strategy.view for a in model.agents if hasattr(a, "strategy")}


def test_no_strategy_holds_the_model_an_agent_or_a_series():
    model, _ = views()
    seen, queue = set(), [agent.strategy for agent in model.agents if hasattr(agent, "strategy")]
    assert len(queue) == 8
    while queue:
        held = queue.pop()
        if id(held) not in seen and not isinstance(held, type | ModuleType | FunctionType):
            seen.add(id(held))
            assert not isinstance(held, gc.MarketModel | gc.Party | Series)
            queue += garbage.get_referents(held)


def test_a_view_cannot_be_written_to():
    _, by_name = views()
    store, wind = by_name["store"], by_name["wind"]
    for array in (
        store.account.position_mw[3],
        store.account.promised_mw[3],
        store.account.day_ahead_mw[3],
        store.account.state_of_charge_mwh,
        store.assets[0].max_mw,
        store.assets[0].storage.limits.max_mwh,
        wind.forecasts[0].expected_mw[range(3, 4)],
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0
    with pytest.raises(FrozenInstanceError):
        store.account = wind.account


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"agents.wind.strategy": Noisy, "agents.wind.strategy_settings.spread": 1},
            "agents.wind.strategy_settings.spread: unknown key. Did you mean 'spread_mw'",
        ),
        (
            {"agents.wind.strategy": Noisy, "agents.wind.strategy_settings.spread_mw": "wide"},
            "strategy_settings.spread_mw: 'wide' will not do; give a number",
        ),
        (
            {"agents.mid.strategy_settings.margin": 1},
            "the strategy 'opportunity_cost' has no Settings",
        ),
        (
            {"agents.mid.strategy_settings": 1},
            "agents.mid.strategy_settings: 1 will not do; give a table",
        ),
        ({"agents.mid.strategy": Noisy}, "Derive it from gateclosure.ProducerStrategy"),
        ({"agents.mid.strategy": "marginal"}, "Did you mean 'marginal_cost'"),
        ({"agents.tso.strategy": "quantile"}, "the TSO has a table of its own. Set tso.strategy"),
        (
            {"tso.strategy": type("Bare", (gc.TsoStrategy,), {"Settings": dict})},
            "needs Settings that derive from gateclosure.StrategySettings",
        ),
    ],
)
def test_a_slip_in_a_strategys_keys_is_named(keys, message):
    with pytest.raises(gc.InputError, match=message):
        pencil(keys)


@pytest.mark.parametrize(
    ("method", "answer", "message"),
    [
        ("activation_mw", [1, 2], r"gave the shape \(2,\), not \(1,\)"),
        ("activation_mw", None, "must return finite numbers of MW, not None"),
        ("reserve_need_mw", -1, "less than 0 MW of reserve"),
    ],
)
def test_a_wrong_answer_of_the_tsos_strategy_stops_the_run(method, answer, message):
    strategy = type("Wrong", (gc.TsoStrategy,), {method: lambda self, outlook: answer})
    keys = {
        "tso.strategy": strategy,
        "markets.reserve_capacity": {},
        "zones.A.initial_reserve_mw": 1,
    }
    with pytest.raises(gc.SimulationError, match=f"agent 'tso' failed.*{message}"):
        gc.run(pencil(keys))


def test_an_operators_strategy_with_nothing_to_decide_is_pointed_out():
    keys = {"markets": {"day_ahead": {}}, "tso.strategy": type("Idle", (gc.TsoStrategy,), {})}
    with pytest.warns(gc.InputWarning, match="tso.strategy: it has nothing to choose"):
        gc.build(pencil(keys))


def test_a_strategy_cannot_change_a_stores_physics():
    class Lossless(gc.AggregatorStrategy):
        def __init__(self):
            self.view.assets[0].storage.efficiency = 1.0

    with pytest.raises(gc.InputError, match="efficiency cannot change during a run"):
        run_pencil({"agents.cell": aggregator("battery", 1, 2, strategy=Lossless)})


def test_an_array_of_one_volume_counts_as_that_number_and_a_longer_one_names_its_party():
    class Unwrapped(gc.RetailerStrategy):
        def bid_day_ahead(self, gate):
            for product in gate.products:
                yield gc.Order("buy", product, self.view.forecasts[0].expected_mw[product], 90)

    keys = {"agents.town.strategy": Unwrapped}
    assert of(run_pencil(keys), "town").day_ahead_mwh.tolist() == close([-100] * 24)
    with pytest.raises(gc.SimulationError, match=r"'town' failed.*volume_mw must be one number"):
        run_pencil({**keys, "step_minutes": 15})
