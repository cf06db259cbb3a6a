"""The game in the engine, with no server."""

import random
import re
from contextlib import closing

import pytest
from helpers import close

import gateclosure as gc
from gateclosure.classroom import forms, news, review, risks
from gateclosure.classroom import game as game_module
from gateclosure.classroom import games as games_module
from gateclosure.classroom.entries import RefusalError, read_name, read_number
from gateclosure.classroom.games import Games
from gateclosure.classroom.lessons import LESSONS, USUAL, USUAL_WEATHER
from gateclosure.classroom.market import HOURS, Role, Seat, Setup, scenario_table, seats_for
from gateclosure.classroom.match import Match
from gateclosure.classroom.moves import Move, Ticket
from gateclosure.classroom.settlement import settled_hours
from gateclosure.classroom.watched_day import CHOICES, PARTIES, Rules, in_plain_words, watched_day
from gateclosure.classroom.web import tasks
from gateclosure.stories.story import Story

SETUP = Setup(USUAL, USUAL_WEATHER, 18)
WIND, RETAILER, HYDRO, OTHER_WIND, BATTERY = map(Seat, range(5))


@pytest.fixture
def games(tmp_path):
    with closing((games := Games(tmp_path)).storage):
        yield games


def flat(seat, volume_mw, side="sell", price=None):
    return Move(0, seat, tuple(Ticket(hour, side, volume_mw, price) for hour in HOURS))


def wild_moves(setup, seed):
    """Each form is filled in twice, with the ends of what it allows."""
    rng, match, moves = random.Random(seed), Match(setup, is_recorded=True), []
    while not match.is_over:
        for seat in rng.sample(setup.seats, 14) * 2:
            rows, texts = forms.rows_for(match, seat), {}
            for place, row in enumerate(rows):
                texts[f"side{place}"] = side = rng.choice(list(row.most_mw))
                texts[f"volume{place}"] = str(row.most_mw[side] * rng.choice([0, 0.25, 1, 1]))
                texts[f"price{place}"] = str(rng.choice([0, 40, 50, 60, 300]))
            if rows:
                filled = forms.read(rows, texts)
                assert not filled.problems
                moves.append(Move(match.turn, seat, filled.tickets))
                match.play(moves[-1])
        match.close()
    return match, tuple(moves)


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS)
def test_wild_play_passes_the_audit_and_each_bill_is_that_of_the_run_folder(lesson, tmp_path):
    setup = SETUP._replace(lesson=lesson)
    match, moves = wild_moves(setup, seed=len(lesson))
    review.export(setup, moves, tmp_path / "run")
    run = gc.open_run(tmp_path / "run")
    assert run.manifest["audit"] == "passed"
    cash, positions = (
        table[table.time.dt.tz_convert("Europe/Oslo").dt.hour.isin(HOURS)]
        for table in (run.cash, run.positions)
    )
    for seat in setup.seats:
        paid_eur = cash.amount_eur[cash.payer == seat.party].sum()
        cash_eur = cash.amount_eur[cash.payee == seat.party].sum() - paid_eur
        assert sum(news.bill_eur(match, seat).values()) == close(cash_eur, 1e-5)
        metered_mwh = positions.metered_mwh[positions.agent == seat.party]
        costs_eur = {
            Role.HYDRO: seat.water_value_eur_mwh * metered_mwh.sum(),
            Role.BATTERY: 2 * metered_mwh.abs().sum() + 50 * metered_mwh.sum(),
        }
        assert match.profit_eur(seat) == close(cash_eur - costs_eur.get(seat.role, 0), 1e-5)
    hours = settled_hours(match).values()
    assert [own.system_mwh + sum(own.supplied_mwh.values()) for own in hours] == close(
        [0] * 3, 1e-5
    )
    assert sum(own.tso_eur for own in hours) == close(sum(match.cash_eur("tso").values()), 1e-5)


def test_a_game_in_which_nobody_moves_is_that_of_the_built_in_strategies():
    table = scenario_table(SETUP)
    run = gc.run(gc.load(table, {"agents.wind_*.strategy": "point"}))
    match = Match(SETUP, is_recorded=True).replay([])
    hours = settled_hours(match).values()
    assert [own.system_mwh for own in hours] == close(run.zones.imbalance_mwh[list(HOURS)].tolist())
    assert [own.imbalance_eur_mwh for own in hours] == close(
        run.zones.imbalance_eur_mwh[list(HOURS)].tolist()
    )


def test_two_players_trade_in_the_book_at_once_and_a_new_order_replaces_the_old():
    match = Match(SETUP).replay([], until_turn=1)
    price = match.player(WIND).view.account.price_eur_mwh.item(1)
    before_eur = match.cash_eur(WIND.party)["intraday"]
    match.play(Move(1, WIND, (Ticket(1, "sell", 30, price + 1),)))
    match.play(Move(1, WIND, (Ticket(1, "sell", 8, price),)))
    match.play(Move(1, RETAILER, (Ticket(1, "buy", 5, price + 2),)))
    assert (before_eur, match.cash_eur(WIND.party)["intraday"]) == close((0, 5 * price))
    assert match.cash_eur(RETAILER.party)["intraday"] == close(-5 * price)
    resting = [own for own in match.model.state.books.resting(1) if own.owner == WIND.party]
    assert [(own.volume_mw, own.price_eur_mwh) for own in resting] == [(close(3), price)]
    sold_mw = match.player(WIND).position_mw(1)
    match.close()
    assert 0 <= match.player(WIND).position_mw(1) - sold_mw <= 3 + 1e-9


def test_a_review_holds_a_seat_against_the_same_rivals_and_names_the_costly_turn():
    rival = flat(OTHER_WIND, 0)
    moves = (flat(WIND, 139), rival, Move(3, WIND, (Ticket(4, "buy", 100, 300),)))
    found = review.review(SETUP, moves, WIND)
    profits_eur = [Match(SETUP).replay(own).profit_eur(WIND) for own in ([rival], moves[:2], moves)]
    assert (found.built_in_eur, found.profit_eur) == close((profits_eur[0], profits_eur[2]))
    gains_eur = {0: profits_eur[1] - profits_eur[0], 3: profits_eur[2] - profits_eur[1]}
    assert dict(found.gains_eur) == close(gains_eur)
    assert gains_eur[3] < min(gains_eur[0], -1000)
    assert review.review(SETUP, moves, HYDRO).score_eur == 0


@pytest.mark.parametrize("volume_mw", [0, 100, 200])
def test_a_flat_bid_with_no_later_trade_loses_to_the_built_in_strategy(volume_mw):
    moves = (flat(WIND, volume_mw), *(Move(turn, WIND, ()) for turn in (1, 3, 5)))
    assert review.review(SETUP, moves, WIND).score_eur < 0


def test_no_seat_moves_the_day_ahead_price_by_a_tenth():
    def prices(moves):
        player = Match(SETUP).replay(moves, until_turn=1).player(WIND)
        return player.view.account.price_eur_mwh[range(8)][list(HOURS)]

    for move in (flat(WIND, 0), flat(RETAILER, 0, "buy"), flat(HYDRO, 0, price=44)):
        assert 0 < abs(prices([move]) / prices([]) - 1).max() < 0.1


def test_a_seat_has_the_same_weather_in_each_lesson_and_in_a_class_of_any_size():
    setups = SETUP, SETUP._replace(lesson="no-intraday"), SETUP._replace(seat_count=seats_for(20))
    meters = [
        Match(own).replay([]).player(WIND).view.account.metered_mw[range(8)] for own in setups
    ]
    assert meters[0].tolist() == meters[1].tolist() == meters[2].tolist()


def test_a_risky_order_is_warned_of_and_a_suggested_one_never():
    match = Match(SETUP._replace(lesson="preflex"))
    assert "MW short" in risks.warnings(match, WIND, flat(WIND, 200).tickets)[0]
    assert "water is worth 44" in risks.warnings(match, HYDRO, flat(HYDRO, 60, price=43).tickets)[0]
    empty = risks.warnings(match, BATTERY, flat(BATTERY, 10, price=50).tickets)
    assert [text[:8] for text in empty if "empty" in text] == ["At 04:00", "At 07:00"]
    while not match.is_over:
        for seat in SETUP.seats:
            rows = forms.rows_for(match, seat)
            filled = forms.read(rows, forms.suggested(rows))
            assert (filled.problems, risks.warnings(match, seat, filled.tickets)) == ({}, [])
        match.close()


def test_an_intraday_order_that_narrows_a_gap_is_not_risky():
    match = Match(SETUP).replay([flat(WIND, 200)], until_turn=1)
    orders = ([Ticket(1, side, 5, 40)] for side in ("buy", "sell"))
    assert [len(risks.warnings(match, WIND, own)) for own in orders] == [0, 1]


def test_whoever_the_dso_has_paid_to_go_down_is_offered_no_sale_and_is_told_why():
    moves = flat(HYDRO, 60, price=0), Move(1, HYDRO, (Ticket(1, "buy", 15, 34),))
    match = Match(SETUP._replace(lesson="transformer")).replay(moves, until_turn=2)
    assert forms.rows_for(match, HYDRO)[0].most_mw == {"sell": 0, "buy": 45}
    assert "cannot sell in this hour" in tasks.task(match, HYDRO)
    match.close()
    assert [row.label for row in forms.rows_for(match, HYDRO)] == ["Down"]


def test_a_timer_closes_the_gate_and_a_pause_stops_it(games, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(game_module, "monotonic", lambda: now[0])
    game = games.new(USUAL, 1, turn_seconds=60)
    game.start()
    now[0] = 45
    game.pause(True)
    now[0] = 1000
    assert (games.close_due_gates(), game.seconds_left) == (False, 15)
    with pytest.raises(RefusalError, match="paused"):
        game.send(WIND, ())
    game.pause(False)
    now[0] = 1015
    assert (games.close_due_gates(), game.progress.turn, game.seconds_left) == (True, 1, 60)
    game.close_gate(0)
    assert game.progress.turn == 1


def test_a_move_that_cannot_be_stored_has_not_been_made(games, monkeypatch):
    game = games.new(USUAL, 1)
    game.start()
    game.close_gate(0)
    sold_mw = game.match.player(WIND).position_mw(1)
    monkeypatch.setattr(games.storage, "add_move", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        game.send(WIND, [Ticket(1, "buy", 5, 300)])
    assert (game.moves, game.match.player(WIND).position_mw(1)) == ([], sold_mw)


def test_a_freed_seat_keeps_its_moves_for_the_same_name_only(games):
    game = games.new(USUAL, 1)
    game.join("old phone", "Åse")
    game.start()
    game.send(WIND, flat(WIND, 1).tickets)
    with pytest.raises(RefusalError, match="free your seat"):
        game.join("new phone", "åse")
    game.free(WIND)
    game.join("another", "Bo")
    game.join("new phone", "åse")
    assert [(m.seat, m.device) for m in game.present] == [
        (WIND, "new phone"),
        (RETAILER, "another"),
    ]
    assert game.member_of("old phone") is game.member_of("") is None


def test_the_limits_on_players_games_and_orders_say_so(games, monkeypatch):
    game = games.new(USUAL, 1)
    for number in range(100):
        game.join(f"phone {number}", f"Player {number}")
    with pytest.raises(RefusalError, match="All 100 seats"):
        game.join("one more", "Late")
    (small := games.new(USUAL, 1)).start()
    for _ in range(30):
        small.send(WIND, ())
    with pytest.raises(RefusalError, match="30 orders"):
        small.send(WIND, ())
    monkeypatch.setattr(games_module, "MOST_GAMES", 2)
    with pytest.raises(RefusalError, match="full"):
        games.new(USUAL, 1)
    assert games.alone("phone", USUAL, Role.HYDRO, 1).setup.weather not in games_module.WEATHERS


def test_a_game_of_another_version_is_not_played_again(games, tmp_path, monkeypatch):
    code = games.new(USUAL, 1).code
    monkeypatch.setattr(games_module, "fingerprint", lambda: "other")
    with closing((later := Games(tmp_path)).storage), pytest.raises(RefusalError, match="version"):
        later.find(code)


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    (tmp_path / "games.sqlite").write_text("my notes " * 100)
    with pytest.raises(gc.InputError, match=r"games\.sqlite: .* Move it away"):
        Games(tmp_path)
    assert (tmp_path / "games.sqlite").read_text().startswith("my notes")


@pytest.mark.parametrize("typed", ["", "abc", "nan", "inf", "1e2", "1,000", "5 MW", "-11", "<b>"])
def test_a_wrong_entry_has_a_message(typed):
    with pytest.raises(RefusalError):
        read_number(typed, -10, 300)


@pytest.mark.parametrize("typed", ["-2.5", " -2,5 ", "\N{MINUS SIGN}2.50"])
def test_a_number_may_be_typed_as_people_do(typed):
    assert read_number(typed, -10, 300) == -2.5


@pytest.mark.parametrize("typed", ["", " \u200b ", "!!", "x" * 25, "a" + "\u0316" * 9])
def test_a_name_that_cannot_be_shown_is_refused(typed):
    with pytest.raises(RefusalError):
        read_name(typed)


def test_a_name_loses_what_would_turn_the_text_around_it():
    assert read_name("  A\u030ase \u202e Li\n") == "Åse Li"


@pytest.mark.parametrize("strategy", ["stochastic", "point", "cvar_cost"])
def test_no_story_of_watch_has_a_code_name(strategy):
    assert strategy in CHOICES["strategy"][1]
    stories = (
        Story(period, party)
        for period in watched_day(1, Rules(strategy=strategy)).hours[::4]
        for party in (*PARTIES.values(), "tso")
    )
    lines = (own for story in stories for c in story._chapters for own in c.lines().values())
    text = " ".join(in_plain_words(sentence) for own in lines for sentence in own)
    assert "the TSO" in text
    assert not re.findall(r"\w+_\w+|\b(?:tso|home|flex|stochastic)\b", text)
