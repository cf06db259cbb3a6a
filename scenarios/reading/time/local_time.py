"""From a local clock to UTC, through the hour that is skipped and the one that comes twice."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.reading.notation.stamps import DAY_MINUTES, Refuse, offset_minutes
from scenarios.reading.options import give, zone_names
from simulator.common.arrays import Array

# Publishers write CET for the clock of central Europe, summer time included.
_CLOCKS = {"c": "Europe/Brussels", "e": "Europe/Helsinki", "w": "Europe/Lisbon"}
_NAMED = re.compile(
    r"(?<![a-z])([cew])es?t(?![a-z])|(?:utc|gmt)(?: ?([+-](?:1[0-4]|0?\d)(?::\d\d)?))?(?![a-z])"
)


def zone_named_in(text: str) -> tzinfo | None:
    """In a header such as 'MTU (CET/CEST)' or 'HourUTC'. West is more often a direction."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+", text):
        if name in zone_names():
            return ZoneInfo(name)
    text = re.sub(r"\bmes?z\b", "cet", re.sub(r"(?<!/)west", "", text.lower()))
    if not (match := _NAMED.search(text)):
        return None
    if match[1]:
        return ZoneInfo(_CLOCKS[match[1]])
    return timezone(timedelta(minutes=offset_minutes(match[2] or "utc")))


def zone_label(zone: tzinfo) -> str:
    """Its name, and what it calls winter and summer time."""
    seasons = "/".join(dict.fromkeys(f"{datetime(2024, m, 1, tzinfo=zone):%Z}" for m in (1, 7)))
    return seasons if seasons == str(zone) else f"{seasons}, as in {zone}"


def both_readings(wall: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The earlier and the later UTC minute. Mostly they are one, and in a skipped hour NaN."""
    local, epoch = pd.to_datetime(wall * 60, unit="s"), pd.Timestamp(0, tz="UTC")
    readings = [
        local.tz_localize(zone, ambiguous=np.full(len(wall), is_summer), nonexistent="NaT")
        for is_summer in (True, False)
    ]
    one, other = (((times - epoch) / pd.Timedelta(minutes=1)).to_numpy() for times in readings)
    return np.minimum(one, other), np.maximum(one, other)


def is_near_change(utc: Array, zone: tzinfo) -> np.ndarray:
    """Within two hours of a change of the clocks."""
    before, after = (
        pd.to_datetime((utc + minutes) * 60, unit="s", utc=True).tz_convert(zone).tz_localize(None)
        for minutes in (-120, 120)
    )
    return np.asarray(after - before != pd.Timedelta(hours=4))


def settle_repeats(
    wall: Array,
    is_open: np.ndarray,
    is_summer: Array,
    order: str | None,
    refuse: Refuse,
    warn: Callable[[int, str], None],
) -> np.ndarray:
    """Which rows of one series are summer time, of those whose hour comes twice.

    `is_summer` is 1 or 0 where the row says so itself, and otherwise NaN.
    """
    settled, days = is_summer == 1, wall // DAY_MINUTES
    for day in np.unique(days[is_open & np.isnan(is_summer)]):
        rows = np.flatnonzero(days == day)
        steps = np.diff(np.where(is_open[rows], wall[rows][is_open[rows]].min(), wall[rows]))
        rises, falls = (steps >= 0).all(), (steps <= 0).all()
        for minute in np.unique(wall[rows][is_open[rows]]):
            twins = rows[wall[rows] == minute]
            unknown, known = twins[np.isnan(is_summer[twins])], is_summer[twins]
            if not unknown.size:
                continue
            if unknown.size < twins.size:
                settled[unknown] = not (known == 1).any()
            elif twins.size == 1:
                settled[twins] = True
                warn(twins[0], "stands once, and clocks went back. It was read as summer time.")
            elif order or rises or falls:
                summer_first = order == "summer_first" if order and not rises else rises
                settled[twins[0 if summer_first else 1 :: 2]] = True
                if not (order or rises):
                    warn(twins[0], "stands twice. The rows run backwards, so it is winter time.")
            else:
                refuse(
                    twins[1],
                    "stands twice as clocks go back, and the rows are not in order, so it is "
                    "unclear which came first. Give the rows as they were published, or "
                    f"{give('repeated_hour', 'summer_first', 'winter_first')}.",
                )
    return settled
