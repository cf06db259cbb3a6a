"""Converts files as a user does, and writes ENTSO-E's XML."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from typer.testing import CliRunner

from gateclosure.cli import app

DK1 = "10YDK-1--------W"


def command(*arguments):
    """The result, and the table that it wrote."""
    with TemporaryDirectory() as folder:
        out = Path(folder) / "tidy.csv"
        words = ["data", *map(str, arguments), "--out", str(out)]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert list(Path(folder).iterdir()) == [out] * (result.exit_code == 0)
        if result.exit_code:
            return result, None
        return result, pd.read_csv(out, index_col="time")


def converted(*arguments):
    result, table = command("convert", *arguments)
    assert result.exit_code == 0, result.stderr
    return table


def refusal(*arguments):
    result, _ = command("convert", *arguments)
    assert result.exit_code == 2, result.stdout
    return " ".join(result.stderr.split())


def saved(folder, content, name="download.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def lines(*rows):
    return "\n".join(rows)


def assert_table(table, first, minutes, columns):
    """`columns` have the values of all rows, which start at `first` and last `minutes`."""
    expected = pd.DataFrame(columns)
    times = pd.date_range(first, periods=len(expected), freq=f"{minutes}min")
    expected.index = times.strftime("%Y-%m-%dT%H:%MZ").rename("time")
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, check_like=True)


def price_series(start, end, prices, resolution="PT60M", curve="A01", currency="EUR", more=""):
    """`prices` are by position."""
    points = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
        for at, price in prices.items()
    )
    return f"""<TimeSeries><in_Domain.mRID>{DK1}</in_Domain.mRID>{more}
    <currency_Unit.name>{currency}</currency_Unit.name>
    <price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>
    <Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>
    <resolution>{resolution}</resolution>{points}</Period></TimeSeries>"""


def price_document(*series):
    root = "Publication_MarketDocument"
    return f'<{root} xmlns="urn:iec62325.351"><type>A44</type>{"".join(series)}</{root}>'
