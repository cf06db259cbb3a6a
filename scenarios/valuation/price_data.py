"""A valuation's series: from files, from run folders, or else generated."""

import re
from collections.abc import Container, Iterable, Iterator
from datetime import date, timedelta
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.reading.columns.curves import Column
from scenarios.reading.data_files import DataFile
from scenarios.reading.data_set import DataSet, check_renames
from scenarios.reading.notation.units import CURRENCIES, split_name
from scenarios.reading.table import plain_name
from scenarios.series.generator import Generator
from scenarios.series.series_table import SeriesTable
from scenarios.valuation.generated import generated_prices
from scenarios.valuation.regimes import Regime
from scenarios.valuation.run_prices import all_series
from scenarios.valuation.settings import ValuationFile
from simulator.common.arrays import Array
from simulator.common.errors import InputError, suggest
from simulator.forecasts import series_checks
from simulator.results.run_folder import open_run
from simulator.time.clock import Clock

_GENERATED_YEAR = 2025
_MOST_PERIODS = 200_000
_MISSPELT_LIKENESS = 0.92
_PRICE = re.compile(rf"(?:{'|'.join(CURRENCIES)})_mwh?")


class PriceData:
    """The series that a valuation reads.

    Finds columns by name, and the days and the step that they have in common.
    """

    def __init__(self, file: ValuationFile, regime: Regime) -> None:
        self._file, self.timezone = file, file.timezone or regime.timezone
        self.columns = self._read(map(Path, file.data.files))
        self.zone = ""
        self._sought: dict[str, str | None] = {}
        if self._lacks_prices():
            self.columns = DataSet([self._generated(regime), *self.columns.files])
        else:
            self.zone = self._zone([*regime.markets, *file.markets])

    def usual(self, ending: str) -> str | None:
        """The zone's column with this ending, in any currency, if there is one."""
        name = f"{self.zone}_{ending}".lstrip("_")
        others = [*self._file.per_eur, *CURRENCIES] if "_eur_" in name else []
        names = [name, *(_in_currency(name, other) for other in others)]
        self._sought[name] = next((name for name in names if name in self.columns), None)
        return self._sought[name]

    def unclaimed(self) -> list[str]:
        """The columns that no market has found by name."""
        claimed = {plain_name(name) for name in self._sought.values() if name}
        return [name for name in self.columns.names if plain_name(name) not in claimed]

    def unclaimed_prices(self) -> list[str]:
        return [n for n in self.unclaimed() if _PRICE.fullmatch(split_name(plain_name(n))[1])]

    def near_misses(self, used: Container[str]) -> Iterator[str]:
        """A misspelt volume or activation would otherwise be left out without a word."""
        lacking = {plain_name(name): name for name, found in self._sought.items() if not found}
        prefix = f"{plain_name(self.zone)}_".lstrip("_")
        for name in self.unclaimed():
            nearest = get_close_matches(plain_name(name), lacking, 1, _MISSPELT_LIKENESS)
            if nearest and name not in used and plain_name(name).startswith(prefix):
                yield f"The column '{name}' is not used. Should it be '{lacking[nearest[0]]}'?"

    def clock(self, file: ValuationFile, names: Iterable[str]) -> Clock:
        spans, finest = [], 60
        for column in self._found(names) or self._found(self.columns.names[:1]):
            curve, is_given = column.curve, ~np.isnan(column.curve.values)
            if not is_given.any():
                raise InputError(f"{column.origin}, column {column.name}: it has no values.")
            ends = [curve.starts[is_given][0], (curve.starts + curve.minutes)[is_given][-1]]
            spans.append(pd.to_datetime(ends, unit="m", utc=True).tz_convert(self.timezone))
            finest = min(finest, int(curve.minutes.min()))
        day = timedelta(days=1)
        start = file.start or max((s[0] - timedelta(minutes=1)).date() + day for s in spans)
        end = file.end or min(span[1].date() - day for span in spans)
        if end < start and not (file.start or file.end):
            raise InputError(
                "data.files: the columns have no whole day in common, from midnight to midnight "
                f"in {self.timezone}. Give longer series, or set timezone."
            )
        if end < start:
            raise InputError(
                f"end: {end} is before start, {start}. Set both, and check that all columns "
                "cover a whole day in common."
            )
        step_minutes = file.step_minutes or (finest if finest in (30, 60) else 15)
        _check_length(start, end, step_minutes)
        return Clock(start, end, self.timezone, step_minutes)

    def _lacks_prices(self) -> bool:
        """Only a fleet's own driving profile can come without them."""
        file = self._file
        if not file.data.files:
            return True
        units = [split_name(plain_name(name))[1] for name in self.columns.names]
        named = [
            price for m in file.markets.values() for price in (m.price_eur_mwh, m.capacity_eur_mw)
        ]
        has_prices = any(map(_PRICE.fullmatch, units)) or any(isinstance(n, str) for n in named)
        return getattr(file.asset, "arrival_share", None) is not None and not has_prices

    def _found(self, names: Iterable[str]) -> list[Column]:
        return [self.columns.column(n, lambda _: None) for n in names if n in self.columns]

    def _read(self, paths: Iterable[Path]) -> DataSet:
        settings = self._file.data
        files = [
            self._as_file(str(path), all_series(open_run(path)))
            if path.is_dir()
            else DataFile.read(path, settings)
            for path in paths
        ]
        check_renames(files, settings)
        return DataSet(files, settings.replacing)

    def _generated(self, regime: Regime) -> DataFile:
        file, start, end = self._file, self._file.start, self._file.end
        if self.columns.files:
            days = self.clock(file, self.columns.names).days
            start, end = days[0].date, days[-1].date
        start = start or date(end.year if end else _GENERATED_YEAR, 1, 1)
        end = max(end or date(start.year, 12, 31), start)
        _check_length(start, end, 60)
        table = generated_prices(regime, Clock(start, end, self.timezone, 60), file.seed)
        if not len(table.columns):
            raise InputError("data.files: this regime has no typical prices. Give your own.")
        return self._as_file(Generator.origin, table)

    def _as_file(self, origin: str, table: pd.DataFrame) -> DataFile:
        content = table.rename_axis("time").reset_index().to_parquet(index=False)
        plain = self._file.data.model_copy(update={"zone": None, "rename": {}})
        return DataFile(origin, content, plain)

    def _zone(self, markets: list[str]) -> str:
        ending = rf"(?:^|_)(?:{'|'.join(map(re.escape, markets))})(?:_capacity)?_{_PRICE.pattern}$"
        found = (re.search(ending, name, re.I) for name in self.columns.names)
        zones = list(dict.fromkeys(match.string[: match.start()] for match in found if match))
        if (zone := self._file.zone) is None:
            return next(iter(zones), "")
        if any(zones) and not any(
            plain_name(n).startswith(f"{plain_name(zone)}_") for n in self.columns.names
        ):
            raise InputError(f"zone: the data have no prices for '{zone}'. {suggest(zone, zones)}")
        return zone


class Values:
    """Numbers and columns by period, with prices in euros."""

    def __init__(
        self, file: ValuationFile, data: PriceData, clock: Clock, earlier: "Values | None"
    ) -> None:
        """It adds to the record of an `earlier` one, so that no notice is given twice."""
        self._per_eur, self.clock = file.per_eur, clock
        generator = Generator({}, clock, file.seed, history_days=0)
        self.table = SeriesTable(generator, data.columns, file.data, clock, history_days=0)
        for record in ("notices", "origins", "filled") if earlier else ():
            setattr(self.table, record, getattr(earlier and earlier.table, record))

    def signed(self, quantity: float | str, key: str) -> Array:
        unit = split_name(plain_name(quantity))[1] if isinstance(quantity, str) else ""
        if "_eur_" not in key or (currency := unit.partition("_")[0]) not in CURRENCIES[1:]:
            return self.table.series(quantity, key).values
        if currency not in self._per_eur:
            raise InputError(
                f"{key}: the column '{quantity}' is in {currency.upper()}. "
                f"Give its exchange rate, as in per_eur.{currency}=1.5."
            )
        prices = self.table.series(quantity, _in_currency(key, currency)).values
        return prices / self._per_eur[currency]

    def known(self, quantity: float | str, key: str) -> Array:
        key = key.replace("assets..", "asset.")  # an aggregator's have names, and this has none
        series = self.table.series(quantity, key)
        series_checks.refuse_negative(series, key, self.clock)
        return series.values


def _in_currency(name: str, currency: str) -> str:
    return re.sub(r"_eur(_mwh?)$", rf"_{currency}\1", name)


def _check_length(start: date, end: date, step_minutes: int) -> None:
    if (periods := ((end - start).days + 1) * 24 * 60 // step_minutes) > _MOST_PERIODS:
        raise InputError(
            f"end: {periods:,} periods are too many. Give at most {_MOST_PERIODS:,}. "
            "Set start and end, or step_minutes=60."
        )
