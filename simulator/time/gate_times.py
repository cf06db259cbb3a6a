"""Gate times as a scenario writes them: "D-1 12:00" by the local clock, or "T-45min"."""

import re
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

MOST_DAYS_AHEAD = 2
_LONGEST_LEAD_MINUTES = 36 * 60

_DAILY = re.compile(r"D\s*(?:-\s*(\d+))?\s+([01]?\d|2[0-3]):([0-5]\d)", re.IGNORECASE)
_LEAD = re.compile(r"T\s*-\s*(.+)", re.IGNORECASE)
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(min|h)", re.IGNORECASE)


class DailyTime(NamedTuple):
    """A time by the clock, so many days before the delivery day."""

    days_ahead: int
    local_time: time

    @property
    def minutes_before_midnight(self) -> int:
        return (self.days_ahead * 24 - self.local_time.hour) * 60 - self.local_time.minute


@cache
def duration_minutes(text: str) -> int:
    if not (match := _DURATION.fullmatch(text.strip())):
        raise ValueError(f"write a duration such as '45min' or '3h', not '{text}'")
    minutes = float(match[1]) * (60 if match[2].lower() == "h" else 1)
    if minutes > _LONGEST_LEAD_MINUTES or abs(minutes - round(minutes)) > 1e-9:
        raise ValueError(f"give whole minutes, and at most {_LONGEST_LEAD_MINUTES // 60} hours")
    return round(minutes)


def is_daily(text: str) -> bool:
    return text.strip().upper().startswith("D")


def daily_time(text: str) -> DailyTime:
    if not (match := _DAILY.fullmatch(text.strip())):
        raise ValueError("write a day and a local time, such as 'D-1 12:00'")
    if (days_ahead := int(match[1] or 0)) > MOST_DAYS_AHEAD:
        raise ValueError(f"the earliest day for a gate is D-{MOST_DAYS_AHEAD}")
    return DailyTime(days_ahead, time(int(match[2]), int(match[3])))


def clock_gaps_minutes(timezone: str, gate_timezone: str, start: date, end: date) -> set[int]:
    """How far the local clock is ahead of the gates' clock. Summer time can give it two values."""
    local, gates = ZoneInfo(timezone), ZoneInfo(gate_timezone)
    days = (start + timedelta(days=n) for n in range(-MOST_DAYS_AHEAD, (end - start).days + 1))
    noons = (datetime.combine(day, time(12), gates) for day in days)
    gaps = (noon.astimezone(local).replace(tzinfo=gates) - noon for noon in noons)
    return {gap // timedelta(minutes=1) for gap in gaps}


@cache
def lead_minutes(text: str) -> int:
    if not (match := _LEAD.fullmatch(text.strip())):
        raise ValueError("write a time before delivery, such as 'T-45min' or 'T-3h'")
    return duration_minutes(match[1])


def _daily_gate(value: object) -> object:
    if daily_time(str(value)).days_ahead == 0:
        raise ValueError("this gate must close before the delivery day, as in 'D-1 12:00'")
    return value


def _lead_gate(value: object) -> object:
    lead_minutes(str(value))
    return value


def _clock_gate(value: object) -> object:
    daily_time(str(value))
    return value


def _any_gate(value: object) -> object:
    daily_time(str(value)) if is_daily(str(value)) else lead_minutes(str(value))
    return value


DailyGate = Annotated[str, BeforeValidator(_daily_gate)]
LeadGate = Annotated[str, BeforeValidator(_lead_gate)]
ClockGate = Annotated[str, BeforeValidator(_clock_gate)]
AnyGate = Annotated[str, BeforeValidator(_any_gate)]
