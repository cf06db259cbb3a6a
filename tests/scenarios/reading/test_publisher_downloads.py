"""Publishers' own files, against their raw rows."""

import csv
import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import close, of, run_pencil, shared_file
from reading_helpers import command, converted, refusal, saved

import gateclosure as gc

pytestmark = pytest.mark.real_data

DK1_2023 = "entsoe/*2023 - DK1.csv"


def exports(pattern):
    files = sorted(shared_file("data/exports").glob(pattern))
    assert files
    return files


def raw_rows(file, delimiter):
    return list(csv.reader(file.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


@pytest.mark.slow
def test_every_sample_converts_to_an_even_table_with_clean_names():
    for file in (file for file in exports("*/*") if "CORRUPTED" not in file.name):
        table = converted(file)
        assert pd.to_datetime(table.index).diff().nunique() == 1, file
        assert all(re.fullmatch(r"\w+", name) for name in table), file
        assert table.notna().any().all(), file


def test_the_corrupted_sample_is_refused_with_its_value():
    assert "line 2, column ForecastDayAhead: '285,541,656'" in refusal(*exports("*/*CORRUPTED*"))


# Each has a raw row for every period, in order, so the nth row is n periods after the first.
@pytest.mark.parametrize(
    ("pattern", "delimiter", "cell", "column", "first", "minutes"),
    [
        ("entsoe/DK1_2025*", ",", 3, "DK1_day_ahead_eur_mwh", "2024-12-31T23:00Z", 15),
        ("entsoe/GUI_ENERGY*", ",", 3, "FI_day_ahead_eur_mwh", "2020-12-31T23:00Z", 60),
        ("entsoe/GUI_WIND*", ",", 5, "NO1_wind_or_solar_actual_mw", "2023-12-31T23:00Z", 60),
        ("entsoe/*2col*", ",", 1, "day_ahead_eur_mwh", "2015-12-31T23:00Z", 60),
        ("entsoe/outfile*", ",", 1, "da_price", "2022-12-31T23:00Z", 60),
        ("smard/*", ";", 2, "DE_LU_day_ahead_eur_mwh", "2023-12-31T23:00Z", 60),
        ("nordpool/Auction*", ";", 2, "NO1_day_ahead_eur_mwh", "2024-10-25T22:00Z", 60),
        ("nordpool/Balance*", ";", 7, "NO1_imbalance_eur_mwh", "2024-10-25T22:00Z", 15),
        ("nordpool/Intraday*", ";", 7, "NO1_volume_mw", "2024-10-25T22:00Z", 60),
        ("nordpool/elspot*", ",", 8, "DK1_day_ahead_eur_mwh", "2016-03-25T23:00Z", 60),
    ],
)
def test_local_rows_land_in_order_through_the_clock_changes(
    pattern, delimiter, cell, column, first, minutes
):
    (file,) = exports(pattern)
    cells = [row[cell] for row in raw_rows(file, delimiter) if row[0][:1].isdigit()]
    raw = [float(text.replace(",", ".")) for text in cells if text]  # the skipped hour is empty
    found = converted(file)[column].dropna()
    times = pd.date_range(first, periods=len(raw), freq=f"{minutes}min")
    assert found.tolist() == raw
    assert found.index.tolist() == times.strftime("%Y-%m-%dT%H:%MZ").tolist()


@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("smard/*", {"2024-03-31T00:00Z": 66.71, "2024-03-31T01:00Z": 64.98}),
        ("smard/*", {"2024-10-27T00:00Z": 82.23, "2024-10-27T01:00Z": 80.43}),
        ("entsoe/DK1_2025*", {"2025-03-30T00:45Z": 2.34, "2025-03-30T01:00Z": 2.31}),
        ("entsoe/DK1_2025*", {"2025-10-26T00:45Z": 2.40, "2025-10-26T01:00Z": 2.89}),
        ("nordpool/Auction*", {"2024-10-27T00:00Z": 1.19, "2024-10-27T01:00Z": 1.01}),
        ("nordpool/elspot*", {"2016-03-27T00:00Z": 14.71, "2016-03-27T01:00Z": 15.44}),
    ],
)
def test_the_periods_on_both_sides_of_a_clock_change_have_their_raw_values(pattern, values):
    assert converted(*exports(pattern)).iloc[:, 0][list(values)].to_dict() == values


def test_energinets_danish_times_give_the_same_table_as_its_utc_times(tmp_path):
    (file,) = exports("energinet/mFRRCap*")
    local = "\n".join(line.partition(";")[2] for line in file.read_text().splitlines())
    pd.testing.assert_frame_equal(converted(saved(tmp_path, local)), converted(file))


def test_the_dk1_files_agree_with_the_reference_table():
    reference = pd.read_csv(shared_file("data/denmark_2023.csv"), index_col="time")
    names = [f"DK1_{s}_{k}_mw" for s in ("wind", "solar", "load") for k in ("forecast", "actual")]
    found = converted(*exports(DK1_2023)).reindex(reference.index)
    pd.testing.assert_frame_equal(found[names], reference[names], check_dtype=False)


def test_a_run_reads_the_downloads_as_it_reads_the_reference_table():
    keys = {f"agents.wind.{k}_mw": f"DK1_wind_{k}_mw" for k in ("forecast", "actual")}
    keys |= {"start": "2023-10-29", "end": "2023-10-29", "agents.wind.capacity_mw": 6000}
    direct = of(run_pencil(keys, exports("entsoe/*Generation*DK1.csv")), "wind")
    assert len(direct) == 25
    assert direct.equals(of(run_pencil(keys, shared_file("data/denmark_2023.csv")), "wind"))


def test_energy_per_quarter_hour_becomes_power():
    hydro_mw = converted(*exports("esett/*production*")).filter(like="hydro").iloc[0, 0]
    assert hydro_mw == close(4 * 1955.884847)


def test_a_long_json_table_keeps_its_series_apart():
    (file,) = exports("energinet/*.json")
    found = converted(file)
    kinds = {"Offshore Wind": "wind_offshore", "Onshore Wind": "wind_onshore", "Solar": "solar"}
    for row in json.loads(file.read_text())["records"]:
        place = f"{row['Minutes5UTC'][:16]}Z", f"DK1_{kinds[row['ForecastType']]}_forecast_mw"
        assert found.loc[place] == row["ForecastDayAhead"]


@pytest.mark.slow
def test_a_workbook_gives_what_pandas_reads_in_it():
    (file,) = exports("energinet/AfrrActivated*")
    raw = pd.read_excel(file).query("PriceArea == 'DK1'").sort_values("HourUTC")
    found = converted(file).DK1_afrr_up_mwh[raw.HourUTC.dt.strftime("%Y-%m-%dT%H:%MZ")]
    np.testing.assert_allclose(found, raw.filter(like="Up").iloc[:, 0])


def test_a_price_in_crowns_is_never_taken_for_euros(tmp_path):
    (file,) = exports("nordpool/Auction*")
    crowns = saved(tmp_path, file.read_text().replace("(EUR)", "(NOK)"))
    assert list(converted(crowns)) == ["NO1_day_ahead_nok_mwh"]
    for name in ("NO1_day_ahead_eur_mwh", "NO1_day_ahead_nok_mwh", "NO1 Price (NOK)"):
        days = {"start": "2024-10-27", "end": "2024-10-27", "zones.A.day_ahead_eur_mwh": name}
        with pytest.raises(gc.InputError, match="nok_mwh"):
            run_pencil(days, crowns)


def test_it_prints_what_it_understood():
    printed = " ".join(
        command("convert", *exports("energinet/Forecasts_Hour_DK2*"))[0].stdout.split()
    )
    for fact in (
        "Layout Energinet, wide, CSV with semicolons",
        "Time zone UTC",
        "Resolution 60 minutes",
        "Span 2024-02-29T23:00Z until 2024-03-20T23:00Z",
        "forecast_5_hour_mw MW 203.26 13, the first at 2024-03-09T05:00Z",
    ):
        assert fact in printed
