"""Input that is too large or broken is refused at once, and nothing is left half written."""

import errno
import gzip
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import pencil, write_series
from reading_helpers import price_document, price_series, refusal, saved
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

MB = 2**20


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def prices(end, positions, resolution="PT60M"):
    return price_document(price_series("2024-01-01T00:00Z", end, positions, resolution, "A03"))


BEYOND = {
    "zip": (lambda: zipped("a.csv", b"0" * 40 * MB), "unpacks to more than 32 MB"),
    "workbook": (lambda: zipped("xl/workbook.xml", b" " * 40 * MB), "unpacks to more than"),
    "gzip": (lambda: gzip.compress(b"0" * 40 * MB), "unpacks to more than"),
    "nested zip": (lambda: zipped("a.zip", zipped("a.csv", "time")), "inside an archive"),
    "entities": (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
    "endless period": (lambda: prices("2190-01-01T00:00Z", {1: 5}, "PT1M"), "beyond the limits"),
    "far position": (lambda: prices("2024-01-02T00:00Z", {10**8: 5}), "not from 1 to 24"),
    "deep JSON": (lambda: "[" * 100_000, "nested too deeply"),
    "stray year": (
        lambda: "time,a\n2024-01-01T00:00Z,1\n2024-01-01T00:01Z,1\n2194-01-01T00:00Z,1",
        "line 4.*Check the year",
    ),
    "empty": (lambda: "", "it is empty"),
    "web page": (lambda: "<!DOCTYPE html><html>Log in</html>", "web page"),
    "old workbook": (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "workbook of the old kind"),
    "cut XML": (lambda: prices("2024-01-02T00:00Z", {1: 5})[:-40], "not valid XML"),
    "cut zip": (lambda: zipped("a.csv", "time")[:-30], "cannot be unpacked"),
}


@pytest.mark.parametrize(("content", "message"), BEYOND.values(), ids=BEYOND)
def test_a_file_beyond_a_limit_or_damaged_is_refused(tmp_path, content, message):
    assert pd.Series(refusal(saved(tmp_path, content()))).str.contains(message).all()


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(513 * MB)
    assert "limit of 512 MB" in refusal(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("end=2090-01-01", "50 years"),
        ("end=2020-01-01", "before"),
        ("agents.wind.zone=hom", "Did you mean 'home'"),
        ("agents.wind.capacty_mw=5", "Did you mean 'capacity_mw'"),
        ("agents.wind.capacity_mw=-5", "agents.wind.capacity_mw"),
        ("agents.wind.capacity_mw=nan", "agents.wind.capacity_mw"),
        ("agents.wind.actual_mw=absent_mw", "no column 'absent_mw'"),
        ("markets.day_ahead.closes=T+1h", "markets.day_ahead.closes"),
        ("markets.day_ahead.closes=T-5min", "day_ahead"),
    ],
)
def test_a_bad_scenario_exits_with_2_and_writes_nothing(tmp_path, setting, message):
    result = call("run", "starter", "--set", setting, "--out", tmp_path / "run")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in " ".join(result.stderr.split())


def test_too_many_parties_are_refused_before_any_is_checked():
    with pytest.raises(gc.InputError, match="10,000"):
        pencil({"agents": {f"party_{number}": {} for number in range(10_001)}})


def fail_after(monkeypatch, owner, method, calls, error):
    real, left = getattr(owner, method), iter(range(calls))

    def failing(*arguments, **keys):
        if next(left, None) is None:
            raise error
        return real(*arguments, **keys)

    monkeypatch.setattr(owner, method, failing)


DISK_FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.slow
@pytest.mark.parametrize("error", [DISK_FULL, KeyboardInterrupt()], ids=["disk", "Ctrl-C"])
@pytest.mark.parametrize("manifests", [1, 2])
def test_a_run_that_is_cut_short_is_incomplete(tmp_path, monkeypatch, error, manifests):
    fail_after(monkeypatch, pq.ParquetWriter, "write_table", 2, error)
    fail_after(monkeypatch, Path, "write_bytes", manifests, DISK_FULL)
    result = call("run", "starter", "--set", "end=2024-03-06", "--out", tmp_path / "run")
    assert result.exit_code in (1, 130)
    with pytest.raises(gc.InputError, match="incomplete"):
        gc.open_run(tmp_path / "run")


def test_a_full_disk_leaves_the_earlier_table_whole(tmp_path, monkeypatch):
    file, out = write_series(tmp_path / "a.csv", a_mw=[1, 2]), saved(tmp_path, "mine", "out.csv")
    assert "--overwrite" in call("data", "convert", file, "--out", out).stderr
    assert "one of the files" in call("data", "convert", file, "--out", file, "--overwrite").stderr
    fail_after(monkeypatch, Path, "replace", 0, DISK_FULL)
    assert "No space" in call("data", "convert", file, "--out", out, "--overwrite").stderr
    assert (out.read_text(), sorted(tmp_path.iterdir())) == ("mine", [file, out])


@pytest.mark.parametrize(
    "save",
    [
        lambda orders, path: orders.to_excel(path, index=False, engine="openpyxl", startrow=2),
        lambda orders, path: orders.to_json(path, orient="records"),
        lambda orders, path: orders.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    ],
    ids=["xlsx", "JSON", "UTF-16"],
)
def test_orders_clear_the_same_however_they_were_saved(tmp_path, save):
    orders = pd.DataFrame(
        [[1, "Sell", "A", 0, 10.5, 20.25], [2, "BUY", "A", 0, 4.5, 90]],
        columns=["ID", "side", "zone", "period", "volume_mw", "price_eur_mwh"],
    )
    with (tmp_path / "orders").open("wb") as file:
        save(orders, file)
    result = json.loads(call("clear", tmp_path / "orders", "--json").stdout)
    assert (result["prices_eur_mwh"], result["accepted_mw"]) == (
        {"A": [20.25]},
        {"1": 4.5, "2": 4.5},
    )


@pytest.mark.parametrize(
    ("column", "cell", "status", "message"),
    [
        ("Reverse [MW]", 0, 2, "Name it reverse_capacity_mw"),
        ("unit", "kW", 2, "'kW' is not converted"),
        ("owner", "TSO", 0, "not used: owner"),
    ],
)
def test_clear_leaves_out_no_column_in_silence(tmp_path, column, cell, status, message):
    orders = saved(tmp_path, "id,side,zone,period,Volume [MW],Price [EUR/MWh]\na,buy,A,0,1,9")
    lines = saved(tmp_path, f"from,to,capacity_mw,{column}\nA,B,5,{cell}", "lines.csv")
    result = call("clear", orders, "--lines", lines)
    assert result.exit_code == status
    assert message in " ".join(result.stderr.split())
