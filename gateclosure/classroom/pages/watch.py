"""Step through one hour's gates, under rules of your choice."""

from dataclasses import replace
from functools import partial

import solara

from agents.wind.catalogue import STRATEGIES
from gateclosure.classroom import figures
from gateclosure.classroom.game import FARM
from gateclosure.classroom.pages.parts import WEATHERS, block, choice, picture, table, text
from gateclosure.classroom.watched_day import NO_INTRADAY, Rules, watched_day
from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.stories.period import Period
from gateclosure.stories.story import Story

_CHOICES = {
    "pricing": ("Imbalance price", ["single", "dual"]),
    "intraday_gate": ("Intraday closes", ["T-3h", "T-60min", "T-15min", NO_INTRADAY]),
    "preflex": ("PreFlex", ["on", "off"]),
    "strategy": ("Wind's strategy", list(STRATEGIES)),
}
_HOURS = [f"{hour:02}:00" for hour in range(24)]


@solara.component
def watch_page() -> None:
    weather, set_weather = solara.use_state(WEATHERS[0])
    rules, set_rules = solara.use_state(Rules())
    hour, set_hour = solara.use_state("05:00")
    agent, set_agent = solara.use_state(FARM)
    wanted_gates, set_gates = solara.use_state(1)
    period = watched_day(weather, rules).hours[_HOURS.index(hour)]
    gates = min(wanted_gates, len(period.records))

    def change(rule: str, value: str) -> None:
        set_rules(replace(rules, **{rule: value}))

    with block("watch"):
        with block("choices"):
            choice("Weather", weather, WEATHERS, set_weather)
            choice("Delivery hour", hour, _HOURS, set_hour)
            choice("Follow", agent, list(period.positions.index), set_agent)
            for rule, (label, values) in _CHOICES.items():
                choice(label, getattr(rules, rule), values, partial(change, rule))
        with block("timeline"):
            solara.Button("Back", partial(set_gates, gates - 1), disabled=gates == 1)
            for number, record in enumerate(period.records, 1):
                solara.Button(
                    f"{names.gate_name(record.gate)}\n{names.gate_clock(record.gate)}",
                    partial(set_gates, number),
                    text=True,
                    classes=["gate", *["now"] * (number == gates), *["later"] * (number > gates)],
                    style=f"border-top: 0.4rem solid {market_colour(record.gate.kind)}",
                )
            is_last = gates == len(period.records)
            solara.Button(
                "Next gate", partial(set_gates, gates + 1), color="primary", disabled=is_last
            )
        with block("stage"):
            with block("panels"):
                picture(figures.forecast(period, gates, agent))
                picture(figures.positions(period, gates))
                picture(figures.orders(period, gates))
                picture(figures.merit_order(period, gates))
            with block("aside"):
                _chapter(period, gates, agent)
                _totals(weather, rules)


def _chapter(period: Period, gates: int, agent: str) -> None:
    chapter = Story(period, agent)._chapters[gates - 1]
    text(chapter.heading, "h3")
    if not chapter.is_eventful:
        text(f"{agent} has no part in this gate.")
    with block("lines"):
        for label, sentences in chapter.lines().items():
            text(label, "dt")
            text(("\n" if label == "Cash" else " ").join(sentences), "dd")


def _totals(weather: int, rules: Rules) -> None:
    usual, own = (watched_day(weather, both).totals for both in (Rules(), rules))
    rows = [(name, f"{usual[name]:z,.0f}", f"{own[name]:z,.0f}") for name in usual]
    table("totals", ["The whole day", "Usual rules", "Yours"], rows)
    # The table lags behind the menus while a day is replayed.
    chosen = (f"{label}: {getattr(rules, rule)}." for rule, (label, _) in _CHOICES.items())
    text(" ".join(chosen), "p", "note")
