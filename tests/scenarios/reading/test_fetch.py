"""`data fetch`, against a server on loopback that follows the publishers' guides."""

import logging
import os
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from publishers import (
    CET,
    EXAA_MORE,
    INTERMEDIATE_MORE,
    NO_DATA,
    TOKEN,
    Energinet,
    Entsoe,
    reason,
    value_at,
)
from reading_helpers import DK1, command

YEAR_2025 = {"start": "2025-01-01", "end": "2025-12-31"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.asked.append((address.path, query))
        first = self.server.first_answers
        status, text, *headers = first.pop(0) if first else self.server.answer(address.path, query)
        self.send_response(status)
        for header in headers or [("content-type", "application/xml")]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(text if isinstance(text, bytes) else text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.first_answers, server.waits = [], [], []
        server.energinet, server.entsoe = Energinet(), Entsoe()

        def fetch(
            source, *more, series="day_ahead", zone="DK1", start="2025-09-30", end="2025-10-01"
        ):
            server.answer = getattr(server, source)
            wish = [source, *series.split(), "--zone", zone, "--start", start, "--end", end]
            url = f"http://127.0.0.1:{server.server_port}"
            return command("fetch", *wish, "--url", url, "--cache", tmp_path / "cache", *more)

        server.fetch = fetch
        monkeypatch.setattr(time, "sleep", server.waits.append)
        monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def assert_whole(table, start, end, columns, timezone=CET, minutes=15):
    """Each period of those days is there once, and these columns have its own value."""
    days = pd.date_range(start, pd.Timestamp(end) + pd.Timedelta(days=1), tz=timezone)
    times = pd.date_range(days[0], days[-1], freq=f"{minutes}min")[:-1].tz_convert("UTC")
    assert table.index.tolist() == times.strftime("%Y-%m-%dT%H:%MZ").tolist()
    for column in columns:
        assert table[column].tolist() == value_at(times).tolist(), column


def excess(table, column):
    """By day of the month, what was added to the values of a column."""
    times = pd.to_datetime(table.index)
    added = (table[column] - value_at(times)).fillna(-1)
    return added.groupby(times.tz_convert(CET).day).agg(set).to_dict()


def asked_spans(server):
    return [
        (pd.Timestamp(query["periodStart"]), pd.Timestamp(query["periodEnd"]))
        for _, query in server.asked
    ]


def age_the_cache(tmp_path, hours):
    for file in (tmp_path / "cache").iterdir():
        os.utime(file, (time.time() - 3600 * hours,) * 2)


def test_energinets_pages_and_its_two_data_sets_make_one_table(server):
    server.energinet.longest_page = 50
    _, table = server.fetch("energinet", "--zone", "dk2")
    assert list(table) == ["DK1_day_ahead_eur_mwh", "DK2_day_ahead_eur_mwh"]
    assert_whole(table, "2025-09-30", "2025-10-01", table)
    assert [query["offset"] for _, query in server.asked] == ["0", "0", "50", "100", "150"]


@pytest.mark.parametrize(
    ("series", "day", "minutes", "columns"),
    [
        ("day_ahead", "2024-10-27", 60, 2),
        ("day_ahead", "2025-10-26", 15, 2),
        ("imbalance", "2025-03-04", 15, 2),
        ("forecast", "2024-10-27", 60, 8),
        ("Forecasts_5Min", "2024-10-27", 5, 8),
    ],
)
def test_no_row_is_lost_where_a_page_ends_within_a_period(server, series, day, minutes, columns):
    server.energinet.longest_page = 103 if minutes == 5 else 5
    _, table = server.fetch("energinet", "--zone", "DK2", series=series, start=day, end=day)
    totals = [name for name in table if re.fullmatch("DK._wind_forecast_mw", name)]
    table[totals] /= 2  # onshore and offshore
    assert len(table.columns) == columns
    assert_whole(table, day, day, table, minutes=minutes)


def test_a_data_set_by_name_is_asked_for_its_columns_once(server):
    days = {"start": "2024-12-31", "end": "2025-01-01"}
    assert server.fetch("energinet", series="Forecasts_5Min", **days)[0].exit_code == 0
    assert ["sort" in query for _, query in server.asked] == [False, True, True]


@pytest.mark.slow
def test_a_year_from_energinet_has_no_gap_or_overlap(server):
    server.energinet.longest_page = 20_001
    _, table = server.fetch("energinet", "--zone", "DK2", series="day_ahead imbalance", **YEAR_2025)
    assert len(table.columns) == 4
    assert_whole(table, *YEAR_2025.values(), table)


def test_the_server_refuses_five_local_months_of_a_year_as_the_real_one_does():
    query = {"securityToken": TOKEN, "documentType": "A65", "processType": "A16"}
    query |= {"outBiddingZone_Domain": DK1}
    firsts = pd.date_range("2025-01-01", "2026-01-01", freq="MS", tz=CET)
    stamps = pairwise(firsts.tz_convert("UTC").strftime("%Y%m%d%H%M"))
    answers = [Entsoe()("", query | {"periodStart": a, "periodEnd": b}) for a, b in stamps]
    refused = [month for month, (status, _) in enumerate(answers, start=1) if status == 400]
    assert refused == [3, 5, 7, 10, 12]


@pytest.mark.parametrize(
    ("zone", "timezone", "series", "columns"),
    [
        ("DK1", CET, "day_ahead load", "day_ahead_eur_mwh load_actual_mw load_forecast_mw"),
        pytest.param(
            *("FI", "Europe/Helsinki", "day_ahead imbalance generation forecast"),
            "day_ahead_eur_mwh imbalance_eur_mwh wind_actual_mw solar_forecast_mw",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_year_from_entsoe_has_no_gap_or_overlap_and_no_refusal(
    server, zone, timezone, series, columns
):
    """Finland's days begin an hour before the market's, so its answers overlap."""
    _, table = server.fetch("entsoe", series=series, zone=zone, **YEAR_2025)
    assert {f"{zone}_{name}" for name in columns.split()} <= set(table)
    assert_whole(table, *YEAR_2025.values(), table, timezone)
    lengths = [stop - start for start, stop in asked_spans(server)]
    assert max(lengths) <= pd.Timedelta(days=28)
    queries = len(series.split()) + ("load" in series)
    assert sum(lengths, pd.Timedelta(0)) == queries * pd.Timedelta(days=365)


@pytest.mark.parametrize(
    ("start", "end"), [("2025-03-20", "2025-04-05"), ("2025-10-15", "2025-10-31")]
)
def test_a_span_that_entsoe_finds_too_long_is_halved_until_it_fits(server, start, end):
    server.entsoe.longest["A75"] = "P3D"
    _, table = server.fetch("entsoe", series="generation", start=start, end=end)
    assert_whole(table, start, end, ["DK1_solar_actual_mw", "DK1_wind_actual_mw"], minutes=60)


def test_halving_ends_at_one_day_and_blames_the_server(server):
    server.entsoe.longest["A75"] = "P0D"
    result, _ = server.fetch("entsoe", series="generation", start="2025-05-01", end="2025-05-08")
    assert (result.exit_code, "even one day" in result.stderr) == (1, True)
    assert [(stop - start).days for start, stop in asked_spans(server)] == [8, 4, 2, 1]


@pytest.mark.parametrize("zone", ["DE_LU", "AT"])
def test_the_day_ahead_price_is_the_coupled_auctions_and_never_exaas(server, zone):
    """EXAA clears two hours earlier, so for a while it alone has the next day's prices."""
    server.entsoe.coupled_until = pd.Timestamp("2025-10-02", tz=CET)
    _, table = server.fetch("entsoe", zone=zone, end="2025-10-02")
    coupled, exaa = f"{zone}_day_ahead_eur_mwh", f"{zone}_day_ahead_exaa_eur_mwh"
    assert sorted(table) == [coupled, exaa]
    assert excess(table, coupled) == {30: {0}, 1: {0}, 2: {-1}}
    assert excess(table, exaa) == {day: {EXAA_MORE} for day in (30, 1, 2)}
    _, table = server.fetch("entsoe", zone=zone, start="2025-10-02", end="2025-10-02")
    assert list(table) == [exaa]


def test_a_final_imbalance_price_replaces_an_intermediate_one_also_in_the_cache(server, tmp_path):
    def fetched():
        server.asked.clear()
        _, table = server.fetch("entsoe", series="imbalance", start="2024-05-14", end="2024-05-16")
        return excess(table, "DK1_imbalance_eur_mwh"), len(server.asked)

    server.entsoe.has_intermediate = True
    server.entsoe.final_until = pd.Timestamp("2024-05-16", tz=CET)
    early = {14: {0}, 15: {0}, 16: {INTERMEDIATE_MORE}}
    assert fetched() == (early, 2)

    server.entsoe = Entsoe()
    assert fetched() == (early, 0)
    age_the_cache(tmp_path, hours=2)
    assert fetched() == ({14: {0}, 15: {0}, 16: {0}}, 2)
    age_the_cache(tmp_path, hours=2)
    assert fetched() == ({14: {0}, 15: {0}, 16: {0}}, 0)


def test_an_answer_about_recent_days_is_kept_for_an_hour(server, tmp_path):
    day = f"{pd.Timestamp.now() - pd.Timedelta(days=3):%Y-%m-%d}"
    for hours, requests in ((None, 1), (0.5, 1), (2, 2)):
        if hours:
            age_the_cache(tmp_path, hours)
        server.fetch("entsoe", series="generation", start=day, end=day)
        assert len(server.asked) == requests


BODIES = [
    "",
    NO_DATA,
    reason(f"Unauthorized: securityToken={TOKEN} is not valid for this area"),
    reason("The amount of requested data exceeds allowed limit"),
    "<html>The origin timed out after 900 seconds</html>",
    '{"total": 0, "records": []}',
    b"\xff\xfe\x00",
]


@pytest.mark.parametrize("source", ["energinet", "entsoe"])
@pytest.mark.parametrize("status", [408, 500, 501, 502, 503, 504, 520, 527, 599])
def test_a_fault_of_the_server_is_tried_again_and_never_blamed_on_the_user(server, source, status):
    for body in BODIES:
        server.first_answers += [(status, body)] * 4
        result, _ = server.fetch(source)
        assert (result.exit_code, server.first_answers) == (1, [])
        assert f"answered {status}. Try later" in " ".join(result.stderr.split())
        assert not re.search(f"token|check|{TOKEN}", result.output, re.IGNORECASE)
    server.first_answers += [(status, body) for body in BODIES[:3]]
    assert_whole(server.fetch(source)[1], "2025-09-30", "2025-10-01", ["DK1_day_ahead_eur_mwh"])


@pytest.mark.parametrize("source", ["energinet", "entsoe"])
def test_a_second_fetch_comes_from_the_cache_unless_it_is_refreshed(server, source):
    first, requests = server.fetch(source)[1], len(server.asked)
    assert server.fetch(source)[1].equals(first)
    assert len(server.asked) == requests > 0
    server.fetch(source, "--refresh")
    assert len(server.asked) == 2 * requests


def test_it_waits_as_long_as_the_server_asks(server):
    server.first_answers += [(429, "", ("Retry-After", "7")), (429, "Try again in 31 seconds.")]
    assert server.fetch("energinet")[1].notna().all().all()
    assert server.waits == [7, 31]


@pytest.mark.parametrize(
    ("source", "answers", "status", "message"),
    [
        ("energinet", [(503, "")] * 4, 1, "answered 503"),
        ("energinet", [(200, "<html>Maintenance</html>")], 1, "Maintenance"),
        ("energinet", [(200, '{"total": 5, "records": []}')], 1, "changed between two pages"),
        ("energinet", [(400, "Invalid column")], 2, "Invalid column"),
        ("energinet", [(404, "")], 2, "no data set 'Elspotprices'"),
        ("energinet", [(302, "", ("Location", "/elsewhere"))], 1, "has moved"),
        ("entsoe", [(401, TOKEN)], 2, "does not accept the token"),
        ("entsoe", [(400, reason(f"Bad securityToken={TOKEN}"))], 2, "Bad securityToken=***"),
        ("entsoe", [(500, TOKEN)] * 4, 1, "answered 500"),
        ("entsoe", [(200, f"<html>No {TOKEN} today</html>")], 1, "web page"),
        ("entsoe", [(200, "")], 1, "no data"),
        ("entsoe", [(200, reason("Unknown area"))], 2, "Unknown area"),
    ],
)
def test_an_error_is_named_and_never_cached(server, source, answers, status, message):
    server.first_answers += answers
    result, _ = server.fetch(source)
    assert (result.exit_code, TOKEN in result.output) == (status, False)
    assert message in " ".join(result.stderr.split())
    assert server.fetch(source)[1].notna().all().all()


def test_entsoes_pages_make_one_table_and_the_token_is_kept_nowhere(server, tmp_path, caplog):
    server.entsoe.price_hours = 1
    with caplog.at_level(logging.DEBUG):
        result, table = server.fetch("entsoe", start="2024-10-25", end="2024-11-02")
    assert (len(table), table.index[0]) == (9 * 24 + 1, "2024-10-24T22:00Z")
    assert_whole(table, "2024-10-25", "2024-11-02", ["DK1_day_ahead_eur_mwh"], minutes=60)
    assert [query["offset"] for _, query in server.asked] == ["0", "100", "0"]
    assert min(server.waits) >= 60 / 400
    cached = "".join(f"{file} {file.read_bytes()}" for file in (tmp_path / "cache").iterdir())
    assert TOKEN not in result.output + caplog.text + cached


@pytest.mark.parametrize("status", [200, 400])
@pytest.mark.parametrize(
    "text",
    [
        "The amount of requested data exceeds allowed limit. Requested 300 documents, 200 allowed",
        "The number of instances (149) exceeds the allowed maximum",
    ],
)
def test_a_request_that_entsoe_finds_too_large_is_halved(server, status, text):
    server.first_answers.append((status, reason(text)))
    assert server.fetch("entsoe", start="2024-05-01", end="2024-05-04")[1].notna().all().all()
    assert [query["periodEnd"][4:8] for _, query in server.asked] == ["0504", "0502", "0504"]


def test_days_without_data_show_as_gaps(server):
    server.first_answers.append((200, NO_DATA))
    result, table = server.fetch("entsoe")
    assert table.iloc[:, 0].isna().tolist() == [True] * 96 + [False] * 96
    assert "96, the first at 2025-09-29T22:00Z" in result.stdout


def test_a_bad_wish_asks_nothing_of_the_server(server, monkeypatch):
    assert "Did you mean 'day_ahead'" in server.fetch("entsoe", series="dayahead")[0].stderr
    assert "before --start" in server.fetch("energinet", end="2025-01-01")[0].stderr
    assert "no such zone" in server.fetch("entsoe", "--zone", "DK9")[0].stderr
    monkeypatch.delenv("ENTSOE_API_KEY")
    assert "ENTSOE_API_KEY" in server.fetch("entsoe")[0].stderr
    assert server.asked == []
