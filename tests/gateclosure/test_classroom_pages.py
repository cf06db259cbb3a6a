"""The classroom in Chromium."""

import re
from urllib.parse import urlsplit

import pandas as pd
import pytest
from helpers import close

import gateclosure as gc
from benchmarks.scripted_class import classroom
from gateclosure.classroom.market import HOURS

pytest.importorskip("segno")
PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1366, "height": 768}
# The server, which may neither open a connection nor look a name up.
OFFLINE = """
import sys
def note(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        print("OUTGOING", event, arguments, file=sys.stderr, flush=True)
        raise OSError("no network")
sys.addaudithook(note)
from gateclosure.cli import app
app()
"""


@pytest.fixture
def device(browser):
    """Opens a browser of its own. In the end, none has asked another host or met a script error."""
    requests, errors, contexts = [], [], []

    def opened(address, size=PHONE):
        contexts.append(context := browser.new_context(viewport=size))
        context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", lambda own: own.abort())
        context.on("request", lambda request: requests.append(request.url))
        context.on("weberror", lambda error: errors.append(str(error.error)))
        (tab := context.new_page()).set_default_timeout(90_000)
        tab.goto(address)
        return tab

    yield opened
    for context in contexts:
        context.close()
    assert {urlsplit(url).hostname for url in requests} == {"127.0.0.1"}
    assert errors == []


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    with classroom(folder := tmp_path_factory.mktemp("classroom"), program=OFFLINE) as room:
        yield room
    assert (folder / "errors.txt").read_text() == ""


def joined(tab, code, name):
    tab.get_by_label("The code on the screen").fill(code.lower())
    tab.keyboard.press("Enter")
    tab.get_by_label("Your name").fill(name)
    tab.keyboard.press("Enter")
    return tab


def at_gate(number, *tabs):
    for tab in tabs:
        tab.get_by_text(f"Gate {number} of").wait_for()
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert tab.locator(".notice:visible").all_inner_texts() == []


def send(tab, **typed):
    for field, text in typed.items():
        own = tab.locator(f"[name={field}]")
        own.select_option(text) if field.startswith("side") else own.fill(str(text))
    tab.get_by_role("button", name="Send").click()
    tab.locator("#status .sent").wait_for()


def close_gate(lecturer, turn):
    lecturer.locator(f"#controls [name=turn][value='{turn}']").wait_for(state="attached")
    lecturer.get_by_role("button", name="Close the gate").click()


@pytest.mark.slow
def test_a_class_plays_to_the_end_through_mishaps_and_every_bill_is_the_ledgers(device, tmp_path):
    with classroom(tmp_path, program=OFFLINE) as room:
        lecturer = device(room.lecturer_link, LAPTOP)
        lecturer.get_by_role("button", name="Open the game").click()
        code = lecturer.locator("#code").inner_text()
        wind = joined(device(room.address), code, "Ann")
        wind.get_by_text("You are in").wait_for()
        retailer = joined(device(room.address), code, "Bo")
        lecturer.get_by_text("2 players").wait_for()
        lecturer.get_by_role("button", name="Start the game").click()
        at_gate(1, wind, retailer)

        wind.get_by_label("01:00, Sell").fill("201")
        wind.get_by_role("button", name="Send").click()
        wind.get_by_text("Nothing was sent").wait_for()
        assert wind.locator("#feedback0").inner_text() == "Give 0 to 200 MW."
        send(wind, volume0="125,5")
        wind.reload()
        assert wind.get_by_label("01:00, Sell").input_value() == "125.5"
        lecturer.get_by_text("1 of 2 have answered").wait_for()
        close_gate(lecturer, 0)
        at_gate(2, wind, retailer)
        assert "you sold 125.5 MW" in wind.locator("#news").inner_text()
        assert "You sent nothing" in retailer.locator("#news").inner_text()

        hydro = joined(device(room.address), code, "Late Cy")
        at_gate(2, hydro)
        retailer.get_by_label("01:00, MW").fill("4")
        send(wind, side0="sell", volume0=10, price0=39.25)
        retailer.locator("#book").get_by_text("39.25").wait_for()
        assert retailer.get_by_label("01:00, MW").input_value() == "4"  # the news left it alone
        send(retailer, side0="buy", price0=40)
        wind.get_by_text("You have sold 4 MW at 39.25").wait_for()
        room.process.kill()
    wind.get_by_text("There is no connection").wait_for()

    with classroom(tmp_path, int(room.address.rpartition(":")[2]), OFFLINE):
        wind.get_by_text("There is no connection").wait_for(state="hidden")
        assert "sell 6 MW at 39.25 waits" in wind.locator("#status").inner_text()
        retailer.get_by_role("link", name="Terms").click()
        close_gate(lecturer, 1)
        at_gate(3, wind)
        retailer.go_back()
        for turn in range(2, 7):
            at_gate(turn + 1, wind, retailer, hydro)
            for tab in (hydro,) if turn % 2 == 0 else (wind, retailer):
                send(tab)
            close_gate(lecturer, turn)
        lecturer.get_by_text("The ranking").wait_for()

        run = gc.open_run(tmp_path / code / "run")
        assert run.manifest["audit"] == "passed"
        cash = run.cash[run.cash.time.dt.tz_convert("Europe/Oslo").dt.hour.isin(HOURS)]
        scores = pd.read_csv(tmp_path / code / "scores.csv").set_index("name")
        markets = {"Day-ahead": "day_ahead", "Intraday": "intraday", "mFRR": "mfrr"}
        markets |= {"Imbalance": "imbalance", "Imbalance fee": "imbalance_fee"}
        for name, tab in {"Ann": wind, "Bo": retailer, "Late Cy": hydro}.items():
            agent, score = scores["agent"][name], tab.locator(".score").inner_text()
            signs = 1 * (cash.payee == agent) - 1 * (cash.payer == agent)
            ledger_eur = (cash.amount_eur * signs).groupby(cash.market).sum()
            rows = (row.split("\t") for row in tab.locator("#bill tbody tr").all_inner_texts())
            shown_eur = {markets[label]: float(eur.replace(",", "")) for label, eur in rows}
            assert shown_eur == close(ledger_eur[ledger_eur != 0].to_dict(), 0.005)
            assert score == f"{scores['score_eur'][name]:+z,.0f} EUR"

        lecturer.get_by_text("Play another lesson").click()
        lecturer.get_by_label("No intraday").check()
        lecturer.get_by_role("button", name="Open the next game").click()
        hydro.get_by_role("heading", name="No intraday").wait_for()
    assert (tmp_path / "errors.txt").read_text() == ""


@pytest.mark.slow
def test_a_game_alone_is_guided_follows_what_is_typed_and_works_by_keyboard(room, device):
    tab = device(f"{room.address}/alone")
    tab.get_by_role("button", name="Start").press("Enter")
    tab.get_by_text("The form holds a sound first try").wait_for()
    tab.get_by_label("01:00, Sell").fill("0")
    tab.get_by_text("Risky.").wait_for()
    assert tab.locator("#feedback0 .dot").get_attribute("style") == "left: 0.0%"
    tab.get_by_role("link", name="position").first.press("Enter")
    assert "What you have sold" in tab.locator("dialog").inner_text()
    tab.keyboard.press("Escape")
    tab.get_by_label("01:00, Sell").press("Enter")
    for gate in range(2, 8):
        at_gate(gate, tab)
        assert tab.locator(".guide").count() == (gate <= 3)
        tab.get_by_role("button", name="Close the gate").press("Enter")
    tab.get_by_text("Your costliest decision was Day-ahead").wait_for()


def test_watch_keeps_its_gate_under_another_rule_and_its_charts_answer(room, device):
    tab = device(f"{room.address}/watch", LAPTOP)
    tab.locator(".plot").first.hover()
    assert re.match(r"From \d+ MW. Supply: ", tab.locator("output").first.inner_text())
    tab.locator(".plot").nth(1).press("ArrowRight")
    assert tab.locator("output").nth(1).inner_text().startswith("Day-ahead: forecast")
    tab.get_by_role("link", name="11. Settlement").click()
    tab.get_by_text("Who was short, and who paid").wait_for()
    tab.get_by_label("Follow").select_option("The TSO")
    tab.get_by_text("The position of the TSO").wait_for()
    tab.get_by_label("Intraday closes").select_option("It never opens")
    tab.get_by_role("link", name="6. Settlement").wait_for()
    assert tab.locator("h1").inner_text().startswith("Settlement")
    rows = (row.split("\t") for row in tab.locator("#totals tbody tr").all_inner_texts())
    totals = {label: set(figures) for label, *figures in rows}
    assert len(totals["Wind available, MWh"]) == 1
    assert len(totals["The wind farm's imbalance, MWh"]) == 2
