"""Dates, clocks, numbers of periods and zones in columns of their own, and stamps of ends."""

import tracemalloc

import pandas as pd
import pytest
from helpers import pencil, write_series
from reading_helpers import (
    assert_table,
    command,
    converted,
    lines,
    price_document,
    price_series,
    refusal,
    saved,
)

import gateclosure as gc

BERLIN = ("--timezone", "Europe/Berlin")
# Each has the values 1, 2 and 3, in quarter-hours from 22:00 UTC on 13 May 2024.
QUARTERS = {
    "from and to": "Date,Time from,Time to,a|14.05.2024,00:00,00:15,1|14.05.2024,00:15,00:30,2"
    "|14.05.2024,00:30,00:45,3",
    "a zone by row": "Datum;Zeitzone;von;bis;Datentyp;a|13.05.2024;UTC;22:00;22:15;x;1"
    "|13.05.2024;UTC;22:15;22:30;x;2|13.05.2024;UTC;22:30;22:45;x;3",
    "a zone for each side": "Datum;von;Zeitzone von;bis;Zeitzone bis;a"
    "|14.05.2024;00:00;CEST;00:15;CEST;1|14.05.2024;00:15;CEST;00:30;CEST;2"
    "|14.05.2024;00:30;CEST;00:45;CEST;3",
    "a zone under any header": "time,Zone,a|2024-05-13 22:00,UTC,1|2024-05-13 22:15,UTC,2"
    "|2024-05-13 22:30,UTC,3",
    "an American zone": "Time Stamp,Time Zone,a|05/13/2024 18:00,EDT,1|05/13/2024 18:15,EDT,2"
    "|05/13/2024 18:30,EDT,3",
    "offsets": "Date,Clock,Offset,a|2024-05-14,01:00,+03:00,1|2024-05-14,01:15,+03:00,2"
    "|2024-05-14,01:30,+03:00,3",
    "a clock in French": "Nature;Date;Heures;a|x;2024-05-14;00:00;1|x;2024-05-14;00:15;2"
    "|x;2024-05-14;00:30;3",
    "a clock without a colon": "Date,Time,a|20240514,0000,1|20240514,0015,2|20240514,0030,3",
    "intervals": "Den;Perioda;Interval;a|14.05.2024;x;00:00-00:15;1|14.05.2024;x;00:15-00:30;2"
    "|14.05.2024;x;00:30-00:45;3",
    "intervals beside the date": "Period,a|14.05.2024 00:00-00:15,1|14.05.2024 00:15-00:30,2"
    "|14.05.2024 00:30-00:45,3",
    "a clock with its offset": "Date,Time,a|2024-05-13,17:00-05:00,1|2024-05-13,17:15-05:00,2"
    "|2024-05-13,17:30-05:00,3",
    "year, month and day": "Year,Month,Day,Hour,Minute,a|2024,5,14,0,0,1|2024,5,14,0,15,2"
    "|2024,5,14,0,30,3",
    "the hour and its part": "Delivery Date,Delivery Hour Ending,Delivery Interval,a"
    "|05/14/2024,1,1,1|05/14/2024,1,2,2|05/14/2024,1,3,3|05/14/2024,1,4,",
    "a quarter's number": "Datum;Viertelstunde;a|14.05.2024;1;1|14.05.2024;2;2|14.05.2024;3;3",
    "the quarters of a stamp": "time,Quarter,a|2024-05-13T22:00Z,Q1,1|2024-05-13T22:00Z,Q2,2"
    "|2024-05-13T22:00Z,Q3,3",
    "the hour and quarter in one": "Fecha;Periodo;a|14/05/2024;H1Q1;1|14/05/2024;H1Q2;2"
    "|14/05/2024;H1Q3;3",
    "the date in a title": "Made 13.05.2024 14:00;Results for 14.05.2024|Interval;a"
    "|00:00-00:15;1|00:15-00:30;2|00:30-00:45;3",
    "ends in two zones": "datetime_ending_utc,datetime_ending_ept,a"
    "|2024-05-13 22:15,2024-05-13 18:15,1|2024-05-13 22:30,2024-05-13 18:30,2"
    "|2024-05-13 22:45,2024-05-13 18:45,3",
    "numbers as pandas writes them": "date,quarter,a|2024-05-14,1.0,1|2024-05-14,2.0,2"
    "|2024-05-14,3.0,3",
    "spaces in dates": "Date/Time,a|14 05 2024 00:00,1|14 05 2024 00:15,2|14 05 2024 00:30,3",
    "ends": "Interval Ending,a|2024-05-14 00:15,1|2024-05-14 00:30,2|2024-05-14 00:45,3",
    "ends in the clock": "Datum;bis;a|14.05.2024;00:15;1|14.05.2024;00:30;2|14.05.2024;00:45;3",
    "ends beside a date": "Date,Period end,a|2024-05-14,2024-05-14 00:15,1"
    "|2024-05-14,2024-05-14 00:30,2|2024-05-14,2024-05-14 00:45,3",
    "ends in UTC beside local ones": "Interval,GMTIntervalEnd,a"
    "|2024-05-13 17:15,2024-05-13 22:15,1|2024-05-13 17:30,2024-05-13 22:30,2"
    "|2024-05-13 17:45,2024-05-13 22:45,3",
    "ends by the title": "Values for the period ending at the time shown|Time,a"
    "|2024-05-14 00:15,1|2024-05-14 00:30,2|2024-05-14 00:45,3",
    "ends by an interval": "dtime,period,a|2024-05-14 00:15,00:00 - 00:15,1"
    "|2024-05-14 00:30,00:15 - 00:30,2|2024-05-14 00:45,00:30 - 00:45,3",
    "ends of settlement": "SETTLEMENTDATE,a|2024/05/14 00:15:00,1|2024/05/14 00:30:00,2"
    "|2024/05/14 00:45:00,3",
    "ends up to 24:00": "Time (UTC+1:30),a|2024-05-13 23:45,1|2024-05-13 24:00,2"
    "|2024-05-14 00:15,3",
    "ends up to 00:00 of the same date": "Date,Time (UTC+1:15),a|2024-05-13,23:30,1"
    "|2024-05-13,23:45,2|2024-05-13,00:00,3",
    "a start and an end in any words": "Timeinterval Start Loc,Timeinterval End Loc,a"
    "|2024-05-14T00:00,2024-05-14T00:15,1|2024-05-14T00:15,2024-05-14T00:30,2"
    "|2024-05-14T00:30,2024-05-14T00:45,3",
    "the zone of this column in a title": "# Units: local in Asia/Tokyo, time in UTC|time,local,a"
    "|2024-05-13 22:00,2024-05-14 07:00,1|2024-05-13 22:15,2024-05-14 07:15,2"
    "|2024-05-13 22:30,2024-05-14 07:30,3",
    "the offset in a table above": "latitude,utc_offset_seconds,timezone|40.7,-14400,EDT||time,a"
    "|2024-05-13T18:00,1|2024-05-13T18:15,2|2024-05-13T18:30,3",
    "the end of the whole report": "For the period ending 16 May 2024|time,a"
    "|2024-05-14 00:00,1|2024-05-14 00:15,2|2024-05-14 00:30,3",
    "starts of settlement": "Settlement Date,a"
    "|2024-05-14 00:00,1|2024-05-14 00:15,2|2024-05-14 00:30,3",
    "the zone of the download only": "Export time: 2024-06-01 10:00 UTC|time,a"
    "|2024-05-14 00:00,1|2024-05-14 00:15,2|2024-05-14 00:30,3",
}


@pytest.mark.parametrize("text", QUARTERS.values(), ids=QUARTERS)
def test_the_parts_of_a_time_are_put_together(tmp_path, text):
    table = converted(saved(tmp_path, text.replace("|", "\n")), *BERLIN)
    assert_table(table.dropna(), "2024-05-13T22:00Z", 15, {"a": [1, 2, 3]})


def local_days(zone, first_day, minutes):
    """The starts of three days' periods."""
    days = pd.date_range(first_day, periods=4, tz=zone)
    return pd.date_range(days[0], days[-1], freq=f"{minutes}min", inclusive="left")


def counted(time, minutes):
    return (time - time.normalize()) // pd.Timedelta(minutes=minutes)


def by_old_clock(time, minutes):
    return time.tz_localize(None) + pd.Timedelta(minutes=minutes)


def lettered(time):
    is_twice = time.replace(fold=1).utcoffset() != time.replace(fold=0).utcoffset()
    return "AB"[time.fold] * is_twice


# A header, and a row's cells from its start and its minutes.
STYLES = {
    "periods counted from 1": ("Date,Period", lambda t, m: f"{t:%F},{counted(t, m) + 1}"),
    "periods counted from 0": ("Date,Period", lambda t, m: f"{t:%F},{counted(t, m)}"),
    "numbers in another language": ("Dátum,Idő", lambda t, m: f"{t:%F},{counted(t, m) + 1}"),
    "year, month, day and period": (
        "Año,Mes,Día,Periodo",
        lambda t, m: f"{t.year},{t.month},{t.day},{counted(t, m) + 1}",
    ),
    "periods by the clock": (
        "Date,Period",
        lambda t, m: f"{t:%F},{(60 * t.hour + t.minute) // m + 1}",
    ),
    "ends by the new clock": ("Ending", lambda t, m: f"{t + pd.Timedelta(minutes=m):%F %R}"),
    "ends by the old clock": ("Ending", lambda t, m: f"{by_old_clock(t, m):%F %R}"),
    "from and to": ("Date,From,To", lambda t, m: f"{t:%F,%R},{t + pd.Timedelta(minutes=m):%R}"),
    "from and to by the old clock": (
        "Date,Interval",
        lambda t, m: f"{t:%F,%R}-{by_old_clock(t, m):%R}",
    ),
    "ends with their zone": (
        "Until,Time zone",
        lambda t, m: f"{t + pd.Timedelta(minutes=m):%F %R,%Z}",
    ),
}
# These say which of two hours is which, so their rows may come in any order.
MARKED_HOURS = {
    "hours counted": ("Data,Ora", lambda t, m: f"{t:%Y%m%d},{counted(t, m) + 1}"),
    "hours counted, with their zone": (
        "Date,Hour,TZ",
        lambda t, m: f"{t:%F},{counted(t, m) + 1},{t:%Z}",
    ),
    "3A and 3B": ("Date,Hour", lambda t, m: f"{t:%F},{t.hour + 1}{lettered(t)}"),
    "2A:00 and 2B:00": ("Zeit von", lambda t, m: f"{t:%d.%m.%Y %H}{lettered(t)}:00"),
    "a flag on the repeated hour": (
        "Delivery Date,Hour Ending,DSTFlag",
        lambda t, m: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{'NY'[t.fold]}",
    ),
    "a flag on summer time": (
        "Date,Hour,DST",
        lambda t, m: f"{t:%F},{t.hour},{bool(t.dst())}",
    ),
}
CHANGES = [
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/London", "2024-10-26"),
    ("America/Chicago", "2021-03-13"),
    ("America/Chicago", "2021-11-06"),
]


def assert_reads_back(folder, style, zone, first_day, minutes, order=slice(None)):
    (header, cells), starts = style, local_days(zone, first_day, minutes)
    rows = [f"{cells(start, minutes)},{1000 + row}" for row, start in enumerate(starts)]
    rows = pd.Series(rows).iloc[order]
    file = saved(folder, lines(f"{header},a", *rows))
    table = converted(file, "--timezone", zone, "--date-order", "month_first")
    assert_table(table, starts[0].tz_convert("UTC"), minutes, {"a": range(1000, 1000 + len(rows))})


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize(("zone", "first_day"), CHANGES)
@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
def test_periods_keep_their_place_through_a_clock_change(tmp_path, style, zone, first_day, minutes):
    assert_reads_back(tmp_path, style, zone, first_day, minutes)


@pytest.mark.parametrize(("zone", "first_day"), CHANGES)
@pytest.mark.parametrize("style", MARKED_HOURS.values(), ids=MARKED_HOURS)
def test_hours_that_are_marked_may_come_in_any_order(tmp_path, style, zone, first_day):
    order = pd.Series(range(len(local_days(zone, first_day, 60)))).sample(frac=1, random_state=0)
    assert_reads_back(tmp_path, style, zone, first_day, 60, order)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_row_for_each_day_is_read_across(tmp_path, day, hours):
    header = ",".join(["Date", "Unit", *(f"H{hour:02}" for hour in range(1, 26)), "Total"])
    cells = [*map(str, range(hours)), *[""] * (25 - hours)]
    table = converted(saved(tmp_path, lines(header, f"{day},MW,{','.join(cells)},99")), *BERLIN)
    first = pd.Timestamp(day, tz="Europe/Berlin").tz_convert("UTC")
    assert_table(table, first, 60, {"value_mw": range(hours)})


def test_a_days_time_of_peak_is_not_the_time_of_its_row(tmp_path):
    rows = [f"2024-05-{10 + n // 2},{'AB'[n % 2]},{n}:00,{n // 2}" for n in range(10)]
    table = converted(saved(tmp_path, lines("date,zone,peak,a", *rows)), "--timezone", "UTC")
    days = [day for day in range(5) for _ in range(24)]
    assert_table(table, "2024-05-10T00:00Z", 60, {"A_a": days, "B_a": days})


def test_a_products_name_gives_its_hours(tmp_path):
    rows = [
        f"2024-05-14;2024-05-14;{side}_{hours};{price}"
        for side, prices in (("POS", (1, 2)), ("NEG", (3, 4)))
        for hours, price in zip(("00_04", "04_08"), prices, strict=True)
    ]
    table = converted(saved(tmp_path, lines("DATE_FROM;DATE_TO;PRODUCT;a", *rows)), *BERLIN)
    columns = {"pos_a": [1] * 4 + [2] * 4, "neg_a": [3] * 4 + [4] * 4}
    assert_table(table, "2024-05-13T22:00Z", 60, columns)


WHOLE_DAY = pd.date_range("2024-05-14 01:00", periods=24, freq="h")


@pytest.mark.parametrize(
    "text",
    [
        lines("Timestamp,a", *(f"{time},1" for time in WHOLE_DAY)),
        lines("Date,Hour,a", "2024-05-14,1,1", "2024-05-14,2,1"),
    ],
    ids=["from 01:00 to 00:00", "hours from 1"],
)
def test_times_that_may_be_ends_are_refused_with_the_option(tmp_path, text):
    file = saved(tmp_path, text)
    assert "--stamps start or end" in refusal(file, *BERLIN)
    assert converted(file, *BERLIN, "--stamps", "end").index[0] == "2024-05-13T22:00Z"
    assert converted(file, *BERLIN, "--stamps", "start").index[0] == "2024-05-13T23:00Z"


def test_a_tidy_table_has_starts_at_whatever_hour_it_begins(tmp_path):
    rows = (f"{time:%FT%RZ},1" for time in WHOLE_DAY)
    result, table = command("convert", saved(tmp_path, lines("time,a", *rows)))
    assert table.index[0] == "2024-05-14T01:00Z"
    assert "--stamps end" in result.stderr


def test_the_option_leaves_alone_a_file_that_says_it_has_starts(tmp_path):
    file = saved(tmp_path, lines("Start,a", "2024-05-14T01:00Z,1", "2024-05-14T02:00Z,1"))
    assert converted(file, "--stamps", "end").index[0] == "2024-05-14T01:00Z"


def test_numbers_that_fill_no_day_need_their_length(tmp_path):
    file = saved(tmp_path, lines("Date,Settlement Period,a", "2024-05-14,2,1", "2024-05-14,3,2"))
    assert "--period-minutes" in refusal(file, *BERLIN)
    table = converted(file, *BERLIN, "--period-minutes", 30)
    assert_table(table, "2024-05-13T22:30Z", 30, {"a": [1, 2]})
    keys = "--set", "data.timezone=UTC", "--set", "data.period_minutes=1440"
    assert "lies beyond its day" in " ".join(command("calibrate", file, *keys)[0].stderr.split())


def test_24_hours_on_a_day_of_23_show_a_wrong_time_zone(tmp_path):
    file = saved(tmp_path, lines("Date,Hour,a", *(f"2024-03-31,{n},{n}" for n in range(1, 25))))
    assert "'2024-03-31 3' does not exist" in refusal(file, *BERLIN)
    table = converted(file, "--timezone", "Etc/GMT-1")
    assert_table(table, "2024-03-30T23:00Z", 60, {"a": range(1, 25)})


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Date,Slot,a", "2024-05-{day},{hour}h-{hour}h59,0.5", "seems to be a time of day"),
        ("Date,Zeitraum,a", "2024-05-{day},{hour}.25,0.5", "If a column has their time of day"),
        ("Hour,a", "{hour},0.5", "no date"),
    ],
)
def test_times_of_day_that_cannot_be_read_never_pass_for_series(tmp_path, header, row, message):
    rows = [row.format(day=day, hour=hour) for day in (14, 15) for hour in range(24)]
    assert message in refusal(saved(tmp_path, lines(header, *rows)), *BERLIN)


def test_a_sheet_with_a_typical_days_profile_is_left_out(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Period": [1, 2], "b": 1}).to_excel(book, sheet_name="Profile", index=False)
        pd.DataFrame({"time": WHOLE_DAY[2:4], "a": 1}).to_excel(book, index=False)
    result, table = command("convert", file, *BERLIN)
    assert list(table) == ["a"]
    assert "sheet Profile" in result.stderr


def test_a_25th_hour_shows_a_wrong_time_zone(tmp_path):
    file = saved(tmp_path, lines("Date,Hour,a", *(f"2024-10-27,{n},1" for n in range(1, 26))))
    assert "line 26" in (message := refusal(file, "--timezone", "UTC"))
    assert "--timezone" in message


@pytest.mark.parametrize("minutes", [1, 15, 60, 1440])
@pytest.mark.parametrize(("row", "year"), [(0, 1994), (3, 2054), (3, 2025), (1, 2042)])
def test_a_stray_year_is_refused_with_its_row_in_little_memory(tmp_path, minutes, row, year):
    times = list(pd.date_range("2024-01-01", periods=4, freq=f"{minutes}min"))
    times[row] = times[row].replace(year=year)
    file = saved(tmp_path, lines("time,a_mw", *(f"{time:%FT%RZ},1" for time in times)))
    refusal(saved(tmp_path, "", "loads_the_modules.csv"))
    tracemalloc.start()
    message, (_, peak_bytes) = refusal(file), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert f"line {row + 2}, column time: '{year}-" in message
    assert peak_bytes < 20e6
    with pytest.raises(gc.InputError, match=f"line {row + 2}.*Check the year"):
        gc.build(pencil({"agents.wind.actual_mw": "a_mw"}, file))


@pytest.mark.parametrize("column", ["a_mw", "b_mw"])
def test_a_stray_file_is_refused_and_two_years_far_apart_are_not(tmp_path, column):
    early = write_series(tmp_path / "early.csv", minutes=1, a_mw=[1] * 9)
    late = write_series(tmp_path / "late.csv", "2054-01-01T00:00Z", minutes=1, **{column: [1] * 5})
    assert "late.csv, line 2" in refusal(early, late)
    early = write_series(tmp_path / "early.csv", "2021-01-01T00:00Z", a_mw=[1] * 24)
    late = write_series(tmp_path / "late.csv", "2024-01-01T00:00Z", **{column: [1] * 24})
    assert len(converted(early, late)) == 24 * (3 * 365 + 1)


def test_a_stray_year_in_xml_is_refused(tmp_path):
    periods = [
        price_series(f"{year}-01-01T00:00Z", f"{year}-01-01T0{hours}:00Z", {1: 5}, "PT1M", "A03")
        for year, hours in ((2024, 2), (2054, 1))
    ]
    assert "time series 2: 2054" in refusal(saved(tmp_path, price_document(*periods)))


def test_a_start_and_its_end_may_each_have_a_column_named_time_zone(tmp_path):
    rows = "01.01.2025;23:15;UTC;23:30;UTC;-7,5", "01.01.2025;23:30;UTC;23:45;UTC;8,5"
    file = saved(tmp_path, lines("Datum;von;Zeitzone;bis;Zeitzone;a_mw", *rows))
    assert_table(converted(file), "2025-01-01T23:15Z", 15, {"a_mw": [-7.5, 8.5]})


def test_a_whole_day_that_begins_a_step_after_the_hour_gets_a_warning(tmp_path):
    ends = pd.date_range("2024-06-13 22:15", periods=96, freq="15min")
    file = saved(tmp_path, lines("dtime_utc,a_mw", *(f"{end},1" for end in ends)))
    assert "give --stamps end" in " ".join(command("convert", file)[0].stderr.split())
