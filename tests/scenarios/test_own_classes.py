"""A user's class is named in the scenario, with no edit to the package."""

import re
from pathlib import Path

import pytest
from helpers import close, of, pencil, received_eur, run_pencil

import gateclosure as gc
from scenarios.shipped import shipped_scenarios


@pytest.fixture
def mine(tmp_path):
    """Writes a user's file. With no source given, it has the examples of the docs."""

    def write(source=None):
        page = (Path(__file__).parents[2] / "docs/how-to/own-classes.md").read_text(
            encoding="utf-8"
        )
        examples = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
        (tmp_path / "mine.py").write_text(examples + (source or ""))
        return tmp_path / "mine.py"

    return write


def test_a_strategy(mine):
    run = run_pencil({"agents.wind.strategy": f"{mine()}:Cautious"})
    assert of(run, "wind").day_ahead_mwh.to_numpy() == close(0.9 * 40)


def test_a_pricing_rule(mine):
    run = run_pencil({"markets.settlement.pricing": f"{mine()}:Halfway"})
    assert received_eur(run, "wind", "imbalance") == close(-24 * 10 * 50)


@pytest.mark.parametrize(("value_eur_mwh", "bought_mwh"), [(70, 8), (10, 0)])
def test_an_agent(mine, value_eur_mwh, bought_mwh):
    boiler = {
        "kind": f"{mine()}:Boiler",
        "zone": "A",
        "power_mw": 8,
        "value_eur_mwh": value_eur_mwh,
    }
    assert of(run_pencil({"agents.boiler": boiler}), "boiler").metered_mwh.to_numpy() == close(
        -bought_mwh
    )


def test_the_file_is_found_beside_the_scenario_and_opening_the_run_does_not_run_it(mine, tmp_path):
    source = mine()
    text = shipped_scenarios()["starter"].read_text()
    scenario = tmp_path / "own.toml"
    scenario.write_text(text.replace('"stochastic"', '"mine.py:Cautious"'))
    gc.run(gc.load(scenario, {"end": "2024-03-04"}), out=tmp_path / "run")
    source.write_text("raise SystemExit")
    assert str(source) in gc.open_run(tmp_path / "run").manifest["input_sha256"]


def test_an_error_in_an_agent_names_the_agent_the_gate_and_the_period(mine):
    source = "class Broken(gc.WindStrategy):\n    def intraday_mw(self, outlook): return 1 / 0"
    overrides = {"agents.wind.strategy": f"{mine(source)}:Broken", "markets.intraday.rounds": []}
    message = "'wind' failed at the intraday gate for 2024-01-15 00:00 CET: ZeroDivision.*mine.py"
    with pytest.raises(gc.SimulationError, match=message):
        run_pencil(overrides)


def test_a_party_that_sells_a_mw_twice_fails_the_audit(mine):
    source = (
        "class Greedy(Boiler):\n"
        "    def bid_mfrr(self, gate): yield gc.Order('buy', gate.periods, 1, -999)"
    )
    boiler = {"kind": f"{mine(source)}:Greedy", "zone": "A", "power_mw": 8, "value_eur_mwh": 70}
    with pytest.raises(gc.AuditError, match="no MW is promised twice: boiler"):
        run_pencil({"agents.boiler": boiler})


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("", "Cautius", "Did you mean 'Cautious'"),
        ("", "Halfway", "no complete subclass of gateclosure.WindStrategy"),
        ("def (", "Cautious", "fails when it is run .SyntaxError"),
    ],
)
def test_a_class_that_will_not_do_is_bad_input(mine, source, name, message):
    with pytest.raises(gc.InputError, match=f"agents.wind.strategy: .*{message}"):
        pencil({"agents.wind.strategy": f"{mine(source)}:{name}"})


@pytest.mark.parametrize("annotation", ["type('Curve', (), {})", "'Missing'"])
def test_a_setting_of_a_type_that_cannot_be_checked_is_bad_input(mine, annotation):
    source = f"class Odd(Boiler):\n    class Settings(gc.PartySettings):\n        x: {annotation}"
    with pytest.raises(gc.InputError, match=r"agents.odd.kind: .*Odd has Settings that cannot"):
        pencil({"agents.odd": {"kind": f"{mine(source)}:Odd", "zone": "A", "x": 1}})


def slip(mine, body):
    """The overrides for a boiler whose class has this body."""
    source = f"class Slip(Boiler):\n    {body}"
    kind = f"{mine(source)}:Slip"
    return {"agents.boiler": {"kind": kind, "zone": "A", "power_mw": 8, "value_eur_mwh": 70}}


ONE_MW = "inputs.known(1, 'x')"


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("self.settings.pwer_mw", r"cannot be set up: AttributeError: .*pwer_mw"),
        ("1 / 0", r"cannot be set up: ZeroDivisionError: .*mine.py, line \d+"),
        (f"gc.Asset('a', -{ONE_MW}, {ONE_MW})", "must return a list of one or more Assets"),
        ("None", "must return a list"),
        ("[]", "must return a list"),
        ("[gc.Asset('a', -8.0, 0.0)]", "asset 'a' a min_mw that is not a number for each period"),
        (f"[gc.Asset('a', -{ONE_MW}, {ONE_MW}[:3])]", "a max_mw that is not a number"),
        (f"[gc.Asset('a', -{ONE_MW}, {ONE_MW} * float('nan'))]", "a max_mw that is not a number"),
        (f"[gc.Asset('a', {ONE_MW}, 0 * {ONE_MW})]", "above its max_mw at 2024-01-15 00:00"),
    ],
)
def test_a_slip_in_set_up_is_bad_input(mine, returned, message):
    with pytest.raises(gc.InputError, match=f"agents.boiler.kind: .*Slip .*{message}"):
        run_pencil(slip(mine, f"def set_up(self, inputs): return {returned}"))


def test_settings_must_be_those_of_a_party(mine):
    with pytest.raises(gc.InputError, match=r"Slip needs Settings that derive from gateclosure"):
        pencil(slip(mine, "class Settings: power_mw: float"))


def test_a_strategy_that_cannot_be_made_is_bad_input(mine):
    source = "class Needy(Cautious):\n    def __init__(self, share): ..."
    with pytest.raises(gc.InputError, match=r"agents.wind.strategy: .*cannot be set up: .*share"):
        run_pencil({"agents.wind.strategy": f"{mine(source)}:Needy"})


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("100.0", "a finite number for each period"),
        ("[1, 2]", "a finite number for each period"),
        ("None", "a finite number for each period"),
        ("[float('nan')] * len(periods)", "a finite number for each period"),
    ],
)
def test_a_running_cost_that_will_not_do_names_the_agent_and_the_day(mine, returned, message):
    place = "'boiler' failed at the settlement gate for 2024-01-15 00:00 CET to .* 23:00 CET"
    with pytest.raises(gc.SimulationError, match=f"{place}: .*{message}"):
        run_pencil(slip(mine, f"def running_cost_eur(self, periods): return {returned}"))


def test_a_running_cost_may_be_a_list(mine):
    run = run_pencil(slip(mine, "def running_cost_eur(self, periods): return [3] * len(periods)"))
    assert of(run, "boiler").running_cost_eur.to_numpy() == close(3)


@pytest.mark.parametrize("returned", ["None", "gc.Order('buy', gate.products[0], 1, 50)"])
def test_orders_that_are_not_yielded_get_the_mend(mine, returned):
    with pytest.raises(gc.SimulationError, match=r"bid_day_ahead returned .*Yield each order"):
        run_pencil(slip(mine, f"def bid_day_ahead(self, gate): return {returned}"))


def test_a_misspelt_method_gets_a_warning(mine):
    with pytest.warns(gc.InputWarning, match="bid_intra_day, .*Did you mean 'bid_intraday'"):
        run_pencil(slip(mine, "def bid_intra_day(self, gate): return []"))
    source = "class Typo(gc.WindStrategy):\n    def dayahead_mw(self, outlook): return 0"
    with pytest.warns(gc.InputWarning, match="Did you mean 'day_ahead_mw'"):
        run_pencil({"agents.wind.strategy": f"{mine(source)}:Typo"})


@pytest.mark.parametrize("helper", ["bid_price", "bid_day_ahead_2", "_bid_intraday"])
def test_a_helper_method_gets_none(mine, helper):
    run = run_pencil(slip(mine, f"def {helper}(self): ..."))
    assert not any("never calls" in notice for notice in run.manifest["notices"])
