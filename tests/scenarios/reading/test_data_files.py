import hashlib

import numpy as np
import pandas as pd
import pytest
from helpers import close, of, pencil, run_pencil, write_series

import gateclosure as gc
from scenarios.reading.table import read_table

WIND_MW = 20.25 + np.arange(24)
USES_COLUMN = {"agents.wind.actual_mw": "wind_mw"}


@pytest.fixture
def clean(tmp_path):
    return write_series(tmp_path / "wind.csv", wind_mw=WIND_MW, other_mw=WIND_MW)


def metered_mwh(data, **overrides):
    return of(run_pencil({**USES_COLUMN, **overrides}, data), "wind").metered_mwh.to_numpy()


def rewritten(path, change):
    content = change(path.read_text())
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows-1252 under a title": lambda text: f"Målinger, Sør\n\n{text}".encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces and capitals": lambda text: text.upper().replace(",", " , "),
    "empty rows and columns": lambda text: text.replace("\n", ",\n,,,\n"),
    "offsets": lambda text: text.replace("T", " ").replace("Z", ":00+00:00"),
    "rows reversed": reversed_rows,
    "another name for the time": lambda text: text.replace("time,", "when,"),
    "rubbish in a column that is not used": lambda text: text.replace("25\n", "?\n"),
}


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("change", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(clean, change):
    assert metered_mwh(rewritten(clean, change)) == close(WIND_MW)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",22.25,", ",22.2.5,", r"wind.csv, line 4, column wind_mw: '22.2.5' is not a number"),
        (",22.25,", ",inf,", r"line 4, column wind_mw: 'inf' is not a number"),
        (",22.25,", ',"1,234",', r"line 4.*thousands separator"),
        (",22.25,", ",22,25,", r"line 4: it has 4 cells, and the header has 3"),
        (",22.25,", ',"22.25,', r"wind.csv, line \d+: .*quotes"),
        (",22.25,", ",,", r"wind_mw: there is no value for 2024-01-15T01:00Z.*data.gaps"),
        (",22.25,", ",-999,", r"wind.actual_mw: .*wind.csv, column wind_mw is -999 at .*15T01:00Z"),
        (",22.25,", ",999,", r"wind.capacity_mw: 200 is less than the actual output of 999"),
        ("15T01:00Z", "15T00:00Z", r"line 4.*same time as on line 3"),
        ("15T01:00Z", "15T01:10Z", r"line 4.*breaks the file's step"),
        ("15T01:00Z", "15T01:00", r"line 4.*no time zone.*data.timezone"),
        ("2024-01-15T01:00Z", "15/01/2024 01:00", r"line 4.*is not written as 2024-01-14 is"),
        ("2024-01-1", "day ", r"line 2, column time: 'day 4T23:00Z' is not a time"),
        ("other_mw", "Wind_MW", r"stands twice"),
        ("wind_mw", "wnd_mw", r"no column 'wind_mw' in .*wind.csv. Did you mean 'wnd_mw'"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(clean, old, new, message):
    with pytest.raises(gc.InputError, match=message):
        metered_mwh(rewritten(clean, lambda text: text.replace(old, new)))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,200.5", 1200.5),
        ("1.200,5", 1200.5),
        ("1\xa0200,125", 1200.125),
        ("1 200", 1200),
        ("0,125", 0.125),
    ],
)
def test_a_thousands_separator_is_read_where_it_cannot_be_a_decimal_mark(tmp_path, cell, value):
    (tmp_path / "t.csv").write_text(f"a;b\n{cell};1", encoding="utf-8")
    assert read_table(tmp_path / "t.csv", ["a", "b"]).numbers("a").tolist() == [value]


@pytest.mark.parametrize("row", ["1,200;1", "1.200;1", "1.200;1,5", "285,541,656;1,5"])
def test_a_number_that_could_be_read_two_ways_is_refused(tmp_path, row):
    (tmp_path / "t.csv").write_text(f"a;b\n{row}")
    with pytest.raises(gc.InputError, match=f"line 2, column a: '{row.partition(';')[0]}'"):
        read_table(tmp_path / "t.csv", ["a", "b"]).numbers("a")


def test_a_guessed_encoding_is_reported(clean):
    with pytest.warns(gc.InputWarning, match="read as Windows-1252"):
        metered_mwh(rewritten(clean, SAVED_AS["Windows-1252 under a title"]))


def test_days_outside_the_file_are_refused_and_never_filled(clean):
    with pytest.raises(gc.InputError, match=r"2024-01-15 00:00 to 2024-01-15 23:00.*--set start"):
        metered_mwh(clean, **{"end": "2024-01-16", "data.gaps": "interpolate"})


def test_a_column_in_another_unit_is_refused(tmp_path):
    data = write_series(tmp_path / "p.csv", price_nok_mwh=WIND_MW)
    with pytest.raises(gc.InputError, match=r"takes eur_mwh.*says nok_mwh"):
        run_pencil({"zones.A.day_ahead_eur_mwh": "price_nok_mwh"}, data)


@pytest.mark.parametrize("hours", [2, 24, 26])
def test_a_gap_of_up_to_a_day_is_filled_and_reported(tmp_path, hours):
    rising_mw = np.arange(48.0)
    data = write_series(tmp_path / "w.csv", wind_mw=rising_mw)
    pd.read_csv(data).drop(range(5, 5 + hours)).to_csv(data, index=False)
    scenario = pencil({**USES_COLUMN, "end": "2024-01-16", "data.gaps": "interpolate"}, data)
    if hours > 25:
        with pytest.raises(gc.InputError, match="gap of 26 hours"):
            gc.build(scenario)
        return
    with pytest.warns(gc.InputWarning, match=f"wind_mw: filled {hours} missing values"):
        run = gc.run(scenario)
    assert of(run, "wind").metered_mwh.to_numpy() == close(rising_mw)


def test_a_gap_outside_the_run_does_not_count(tmp_path):
    data = write_series(tmp_path / "w.csv", wind_mw=[*WIND_MW, np.nan, 5])
    assert metered_mwh(data) == close(WIND_MW)


def test_resampling_keeps_energy(tmp_path, clean):
    quarters = write_series(tmp_path / "q.csv", minutes=15, wind_mw=np.tile([0, 10, 20, 50], 24))
    assert metered_mwh(quarters) == close(20)
    assert metered_mwh(clean, step_minutes=15) == close(WIND_MW.repeat(4) / 4)


def test_a_step_that_changes_midway_keeps_energy(tmp_path):
    data = write_series(tmp_path / "q.csv", minutes=15, wind_mw=np.arange(192))
    pd.read_csv(data).iloc[[*range(0, 96, 4), *range(96, 192)]].to_csv(data, index=False)
    hours_mw, means_of_quarters_mw = np.arange(0, 96, 4), np.arange(97.5, 192, 4)
    assert metered_mwh(data, end="2024-01-16") == close([*hours_mw, *means_of_quarters_mw])


def test_local_times_keep_the_hour_that_comes_twice(tmp_path):
    hours = [0, 1, 2, *range(2, 24)]
    rows = [f"2024-10-27 {hour:02}:00,{mw}" for mw, hour in enumerate(hours)]
    (tmp_path / "w.csv").write_text("\n".join(["time,wind_mw", *rows]))
    overrides = {"start": "2024-10-27", "end": "2024-10-27", "data.timezone": "Europe/Oslo"}
    assert metered_mwh(tmp_path / "w.csv", **overrides) == close(np.arange(25))


def test_a_later_file_replaces_columns_and_the_manifest_has_both_hashes(tmp_path, clean):
    later = write_series(tmp_path / "later.csv", wind_mw=[7] * 24)
    overrides = {**USES_COLUMN, "agents.wind.forecast_mw": "other_mw", "data.files": [clean]}
    run = run_pencil(overrides, later)
    assert set(of(run, "wind").metered_mwh) == {7}
    assert of(run, "wind").day_ahead_mwh.to_numpy() == close(WIND_MW)
    hashes = {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in (clean, later)}
    assert run.manifest["input_sha256"] == hashes


def test_generated_series_never_pass_for_a_users_data(tmp_path, clean):
    day = {"start": "2024-01-15", "end": "2024-01-15"}
    with pytest.raises(gc.InputError, match="none of the columns"):
        gc.build(gc.load("starter", day, data=clean))
    some = write_series(tmp_path / "some.csv", home_load_actual_mw=[400] * 24)
    with pytest.warns(gc.InputWarning, match="were generated: home_wind_forecast_mw"):
        gc.build(gc.load("starter", day, data=some))


def test_a_near_miss_of_a_generated_column_is_refused(tmp_path):
    data = write_series(
        tmp_path / "w.csv", home_wind_forecast_mw=WIND_MW, home_wind_actuals_mw=WIND_MW
    )
    with pytest.raises(
        gc.InputError, match="home_wind_actuals_mw, and the scenario uses home_wind_actual_mw"
    ):
        gc.build(gc.load("starter", {"start": "2024-01-15", "end": "2024-01-15"}, data=data))


@pytest.mark.parametrize(
    ("marker", "warning"), [(-9999, "negative in 1 period before"), (9999, "reaches 9999")]
)
def test_a_gap_marker_before_the_run_is_reported(tmp_path, marker, warning):
    wind_mw = np.full(24 * 8, 30)
    wind_mw[50] = marker
    data = write_series(tmp_path / "w.csv", "2024-01-07T23:00Z", wind_mw=wind_mw)
    with pytest.warns(gc.InputWarning, match=warning):
        run = run_pencil({**USES_COLUMN, "agents.wind.remove_bias": True}, data)
    if marker < 0:
        assert of(run, "wind").day_ahead_mwh.to_numpy() == close(30)


def test_two_parties_that_each_take_a_whole_column_are_reported(clean):
    with pytest.warns(gc.InputWarning, match="wind_mw have more than all of it"):
        metered_mwh(clean, **{"agents.town.actual_mw": "wind_mw"})


@pytest.mark.filterwarnings("ignore:.*filled 2 missing values from the day before")
def test_the_day_before_fills_a_gap_by_the_local_clock_and_the_manifest_counts_it(tmp_path):
    # Clocks go forward in the second night, so 12:00 is row 12 on the first day and 35 on the next.
    wind_mw = np.arange(47.0)
    wind_mw[35:37] = np.nan
    data = write_series(tmp_path / "w.csv", "2024-03-29T23:00Z", wind_mw=wind_mw)
    keys = {**USES_COLUMN, "start": "2024-03-31", "end": "2024-03-31", "data.gaps": "previous_day"}
    run = run_pencil(keys, data)
    assert of(run, "wind").metered_mwh.iloc[10:14].tolist() == [34, 12, 13, 37]
    times = {"first": "2024-03-31T10:00Z", "last": "2024-03-31T11:00Z"}
    assert run.manifest["filled"] == {"wind_mw": {"by": "previous_day", "values": 2, **times}}


def test_a_gap_with_no_day_before_it_is_refused(tmp_path):
    data = write_series(tmp_path / "w.csv", wind_mw=[1, np.nan, *WIND_MW])
    with pytest.raises(gc.InputError, match="none for the day before"):
        metered_mwh(data, **{"data.gaps": "previous_day"})


def test_files_that_split_a_column_in_time_are_joined(tmp_path):
    early = write_series(tmp_path / "a.csv", wind_mw=WIND_MW[:10])
    late = write_series(tmp_path / "b.csv", "2024-01-15T07:00Z", wind_mw=WIND_MW[8:])
    assert metered_mwh([late, early]) == close(WIND_MW)
