import os
import re
import socket
import subprocess
import sys

import pytest
from helpers import close, received_eur
from test_explain import call

import gateclosure as gc
from gateclosure.classroom import figures
from gateclosure.classroom.entries import Field
from gateclosure.classroom.game import ROUNDS, Game, bill, standings
from gateclosure.classroom.watched_day import NO_INTRADAY, Rules, watched_day

PATIENCE_MS = 120_000
# The server, with a note of each connection that it opens and each name that it looks up.
SERVER = """
import sys
def note(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        print("OUTGOING", event, arguments, flush=True)
        raise OSError("no network")
sys.addaudithook(note)
from gateclosure.cli import app
app(["classroom", "--no-browser", "--port", "0"])
"""
# What the browser types, written as a user's own strategy.
SAME_AS_TYPED = """
import gateclosure as gc
class Typed(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        return 100.5 if outlook.period == 3 else round(outlook.forecast_mw, 1)
    def option_bids(self, outlook):
        return [gc.OptionBid("up", 4, 40)]
    def intraday_mw(self, outlook):
        if outlook.lead_minutes == 60:
            return 0.5 * super().intraday_mw(outlook)
        return -7 if outlook.lead_minutes == 60 * (2 + outlook.period % 6) else 0
"""


def suggested(game):
    return {key: str(field.suggested) for key, field in game.turn.fields.items()}


def played(weather):
    game, turns = Game(weather), []
    while not game.is_over:
        turns.append(game.turn)
        game = game.after(suggested(game))
    return game, turns


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    pytest.importorskip("solara")
    home = tmp_path_factory.mktemp("classroom")
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    with (home / "errors").open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-c", SERVER],
            cwd=home,
            env=environment | {"SOLARA_HOME": str(home), "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "1"},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
    try:
        yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
    finally:
        process.terminate()
        printed = process.communicate()[0]
    assert "OUTGOING" not in printed
    assert (home / "errors").read_text() == ""


def open_page(tab, address, name):
    tab.set_default_timeout(PATIENCE_MS)
    tab.goto(address)
    tab.get_by_role("button", name=name).click()
    return tab


def send(tab, then):
    tab.get_by_role("button", name="Send").click()
    tab.get_by_text(then).wait_for()


def rows(tab, name):
    tab.locator(f"#{name} tr").first.wait_for()
    cells = [row.split("\t") for row in tab.locator(f"#{name} tr").all_inner_texts()[1:]]
    return {row[0]: [float(cell.replace(",", "") or 0) for cell in row[1:]] for row in cells}


def test_a_day_played_in_the_browser_ends_in_the_ledgers_bill(server, page, tmp_path):
    open_page(page, server, "Play").get_by_label("03:00").fill("100,5")
    send(page, "Turn 2 of 6")
    page.get_by_label("Up options").fill("4")
    page.get_by_label("Limit for up").fill("40")
    send(page, "Turn 3 of 6")
    for quarter in range(4):
        for hour in range(6 * quarter, 6 * quarter + 6):
            page.get_by_label(f"{hour:02}:00").fill("-7")
        page.get_by_label("Last round").fill("50")
        send(page, f"Turn {quarter + 4} of 6" if quarter < 3 else "The day is settled")

    (tmp_path / "typed.py").write_text(SAME_AS_TYPED)
    typed, point = (
        gc.run(gc.load("classroom", ROUNDS | {"agents.wind.strategy": strategy}), seed=1)
        for strategy in (f"{tmp_path}/typed.py:Typed", "point")
    )
    shown = rows(page, "bill")
    markets = ["day_ahead", "preflex", "intraday", "imbalance", "imbalance_fee"]
    for market, (_, cash_eur) in zip(markets, shown.values(), strict=False):
        assert cash_eur == close(received_eur(typed, "wind", market), 0.005)
        assert cash_eur != 0
    assert shown["Net"][1] == close(typed.net_cash_eur()["wind"], 0.005)
    assert rows(page, "standings")["point"][0] == close(point.net_cash_eur()["wind"], 0.005)
    assert all(url.startswith(server) for url in page.requests)
    assert page.errors == []


@pytest.mark.slow
def test_two_tabs_have_a_game_each_and_a_wrong_entry_stops_one(server, page):
    first, second = (open_page(tab, server, "Play") for tab in (page, page.context.new_page()))
    second.get_by_label("05:00").fill("301")
    send(first, "Turn 2 of 6")
    send(second, "Mend the fields in red first")
    field = second.locator(".v-input", has=second.get_by_label("05:00"))
    field.get_by_text("Give 0 to 300 MW").wait_for()
    assert second.locator("h2").inner_text().startswith("Turn 1 of 6")
    assert first.locator("h2").inner_text().startswith("Turn 2 of 6")


@pytest.mark.slow
def test_watching_steps_through_the_gates_and_replays_the_weather(server, page):
    open_page(page, server, "Next gate").get_by_text("PreFlex, D-1 13:00").wait_for()
    page.get_by_role("button", name="Settlement").click()
    page.get_by_text("Settlement, D 06:00").wait_for()
    page.get_by_text("T-60min", exact=True).click()
    page.get_by_role("option", name=NO_INTRADAY).click()
    page.get_by_role("button", name="Intraday D").first.wait_for(state="detached")
    closed = gc.run(gc.load("classroom", {"markets.intraday.enabled": False}), seed=1)
    page.get_by_text(f"{closed.net_cash_eur()['wind']:,.0f}").wait_for()
    totals = rows(page, "totals")
    assert len(set(totals["Wind available, MWh"])) == 1
    assert len(set(totals["Wind's imbalance, MWh"])) == 2
    assert page.errors == []


def test_a_turn_shows_no_meter_reading_before_delivery_and_the_forecasts_of_the_run():
    game, turns = played(2)
    assert [turn.hours.metered_mw.count() for turn in turns] == [0, 0, 0, 4, 10, 16]
    metered_mwh = game.run.positions.metered_mwh[game.run.positions.agent == "wind"]
    assert turns[-1].hours.metered_mw[:16].tolist() == close(metered_mwh[:16].tolist())
    assert bill(game.run).sold_mwh.sum() == close(metered_mwh.sum())
    assert [k for t in turns[2:] for k in t.fields if isinstance(k, int)] == list(range(24))
    assert len(standings(game)) == 8


@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_the_most_extreme_entries_still_pass_the_audit(end):
    game = Game(3)
    while not game.is_over:
        game = game.after({key: str(getattr(f, end)) for key, f in game.turn.fields.items()})
    assert bill(game.run).cash_eur.sum() == close(game.run.net_cash_eur()["wind"], 1e-4)


@pytest.mark.parametrize("typed", ["", "abc", "nan", "inf", "1e2", "1,000", "5 MW", "-11", "<b>"])
def test_a_wrong_entry_has_a_message(typed):
    assert Field("", "MW", -10, 300, 0).problem(typed)


@pytest.mark.parametrize("typed", ["-2.5", " -2,5 ", "\N{MINUS SIGN}2.50"])
def test_a_number_may_be_typed_as_people_do(typed):
    field = Field("", "MW", -10, 300, 0)
    assert (field.problem(typed), field.value(typed)) == (None, -2.5)


def test_the_merit_order_waits_for_its_gate():
    period = watched_day(1, Rules("dual", "T-15min", "off", "quantile")).hours[0]
    kinds = [record.gate.kind for record in period.records]
    drawn = [bool(figures.merit_order(period, n + 1).axes[0].lines) for n in range(len(kinds))]
    assert drawn.index(True) == kinds.index("mfrr") < kinds.index("delivery") - 1


def test_a_port_that_is_taken_gets_its_mend():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = call("classroom", "--no-browser", "--port", taken.getsockname()[1])
    assert result.exit_code == 2
    assert "Choose another" in result.stderr
