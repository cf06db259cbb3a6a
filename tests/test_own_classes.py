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
        page = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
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
