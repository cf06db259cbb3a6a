"""Layouts beyond the samples, what is ambiguous, and the faults that other readers shipped."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, of, run_pencil
from reading_helpers import command, converted, price_document, price_series, refusal, saved

START, END = "2024-01-14T23:00Z", "2024-01-15T03:00Z"
LAYOUTS = {
    "SMARD generation, in MWh per quarter": (
        """Datum von;Datum bis;Biomasse [MWh];Wind Onshore [MWh] Originalauflösungen
        15.01.2024 00:00;15.01.2024 00:15;1.100;5.000,25
        15.01.2024 00:15;15.01.2024 00:30;-;950""",
        {"DE_biomass_actual_mw": [4400, np.nan], "DE_wind_onshore_actual_mw": [20001, 3800]},
    ),
    "SMARD in English": (
        """Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions
        Jan 15, 2024 12:00 AM;Jan 15, 2024 1:00 AM;1,067.90
        Jan 15, 2024 1:00 AM;Jan 15, 2024 2:00 AM;-5.00""",
        {"DE_LU_day_ahead_eur_mwh": [1067.9, -5]},
    ),
    "ENTSO-E with a column of currencies": (
        """"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|PL"
        "15.01.2024 00:00 - 15.01.2024 01:00","301.5","PLN"
        "15.01.2024 01:00 - 15.01.2024 02:00","290","PLN\"""",
        {"PL_day_ahead_pln_mwh": [301.5, 290]},
    ),
    "ENTSO-E's long table of generation": (
        """"MTU (CET/CEST)","Area","Production Type","Generation (MW)"
        "15/01/2024 00:00:00 - 15/01/2024 01:00:00","BZN|SE3","Solar","0"
        "15/01/2024 00:00:00 - 15/01/2024 01:00:00","BZN|SE3","Nuclear","6900"
        "15/01/2024 01:00:00 - 15/01/2024 02:00:00","BZN|SE3","Solar","1"
        "15/01/2024 01:00:00 - 15/01/2024 02:00:00","BZN|SE3","Nuclear","6800\"""",
        {"SE3_nuclear_actual_mw": [6900, 6800], "SE3_solar_actual_mw": [0, 1]},
    ),
    "entsoe-py with two header rows": (
        """,Solar,Solar
        ,Actual Aggregated,Actual Consumption
        2024-01-15 00:00:00+01:00,3.0,1.0
        2024-01-15 01:00:00+01:00,4.0,2.0""",
        {"solar_actual_mw": [3, 4], "solar_consumption_mw": [1, 2]},
    ),
    "an unknown data set of Energinet's": (
        """HourUTC;HourDK;PriceArea;GrossConsumptionMWh
        2024-01-14 23:00;2024-01-15 00:00;DK2;1500,5
        2024-01-15 00:00;2024-01-15 01:00;DK2;1400""",
        {"DK2_gross_consumption_mwh": [1500.5, 1400]},
    ),
    "whole lines in one cell": (
        '''"time,""DK1_wind_actual_mw"""
        "2024-01-14T23:00Z,""5.5"""
        "2024-01-15T00:00Z,""6"""''',
        {"DK1_wind_actual_mw": [5.5, 6]},
    ),
    "a logger's kW, with the day and the clock apart": (
        """Date;Time (CET);Output [kW]
        2024-01-15;00:00;1500
        2024-01-15;00:10;250""",
        {"output_mw": [1.5, 0.25]},
    ),
    "anyone's long table": (
        """time,zone,series,value,unit
        2024-01-15T00:00Z,NO1,wind_actual,2,MW
        2024-01-14T23:00Z,NO2,wind_actual,3,MW
        2024-01-14T23:00Z,NO1,wind_actual,1,MW
        2024-01-15T00:00Z,NO2,wind_actual,4,MW""",
        {"NO1_wind_actual_mw": [1, 2], "NO2_wind_actual_mw": [3, 4]},
    ),
    "accents as macOS stores them": (
        """time,Ga\u030ard [MW]
        2024-01-14T23:00Z,1
        2024-01-15T00:00Z,2""",
        {"gård_mw": [1, 2]},
    ),
    "a forecast with the time of its issue": (
        """issue_time,valid_time,forecast_mw
        2024-01-13T23:00Z,2024-01-14T23:00Z,1
        2024-01-14T00:00Z,2024-01-15T00:00Z,2""",
        {"forecast_mw": [1, 2]},
    ),
    "a Nordic end before the start, and the zone in a column": (
        """Til;Fra;Tidszone;Produktion;Enhed
        15.01.2024 00:30;15.01.2024 00:00;CET;12402;kW
        15.01.2024 01:30;15.01.2024 01:00;CET;500;kW""",
        {"produktion_mw": [12.402, np.nan, 0.5]},
    ),
    "the zone and the unit in titles": (
        """Production in kW
        All times in UTC
        Time;Farm
        14.01.2024 23:00;1500
        15.01.2024 00:00;500""",
        {"farm_mw": [1.5, 0.5]},
    ),
    "watts, and an offset in a column": (
        """Time;UTC offset;Roof [W];Shed [kWh/h]
        15.01.2024 01:00;2;5000;1
        15.01.2024 02:00;2;2000;3""",
        {"roof_mw": [0.005, 0.002], "shed_mw": [0.001, 0.003]},
    ),
    "Nord Pool's old regulating prices": (
        """Regulating prices in NOK/MWh,,,,
        ,,NO1,NO1,NO2
        ,Hours,Up,Down,Up
        15-01-2024,00 - 01,"20,8",10,30
        15-01-2024,01 - 02,21,11,31""",
        {"NO1_up_nok_mwh": [20.8, 21], "NO1_down_nok_mwh": [10, 11], "NO2_up_nok_mwh": [30, 31]},
    ),
    "Energinet's, after pandas has made times of milliseconds": (
        """[{"HourUTC":1705273200000,"HourDK":1705276800000,"ConsumptionkWh":2000},
        {"HourUTC":1705276800000,"HourDK":1705280400000,"ConsumptionkWh":3000}]""",
        {"consumption_mwh": [2, 3]},
    ),
    "names that a spreadsheet would run": (
        """time,=SUM(A1),@home,-x
        2024-01-14T23:00Z,1,2,3
        2024-01-15T00:00Z,1,2,3""",
        {"sum_a1": [1, 1], "home": [2, 2], "x": [3, 3]},
    ),
}


@pytest.mark.parametrize(("text", "columns"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_is_recognised_from_its_header(tmp_path, text, columns):
    table = converted(saved(tmp_path, text))
    assert table.index[0] == START
    pd.testing.assert_frame_equal(table, pd.DataFrame(columns, table.index), check_dtype=False)


@pytest.mark.parametrize(
    ("rows", "flag", "answer", "first"),
    [
        ("2024-02-01 00:00;1|2024-02-01 01:00;2", "--timezone", "Europe/Helsinki", ("01-31T22", 1)),
        ("01/02/2024 00:00Z;1|01/02/2024 01:00Z;2", "--date-order", "day_first", ("02-01T00", 1)),
        ("01/02/2024 00:00Z;1|01/02/2024 01:00Z;2", "--date-order", "month_first", ("01-02T00", 1)),
        ("2024-02-01T00:00Z;1,234|2024-02-01T01:00Z;2", "--decimal", "point", ("02-01T00", 1234)),
        ("2024-02-01T00:00Z;1,234|2024-02-01T01:00Z;2", "--decimal", "comma", ("02-01T00", 1.234)),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(
    tmp_path, rows, flag, answer, first
):
    file = saved(tmp_path, f"time;a_mw|{rows}".replace("|", "\n"))
    assert flag in refusal(file)
    assert next(converted(file, flag, answer).a_mw.items()) == (f"2024-{first[0]}:00Z", first[1])


def test_shuffled_local_rows_need_the_order_of_the_repeated_hour(tmp_path):
    rows = [f"2024-10-27 0{hour}:00,{mw}" for hour, mw in [(2, 7), (3, 9), (1, 6), (2, 8)]]
    file = saved(tmp_path, "\n".join(["time (CET),a_mw", *rows]))
    assert "--repeated-hour" in refusal(file)
    assert converted(file, "--repeated-hour", "summer_first").a_mw.tolist() == [6, 7, 8, 9]
    assert converted(file, "--repeated-hour", "winter_first").a_mw.tolist() == [6, 8, 7, 9]


def test_a_value_in_the_skipped_hour_is_refused(tmp_path):
    rows = [f"2024-03-31 0{hour}:00,5" for hour in range(4)]
    assert "line 4" in refusal(saved(tmp_path, "\n".join(["time (CET),a_mw", *rows])))


@pytest.mark.parametrize(
    ("curve", "prices"), [("A03", [10, 10, 30, 30]), ("A01", [10, np.nan, 30, np.nan])]
)
def test_missing_positions_repeat_the_value_before_for_a03_only(tmp_path, curve, prices):
    xml = price_document(price_series(START, END, {1: 10, 3: 30}, curve=curve))
    np.testing.assert_equal(converted(saved(tmp_path, xml)).iloc[:, 0].to_numpy(), prices)


def test_two_auctions_for_the_same_hours_stay_apart_or_are_refused(tmp_path):
    def auction(price, sequence=None, **keys):
        tag = "classificationSequence_AttributeInstanceComponent.position"
        more = f"<{tag}>{sequence}</{tag}>" if sequence else ""
        return price_series(START, END, {1: price}, curve="A03", more=more, **keys)

    for pair in (auction(10, 1) + auction(30, 2), auction(10) + auction(30, resolution="PT15M")):
        table = converted(saved(tmp_path, price_document(pair)))
        assert [set(table[name]) for name in table] == [{10}, {30}]
    assert "is 10 in" in refusal(saved(tmp_path, price_document(auction(10), auction(30))))
    rows = [f"{START},10", f"{START},30", "2024-01-15T00:00Z,20", "2024-01-15T01:00Z,20"]
    assert "same time" in refusal(saved(tmp_path, "\n".join(["time,a_eur_mwh", *rows])))


def test_files_that_differ_are_refused_in_a_table_and_never_averaged(tmp_path):
    rows = f"time,a_mw\n{START},1\n2024-01-15T00:00Z,"
    files = saved(tmp_path, f"{rows}2", "a.csv"), saved(tmp_path, f"{rows}4", "b.csv")
    assert "a_mw at 2024-01-15T00:00Z is 2 in" in refusal(*files)


@pytest.mark.filterwarnings("ignore:.*read as energy per row")
def test_the_change_to_quarter_hours_leaves_no_gap_and_no_fourfold_energy(tmp_path):
    def download(header, first, step, rows, mwh):
        times = pd.date_range(first, periods=rows, freq=step)
        lines = [f"{time};DK1;{40 + row};{mwh}" for row, time in enumerate(times)]
        return saved(tmp_path, "\n".join([header, *reversed(lines)]), f"{step}.csv")

    files = [
        download("HourDK;PriceArea;SpotPriceEUR;WindMWh", "2025-09-30", "60min", 24, 8),
        download("TimeDK;PriceArea;DayAheadPriceEUR;WindMWh", "2025-10-01", "15min", 96, 2),
    ]
    table = converted(*files)
    assert (table.index[0], table.index[-1]) == ("2025-09-29T22:00Z", "2025-10-01T21:45Z")
    assert table.DK1_day_ahead_eur_mwh.tolist() == [*np.arange(40, 64).repeat(4), *range(40, 136)]
    assert table.DK1_wind_mwh.tolist() == [2] * 192
    keys = {"start": "2025-09-30", "end": "2025-10-01", "agents.wind.actual_mw": "DK1_wind_mw"}
    assert of(run_pencil(keys, files), "wind").metered_mwh.to_numpy() == close(8)


def test_a_zone_and_a_name_can_be_given_but_a_name_never_changes_a_unit(tmp_path):
    file = saved(tmp_path, f"time,Park [MW]\n{START},1\n2024-01-15T00:00Z,2")
    table = converted(file, "--zone", "DK1", "--rename", "park=wind_actual")
    assert list(table) == ["DK1_wind_actual_mw"]
    assert "does not convert the values" in refusal(file, "--rename", "mw=mwh")
    assert "no column has 'farm'" in refusal(file, "--rename", "farm=wind")


def test_a_partial_page_of_an_api_gets_a_warning(tmp_path):
    records = f'{{"time":"{START}","a":1}},{{"time":"2024-01-15T00:00Z","a":2}}'
    result, _ = command("convert", saved(tmp_path, f'{{"total":9,"records":[{records}]}}'))
    assert "2 of 9 records" in result.stderr


def test_of_two_columns_of_times_none_is_guessed(tmp_path):
    rows = "2024-01-01T00:00Z,2024-01-02T00:00Z,1\n2024-01-01T01:00Z,2024-01-02T01:00Z,2"
    file = saved(tmp_path, f"made,due,a_mw\n{rows}")
    assert "--time-column" in refusal(file)
    assert converted(file, "--time-column", "Due").index[0] == "2024-01-02T00:00Z"


@pytest.mark.parametrize("name", ["Til", "Sluttid", "Zeit bis", "Tidspunkt til", "Loppuaika", "To"])
def test_the_end_of_a_period_is_never_taken_for_its_start(tmp_path, name):
    file = saved(tmp_path, f"{name};a_mw\n2024-01-15T01:00Z;1\n2024-01-15T02:00Z;2")
    assert converted(file).a_mw.to_dict() == {"2024-01-15T00:00Z": 1, "2024-01-15T01:00Z": 2}


@pytest.mark.parametrize(("hours", "energy_mwh"), [(3, [1, *[np.nan] * 3]), (24, [0.25] * 4)])
def test_hours_among_quarter_hours_are_gaps_or_get_a_warning(tmp_path, hours, energy_mwh):
    minutes = [
        0,
        15,
        30,
        45,
        *range(60, 60 * hours + 61, 60),
        *(60 * hours + m for m in (75, 90, 105)),
    ]
    rows = [f"{pd.Timestamp(START) + pd.Timedelta(minutes=m)},1" for m in minutes]
    result, table = command("convert", saved(tmp_path, "\n".join(["time,a_mwh", *rows])))
    np.testing.assert_equal(table.a_mwh.iloc[4:8].tolist(), energy_mwh)
    assert ("If rows are missing" in result.stderr) == (hours == 24)


def test_a_column_of_zones_settles_the_repeated_hour_and_overrules_the_option(tmp_path):
    times = [("01", "CEST", 1), ("02", "CET", 3), ("02", "CEST", 2), ("03", "CET", 4)]
    rows = [f"27.10.2024 {hour}:00;{zone};{mw}" for hour, zone, mw in times]
    file = saved(tmp_path, "\n".join(["Time;Time zone;a_mw", *rows]))
    table = converted(file, "--timezone", "UTC")
    assert (table.index[0], table.a_mw.tolist()) == ("2024-10-26T23:00Z", [1, 2, 3, 4])
