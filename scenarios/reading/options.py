"""What a user can say about a file that does not say it itself."""

from functools import cache
from typing import Literal
from zoneinfo import available_timezones

from pydantic import Field

from simulator.common.errors import InputError, suggest
from simulator.common.settings import Settings

zone_names = cache(available_timezones)  # each call searches the disk


class ReadOptions(Settings):
    """How to read files that leave something open. See [data.md](data.md)."""

    timezone: str | None = None
    """The time zone of times whose file names none."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where a number such as `1,234` could be read two ways."""
    date_order: Literal["day_first", "month_first"] | None = None
    """For dates such as `01/02/2024`."""
    repeated_hour: Literal["summer_first", "winter_first"] | None = None
    """Which row comes first when clocks go back, where local times are out of order."""
    time_column: str | None = None
    """The column with the time of delivery, in files that have several with times."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time is the start or the end of its period, in files that do not say."""
    period_minutes: int | None = Field(default=None, ge=1, le=1440)
    """The length of numbered periods, where their numbers do not fill a day."""
    series_column: str | None = None
    """The column whose cells tell series apart. With `none`, no column of remarks does."""
    zone: str | None = Field(default=None, pattern=r"^\w+$")
    """The zone of columns whose file names none."""
    rename: dict[str, str] = Field(default_factory=dict)
    """Whole words to replace in the names of columns, as in `{ wind_onshore = "wind" }`."""


def give(key: str, *values: str) -> str:
    """The mend, for commands and for scenarios."""
    return (
        f"--{key.replace('_', '-')} {' or '.join(values)} (data.{key} in a scenario or a valuation)"
    )


def check_timezone(key: str, zone: str | None) -> None:
    if zone is not None and zone not in zone_names():
        mend = suggest(zone, sorted(zone_names()))
        mend = mend if len(mend) < 100 else "Give a name such as Europe/Oslo or UTC."
        raise InputError(f"{key}: '{zone}' is not a time zone. {mend}")
