"""`data fetch`, against a server on loopback that follows the publishers' guides."""

import json
import logging
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from reading_helpers import DK1, command, price_document, price_series

from scenarios.fetching import energinet

TOKEN = "0a1b-secret-2c3d"
QUARTERS_BEGIN = pd.Timestamp("2025-10-01")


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
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def as_energinet(path, query):
    """The price is the Danish hour of the day. Newest rows come first."""
    start, stop = pd.Timestamp(query["start"]), pd.Timestamp(query["end"])
    if path == "/dataset/Elspotprices":
        name, price, step, stop = "HourUTC", "SpotPriceEUR", "60min", min(stop, QUARTERS_BEGIN)
    elif path == "/dataset/DayAheadPrices":
        name, price, step, start = (
            "TimeUTC",
            "DayAheadPriceEUR",
            "15min",
            max(start, QUARTERS_BEGIN),
        )
    else:
        return 404, "Not found"
    times = pd.date_range(start, stop, freq=step, inclusive="left", tz="Europe/Copenhagen")
    records = [
        {name: f"{at.tz_convert(None):%Y-%m-%dT%H:%M:%S}", "PriceArea": area, price: at.hour}
        for at in times[::-1]
        for area in json.loads(query["filter"])["PriceArea"]
    ]
    page = records[int(query["offset"]) :][: int(query["limit"])]
    return 200, json.dumps({"total": len(records), "records": page})


def as_entsoe(_, query):
    """A time series for each hour, whose price is its UTC hour, a hundred to a page."""
    if query["securityToken"] != TOKEN:
        return 401, f"Unauthorized: {query['securityToken']}"
    assert (query["documentType"], query["in_Domain"]) == ("A44", DK1)
    hours = pd.date_range(query["periodStart"], query["periodEnd"], freq="h")
    series = [
        price_series(f"{at.isoformat()}Z", f"{end.isoformat()}Z", {1: at.hour})
        for at, end in pairwise(hours)
    ][int(query.get("offset", 0)) :][:100]
    return 200, price_document(*series) if series else reason("No matching data found")


def reason(text):
    root = "Acknowledgement_MarketDocument"
    return f"<{root}><Reason><code>999</code><text>{text}</text></Reason></{root}>"


@pytest.fixture
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.first_answers, server.waits = [], [], []

        def fetch(source, *more, series="day_ahead", start="2025-09-30", end="2025-10-01"):
            server.answer = {"energinet": as_energinet, "entsoe": as_entsoe}[source]
            wish = [source, series, "--zone", "DK1", "--start", start, "--end", end]
            url = f"http://127.0.0.1:{server.server_port}"
            return command("fetch", *wish, "--url", url, "--cache", tmp_path / "cache", *more)

        server.fetch = fetch
        monkeypatch.setattr(time, "sleep", server.waits.append)
        monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_energinets_pages_and_its_two_data_sets_make_one_table(server, monkeypatch):
    monkeypatch.setattr(energinet, "_PAGE_RECORDS", 50)
    _, table = server.fetch("energinet", "--zone", "dk2")
    assert table.index[0] == "2025-09-29T22:00Z"
    hours = [quarter // 4 for quarter in range(96)] * 2
    assert table.to_dict("list") == {f"DK{n}_day_ahead_eur_mwh": hours for n in (1, 2)}
    assert [query["offset"] for _, query in server.asked] == ["0", "0", "50", "100", "150"]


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
        ("entsoe", [(200, "<html>Maintenance</html>")], 2, "web page"),
    ],
)
def test_an_error_is_named_and_never_cached(server, source, answers, status, message):
    server.first_answers += answers
    result, _ = server.fetch(source)
    assert (result.exit_code, TOKEN in result.output) == (status, False)
    assert message in " ".join(result.stderr.split())
    assert server.fetch(source)[1].notna().all().all()


def test_entsoes_pages_make_one_table_and_the_token_is_kept_nowhere(server, tmp_path, caplog):
    with caplog.at_level(logging.DEBUG):
        result, table = server.fetch("entsoe", start="2024-10-25", end="2024-11-02")
    assert (len(table), table.index[0]) == (9 * 24 + 1, "2024-10-24T22:00Z")
    assert table.DK1_day_ahead_eur_mwh.tolist() == list(pd.to_datetime(table.index).hour)
    assert [query["offset"] for _, query in server.asked] == ["0", "100", "0"]
    assert min(server.waits) >= 60 / 400
    cached = "".join(f"{file} {file.read_bytes()}" for file in (tmp_path / "cache").iterdir())
    assert TOKEN not in result.output + caplog.text + cached


def test_a_request_that_entsoe_finds_too_large_is_halved(server):
    text = (
        "The amount of requested data exceeds allowed limit. Requested 300 documents, 200 allowed"
    )
    server.first_answers.append((400, reason(text)))
    assert server.fetch("entsoe", start="2024-05-01", end="2024-05-04")[1].notna().all().all()
    assert [query["periodEnd"][4:8] for _, query in server.asked] == ["0504", "0502", "0504"]


def test_days_without_data_show_as_gaps(server):
    server.first_answers.append((200, reason("No matching data found")))
    result, table = server.fetch("entsoe")
    assert table.iloc[:, 0].isna().tolist() == [True] * 24 + [False] * 24
    assert "24, the first at 2025-09-29T22:00Z" in result.stdout


def test_a_bad_wish_asks_nothing_of_the_server(server, monkeypatch):
    assert "Did you mean 'day_ahead'" in server.fetch("entsoe", series="dayahead")[0].stderr
    assert "before --start" in server.fetch("energinet", end="2025-01-01")[0].stderr
    assert "no such zone" in server.fetch("entsoe", "--zone", "DK9")[0].stderr
    monkeypatch.delenv("ENTSOE_API_KEY")
    assert "ENTSOE_API_KEY" in server.fetch("entsoe")[0].stderr
    assert server.asked == []
