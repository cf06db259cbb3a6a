"""The answers in the comments of the two reference scenarios, to the cent."""

import pytest
from helpers import close, run_pencil, shared_file

import gateclosure as gc

HOURLY_CASH_EUR = {
    "town": -4000,
    "wind": 988.50,
    "base": 2000,
    "mid": 700,
    "peak": 300,
    "exchange": 0,
    "tso": 11.50,
}
DAILY_CASH_EUR = {name: 24 * cash_eur for name, cash_eur in HOURLY_CASH_EUR.items()}


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_by_hand_gives_its_answers(step_minutes):
    run = gc.run(gc.load(shared_file("scenarios/by_hand.toml"), {"step_minutes": step_minutes}))
    assert run.net_cash_eur().to_dict() == close(DAILY_CASH_EUR)
    assert set(run.zones.day_ahead_eur_mwh) == {40}
    assert set(run.zones.imbalance_eur_mwh) == {60}
    assert run.zones.mfrr_up_mwh.sum() == close(240)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_day_on_which_the_clocks_change_has_its_own_length(day, hours, step_minutes):
    run = run_pencil({"start": day, "end": day, "step_minutes": step_minutes})
    assert run.zones.time.nunique() == hours * 60 // step_minutes
    assert run.net_cash_eur().to_dict() == close({k: hours * v for k, v in HOURLY_CASH_EUR.items()})


@pytest.mark.parametrize(
    ("month", "pricing", "cash_eur"),
    [
        ("03", "single", 103_693_806.33),
        ("03", "dual", 101_898_703.53),
        ("10", "single", 62_174_163.24),
        ("10", "dual", 60_827_801.54),
    ],
)
def test_denmark_replay_gives_its_answers(month, pricing, cash_eur):
    overrides = {
        "start": f"2023-{month}-01",
        "end": f"2023-{month}-31",
        "markets.settlement.pricing": pricing,
    }
    run = gc.run(gc.load(shared_file("scenarios/denmark_replay.toml"), overrides))
    assert run.net_cash_eur()["west_wind"] == close(cash_eur, 0.005)
    assert len(run.zones) == {"03": 743, "10": 745}[month]
