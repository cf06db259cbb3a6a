"""Step through one hour's gates, under rules of your choice. The address holds all its state."""

from collections.abc import Iterator, Mapping
from urllib.parse import urlencode

import numpy as np
from starlette.responses import Response

from gateclosure.classroom.news import system_state, tenths
from gateclosure.classroom.settlement import Settled, settled
from gateclosure.classroom.watched_day import (
    CHOICES,
    FARM,
    PARTIES,
    ZONE,
    Rules,
    called,
    in_plain_words,
    watched_day,
)
from gateclosure.classroom.web import pictures
from gateclosure.classroom.web.charts import BarRow, Bars, Cell, Plot
from gateclosure.classroom.web.visits import HEAVY, Visit
from gateclosure.labels.markets import gate_clock, market_colour
from gateclosure.plots.style import BAR_COLOUR
from gateclosure.stories.period import Period
from gateclosure.stories.story import Story
from simulator.accounting.ledger import TSO
from simulator.markets.gate_kinds import GateKind

_FOLLOWED = {**PARTIES, TSO: TSO}
_VIEWS = {
    "follow": (
        "Follow",
        {key: called(party).replace("the", "The", 1) for key, party in _FOLLOWED.items()},
    ),
    "hour": ("Delivery hour", {str(hour): f"{hour:02}:00" for hour in (*range(5, 24), *range(5))}),
    "weather": ("Weather", {str(day): f"Day {day}" for day in range(1, 10)}),
}
_MENUS = _VIEWS | CHOICES


async def show(visit: Visit) -> Response:
    chosen = {
        key: visit.query[key] if visit.query.get(key) in values else next(iter(values))
        for key, (_, values) in _MENUS.items()
    }
    weather, rules = int(chosen["weather"]), Rules(*(chosen[key] for key in CHOICES))
    simulated = watched_day.cache_info().misses
    day, usual = watched_day(weather, rules), watched_day(weather, Rules())
    visit.spend(HEAVY * (watched_day.cache_info().misses - simulated))
    period, party = day.hours[int(chosen["hour"])], _FOLLOWED[chosen["follow"]]
    keys = _gate_keys(period)
    at = _nearest(visit.query.get("gate", ""), period)
    chapter = Story(period, party)._chapters[at]
    return visit.page(
        "watch",
        menus=_MENUS,
        chosen=chosen,
        gates=[
            (f"/watch?{urlencode(chosen | {'gate': key})}", own.gate)
            for key, own in zip(keys, period.records, strict=True)
        ],
        at=at,
        gate_key=visit.query.get("gate", keys[at]),
        party=called(party),
        chapter=chapter,
        outcome=system_state(period.index, _outcome(period))
        * (not period.records[at].gate.stage.is_before_delivery),
        lines={label: list(map(in_plain_words, own)) for label, own in chapter.lines().items()},
        charts=list(_charts(period, at, party)),
        totals={"Usual rules": usual.totals}
        | ({"Your rules": day.totals} if day is not usual else {}),
    )


def _gate_keys(period: Period) -> list[str]:
    """A gate's kind, and how many minutes ahead it closes."""
    return [f"{own.gate.kind}.{period.minute - own.gate.minute}" for own in period.records]


def _nearest(wanted: str, period: Period) -> int:
    """Under other rules or for another hour: the gate of that kind, or else of that time."""
    kind, _, lead = wanted.partition(".")
    if not lead.removeprefix("-").isdecimal() or len(lead) > 5:
        return 0

    def distance(place: int) -> tuple[bool, int]:
        gate = period.records[place].gate
        return gate.kind != kind, abs(period.minute - gate.minute - int(lead))

    return min(range(len(period.records)), key=distance)


def _charts(period: Period, at: int, party: str) -> Iterator[Plot | Bars]:
    record = period.records[at]
    title = f"{record.gate.stage.label}, {gate_clock(record.gate)}"
    bids = next(own for own in period.records if own.gate.kind is GateKind.MFRR)
    match record.gate.kind:
        case GateKind.DAY_AHEAD:
            yield pictures.auction("Supply and demand", record)
        case GateKind.PREFLEX:
            for way in ("up", "down"):
                trade = period.zones.loc[ZONE, [f"options_{way}_mw", f"options_{way}_eur_mw"]]
                yield pictures.options(f"The auction of {way} options", record, way, *trade)
        case GateKind.INTRADAY:
            yield pictures.order_book(f"The order book after {title}", record)
        case GateKind.MFRR:
            yield pictures.merit_order("The merit order", bids, None)
        case GateKind.DELIVERY:
            yield pictures.merit_order("How the TSO covered the imbalance", bids, _outcome(period))
        case GateKind.SETTLEMENT:
            yield pictures.who_paid("Who was short, and who paid", _outcome(period), _row_of)
    yield _forecast(period, at, party if party in period.records[0].forecasts else FARM)
    yield _positions(period, at, party)


def _row_of(party: str) -> str:
    return called(party)[:1].upper() + called(party)[1:]


def _outcome(period: Period) -> Settled:
    imbalance_mwh: Mapping[str, float] = period.positions["imbalance_mwh"].to_dict()
    return settled(period.records, imbalance_mwh, period.zones["imbalance_eur_mwh"][ZONE])


def _forecast(period: Period, at: int, party: str) -> Plot:
    """A load is shown as positive. The frame is that of the gates so far, and tells of no other."""
    records = period.records[: at + 1]
    output_mw, deviation_mw = np.array([own.forecasts[party] for own in records]).T
    sign, x = (-1 if output_mw[0] < 0 else 1), np.arange(len(records))
    expected_mw = sign * output_mw
    traded_mw = sign * np.array([period.sold_mwh(party, gates + 1) for gates in range(at + 1)])
    low_mw, high_mw = expected_mw - deviation_mw, expected_mw + deviation_mw
    window = min(*low_mw, *traded_mw) - 5, max(*high_mw, *traded_mw) + 5
    numbers = [str(number + 1) for number in range(len(period.records))]
    title = f"Forecast and position of {party}"
    plot = Plot(title, "Gate", "MW", (-0.5, len(numbers) - 0.5), window, numbers)
    edges = np.column_stack([x - 0.5, x + 0.5]).ravel()
    band = np.r_[edges, edges[::-1]], np.r_[low_mw.repeat(2), high_mw.repeat(2)[::-1]]
    plot.line("Likely range", BAR_COLOUR, "area", *band)
    plot.line("Forecast", BAR_COLOUR, "dashed", edges, expected_mw.repeat(2))
    plot.line("Position", market_colour("delivery"), "solid", edges, traded_mw.repeat(2))
    for place, record in enumerate(records):
        figures = (
            f"forecast {tenths(expected_mw[place])} MW, position {tenths(traded_mw[place])} MW"
        )
        plot.reading(place - 0.5, f"{record.gate.stage.label}: {figures}")
    plot.reading(len(records) - 0.5, "Still to come")
    return plot


def _positions(period: Period, at: int, followed: str) -> Bars:
    rows = []
    for party in period.positions.index:
        sold_mw = period.sold_mwh(party, at + 1)
        change_mw = sold_mw - period.sold_mwh(party, at)
        cells = [
            Cell(mw, f"{'bought' if mw < 0 else 'sold'} {tenths(abs(mw))}")
            if abs(mw) >= 0.05
            else None
            for mw in (sold_mw, change_mw)
        ]
        rows.append(BarRow(_row_of(party), cells, is_marked=party == followed))
    return Bars("Everyone's position", ["So far, MW", "At this gate"], rows)
