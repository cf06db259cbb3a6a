"""One delivery period along its gates."""

from collections.abc import Sequence
from math import ceil
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.plots.canvas import WIDTH_INCHES, sheet, short, story_of, styled, with_commas
from gateclosure.plots.style import BAR_COLOUR
from gateclosure.stories.chapters import Chapter
from gateclosure.stories.story import Story
from scenarios.history.moments import clock_of, timetable_of
from simulator.common.formatting import mw
from simulator.results.run_folder import Run
from simulator.time.timetable import Gate

_INCHES_A_LETTER_AND_POINT = 0.0095
_SMALLEST_POINTS = 7


@styled
def timetable(subject: Run | Story) -> Figure:
    """The gates of a story's period, or of 18:00 on a run's first day."""
    if isinstance(subject, Story):
        run, period = subject._period.run, subject._period.index
    else:
        run, period = subject, clock_of(subject).periods_in(18 * 60)
    clock, gates = clock_of(run), timetable_of(run).of_period(period)
    rows = list(dict.fromkeys(map(names.gate_name, gates)))
    columns = {gate.minute: gate for gate in gates}

    figure = sheet(f"The gates for delivery at {clock.label(period)}", 1.5 + 0.34 * len(rows))
    axes = figure.subplots()
    x = [list(columns).index(gate.minute) for gate in gates]
    y = [rows.index(names.gate_name(gate)) for gate in gates]
    axes.plot(x, y, color="lightgrey", zorder=1)
    axes.scatter(x, y, 170, [market_colour(gate.kind) for gate in gates], edgecolors="black")
    delivery = period * clock.step_minutes
    labels = [_when(gate, delivery - minute) for minute, gate in columns.items()]
    _label_gates(axes, labels, WIDTH_INCHES - 1.7)
    axes.set_yticks(range(len(rows)), rows)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlabel("Local time, not to scale. D is the delivery day, and T the start of delivery.")
    axes.grid(alpha=0.2)
    axes.set_axisbelow(True)
    return figure


def _when(gate: Gate, lead_minutes: int) -> str:
    hours, minutes = divmod(abs(lead_minutes), 60)
    offset = f"{'-' if lead_minutes > 0 else '+'}{hours}:{minutes:02}" * bool(lead_minutes)
    return f"{names.gate_clock(gate)}\nT{offset}".replace(" ", "\n")


def _label_gates(axes: Axes, labels: Sequence[str], width_inches: float) -> None:
    """Where they do not all fit, the last one stays."""
    longest = max(len(line) for label in labels for line in label.splitlines())
    fitting_points = width_inches / len(labels) / (longest * _INCHES_A_LETTER_AND_POINT)
    every = ceil(_SMALLEST_POINTS / fitting_points)
    shown = [label * ((len(labels) - 1 - n) % every == 0) for n, label in enumerate(labels)]
    axes.set_xticks(range(len(labels)), shown, fontsize=min(every * fitting_points, 9))
    axes.set_xlim(-0.5, len(labels) - 0.5)


@styled
def forecast(subject: Run | Story) -> Figure:
    """A party's forecast of one period as it narrows, and the position that follows it."""
    story = story_of(subject)
    title = f"{short(story.agent)}: forecast and position for {story._period.label}"
    figure = sheet(title, 4.6)
    _draw_forecast(figure.subplots(), story)
    figure.legend(loc="outside lower center", ncols=5, fontsize=9.5)
    return figure


def _draw_forecast(axes: Axes, story: Story) -> None:
    clock = story._period.clock
    past = [
        chapter
        for chapter in story._chapters
        if chapter.record.gate.is_delivery
        or (chapter.is_eventful and not chapter.record.gate.stage.is_after_delivery)
    ]
    if known := [
        c.record.forecasts[story.agent] for c in past if story.agent in c.record.forecasts
    ]:
        x, (output_mw, deviation_mw) = range(len(known)), np.array(known).T
        band = output_mw - deviation_mw, output_mw + deviation_mw
        axes.fill_between(x, *band, color=BAR_COLOUR, alpha=0.18, label="± 1 deviation", lw=0)
        axes.vlines(x, *band, color=BAR_COLOUR, alpha=0.3)
        axes.plot(x, output_mw, "o--", color=BAR_COLOUR, markersize=4, label="Forecast")
    positions_mw = [clock.mw(chapter.position_mwh) for chapter in past]
    _draw_position(axes, past, positions_mw)
    is_delivered = past and past[-1].record.gate.is_delivery
    if is_delivered and story.agent in story._period.positions.index:
        metered_mw = clock.mw(story._period.positions["metered_mwh"][story.agent])
        _draw_delivery(axes, len(past) - 0.75, positions_mw[-1], metered_mw)
    gates_told = [chapter.record.gate for chapter in past]
    labels = [f"{fill(names.gate_name(g), 10)}\n{names.gate_clock(g)}" for g in gates_told]
    _label_gates(axes, labels, WIDTH_INCHES - 0.8)
    axes.set_ylabel(
        "MW (load and purchases are negative)" if min(positions_mw, default=0) < 0 else "MW"
    )
    axes.grid(axis="y", alpha=0.25)
    with_commas(axes.yaxis)


def _draw_position(axes: Axes, chapters: Sequence[Chapter], positions_mw: list[float]) -> None:
    """From the first trade on, since a line at zero would flatten the rest."""
    first = next((n for n, position_mw in enumerate(positions_mw) if position_mw), 0)
    if not positions_mw:
        return
    x = [*range(first, len(chapters)), len(chapters) - 0.6]
    held_mw = [*positions_mw[first:], positions_mw[-1]]
    axes.step(x, held_mw, where="post", color="black", linewidth=1.6, label="Position")
    labelled = set()
    for number, change_mw in enumerate(np.diff(positions_mw, prepend=0.0)):
        if abs(change_mw) >= 1e-6:
            gate = chapters[number].record.gate
            market = "mfrr" if gate.is_delivery else gate.kind
            name = "Operators" if gate.is_delivery else names.gate_name(gate)
            axes.plot(
                number,
                positions_mw[number],
                "^" if change_mw > 0 else "v",
                color=market_colour(market),
                markersize=11,
                zorder=3,
                label=None if name in labelled else f"{name} trade",
            )
            labelled.add(name)


def _draw_delivery(axes: Axes, x: float, position_mw: float, metered_mw: float) -> None:
    if abs(surplus_mw := metered_mw - position_mw) >= 0.005:
        label = f"Imbalance: {mw(abs(surplus_mw))} {'long' if surplus_mw > 0 else 'short'}"
        colour = market_colour("imbalance")
        axes.vlines(x, position_mw, metered_mw, color=colour, linewidth=7, label=label)
    axes.plot([x - 0.25, x + 0.1], [metered_mw] * 2, color="black", linewidth=0.8)
    axes.plot(x - 0.25, metered_mw, "*", color="black", markersize=13, zorder=4, label="Metered")
