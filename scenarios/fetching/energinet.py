"""Energinet's Energi Data Service, whose guide is at energidataservice.dk/guides/api-guides."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from scenarios.fetching.source import Piece, Wish, spans
from scenarios.fetching.web import PatientSession, ServerError, Tell
from scenarios.reading.limits import check_table
from scenarios.reading.table import quoted
from simulator.common.errors import InputError

_PAGE_RECORDS = 100_000  # few large requests suit its limits better than many small ones
_ALWAYS = pd.Timestamp("1900")
# Each data set, and the Danish time from which it takes over.
_SERIES = {
    "day_ahead": {"Elspotprices": _ALWAYS, "DayAheadPrices": pd.Timestamp("2025-10-01")},
    "imbalance": {
        "RegulatingBalancePowerdata": _ALWAYS,
        "ImbalancePrice": pd.Timestamp("2025-03-04 13:00"),
    },
    "forecast": {"Forecasts_Hour": _ALWAYS},
}
# The columns that tell a data set's rows apart. Rows that tie may swap between two pages.
_KEYS = {
    "Elspotprices": ["HourUTC", "PriceArea"],
    "DayAheadPrices": ["TimeUTC", "PriceArea"],
    "RegulatingBalancePowerdata": ["HourUTC", "PriceArea"],
    "ImbalancePrice": ["TimeUTC", "PriceArea"],
    "Forecasts_Hour": ["HourUTC", "PriceArea", "ForecastType"],
}


class Energinet:
    """The `Source` that downloads from Energinet's Energi Data Service."""

    timezone = "Europe/Copenhagen"
    has_all_sources = False

    def __init__(self, wish: Wish, url: str | None, tell: Tell) -> None:
        self.url = url or "https://api.energidataservice.dk"
        self._wish, self._session = wish, PatientSession(self.url, tell)
        self._keys = dict(_KEYS)
        for name in wish.series:
            if not re.fullmatch(r"\w+", name, re.ASCII):
                raise InputError(f"{quoted(name)} is not a data set. {_mend()}")

    def pieces(self) -> Iterator[Piece]:
        wish = self._wish
        for series in wish.series:
            sets = _SERIES.get(series, {series: _ALWAYS})
            ends = [*list(sets.values())[1:], wish.stop]
            for (name, begins), end in zip(sets.items(), ends, strict=True):
                for start, stop in spans(max(begins, wish.start), min(end, wish.stop), "YS"):
                    label = " ".join([name, *wish.zones, f"{start:%Y-%m-%d} until {stop:%Y-%m-%d}"])
                    yield Piece(label, stop, partial(self._records, name, start, stop))

    def _records(self, name: str, start: pd.Timestamp, stop: pd.Timestamp) -> bytes:
        """The API takes Danish time, and leaves out the end."""
        query: dict[str, Any] = {
            "start": f"{start:%Y-%m-%dT%H:%M}",
            "end": f"{stop:%Y-%m-%dT%H:%M}",
        }
        if self._wish.zones:
            areas = ["DE" if zone == "DE_LU" else zone for zone in self._wish.zones]
            query["filter"] = json.dumps({"PriceArea": areas})
        if name not in self._keys:
            _, sample = self._page(name, query | {"offset": 0, "limit": 1})
            if not sample:
                return b""
            self._keys[name] = list(sample[0])  # all columns together order any data set
        query["sort"] = ",".join(self._keys[name])
        records: list[Any] = []
        totals: set[int] = set()
        while len(records) < min(totals, default=1):
            total, page = self._page(name, query | {"offset": len(records), "limit": _PAGE_RECORDS})
            totals.add(total)
            records += page
            if len(totals) > 1 or (not page and len(records) < total):
                raise ServerError(f"Energinet's {name} changed between two pages. Try again.")
        return json.dumps({"records": records}).encode() if records else b""

    def _page(self, name: str, query: dict[str, Any]) -> tuple[int, list[Any]]:
        response = self._session.ask(f"/dataset/{name}", query)
        if response.status_code == 404:
            raise InputError(f"Energinet has no data set '{name}'. {_mend()}")
        if not response.ok:
            raise InputError(
                f"Energinet refused {name} with {response.status_code}: {quoted(response.text)}. "
                "Check the name and the days, and leave out --zone if it has no price areas."
            )
        try:
            answer = response.json()
            total, records = int(answer["total"]), [dict(row) for row in answer["records"]]
        except (ValueError, KeyError, TypeError):
            raise ServerError(
                f"{self._session.host} answered {quoted(response.text)}, and no records. Try later."
            ) from None
        check_table(f"Energinet's {name}", total, 1)
        return total, records


def _mend() -> str:
    return f"Give {', '.join(_SERIES)}, or a name from energidataservice.dk."
