import json
import re
import shutil
import sys
from datetime import UTC, datetime

import pandas as pd
import pytest
from helpers import (
    BY_HAND,
    aggregator,
    assert_same_tables,
    close,
    pencil,
    producer,
    run_pencil,
    write_series,
)
from random_systems import with_operators
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from gateclosure.stories.period import Period
from scenarios.history.moments import clock_of, period_at
from scenarios.history.stored import stored_records

AT = "2024-01-15 08:00"


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def text(story):
    return " ".join(str(story).split())


def ledger_eur(run, agent, time):
    cash = run.cash[run.cash.time == pd.Timestamp(time)]
    return cash.amount_eur[cash.payee == agent].sum() - cash.amount_eur[cash.payer == agent].sum()


def check_against_the_tables(run, story):
    """With a replay and without, each gate moves the same cash and the same energy."""
    assert story.notice is None
    index = period_at(clock_of(run), story.time)
    stored = gc.Story(Period(run, index, stored_records(run, index), "no replay"), story.agent)
    rows = run.positions[run.positions.time == pd.Timestamp(story.time)].set_index("agent")
    for agent in run.agents.agent:
        own, columns = story.of(agent), ["position_mwh", "cash_eur"]
        assert own.net_cash_eur == close(ledger_eur(run, agent, story.time), 1e-4)
        assert own.cash_eur.sum() == close(own.net_cash_eur, 1e-4)
        assert text(own).endswith(f"Net {own.net_cash_eur:z,.2f} EUR")
        assert " nan" not in text(own)
        if agent in rows.index:
            assert stored.of(agent).gates[columns].to_numpy() == close(
                own.gates[columns].to_numpy()
            )
            sold_mwh = rows.metered_mwh[agent] - rows.imbalance_mwh[agent]
            assert own.gates.position_mwh.iloc[-1] == close(sold_mwh)


def test_the_wind_party_of_the_reference_file_arrives_at_988_50(tmp_path):
    gc.run(gc.load(BY_HAND), out=tmp_path / "run")
    result = call("explain", tmp_path / "run", "--agent", "wind", "--at", AT)
    assert result.exit_code == 0
    assert result.stdout.split()[-3:] == ["Net", "988.50", "EUR"]


def test_the_story_follows_the_pencil_gate_by_gate():
    story = gc.explain(run_pencil(), "wind", AT)
    assert story.gates.gate.tolist() == ["day_ahead", "mfrr", "delivery", "settlement"]
    assert story.gates.cash_eur.tolist() == close([1600, 0, 0, -611.5])
    assert story.gates.forecast_mw[[0, 2]].tolist() == [40, 30]
    assert story.cash_eur.to_dict() == {
        "day_ahead": 1600,
        "imbalance": -600,
        "imbalance_fee": -11.5,
    }
    for words in (
        "Sell 40 MW at 0.00 EUR/MWh or more",
        "A cleared at 40.00 EUR/MWh",
        "left it 10 MWh short",
        "The TSO had mid and peak regulate up, by 10 MWh",
        "that cost it 200.00 EUR",
    ):
        assert words in text(story)
    assert "Regulate up 5 MW at 40.00 EUR/MWh or more" in text(story.of("mid"))
    assert "mFRR: it sold 5 MWh to tso, at 60.00 EUR/MWh" in text(story.of("mid"))
    assert "It had no room left to go up" in text(story.of("base"))


def test_a_quarter_hour_has_a_quarter_of_the_cash():
    story = gc.explain(run_pencil({"step_minutes": 15}), "wind", "2024-01-15 08:20")
    assert f"{story.time:%H:%M}" == "08:15"
    assert story.net_cash_eur == close(988.5 / 4)


@pytest.mark.slow
@pytest.mark.parametrize("at", ["2021-12-01 00:00", "2021-12-02 18:00"])
def test_each_sum_in_norway_is_the_ledgers(norway, at):
    check_against_the_tables(norway, gc.explain(norway, at=at))


@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_any_scenario_replays_from_its_manifest(seed):
    run = gc.run(with_operators(seed))
    check_against_the_tables(run, gc.explain(run))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("denmark", {"rules": "nordic-2025"}),
        ("denmark", {"rules": "nordic-2021"}),
        ("portfolio", {}),
        ("transformer", {}),
    ],
)
@pytest.mark.slow
def test_the_shipped_scenarios_replay(name, changes):
    run = gc.run(gc.load(name, changes | {"end": gc.load(name).start}))
    check_against_the_tables(run, gc.explain(run))


def test_recording_every_period_changes_no_result():
    scenario = gc.load("starter", {"end": "2024-03-05"})
    model = gc.build(scenario)
    model.record(model.clock.periods)
    assert_same_tables(model.finish(), gc.run(scenario))


@pytest.mark.parametrize(
    ("agent", "changes", "words"),
    [
        ("wind", {"agents.wind.strategy": "quantile"}, "is then the 50% quantile"),
        (
            "peak",
            {"agents.peak.mfrr_limit_mw": 20},
            "100 MW of room to go up, but offers 20 MW at most (mfrr_limit_mw)",
        ),
        ("peak", {"agents.peak": producer(100, 5000)}, "did not let in 100 MW"),
        # It would pay 40 * 1.1 + 1.15, which only mid's 5 MW meet.
        ("wind", {"markets.intraday": {}, "agents.wind.actual_mw": 0}, "zone stood at 60.00 EUR"),
        ("flex", {"agents.flex": aggregator("battery", 10, 400)}, "go up by 10 MW (power bound)"),
        ("flex", {"agents.flex": aggregator("battery", 10, 2)}, "MW (energy bound)"),
    ],
)
def test_the_story_names_the_limit_that_bound(agent, changes, words):
    assert words in text(gc.explain(run_pencil(changes), agent, AT))


def test_a_time_with_an_offset_is_the_same_moment():
    run = run_pencil()
    times = [
        AT,
        "2024-01-15T07:00Z",
        "2024-01-15 09:30+02:00",
        datetime(2024, 1, 15, 7, tzinfo=UTC),
    ]
    assert {gc.explain(run, "wind", at).time.isoformat() for at in times} == {
        "2024-01-15T08:00:00+01:00"
    }


def test_the_hour_that_comes_twice_needs_its_offset():
    run = run_pencil({"start": "2024-10-27", "end": "2024-10-27"})
    with pytest.raises(gc.InputError, match=r"'2024-10-27 02:00\+02:00' or '2024-10-27 02:00\+01"):
        gc.explain(run, "wind", "2024-10-27 02:00")
    for offset, utc_hour in (("+02:00", 0), ("+01:00", 1)):
        story = gc.explain(run, "wind", f"2024-10-27 02:00{offset}")
        assert story.time.astimezone(UTC) == datetime(2024, 10, 27, utc_hour, tzinfo=UTC)
        assert story.gates.position_mwh.iloc[-1] == 40
        assert story.net_cash_eur == close(988.5)


def test_a_trade_on_an_earlier_order_is_told_apart_from_what_the_new_orders_got():
    story = gc.explain(gc.run(gc.load("classroom"), seed=1), "hydro", "2024-03-05 05:00")

    def total(sentences, pattern):
        return sum(float(found) for found in re.findall(pattern, " ".join(sentences)))

    rounds = [gate for gate in story.as_dict()["gates"] if gate["gate"] == "intraday"]
    assert any(total(gate["knew"], r"earlier round, it sold ([\d.]+)") for gate in rounds)
    for gate in rounds:
        sold_or_left_mw = total(gate["got"], r"(?:It sold|orders to sell,) ([\d.]+)")
        assert sold_or_left_mw == close(total(gate["ordered"], r"Sell ([\d.]+)"), 0.02)


def test_gates_name_their_time_zone_on_a_day_when_the_clocks_change():
    run = run_pencil({"start": "2024-10-27", "end": "2024-10-27"})
    story = str(gc.explain(run, "wind", "2024-10-27 02:00+02:00"))
    assert "Delivery, D 02:00 CEST" in story
    assert "Settlement, D 02:00 CET" in story


def test_a_folder_of_runs_points_to_one_of_them(tmp_path):
    gc.run(pencil(), out=(inner := tmp_path / "runs" / "arm" / "seed-0"))
    with pytest.raises(gc.InputError, match=re.escape(f"Give one, such as {inner}")):
        gc.explain(tmp_path)


@pytest.mark.parametrize(
    ("agent", "at", "words"),
    [
        ("wnd", "2024-03-31 08:00", "Did you mean 'wind'?"),
        ("wind", "noon", "Write it as '2024-03-31 08:00'"),
        ("wind", "2024-04-01 00:00", "to 2024-03-31 23:00 CEST"),
        ("wind", "2024-03-31 02:30", "the clocks skip"),
        ("wind", "0001-01-01 00:00+05:00", "is not a time"),
    ],
)
def test_a_wrong_party_or_time_gets_its_mend(tmp_path, agent, at, words):
    gc.run(pencil({"start": "2024-03-31", "end": "2024-03-31"}), out=tmp_path / "run")
    result = call("explain", tmp_path / "run", "--agent", agent, "--at", at)
    assert result.exit_code == 2
    assert words in result.stderr


def test_without_its_data_a_run_still_gives_its_sum_and_with_a_moved_copy_all(tmp_path):
    file = write_series(tmp_path / "wind.csv", actual=[30] * 24)
    run = gc.run(pencil({"agents.wind.actual_mw": "actual"}, data=file))
    moved = shutil.move(file, tmp_path / "moved.csv")
    with pytest.warns(gc.InputWarning, match="no longer there"):
        assert gc.explain(run, "wind", AT).net_cash_eur == close(988.5)
    write_series(file, actual=[35] * 24)
    with pytest.warns(gc.InputWarning, match="has changed"):
        assert "Ordered" not in str(gc.explain(run, "wind", AT))
    assert "Ordered" in str(gc.explain(run, "wind", AT, data=moved))


def test_a_replay_that_disagrees_is_not_told(tmp_path):
    gc.run(pencil(), out=tmp_path / "run")
    manifest = json.loads((path := tmp_path / "run/manifest.json").read_text())
    manifest["scenario"]["agents"]["peak"]["marginal_cost_eur_mwh"] = 70.0
    path.write_text(json.dumps(manifest))
    result = call("explain", tmp_path / "run", "--agent", "wind", "--at", AT, "--json")
    assert "disagrees with the run: mid has 350.0000 EUR in mfrr, for 300.0000" in result.stderr
    story = json.loads(result.stdout)
    assert story["net_cash_eur"] == close(988.5)
    assert not any(gate["ordered"] for gate in story["gates"])


def test_a_run_folder_runs_no_code_unasked(tmp_path, monkeypatch):
    trace = tmp_path / "ran"
    (tmp_path / "mine.py").write_text(
        f"import gateclosure as gc\nopen({str(trace)!r}, 'w').close()\n"
        "class Half(gc.WindStrategy):\n    def day_ahead_mw(self, outlook): return 20\n"
    )
    run = gc.run(pencil({"agents.wind.strategy": f"{tmp_path}/mine.py:Half"}), out=tmp_path / "run")
    assert "Its own strategy, Half, chose" in text(gc.explain(run, "wind", AT))

    trace.unlink()
    for module in [name for name in sys.modules if name.startswith("gateclosure_plugin")]:
        monkeypatch.delitem(sys.modules, module)
    for command in ("explain", "report"):
        assert "--run-code" in call(command, run.path).stderr
    assert not trace.exists()
    assert "Half" in call("explain", run.path, "--run-code").stdout
    assert trace.exists()
