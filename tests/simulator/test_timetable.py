import pytest
from helpers import pencil

import gateclosure as gc

EVERY_MARKET = {f"markets.{name}": {} for name in ("preflex", "intraday", "congestion")}


def gates(overrides=None):
    model, closed = gc.build(pencil({**EVERY_MARKET, **(overrides or {})})), []
    while model.running:
        model.step()
        closed.append(model.gate)
    return closed


def life_of(period, closed):
    return [(f"{g.time:%d %H:%M}", g.kind) for g in closed if period in g.periods]


def test_a_period_goes_through_its_gates_one_step_each():
    assert life_of(8, gates()) == [
        ("14 12:00", "day_ahead"),
        ("14 13:00", "preflex"),
        ("14 15:00", "intraday"),
        ("15 02:00", "intraday"),
        ("15 05:00", "intraday"),
        ("15 05:00", "congestion"),
        ("15 06:00", "intraday"),
        ("15 07:00", "intraday"),
        ("15 07:00", "congestion"),
        ("15 07:00", "preflex_call"),
        ("15 07:15", "mfrr"),
        ("15 08:00", "delivery"),
        ("15 09:00", "settlement"),
    ]


def test_days_interleave_and_gates_stay_local_when_the_clocks_change():
    closed = gates(
        {"start": "2024-03-30", "end": "2024-04-02", "markets.preflex.gate": "D-2 09:00"}
    )
    assert [gate.minute for gate in closed] == sorted(gate.minute for gate in closed)
    auctions = [gate for gate in closed if gate.kind == "day_ahead"]
    assert [(gate.time.hour, len(gate.products)) for gate in auctions] == [
        (12, 24),
        (12, 23),
        (12, 24),
        (12, 24),
    ]


def test_there_is_a_round_at_closing_and_none_after_it():
    closed = gates(
        {"markets.intraday": {"gate": "T-150min", "rounds": ["D 10:00", "T-2h", "T-3h"]}}
    )
    rounds = [gate for gate in closed if gate.kind == "intraday"]
    assert [time for time, _ in life_of(12, rounds)] == ["15 09:00", "15 09:30"]
    assert [time for time, _ in life_of(13, rounds)] == ["15 10:00", "15 10:30"]


def test_a_model_that_has_ended_says_so():
    model = gc.build(pencil())
    model.finish()
    with pytest.raises(gc.SimulationError, match="has ended"):
        model.step()


def test_the_earliest_gates_work_across_the_longest_day():
    overrides = {"start": "2024-10-24", "end": "2024-10-29", "agents.flex.backing_hours": 96}
    overrides |= {f"markets.{market}.gate": "D-2 00:00" for market in ("day_ahead", "preflex")}
    run = gc.run(
        gc.load("starter", {**overrides, "markets.intraday.rounds": ["D-2 00:00", "T-36h"]})
    )
    assert len(run.zones) == 5 * 24 + 25
    assert run.positions.preflex_mwh.any()
