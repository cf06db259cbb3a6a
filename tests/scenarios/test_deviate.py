"""`deviate` finds the deviations that a pencil does, and measures them on other seeds."""

import json

import pytest
from gaming_cases import against_a_fringe, overloaded, reserve_auction
from helpers import EMPTY, close, producer, supplier, wind
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.deviation.search import BestResponse, Family, Knob

QUICK = {"search_seeds": 1, "seeds": 2, "jobs": 1}
PROTECTED = {"markets.congestion.plan_fee_eur_mwh": 85}


def searched(families, profit_eur):
    search, answer = BestResponse(families, profit_eur({})).search(), None
    try:
        while True:
            answer = [profit_eur(trial) for trial in search.send(answer)]
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("cliff", [3.3, 10, 47, 75, 900])
def test_the_search_comes_close_to_a_cliff_wherever_it_lies(cliff):
    knob = Knob("markup", [2.0**power for power in range(11)])

    def profit_eur(trial):
        return 1000 * (markup := trial.get("markup", 0)) * (markup < cliff)

    best = searched([Family("markup", "markup", [knob])], profit_eur).best
    assert 0.96 * cliff < best.trial["markup"] < cliff


@pytest.mark.parametrize(
    ("load_mw", "first_rival", "second_rival"), [(120, 50, 90), (115, 50, 90), (120, 50, 110)]
)
def test_the_search_finds_a_gain_that_lies_between_a_flat_stretch_and_a_cliff(
    load_mw, first_rival, second_rival
):
    """A plant of 100 MW at 20 loses 60 MW of the load to one rival, and then all to the next."""

    def profit_eur(trial):
        price = 20 + trial.get("markup", 0)
        if price < first_rival:
            return 100 * (first_rival - 20)
        return (load_mw - 60) * (price - 20) * (price < second_rival)

    knob = Knob("markup", [50 * 2.0**power for power in range(-5, 3)])
    best = searched([Family("markup", "markup", [knob])], profit_eur).best
    assert best.profit_eur == pytest.approx((load_mw - 60) * (second_rival - 20), rel=0.02)


def test_the_search_joins_families_and_passes_over_trials_that_fail():
    def profit_eur(trial):
        a, b = trial.get("a", 0), trial.get("b", 0)
        return -float("inf") if a > 3 else 100 * (a * (4 - a) + b * (6 - b))

    families = [Family(key, key, [Knob(key, [1, 2, 3, 4, 5])]) for key in "abc"]
    response = searched(families, profit_eur)
    assert response.best == ({"a": 2, "b": 3}, 1300)
    assert response.by_family["c"].trial == {}


@pytest.mark.slow
def test_a_small_price_taker_that_bids_its_cost_gains_nothing():
    overrides = {"zones.A.day_ahead_eur_mwh": 45, "markets.intraday": {}, "markets.settlement": {}}
    found = gc.deviate(against_a_fringe(50, overrides, small=producer(1, 30)), "small", **QUICK)
    assert (found.headline["gain_eur"], found.headline["verdict"]) == (0, "no gain")
    assert found.inputs["changes"] == {}
    assert len(found.tables["trials"]) > 25


def test_a_dominant_producer_asks_the_textbook_markup():
    """Its residual demand is 120 - p, so it asks (120 + 20) / 2, and earns 50 times 50 an hour."""
    found = gc.deviate(
        against_a_fringe(120, large=producer(200, 20)), "large", families="markup", **QUICK
    )
    assert found.inputs["changes"] == {
        "agents.large.conduct.markup_eur_mwh.day_ahead": close(50, 2)
    }
    assert found.headline["gain_eur"] == pytest.approx(24 * 2500, rel=0.02)
    assert found.tables["others"].gain_eur["town"] == pytest.approx(-24 * 120 * 50, rel=0.04)


class Sloped(gc.ProducerStrategy):
    """Steps would leave a whole range of equilibria."""

    def bid_day_ahead(self, gate):
        return [gc.Order("sell", p, 200, 0, end_price_eur_mwh=200) for p in gate.products]


@pytest.mark.slow
def test_two_producers_that_withhold_settle_at_cournots_equilibrium():
    """With p = 150 - a - b and costs of 30, each sells 40, at a price of 70."""
    smooth = {"agents.fringe.strategy": Sloped}
    scenario = against_a_fringe(150, smooth, a=producer(100, 30), b=producer(100, 30))
    found = gc.deviate(scenario, ["a", "b"], families="withholding", **QUICK)
    assert found.headline["settled"]
    run = gc.run(gc.load(scenario, found.inputs["changes"]))
    sold_mw = run.positions.groupby("agent").day_ahead_mwh.mean()
    assert sold_mw[["a", "b"]].tolist() == close([40, 40], 3)
    assert run.zones.day_ahead_eur_mwh.mean() == close(70, 2)


@pytest.mark.slow
def test_of_two_pivotal_producers_under_one_price_one_bids_high_and_the_other_rides_along():
    """The first has the residual demand 80 - p, so it asks (80 + 30) / 2. The other sells all."""
    scenario = against_a_fringe(150, a=producer(70, 30), b=producer(70, 30))
    found = gc.deviate(scenario, ["a", "b"], families="markup", **QUICK)
    assert found.headline["settled"]
    assert found.inputs["changes"] == {"agents.a.conduct.markup_eur_mwh.day_ahead": close(25, 3)}
    assert found.tables["parties"].gain_eur["a"] == pytest.approx(24 * 25 * 25, rel=0.04)


@pytest.mark.slow
def test_rivals_who_undercut_each_other_without_end_are_said_not_to_settle():
    """Edgeworth's case: both are paid as bid, and neither can give the DSO its 10 MW alone."""
    rivals = {f"agents.{name}": supplier(10, down_mw=8) for name in ("compressor", "cooling")}
    found = gc.deviate(
        overloaded(rivals), ["compressor", "cooling"], families="markup", rounds=3, **QUICK
    )
    assert not found.headline["settled"]
    assert (found.tables["rounds"].gain_eur > 0).all()


@pytest.mark.slow
def test_a_false_plan_is_found_and_no_longer_pays_once_plans_are_checked():
    """Alone it can ask just under 20 for 10 MW. By lying it gets just under 85 for 15."""
    found = gc.deviate(overloaded(), "compressor", **QUICK)
    gains_eur = found.tables["families"].gain_eur / 24
    assert gains_eur["markup, Congestion"] == pytest.approx(10 * 10, rel=0.04)
    assert gains_eur["false plan"] == pytest.approx(15 * 75, rel=0.04)
    assert "of infeed to the DSO that never comes" in found.headline["does"]
    assert found.tables["others"].index[0] == "dso"

    checked = gc.deviate(overloaded(PROTECTED), "compressor", **QUICK).tables["families"]
    assert checked.verdict["false plan"] == "no gain"
    assert checked.gain_eur["markup, Congestion"] == close(24 * gains_eur["markup, Congestion"])


@pytest.mark.slow
def test_inc_dec_is_found():
    """It gets just under the cooling's 20 for its 10 MW, or just under 10 without a compressor."""
    scenario = overloaded({"agents.generator": producer(10, 60, transformer="hill")})
    found = gc.deviate(scenario, "generator", families="inc_dec", **QUICK)
    assert found.headline["gain_eur"] / 24 == pytest.approx(100, rel=0.1)
    assert "lets the DSO pay it for not running" in found.headline["does"]


@pytest.mark.slow
def test_reselling_options_is_found_under_the_old_cover_and_no_longer_pays_under_the_new():
    """An option costs 1, and brings a MWh that was sold at 45. The seller has 30 of them."""

    class Seller(gc.Party):
        def set_up(self, inputs):
            return [gc.Asset("gas", inputs.known(0, "x"), inputs.known(30, "x"))]

        def bid_preflex(self, gate):
            return [gc.Order("sell", product, 30, 1, 0, "up") for product in gate.products]

    def gain_eur(cover):
        keys = {
            "zones.A": {"day_ahead_eur_mwh": 45, "imbalance_eur_mwh": 45},
            "markets": {"day_ahead": {}, "settlement": {"fee_eur_mwh": 5}},
            "markets.preflex": {"cover": cover, "price_share": 1 / 45},
            "agents.farm": wind(40, 40, capacity_mw=100, strategy="stochastic"),
            "agents.seller": {"kind": Seller, "zone": "A"},
        }
        found = gc.deviate(gc.load(EMPTY, keys), "farm", families="options", **QUICK)
        return found.headline["gain_eur"] / 24

    assert gain_eur("open_position") == pytest.approx(30 * 44, rel=0.02)
    assert gain_eur("forecast_change") == 0


def test_a_pivotal_seller_of_reserve_asks_the_cap():
    scenario = reserve_auction({"markets.reserve_capacity.demand_cap_eur_mw": 150})
    found = gc.deviate(scenario, "large", families="markup", markets="reserve_capacity", **QUICK)
    assert found.headline["gain_eur"] == close(24 * 40 * 145)
    assert found.tables["others"].gain_eur["tso"] == close(-24 * 100 * 145)


class Quantity(gc.ProducerStrategy):
    class Settings(gc.StrategySettings):
        offered_mw: float = 100
        is_shy: bool = True

    def bid_day_ahead(self, gate):
        volume_mw = self.settings.offered_mw / (1 + 9 * self.settings.is_shy)
        return [gc.Order("sell", product, volume_mw, 0) for product in gate.products]


def test_the_settings_of_a_users_strategy_are_searched_and_refused_ones_are_left_out():
    scenario = against_a_fringe(120, large=producer(200, 20, strategy=Quantity))
    found = gc.deviate(scenario, "large", families="settings", **QUICK)
    assert found.tables["parties"].honest_eur["large"] + found.headline[
        "gain_eur"
    ] == pytest.approx(24 * 2500, rel=0.05)
    assert "trials failed, and were left out" in found.inputs["notices"][0]


@pytest.mark.slow
def test_a_gain_by_luck_does_not_survive_fresh_seeds():
    """The price is given, so only a bet on the sign of the farm's error could look like a gain."""

    class Lucky(gc.ProducerStrategy):
        class Settings(gc.StrategySettings):
            stream: int = 0

        def bid_day_ahead(self, gate):
            share = self.view.chance(str(self.settings.stream)).random()
            return [gc.Order("sell", product, share, 0) for product in gate.products]

    scenario = against_a_fringe(50, small=producer(1, 0, strategy=Lucky))
    keys = {"strategy_settings.stream": (1, 60)}
    found = gc.deviate(scenario, "small", families="settings", keys=keys, **(QUICK | {"seeds": 6}))
    assert found.inputs["changes"]
    assert not set(found.inputs["seeds"]) & set(found.inputs["search_seeds"])
    assert found.headline["verdict"] == "no clear gain"


@pytest.mark.slow
def test_the_command_writes_an_experiment_that_gives_the_same_gain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "deviate transformer --agent compressor --family markup --set end=2018-01-01"
    command += " --set agents.farm.forecast_mw=50 --search-seeds 1 --seeds 2 --jobs 1"
    told = CliRunner().invoke(app, command.split())
    assert told.exit_code == 0, told.output
    assert "It asks a markup of" in told.stdout
    assert "Who pays" in told.stdout

    monkeypatch.setattr(
        "scenarios.experiments.workers.run_job", lambda job: pytest.fail("ran again")
    )
    found = json.loads(CliRunner().invoke(app, [*command.split(), "--json"]).stdout)
    monkeypatch.undo()
    with pytest.warns(gc.InputWarning, match="too few"):
        both = gc.compare(tmp_path / "runs/deviate-transformer/strategic.toml", jobs=1)
    gains_eur = [
        both.run("strategic", seed).profit_eur() - both.run("honest", seed).profit_eur()
        for seed in found["seeds"]
    ]
    assert (sum(gains_eur) / 2)["compressor"] == close(found["gain_eur"])
    assert found["gain_eur"] > 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "compresor"}, "Did you mean 'compressor'"),
        ({"families": "incdec"}, "Did you mean 'inc_dec'"),
        ({"families": "inc_dec"}, "no deviation to search suits it. It has markup, withholding"),
        ({"markets": "mfrr"}, "'mfrr' does not run here"),
        ({"keys": {"down": (0, 5)}}, "agents.compressor has no such key"),
        ({"keys": {"down_mw": (5, 0)}}, "is no range"),
        ({"seeds": 1}, "seeds: 1 will not do"),
        ({"warm_up_days": 1}, "leave nothing"),
    ],
)
def test_bad_input_is_named_before_any_run(arguments, message):
    with pytest.raises(gc.InputError, match=message):
        gc.deviate(overloaded(), **({"agent": "compressor"} | arguments))
