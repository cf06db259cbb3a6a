"""ENTSO-E's Transparency Platform. entsoe-py makes the requests, and our reader reads the XML."""

import io
import logging
import os
import re
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import quote_plus

import pandas as pd
import requests

from scenarios.fetching.source import Piece, Wish, spans
from scenarios.fetching.web import PatientSession, ServerError, Tell
from scenarios.reading.limits import check_unpacked
from scenarios.reading.notation.zones import CODES, zone_name
from scenarios.reading.table import quoted
from simulator.common.errors import InputError, suggest

TOKEN_VARIABLE = "ENTSOE_API_KEY"
_QUERIES = {
    "day_ahead": ["query_day_ahead_prices"],
    "imbalance": ["query_imbalance_prices"],
    "forecast": ["query_wind_and_solar_forecast"],
    "generation": ["query_generation"],
    "load": ["query_load", "query_load_forecast"],
}
_PAGE_SERIES = 100
# Load and generation allow a month, counted in UTC, which a local month may exceed.
_HALF_MONTHS = "SMS"
_TOO_LARGE = re.compile(
    r"larger than maximum allowed period|exceeds (the )?allowed (limit|maximum)", re.IGNORECASE
)
_PAUSE_SECONDS = 60 / 400  # more than 400 requests in a minute get a token banned
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class _TooLargeError(Exception):
    """The span is too long for one request, or has too many documents."""


class Entsoe:
    """The `Source` that downloads from ENTSO-E's Transparency Platform."""

    has_all_sources = True

    def __init__(self, wish: Wish, url: str | None, tell: Tell) -> None:
        try:
            import entsoe
        except ImportError:
            raise InputError(
                'ENTSO-E needs entsoe-py. Install it with: pip install ".[entsoe]"'
            ) from None
        self.url, self._wish = url or entsoe.entsoe.URL, wish
        self._errors = entsoe.exceptions
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not self._token:
            raise InputError(
                f"ENTSO-E needs a token. Put yours into the variable {TOKEN_VARIABLE}."
            )
        session = PatientSession(self.url, tell)
        if not self.url.startswith("https:") and session.host not in _LOOPBACK:
            raise InputError("--url: the token would travel unencrypted. Give an https address.")
        self._client = entsoe.EntsoeRawClient(self._token, session, retry_count=1)
        areas = {zone_name(area.name): area for area in entsoe.Area}
        areas |= {zone_name(area.code): area for area in entsoe.Area}
        _check(wish, areas)
        self._areas = {zone: areas[zone] for zone in wish.zones}
        self.timezone = areas[wish.zones[0]].tz

    def pieces(self) -> Iterator[Piece]:
        wish = self._wish
        for zone, area in self._areas.items():
            for query in (query for series in wish.series for query in _QUERIES[series]):
                for start, stop in spans(wish.start, wish.stop, _HALF_MONTHS):
                    times = [time.tz_localize(self.timezone) for time in (start, stop)]
                    what = query.removeprefix("query_")
                    name = f"{what} {zone} {times[0]:%Y-%m-%d%z} until {stop:%Y-%m-%d}"
                    yield Piece(name, stop, partial(self._archive, query, area, *times))

    def _archive(self, query: str, area: Any, start: pd.Timestamp, stop: pd.Timestamp) -> bytes:
        with _silenced("entsoe.entsoe", "urllib3.connectionpool"):
            documents = list(self._documents(query, area, start, stop))
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for number, document in enumerate(documents, start=1):
                archive.writestr(f"answer {number}", document.replace(self._token.encode(), b"***"))
        return content.getvalue() if documents else b""

    def _documents(
        self, query: str, area: Any, start: pd.Timestamp, stop: pd.Timestamp, offset: int = 0
    ) -> Iterator[bytes]:
        is_paged = query == "query_day_ahead_prices"
        paging = {"offset": offset} if is_paged else {}
        try:
            documents = self._answer(query, area, start, stop, paging)
        except _TooLargeError:
            if (days := (stop.date() - start.date()).days) < 2:
                raise ServerError("ENTSO-E finds even one day too much to send.") from None
            middle = start + pd.DateOffset(days=days // 2)
            yield from self._documents(query, area, start, middle)
            yield from self._documents(query, area, middle, stop)
            return
        yield from documents
        if is_paged and sum(text.count(b"<TimeSeries") for text in documents) >= _PAGE_SERIES:
            if offset >= 10 * _PAGE_SERIES:
                raise ServerError("ENTSO-E sends pages without end. Try later.")
            yield from self._documents(query, area, start, stop, offset + _PAGE_SERIES)

    def _answer(
        self, query: str, area: Any, start: pd.Timestamp, stop: pd.Timestamp, paging: dict[str, int]
    ) -> list[bytes]:
        """The documents of one request."""
        time.sleep(_PAUSE_SECONDS)
        try:
            answer = getattr(self._client, query)(area, start, stop, **paging)
        except self._errors.NoMatchingDataError:
            return []
        except self._errors.PaginationError:
            raise _TooLargeError from None
        except (self._errors.InvalidBusinessParameterError, self._errors.InvalidPSRTypeError):
            raise InputError(f"ENTSO-E has no such series for {area.name}. Check --zone.") from None
        except requests.HTTPError as error:
            response: Any = error.response  # the error's own text holds the token
            raise self._refusal(response.status_code, response.text) from None
        documents = _unpacked(answer.encode() if isinstance(answer, str) else answer)
        documents = [text for text in documents if b"No matching data found" not in text]
        for text in documents:
            if b"Acknowledgement_MarketDocument" in text:
                raise self._refusal(200, text.decode(errors="replace"))
            if b"_MarketDocument" not in text:
                said = self._masked(text.decode(errors="replace"))
                raise ServerError(
                    f"ENTSO-E sent no data, but a web page or text: {quoted(said)}. Try later."
                )
        return documents

    def _refusal(self, status: int, text: str) -> Exception:
        if status in (401, 403):
            return InputError(f"ENTSO-E does not accept the token. Check {TOKEN_VARIABLE}.")
        if _TOO_LARGE.search(text):
            return _TooLargeError()
        reason = re.search(r"<text>(.*?)</text>", text, re.S)
        said = self._masked(reason[1].strip() if reason else text)
        return InputError(
            f"ENTSO-E refused with {status}: {quoted(said)}. Check the zone and the days."
        )

    def _masked(self, text: str) -> str:
        return text.replace(self._token, "***").replace(quote_plus(self._token), "***")


def _check(wish: Wish, areas: dict[str, Any]) -> None:
    for series in wish.series:
        if series not in _QUERIES:
            raise InputError(f"ENTSO-E: there is no series '{series}'. {suggest(series, _QUERIES)}")
    if not wish.zones:
        raise InputError("ENTSO-E needs a zone. Give one, as in --zone DK1.")
    for zone in wish.zones:
        if zone not in areas:
            raise InputError(f"--zone {zone}: ENTSO-E has no such zone. {suggest(zone, CODES)}")


def _unpacked(answer: bytes) -> list[bytes]:
    if not zipfile.is_zipfile(io.BytesIO(answer)):
        return [answer]
    try:
        with zipfile.ZipFile(io.BytesIO(answer)) as archive:
            members = archive.infolist()
            check_unpacked("ENTSO-E's answer", len(answer), sum(m.file_size for m in members))
            return [archive.open(member).read(member.file_size) for member in members]
    except zipfile.BadZipFile:
        raise ServerError("ENTSO-E sent a damaged archive. Try later.") from None


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """These loggers print each address, and the token is part of it."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    for name in names:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(drop)
