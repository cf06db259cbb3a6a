import re
from pathlib import Path

import pytest
from helpers import EMPTY, aggregator, pencil

import gateclosure as gc
from scenarios.config.overrides import parse_setting
from scenarios.reference import reference
from scenarios.shipped import shipped_scenarios

LINE = {"from": "A", "to": "B", "capacity_mw": 5}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"step_minute": 15}, "step_minute: unknown key. Did you mean 'step_minutes'?"),
        ({"markets.intrady": {}}, "markets.intrady: unknown key. Did you mean 'intraday'?"),
        ({"markets.mfrr.gates": "T-1h"}, "markets.mfrr.gates: unknown key. Did you mean 'gate'?"),
        (
            {"agents.mid.capacity": 1},
            "agents.mid.capacity: unknown key. Did you mean 'capacity_mw'",
        ),
        ({"zones.A.day_ahead": 1}, "zones.A.day_ahead: unknown key. Did you mean 'day_ahead_eur"),
        ({"lines": [{**LINE, "form": "A"}]}, "lines.0.form: unknown key. Did you mean 'from'?"),
        (
            {"agents.f": aggregator("battery", 1, 1, asset={"eficiency": 1})},
            "agents.f.assets.store.eficiency: unknown key. Did you mean 'efficiency'?",
        ),
        ({"agents.f": aggregator("batery", 1, 1)}, "store.kind: 'batery' is not known. Did you"),
        ({"agents.mid.kind": "produser"}, "agents.mid.kind: 'produser' is not known. Did you mean"),
        ({"agents.wnd.zone": "A"}, "there is no agent 'wnd'. Did you mean 'wind'?"),
        ({"agents.mid.zone": "B"}, "agents.mid.zone: there is no zone 'B'. Choose from: A."),
        ({"agents.mid.capacity_mw": -1}, "agents.mid.capacity_mw: -1 will not do; give a number"),
        ({"agents.mid.capacity_mw": float("nan")}, "capacity_mw: nan will not do"),
        ({"agents.mid.capacity_mw": True}, "capacity_mw: True will not do"),
        ({"agents.mid.capacity_mw": "15"}, "no column '15'. Give a number without quotes"),
        ({"agents.mid.water_value_eur_mwh": 5}, "agents.mid: give either marginal_cost_eur_mwh"),
        ({"agents.wind.strategy": "pont"}, "strategy: 'pont' is not known. Did you mean 'point'?"),
        ({"agents.wind.transformer": "t"}, "agents.wind.transformer: there is no transformer 't'"),
        ({"agents.tso": {"kind": "dso", "zone": "A"}}, "agents.tso: this name is reserved"),
        (
            {"agents.x": {"kind": "retailer", "zone": "A"}},
            "agents.x.actual_mw: this key is missing",
        ),
        ({"end": "2024-01-14"}, "end: 2024-01-14 is before start"),
        ({"end": "2024-02-30"}, "end: '2024-02-30' will not do"),
        ({"end": "15.01.2024"}, "write a day such as 2021-12-01"),
        ({"timezone": "Europe/Olso"}, "Did you mean 'Europe/Oslo'?"),
        ({"step_minutes": 30}, "step_minutes: 30 will not do; it should be 15 or 60"),
        ({"format": 2}, "Upgrade gateclosure"),
        ({"agents.base.steps": [1] * 201}, "has 201 entries. Give at most 200."),
        ({"zones": {f"z{n}": {} for n in range(1001)}}, "Give at most 1,000."),
        ({"forecasts.history_days": 61}, "it should be at most 60"),
        ({"end": "2124-01-15"}, "at most 50 years"),
        (
            {"markets.mfrr.gate": "T+15min"},
            "markets.mfrr.gate: 'T+15min' will not do; write a time",
        ),
        ({"markets.mfrr.gate": "T-13h"}, "mfrr.gate (T-13h) comes before day_ahead.gate"),
        ({"markets.day_ahead.gate": "D 12:00"}, "must close before the delivery day"),
        ({"markets.day_ahead.product_minutes": 15}, "shorter than step_minutes"),
        ({"markets.settlement.pricing": "double"}, "markets.settlement.pricing: 'double' is not"),
        ({"forecasts.error_left": {"1h": 0.5}}, "rise with the lead time and end at 1"),
        ({"lines": [LINE]}, "lines.0.to: there is no zone 'B'"),
        ({"zones.B": {}, "lines": [LINE, LINE]}, "lines.1: the limit from A to B is given twice"),
        ({"lines": [LINE], "lines.1.to": "A"}, "lines has 1 entries"),
        ({"fee_eur_mwh": 1}, "Did you mean 'markets.settlement.fee_eur_mwh'?"),
        (
            {"pricing": "dual"},
            "'markets.congestion.pricing' or 'markets.mfrr.pricing' "
            "or 'markets.redispatch.pricing' or 'markets.settlement.pricing'?",
        ),
        ({"markets.mfrr": False}, "set markets.mfrr.enabled"),
        ({"markets.mfrr.gate": 60}, "such as 'T-45min'"),
        ({"lines": LINE}, "under its own [[lines]]"),
        ({"start.day": 1}, "start is a value, not a table"),
    ],
)
def test_a_bad_scenario_is_refused_with_the_file_the_key_and_the_mend(overrides, message):
    with pytest.raises(gc.InputError, match=re.escape(message)) as refusal:
        gc.build(pencil(overrides))
    assert str(refusal.value).startswith(f"{EMPTY}: ")


def test_shares_of_a_series_cannot_exceed_the_whole():
    with pytest.raises(gc.InputError, match=r"add up to 1.2 \(NO1_wind_a, NO1_wind_b\)"):
        gc.build(gc.load("norway", {"agents.NO1_wind_b.share": 0.6}))


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_that_notepad_saved_is_the_same_scenario(tmp_path, encoding):
    text = shipped_scenarios()["starter"].read_text().replace("agents.town", 'agents."Tromsø"')
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "saved.toml").write_text(text, encoding=encoding, newline="\r\n")
    saved, clean = (gc.load(tmp_path / name).model_dump() for name in ("saved.toml", "clean.toml"))
    assert saved == clean
    assert "Tromsø" in saved["agents"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("dual", "dual"),
        ("1.5", 1.5),
        ("False", False),
        ("D-1 12:00", "D-1 12:00"),
        ("[1, 2]", [1, 2]),
    ],
)
def test_a_setting_needs_no_quotes(text, value):
    assert parse_setting(f"key={text}") == ("key", value)


def test_the_manifest_holds_a_scenario_that_loads_again(norway):
    again = gc.load(EMPTY, norway.manifest["scenario"])
    assert again.model_dump() == gc.load("norway", {"end": "2021-12-03"}).model_dump()


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs/reference/scenario-reference.md"
    assert page.read_text(encoding="utf-8") == reference(), "run 'make docs'"


def test_a_star_changes_every_agent_whose_name_fits():
    agents = gc.load("norway", {"agents.NO2_wind*.strategy": "quantile"}).agents
    changed = [name for name, a in agents.items() if getattr(a, "strategy", "") == "quantile"]
    assert changed == ["NO2_wind_a", "NO2_wind_b", "NO2_wind_coast"]
    with pytest.raises(gc.InputError, match="no agent's name fits"):
        gc.load("norway", {"agents.*solar*.strategy": "quantile"})
