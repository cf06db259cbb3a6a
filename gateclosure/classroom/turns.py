"""What the player is shown and asked at each gate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.party import Party
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from gateclosure.classroom.entries import Field
from gateclosure.classroom.player import DOWN_MW, DOWN_PRICE, LAST_ROUND, UP_MW, UP_PRICE
from gateclosure.labels import markets as names
from simulator.common.formatting import mw, mwh, price_range
from simulator.time.timetable import Gate

TURNS = 6
_HOURS_A_ROUND = 6
_DEAREST_OPTION_EUR_MW = 500

Fields = dict[int | str, Field]


@dataclass(frozen=True)
class Turn:
    """One gate as the player meets it: the news, the task, and the form to fill in."""

    gate: Gate
    title: str
    news: str  # what came of the turns before
    task: str
    fields: Fields
    hours: pd.DataFrame  # all that the player may know of the day


def turn_at(number: int, gate: Gate, outlooks: Sequence[WindOutlook], farm: Party) -> Turn:
    hours = _hours(gate, outlooks, farm)
    ask = {"day_ahead": _day_ahead, "preflex": _options}.get(gate.kind, _intraday)
    title = f"Turn {number + 1} of {TURNS}: {names.gate_name(gate)}, {names.gate_clock(gate)}"
    return Turn(gate, title, _news(number, hours, outlooks), *ask(outlooks), hours)


def _hours(gate: Gate, outlooks: Sequence[WindOutlook], farm: Party) -> pd.DataFrame:
    day, account = gate.day.periods, farm.account
    is_delivered = np.array(day) < farm.clock.next_period(gate.minute)
    open_hours = pd.DataFrame(
        [(o.forecast_mw, o.deviation_mw, o.position_mw) for o in outlooks],
        [outlook.period for outlook in outlooks],
        ["forecast_mw", "deviation_mw", "position_mw"],
    ).reindex(day)
    return open_hours.assign(
        position_mw=open_hours["position_mw"].fillna(pd.Series(account.position_mw[day][0])),
        metered_mw=np.where(is_delivered, account.metered_mw[day][0], np.nan),
    )


def _news(number: int, hours: pd.DataFrame, outlooks: Sequence[WindOutlook]) -> str:
    prices = price_range([outlook.prices.day_ahead_eur_mwh for outlook in outlooks])
    if number == 0:
        capacity = mw(outlooks[0].capacity_mw)
        return f"You trade for a wind farm of {capacity}. You expect prices of {prices} tomorrow."
    if number == 1:
        return f"You sold {mwh(round(hours['position_mw'].sum()))} day-ahead, at {prices}."
    if number == 2:
        up_mw, down_mw = np.mean([(o.options_up[0], o.options_down[0]) for o in outlooks], axis=0)
        return f"You got {mw(up_mw)} of up options and {mw(down_mw)} of down options, on average."
    surplus_mw = hours["metered_mw"] - hours["position_mw"]
    short, long = (mwh(round((sign * surplus_mw).clip(lower=0).sum())) for sign in (-1, 1))
    return f"In the hours delivered so far, you have been {short} short and {long} long."


def _day_ahead(outlooks: Sequence[WindOutlook]) -> tuple[str, Fields]:
    task = (
        "How much do you sell in each hour? You get the auction's price. If the wind gives less, "
        "you must buy the rest later or be billed for it."
    )
    return task, {
        o.period: Field(
            f"{o.period:02}:00",
            "MW",
            0,
            o.capacity_mw,
            round(o.forecast_mw, 1),
            f"forecast {o.forecast_mw:.0f} ± {o.deviation_mw:.0f}",
        )
        for o in outlooks
    }


def _options(outlooks: Sequence[WindOutlook]) -> tuple[str, Fields]:
    task = (
        "Options insure you in every hour. An hour before delivery, an up option gives you energy "
        "free if you are short. A down option takes your surplus, and pays nothing for it. They "
        "are called for you. You pay the auction's price, up to your limit, used or not."
    )
    capacity_mw, unit = outlooks[0].capacity_mw, "EUR/MW/h"
    return task, {
        UP_MW: Field("Up options", "MW", 0, capacity_mw, 0),
        UP_PRICE: Field("Limit for up", unit, 0, _DEAREST_OPTION_EUR_MW, 25),
        DOWN_MW: Field("Down options", "MW", 0, capacity_mw, 0),
        DOWN_PRICE: Field("Limit for down", unit, 0, _DEAREST_OPTION_EUR_MW, 0),
    }


def _intraday(outlooks: Sequence[WindOutlook]) -> tuple[str, Fields]:
    task = (
        "Sell more for these hours, or buy back with a negative number. You trade only at a price "
        "that beats the expected imbalance price. Each hour also has a last round, 60 minutes "
        "ahead: say how much of the gap that is left you want closed then."
    )
    first = -(-outlooks[0].period // _HOURS_A_ROUND) * _HOURS_A_ROUND
    fields: Fields = {
        o.period: Field(
            f"{o.period:02}:00",
            "MW",
            -o.capacity_mw,
            o.capacity_mw,
            round(WindStrategy().intraday_mw(o), 1),
            f"forecast {o.forecast_mw:.0f}, sold {o.position_mw:.0f}",
        )
        for o in outlooks
        if first <= o.period < first + _HOURS_A_ROUND
    }
    return task, fields | {LAST_ROUND: Field("Last round", "%", 0, 100, 100, "of the gap")}
