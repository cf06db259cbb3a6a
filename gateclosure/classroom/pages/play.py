"""Be the wind trader for a day."""

from collections.abc import Callable
from functools import partial

import solara

from gateclosure.classroom import figures
from gateclosure.classroom.game import FARM, Game, bill, standings
from gateclosure.classroom.pages.parts import (
    WEATHERS,
    block,
    choice,
    image_of,
    picture,
    table,
    text,
)


@solara.component
def play_page() -> None:
    game, set_game = solara.use_state(Game(WEATHERS[0]))
    with block("play"):
        with block("bar"):
            text("The day is settled" if game.is_over else game.turn.title, "h2")
            if not game.moves:
                choice("Weather", game.weather, WEATHERS, lambda weather: set_game(Game(weather)))
            else:
                text(f"Weather {game.weather}", "span")
                solara.Button("Start again", partial(set_game, Game(game.weather)))
        if game.is_over:
            _results(game)
        else:
            _form(game, set_game).key(f"{game.weather}, {len(game.moves)}")


@solara.component
def _form(game: Game, set_game: Callable[[Game], None]) -> None:
    fields = game.turn.fields
    # One object for the life of the form, so that a click sees what was typed just before it.
    texts = solara.use_memo(lambda: {key: f"{f.suggested:zg}" for key, f in fields.items()}, [])
    chart = solara.use_memo(lambda: image_of(figures.day(game.turn.hours, "What you know now")), [])
    _, set_edits = solara.use_state(0)
    problems = {key: field.problem(texts[key]) for key, field in fields.items()}

    def edit(key: int | str, typed: str | None) -> None:
        texts[key] = typed or ""
        set_edits(lambda edits: edits + 1)

    def send() -> None:
        if not any(field.problem(texts[key]) for key, field in fields.items()):
            set_game(game.after(texts))

    with block():
        text(game.turn.news)
        solara.v.Html(tag="img", attributes=chart)
        text(game.turn.task, "p", "task")
        with block("fields", "few" if len(fields) <= 4 else "many"):
            for key, field in fields.items():
                solara.v.TextField(
                    label=field.label,
                    suffix=field.unit,
                    v_model=texts[key],
                    on_v_model=partial(edit, key),
                    hint=field.hint,
                    persistent_hint=True,
                    error_messages=[problems[key]] if problems[key] else [],
                    dense=True,
                    outlined=True,
                )
        with block("bar"):
            solara.Button("Send and close the gate", send, color="primary")
            if any(problems.values()):
                text("Mend the fields in red first.", "span", "problem")


@solara.component
def _results(game: Game) -> None:
    lines, ranking = bill(game.run), standings(game)
    own = game.run.positions[game.run.positions["agent"] == FARM].reset_index()
    hours = own.assign(
        forecast_mw=None,
        metered_mw=own["metered_mwh"],
        position_mw=own["metered_mwh"] - own["imbalance_mwh"],
    )
    picture(figures.day(hours, "What you had sold, and what the wind gave"))
    with block("results"):
        with block():
            text("Your bill", "h3")
            rows = [
                (name, f"{sold_mwh:z,.1f}".replace("nan", ""), f"{cash_eur:z,.2f}")
                for name, sold_mwh, cash_eur in lines.itertuples()
            ]
            net = "Net", f"{lines['sold_mwh'].sum():z,.1f}", f"{lines['cash_eur'].sum():z,.2f}"
            table("bill", ["", "Net sales, MWh", "Received, EUR"], [*rows, net], bold="Net")
        with block():
            text("The built-in strategies, in the same weather", "h3")
            own_eur = ranking["cash_eur"]["You"]
            ranks = [
                (name, f"{cash_eur:z,.2f}", f"{cash_eur - own_eur:+z,.2f}", f"{off_mwh:,.1f}")
                for name, cash_eur, off_mwh in ranking.itertuples()
            ]
            headings = ["", "Net, EUR", "Against you, EUR", "Imbalance, MWh"]
            table("standings", headings, ranks, bold="You")
            text("One day is mostly luck, and they start it with no experience. Try other weather.")
            text(
                "The farm is large enough to move prices. A strategy that holds output back, as "
                "cvar_revenue does, raises the day-ahead price: part of its gain is market power."
            )
