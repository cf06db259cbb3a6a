"""What a request may and may not do, on a server of the test's own."""

import io
import re
import socket
import zipfile
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from test_explain import call

from benchmarks.scripted_class import Browser, classroom, open_game
from gateclosure.classroom.lessons import USUAL
from gateclosure.classroom.market import HOURS, Seat, Setup
from gateclosure.classroom.match import Match
from gateclosure.classroom.web.server import Ready, reach_of
from gateclosure.commands.classroom import announcement

pytest.importorskip("segno")
WEATHER = 7


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    with classroom(folder := tmp_path_factory.mktemp("classroom")) as room:
        yield room
    assert (folder / "errors.txt").read_text() == ""


def started(room, names=("Ann", "Bo", "Cy", "Di")):
    lecturer, players = open_game(room, USUAL, WEATHER, list(names))
    lecturer.post(f"{lecturer.path}/start")
    return lecturer, *(player.get(player.path) for player in players)


def turn_of(browser):
    return int(re.search(r"Gate (\d+) of", browser.get(browser.path).page)[1]) - 1


def figures(page):
    return set(re.findall(r"\d+\.\d+", re.sub(r"<[^>]*>", " ", page)))


def test_no_player_and_no_stranger_can_control_a_game_or_see_the_projector(room):
    lecturer, ann, *_ = started(room)
    code = ann.path.rpartition("/")[2]
    form = {"turn": 0, "seconds": 5, "seat": 1, "lesson": USUAL, "weather": 1}
    actions = "start", "close", "pause", "resume", "timer", "free", "next", "delete"
    posts = ["/lecturer", f"/game/{code}/close", *(f"/lecturer/{code}/{own}" for own in actions)]
    gets = "/lecturer", f"/lecturer/{code}", f"/game/{code}/files/scores.csv", "/lecturer?key=guess"
    forger = Browser(room.address)
    forger.session.cookies.set("gateclosure_lecturer", ann.session.cookies["gateclosure_device"])
    for browser in (ann, Browser(room.address), forger):
        assert {browser.post(path, form).status for path in posts} == {403}
        assert {browser.get(path).status for path in gets} == {403}
    assert turn_of(ann) == 0
    assert room.lecturer_link.rpartition("=")[2] not in ann.page + lecturer.page + lecturer.path
    lecturer.post(f"/lecturer/{code}/close", form).post(f"/lecturer/{code}/close", form)
    assert turn_of(ann) == 1


def test_a_form_on_another_site_cannot_use_the_lecturers_cookie(room):
    lecturer, ann, *_ = started(room)
    lecturer.session.headers["Origin"] = "http://127.0.0.1:1"
    assert lecturer.post(f"{lecturer.path}/close", {"turn": 0}).status == 403
    assert turn_of(ann) == 0


def test_a_player_neither_reads_nor_changes_what_is_anothers(room):
    lecturer, ann, _, _, di = started(room)
    forecasts = {own for name, own in di.form.items() if name.startswith("volume") and "." in own}
    volume = f"{float(di.form['volume0']) + 0.07:.2f}"
    assert di.send(volume0=volume).form["volume0"] == volume
    aimed = {"seat": "3", "name": "Di", "party": "wind_4", "member": "3"}
    ann.send(**aimed)
    pages = ann.get(ann.path, **aimed).page + lecturer.get(lecturer.path).page
    pages += ann.session.post(f"{room.address}{ann.path}/preview", ann.form | aimed).text
    assert set() < forecasts <= figures(di.page)
    assert not (forecasts | {volume}) & figures(pages)
    assert volume not in pages
    assert di.session.cookies["gateclosure_device"] not in pages
    assert di.get(di.path).form["volume0"] == volume

    stranger = Browser(room.address)
    assert stranger.post(f"{di.path}/send", di.form | aimed).status == 403
    assert stranger.post(f"{di.path}/preview", di.form | aimed).status == 403
    assert stranger.post(f"{di.path}/join", {"name": " di"}).status == 422
    assert not figures(stranger.get(di.path).page)


def test_a_players_page_is_the_same_whatever_others_have_sent_to_an_open_auction(room):
    _, ann, bo, cy, _ = started(room)
    before = ann.page
    assert (bo.send().status, cy.send(price0=77).status) == (200, 200)
    assert ann.get(ann.path).page == before


def test_no_meter_reading_reaches_a_browser_before_its_hour(room):
    metered_mw = Match(Setup(USUAL, WEATHER, 18)).replay([]).player(Seat(0)).view.account.metered_mw
    lecturer, ann, *_ = started(room)
    readings, first_seen = {hour: f"{metered_mw.item(hour, 0):.1f}" for hour in HOURS}, {}
    for turn in range(8):
        shown = figures(ann.get(ann.path).page)
        first_seen = {hour: turn for hour, own in readings.items() if own in shown} | first_seen
        lecturer.post(f"{lecturer.path}/close", {"turn": turn})
    assert first_seen == {1: 3, 4: 5, 7: 7}


def test_an_order_counts_neither_twice_nor_at_a_later_gate(room):
    lecturer, ann, *_ = started(room)
    late = ann.form
    lecturer.post(f"{lecturer.path}/close", {"turn": 0})
    assert "That gate had closed" in ann.post(f"{ann.path}/send", late).page
    order = ann.form | {"side0": "buy", "volume0": 2, "price0": 60}
    assert "You have bought 2 MW" in ann.post(f"{ann.path}/send", order).page
    again = ann.post(f"{ann.path}/send", order)
    assert (again.status, "You have bought 2 MW" in again.page) == (409, True)


def test_a_risky_order_goes_only_after_its_warning(room):
    _, ann, *_ = started(room)
    assert (ann.send(volume0=0).status, "Risky." in ann.page) == (422, True)
    assert ann.send(volume0=1).status == 422  # the warning was of another order
    assert "Your orders are in" in ann.send().page


@pytest.mark.slow
def test_names_stay_text_on_every_page_and_in_the_scores(room):
    names = ["<img src=x onerror=a>", '=1+1"', "{{ 7*7 }}"]
    lecturer, *players = started(room, names)
    pages = lecturer.page + players[0].page
    for turn in range(7):
        pages += lecturer.post(f"{lecturer.path}/close", {"turn": turn}).page
    while "The ranking" not in lecturer.page:
        lecturer.wait_for_news()
    pages += lecturer.page + players[2].get(players[2].path).page
    assert "&lt;img src=x" in pages
    assert "{{ 7*7 }}" in pages
    assert "<img src=x" not in pages
    files = f"{players[0].path}/files"
    scores = pd.read_csv(io.BytesIO(lecturer.get(f"{files}/scores.csv").content))
    assert scores["name"].tolist() == [names[0], f"'{names[1]}", names[2]]
    assert scores["score_eur"].tolist() == [0, 0, 0]
    packed = zipfile.ZipFile(io.BytesIO(lecturer.get(f"{files}/run.zip").content))
    assert any(name.endswith("manifest.json") for name in packed.namelist())
    assert lecturer.get(f"{files}/games.sqlite").status == 404


@pytest.mark.slow
@pytest.mark.parametrize("lesson", ["preflex", "transformer"])
def test_every_page_of_a_lesson_can_be_written(room, lesson):
    lecturer, players = open_game(room, lesson, 35, ["1", "2", "3", "4", "5"])
    lecturer.post(f"{lecturer.path}/start")
    for turn in range(5):
        for player in players:
            if player.get(player.path).form and player.send(volume0=5).status == 422:
                player.send()
        lecturer.post(f"{lecturer.path}/close", {"turn": turn})
        assert {own.get(own.path).status for own in (lecturer, *players)} == {200}


def test_a_game_alone_is_closed_to_others_and_is_replaced_only_when_confirmed(room):
    form = {"lesson": USUAL, "weather": 1, "role": "battery"}
    own, other = Browser(room.address).post("/alone", form), Browser(room.address)
    first = own.path
    assert other.get(first).status == other.post(f"{first}/close", {"turn": 0}).status == 403
    assert other.post(f"{first}/join", {"name": "Eve"}).status == 403
    assert turn_of(own.send()) == 1
    assert "Start again?" in own.post("/alone", form).page
    assert turn_of(own.get(first)) == 1
    assert turn_of(own.post("/alone", form | {"replaces": first.rpartition("/")[2]})) == 0
    assert own.get(first).status == 404


@pytest.mark.slow
def test_too_many_requests_and_too_long_ones_are_refused_for_their_sender_only(room):
    _, ann, bo, *_ = started(room)
    assert ann.send(volume0="1" * 5000).status == 413
    assert any(ann.get("/terms").status == 429 for _ in range(3000))
    assert "Wait a few seconds" in ann.page
    assert bo.get(bo.path).status == 200


@pytest.mark.parametrize("query", ["hour=99&weather=x", "gate=x.²", "gate=mfrr.-0&closing=never"])
def test_watch_takes_any_address(room, query):
    assert Browser(room.address).get(f"/watch?{query}").status == 200


def test_it_listens_on_loopback_and_says_who_can_reach_any_other_host(room, monkeypatch):
    listening = psutil.Process(room.process.pid)
    sockets = getattr(listening, "net_connections", None) or listening.connections
    assert {own.laddr.ip for own in sockets() if own.status == "LISTEN"} == {"127.0.0.1"}
    cards = {"lo": "127.0.0.1", "wifi": "192.0.2.7", "cable": "192.0.2.8"}
    addresses = {n: [SimpleNamespace(family=socket.AF_INET, address=a)] for n, a in cards.items()}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(
        psutil, "net_if_stats", lambda: {n: SimpleNamespace(isup=n != "cable") for n in cards}
    )
    wide, own = (
        " ".join(announcement(Ready(reach_of(h, 80), "", ""))) for h in ("0.0.0.0", "127.0.0.1")
    )
    assert "Anyone whose network reaches http://192.0.2.7:80 can open it" in wide
    assert "Only this computer" in own


def test_a_port_a_host_or_a_folder_that_cannot_be_had_gets_its_mend(room, tmp_path):
    in_use = room.process.args[-1]
    port = room.address.rpartition(":")[2]
    cases = {
        f"--port={port}": "Choose another",
        "--host=wifi": "0.0.0.0",
        in_use: "another classroom",
    }
    for flag, mend in cases.items():
        result = call("classroom", "--no-browser", "--port=0", f"--out={tmp_path}", flag)
        assert (result.exit_code, mend in result.stderr) == (2, True)
