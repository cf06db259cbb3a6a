"""From a valuation file to its results."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from agents.aggregator.assets import V2gFleet
from scenarios.config.loading import Files, add_data, blaming, change, read_table
from scenarios.config.messages import validated
from scenarios.series.generator import Generator
from scenarios.shipped import shipped_valuations
from scenarios.study_results import Progress, Study
from scenarios.valuation import future, sizes
from scenarios.valuation.access import access
from scenarios.valuation.case import Case
from scenarios.valuation.cautions import cautions
from scenarios.valuation.fleet import Plants
from scenarios.valuation.in_market import InMarket
from scenarios.valuation.market_series import read_market
from scenarios.valuation.physics import of_asset
from scenarios.valuation.price_data import PriceData, Values
from scenarios.valuation.regimes import load_regime
from scenarios.valuation.settings import ValuationFile
from simulator.common.errors import InputError, suggest
from simulator.common.settings import Settings

_ASSET_NAMES = {"battery": "A battery", "v2g_fleet": "A fleet of cars"}


class Valuation:
    """A valuation file with all its input read and checked."""

    def __init__(
        self, file: ValuationFile, folder: Path, earlier: "Valuation | None" = None
    ) -> None:
        """It shares the data and the notices of an `earlier` one."""
        self.file, self.regime = file, load_regime(file.regime, folder)
        data = earlier.data if earlier else PriceData(file, self.regime)
        self.data: PriceData = data
        self.access = access(file, self.regime, data, self._rated_mw())
        markets = self.access.markets
        clock = data.clock(
            file, (name for keys in (file.asset, *markets.values()) for name in _texts(keys))
        )
        values = Values(file, data, clock, earlier._values if earlier else None)
        self._values: Values = values
        self.notify = values.table.notify
        read = [
            read_market(name, market, values, lambda: self.plants.trading_limits_mw())
            for name, market in markets.items()
        ]
        physics = of_asset(file.asset, clock, values)
        self.case = Case(clock, physics, read, file.costs, file.netting, file.both_ways_at_once)
        values.table.check_scales()
        for caution in (*cautions(file, data, self.case), *data.near_misses(values.table.origins)):
            self.notify(caution)
        for name, row in self.access.table.iterrows():
            if name in file.markets and row["status"] == "closed" and file.markets[name].enabled:
                self.notify(f"markets.{name}: it is left out. {row['barrier']}")
        self.is_generated = Generator.origin in values.table.origins.values()
        if self.is_generated:
            self.notify(
                "No prices were given, so they are generated. They say nothing of a real market."
            )

    @cached_property
    def plants(self) -> Plants:
        zone = self.file.fleet.zone or self.data.zone
        return Plants(self.data.columns, zone, self.file.fleet, self._values.clock, self.notify)

    @property
    def title(self) -> str:
        physics, days = self.case.physics, self.case.clock.days
        size = f"{physics.power_mw:,.7g} MW and {physics.energy_mwh:,.7g} MWh"
        place = "on generated prices" if self.is_generated else f"in {self.data.zone}"
        title = f"{_ASSET_NAMES[self.file.asset.kind]} of {size} {place}".removesuffix(" in ")
        return f"{title}, {days[0].date} to {days[-1].date}"

    def headline(self) -> dict[str, Any]:
        clock, physics = self.case.clock, self.case.physics
        return {
            "regime": self.regime.title,
            "zone": self.data.zone or None,
            "start": str(clock.days[0].date),
            "end": str(clock.days[-1].date),
            "step_minutes": clock.step_minutes,
            "years": self.case.years,
            "power_mw": physics.power_mw,
            "energy_mwh": physics.energy_mwh,
            "plain_charging_eur": self.case.plain_charging_eur,
        }

    def provenance(self) -> dict[str, Any]:
        table = self._values.table
        hashes = {file.origin: file.sha256 for file in self.data.columns.files}
        return {
            "generated": self.is_generated,
            "input_sha256": {name: hashes[name] for name in self.file.data.files},
            "columns": table.origins,
            "filled": table.filled,
            "notices": table.notices,
        }

    def foresight(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The measures by foresight, and with perfect foresight the markets and the schedule."""
        case = self.case
        plan = case.plan()
        rows = {"perfect": case.figures(plan)}
        for backcast in dict.fromkeys(self.file.backcasts):
            if len(case.clock.days) < (least := 14 if backcast == "week" else 2):
                self.notify(f"backcasts: '{backcast}' needs {least} days, and is left out.")
            else:
                rows[f"a {backcast} old"] = case.figures(case.plan(backcast=backcast))
        table = pd.DataFrame(rows).T.rename_axis("foresight")
        return table, case.by_market(plan), case.schedule(plan)

    def _rated_mw(self) -> float:
        """For minimum bids, which are settled before the days are known."""
        asset = self.file.asset
        if isinstance(asset, V2gFleet):
            is_known = asset.arrival_share is None
            return asset.cars * asset.scale * asset.charger_kw / 1000 if is_known else float("inf")
        return float("inf") if isinstance(asset.power_mw, str) else asset.power_mw


def _texts(settings: Settings) -> list[str]:
    return [
        text for key, text in settings if isinstance(text, str) and key not in ("kind", "block")
    ]


def run_valuation(
    source: str | PathLike[str],
    overrides: Mapping[str, Any],
    data: Files,
    progress: Progress = iter,
) -> Study:
    file, folder = _load(source, overrides, data)
    with blaming(fspath(source)):
        valuation = Valuation(file, folder)
        case, headline = valuation.case, valuation.headline()
        simulation = file.simulation and InMarket(
            file, file.simulation, folder, case.physics.power_mw, valuation.notify
        )
        plants = valuation.plants if file.renewables else None
        foresight, markets, schedule = valuation.foresight()
        headline |= foresight.loc["perfect"].to_dict()
        tables = {"access": valuation.access.table, "markets": markets, "foresight": foresight}
        if file.sizes:
            tables["sizes"], potential = sizes.sweep(case, file.sizes.power_mw, valuation.notify)
            headline |= potential
        if file.renewables and plants:
            tables |= future.sweep(case, plants, file.renewables, file.seed, progress)
    if simulation:
        tables["simulation"], headline["simulated"] = simulation.table(progress), simulation.title
    inputs = {"settings": file.model_dump(mode="json", exclude_none=True), **valuation.provenance()}
    return Study("value", valuation.title, headline, tables, schedule, inputs)


def _load(
    source: str | PathLike[str], overrides: Mapping[str, Any], data: Files
) -> tuple[ValuationFile, Path]:
    """A run folder in the file's place gives its prices to the shipped battery."""
    path, shipped = Path(source), shipped_valuations()
    is_run = path.is_dir() and (fspath(source) not in shipped or (path / "manifest.json").exists())
    if not path.is_file() and not is_run and fspath(source) not in shipped:
        nearby = map(str, path.parent.glob("*.toml*"))
        raise InputError(
            f"{source}: there is no such file, run folder or shipped valuation. "
            f"{suggest(str(source), [*shipped, *nearby])}"
        )
    table = read_table(path if path.is_file() else shipped["battery" if is_run else fspath(source)])
    folder = path.parent if path.is_file() else Path.cwd()
    with blaming(fspath(source)):
        if "agents" in table:
            raise InputError(
                "this is a scenario. Run it, and give its folder to 'gateclosure value'."
            )
        change(table, {}, folder)
        change(table, overrides)
        add_data(table, [path] * is_run)
        add_data(table, data)
        return validated(ValuationFile, table), folder
