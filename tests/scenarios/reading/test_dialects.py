"""Random tables, written in random dialects, read back as they were."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from reading_helpers import converted, saved

NAMES = ["NO1_wind_actual_mw", "DK2_day_ahead_eur_mwh", "SE3_mfrr_up_mwh", "FI_load_actual_mw"]
# Each table spans a day whose date shows which number is the month.
FIRST_DAYS = ["2024-03-30", "2024-10-26", "2023-12-31", "2016-02-28"]
LOCAL_FORMS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_table(rng):
    minutes = pick(rng, 5, 15, 30, 60)
    times = pd.date_range(pick(rng, *FIRST_DAYS), periods=3000 // minutes, freq=f"{minutes}min")
    names = list(rng.permutation(NAMES)[: rng.integers(1, 5)])
    values = (rng.normal(size=(len(times), len(names))) * pick(rng, 1, 100, 5000)).round(2)
    values[rng.random(values.shape) < 0.05] = np.nan
    return pd.DataFrame(values, times.tz_localize("UTC"), names)


def with_written_times(rng, table):
    """And the options that it needs. Only times with an offset can come in any order."""
    zone = pick(rng, "Europe/Oslo", "Europe/Helsinki", "UTC")
    times = table.index.tz_convert(zone)
    if has_offsets := rng.random() < 0.5:
        written = times.strftime(pick(rng, "%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M%z"))
    else:
        written = times.strftime(pick(rng, *LOCAL_FORMS))
    rows = table.set_axis(written).rename_axis("time").reset_index()
    if rng.random() < 0.3:
        rows = rows.melt("time", var_name="series")
    rows = pick(
        rng, rows, rows[::-1], rows.sample(frac=1, random_state=rng) if has_offsets else rows
    )
    return rows, [] if has_offsets else ["--timezone", zone]


def as_text(rng, rows):
    decimal, thousands = pick(rng, (".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"))
    marks = str.maketrans({".": decimal, ",": thousands})
    missing, pad = pick(rng, "", "-", "N/A", "NaN", "n/e", "#N/A"), pick(rng, "", " ")

    def cell(value):
        if isinstance(value, str):
            return value
        return missing if np.isnan(value) else f"{pad}{value:,.2f}{pad}".translate(marks)

    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=pick(rng, ",", ";", "\t"),
        lineterminator=pick(rng, "\n", "\r\n", "\r"),
        quoting=pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    writer.writerows(pick(rng, [], [["Målinger fra Sør"], []]))
    writer.writerow(map(pick(rng, str, str.upper, str.lower), rows.columns))
    for row in rows.itertuples(index=False):
        writer.writerows([list(map(cell, row)), *[[""] * len(row)] * (rng.random() < 0.02)])
    return file.getvalue().encode(pick(rng, "utf-8", "utf-8-sig", "utf-16", "cp1252"))


def as_workbook(rng, rows):
    rows.to_excel(file := io.BytesIO(), index=False, startrow=pick(rng, 0, 3))
    return file.getvalue()


def as_json(rng, rows):
    return rows.reset_index(drop=True).to_json(orient=pick(rng, "records", "split")).encode()


def as_parquet(rng, rows):
    return rows.to_parquet(index=False)


def as_archive(rng, rows):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", as_text(rng, rows))
    return pick(rng, file.getvalue(), gzip.compress(as_text(rng, rows)))


@pytest.mark.parametrize("seed", range(120))
def test_a_random_table_in_a_random_dialect_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    rows, options = with_written_times(rng, table)
    write = pick(rng, *[as_text] * 6, as_workbook, as_json, as_parquet, as_archive)
    found = converted(saved(tmp_path, write(rng, rows)), *options)
    expected = table.set_axis(table.index.strftime("%Y-%m-%dT%H:%MZ").rename("time"))
    pd.testing.assert_frame_equal(found, expected, check_like=True, check_exact=True)
