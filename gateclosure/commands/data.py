"""The commands under `gateclosure data`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateclosure.commands.console import console, plain_errors, warn
from gateclosure.commands.new_files import write_new

if TYPE_CHECKING:
    from scenarios.reading.data_set import DataSet
    from scenarios.reading.options import ReadOptions
    from scenarios.reading.tidy import Tidy

data_app = typer.Typer(help="Convert, download and fit series.", no_args_is_help=True)

Decimal = Annotated[
    str | None, typer.Option(metavar="point|comma", help="For numbers such as 1,234.")
]
Out = Annotated[Path, typer.Option(metavar="TIDY.csv", help="The table, as CSV or .parquet.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier table.")]


@data_app.command()
def convert(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV, xlsx, JSON, Parquet, XML or zip.")
    ],
    out: Out,
    timezone: Annotated[
        str | None, typer.Option(metavar="NAME", help="For times whose file names no time zone.")
    ] = None,
    decimal: Decimal = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="day_first|month_first", help="For dates like 01/02/2024.")
    ] = None,
    repeated_hour: Annotated[
        str | None,
        typer.Option(
            metavar="summer_first|winter_first", help="For local times that are out of order."
        ),
    ] = None,
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="For files with several columns of times.")
    ] = None,
    stamps: Annotated[
        str | None,
        typer.Option(metavar="start|end", help="Which side of its period a time marks."),
    ] = None,
    period_minutes: Annotated[
        int | None, typer.Option(metavar="N", help="The length of periods that have a number.")
    ] = None,
    series_column: Annotated[
        str | None,
        typer.Option(metavar="NAME|none", help="The column whose cells tell series apart."),
    ] = None,
    zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="For columns whose file names no zone.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Replace words in column names.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn publishers' files, or your own, into one tidy table in UTC."""
    with plain_errors():
        from scenarios.reading.data_set import DataSet
        from scenarios.reading.tidy import tidy
        from simulator.common.errors import InputError

        pairs = [[part.strip() for part in pair.split("=", 1)] for pair in rename or ()]
        if wrong := [pair for pair in pairs if len(pair) < 2 or not all(pair)]:
            raise InputError(f"--rename {wrong[0][0]}: write OLD=NEW, as in value=wind_actual_mw.")
        options = read_options(
            timezone=timezone,
            decimal=decimal,
            date_order=date_order,
            repeated_hour=repeated_hour,
            time_column=time_column,
            stamps=stamps,
            period_minutes=period_minutes,
            series_column=series_column,
            zone=zone,
            rename=dict(pairs),
        )
        _check_out(out, files)
        data = DataSet.read(files, options)
        _save(data, tidy(data), out, overwrite)


@data_app.command()
def fetch(
    source: Annotated[str, typer.Argument(help="energinet, or entsoe with ENTSOE_API_KEY set.")],
    series: Annotated[
        list[str],
        typer.Argument(
            help="day_ahead, imbalance, forecast, and from ENTSO-E load and generation. "
            "Or the name of any of Energinet's data sets."
        ),
    ],
    start: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The first day, local.")],
    end: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The last day.")],
    out: Out,
    zone: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Such as DK1. It can be repeated.")
    ] = None,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The default is ~/.cache/gateclosure.")
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ignore what is cached.")] = False,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Another address of the same API.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Download series from Energinet or ENTSO-E into one tidy table."""
    with plain_errors():
        from scenarios.fetching.cache import Cache
        from scenarios.fetching.download import download
        from scenarios.fetching.source import Wish

        _check_out(out, [])
        wish = Wish.checked(series, zone or [], start, end)
        data, table = download(source, wish, Cache(cache, refresh), url, console(stderr=True).print)
        _save(data, table, out, overwrite)


@data_app.command()
def calibrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Series, best of a year.")],
    timezone: Annotated[
        str, typer.Option(metavar="NAME", help="The scenario's time zone, which sets the days.")
    ] = "Europe/Oslo",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="data.timezone=NAME", help="For times without an offset."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file. Without it, they are printed.")
    ] = None,
) -> None:
    """Fit the generator to your series, and write its tables for a scenario."""
    with plain_errors():
        from scenarios.calibration import fitting as calibration
        from scenarios.calibration.text import as_toml
        from scenarios.config.overrides import parse_setting
        from scenarios.reading.options import ReadOptions, check_timezone
        from scenarios.studies.hourly_data import HourlyData
        from simulator.common.errors import InputError

        keys: dict[str, Any] = {
            key: value if key == "data.period_minutes" else str(value)
            for key, value in map(parse_setting, settings or ())
        }
        known = [f"data.{key}" for key in ReadOptions.model_fields if key != "rename"]
        if unknown := keys.keys() - known:
            raise InputError(f"--set {min(unknown)}: the only keys here are {', '.join(known)}.")
        check_timezone("--timezone", timezone)
        check_timezone("data.timezone", keys.get("data.timezone"))
        options = read_options(**{key.removeprefix("data."): text for key, text in keys.items()})
        fits = calibration.calibrate(HourlyData(files, options, timezone), timezone)
        if out is None:
            console().print(as_toml(fits, timezone), end="")
        else:
            write_new(out, as_toml(fits, timezone).encode())
            console().print(f"Wrote {out}. Put its tables into a scenario file.")


def read_options(**flags: Any) -> "ReadOptions":
    from pydantic import ValidationError

    from scenarios.reading.options import ReadOptions, check_timezone
    from simulator.common.errors import InputError

    check_timezone("--timezone", flags.get("timezone"))
    try:
        return ReadOptions(**flags)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = f"--{fault['loc'][0]}".replace("_", "-")
        raise InputError(f"{flag} {fault['input']}: {fault['msg'].lower()}.") from None


def _check_out(out: Path, inputs: list[Path]) -> None:
    from simulator.common.errors import InputError

    if out.suffix.lower() in (".xlsx", ".xls", ".json", ".xml", ".zip", ".gz"):
        raise InputError(f"--out {out}: the table is CSV or Parquet. End it in .csv or .parquet.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out {out}: this is one of the files to convert. Choose another name.")


def _save(data: "DataSet", table: "Tidy", out: Path, overwrite: bool) -> None:
    from gateclosure.printing.data import print_report

    write_new(
        out, table.as_parquet() if out.suffix.lower() == ".parquet" else table.as_csv(), overwrite
    )
    print_report(data, table, console())
    for warning in data.warnings:
        warn(warning)
    console().print(f"Wrote {out}.")
