"""From a study case of ASSUME to a system with its energy market."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.importing.assume_files import StudyCase
from scenarios.importing.scenario_files import Imported
from scenarios.importing.source_tables import Components
from scenarios.importing.system import HIGHEST_EUR_MWH, System, farm_kind
from simulator.common.errors import InputError

_ONE_ZONE = "system"
_HARMLESS = r"technology|unit_operator|bidding_.*|node|[xyr]|v_nom|carrier|location"
_USED_KEYS = "start_date", "end_date", "time_step", "markets_config", "save_frequency_hours", "seed"
_AT_COST = "naive_eom", "powerplant_energy_naive", "demand_energy_naive"


class _Market(NamedTuple):
    """The energy market of a case, and the names of its other markets."""

    name: str
    mechanism: str
    limits_eur_mwh: tuple[float, float]
    product_minutes: float
    parameters: dict[str, Any]
    others: list[str]


def import_assume(path: Path, case_name: str | None = None) -> Imported:
    case = StudyCase(path, case_name)
    system, market = System(str(case.folder)), case.setting("markets_config", _energy_market)
    system.note(
        f"Only the case {case.name} is imported. --case chooses among the others", case.others
    )
    system.note(
        f"Only the market {market.name} is imported, as a daily auction. Left out", market.others
    )
    if market.mechanism not in ("pay_as_clear", "complex_clearing", "nodal_clearing"):
        system.note("The auction has uniform prices, and not this mechanism", [market.mechanism])
    product_minutes = 15 if market.product_minutes < 60 else 60
    if market.product_minutes != product_minutes:
        system.note(f"Products last {product_minutes} minutes", [market.name])
    units = _Units(case, system, market)
    units.add_plants()
    cap = units.add_demand()
    units.add_storage()
    keys = [key for key in map(str, case.settings) if key not in _USED_KEYS]
    system.note(
        "These settings are left out", [k for k in keys if not k.endswith(("_df", "_units"))]
    )
    system.note("These files are left out", case.unopened())
    return Imported(system, case.times, (market.limits_eur_mwh[0], cap), product_minutes)


def _energy_market(markets: dict[str, Any]) -> _Market:
    trading = [
        name
        for name, market in markets.items()
        if market.get("product_type", "energy") == "energy"
        and market["market_mechanism"] != "redispatch"
    ]
    if not trading:
        raise ValueError
    market = markets[name := "EOM" if "EOM" in trading else trading[0]]
    lowest, highest = market.get("minimum_bid_price", -3000), market.get("maximum_bid_price", 3000)
    return _Market(
        str(name),
        str(market["market_mechanism"]),
        (max(float(lowest), -HIGHEST_EUR_MWH), min(float(highest or np.inf), HIGHEST_EUR_MWH)),
        pd.Timedelta(market["products"][0]["duration"]) / pd.Timedelta(minutes=1),
        dict(market.get("param_dict") or {}),
        [str(other) for other in markets if other != name],
    )


class _Units:
    """Adds the grid, and then one kind of unit at a time."""

    def __init__(self, case: StudyCase, system: System, market: _Market) -> None:
        self._case, self._system, self._market = case, system, market
        self._zone_of: dict[str, str] = {}
        self._flat = np.ones(len(case.times))
        if "network_path" in market.parameters and market.mechanism != "pay_as_clear":
            self._add_grid()
        else:
            system.add_zone(_ONE_ZONE)

    def add_plants(self) -> None:
        own = self._case.units("powerplant_units")
        if not own.names:
            raise InputError(
                f"{self._case.folder}: it has no powerplant_units.csv. Check the path."
            )
        available, prices = (
            self._case.series("availability_df"),
            self._case.series("fuel_prices_df"),
        )
        fuels, labels = own.text("fuel_type"), own.text("technology")
        price = {f: 0 if (p := prices(f)) is None else p for f in dict.fromkeys(["co2", *fuels])}
        size_mw, efficiency = own.numbers("max_power", np.nan), own.numbers("efficiency", 1)
        emitted, added = own.numbers("emission_factor", 0), own.numbers("additional_cost", 0)
        for row, name, zone in self._bidding(own):
            if not (size_mw[row] >= 0 and efficiency[row] > 0):
                raise InputError(
                    f"{own.origin}: '{name}' needs a max_power, and an efficiency above 0."
                )
            share = self._flat if (share := available(name)) is None else share
            if share.max() > 1:
                raise InputError(
                    f"{self._case.folder}: the availability of '{name}' passes 1. Give shares."
                )
            cost = (price[fuels[row]] + price["co2"] * emitted[row]) / efficiency[row] + added[row]
            range_mw, cost = np.array([0 * share, size_mw[row] * share]), cost * self._flat
            if kind := farm_kind(labels[row] or name, range_mw, cost):
                self._system.add_farm(kind, name, zone, range_mw[1], size_mw[row], cost[0])
            else:
                self._system.add_unit(name, zone, range_mw, cost)
        self._note_unread(own)

    def add_demand(self) -> float:
        """Returns the price cap, which is what the keenest demand bids."""
        own, demand = self._case.units("demand_units"), self._case.series("demand_df")
        bids, rows = own.numbers("price", 3000), list(self._bidding(own))
        cap = min(
            self._market.limits_eur_mwh[1], max((bids[row] for row, *_ in rows), default=np.inf)
        )
        for row, name, zone in rows:
            if (load_mw := demand(name)) is None:
                raise InputError(f"{own.origin}: '{name}' has no column in demand_df.csv. Add one.")
            is_firm = bids[row] >= cap
            range_mw = -np.abs(load_mw) * np.array([[1], [is_firm]])
            self._system.add_unit(name, zone, range_mw, bids[row] * self._flat * (not is_firm))
        self._note_unread(own, "|max_power|min_power")
        return float(cap)

    def add_storage(self) -> None:
        own = self._case.units("storage_units")
        ways_mw = (np.abs(own.numbers(f"max_power_{way}", 0)) for way in ("charge", "discharge"))
        power_mw, energy_mwh = np.minimum(*ways_mw), own.numbers("capacity", 0)
        most = own.numbers("max_soc", 1)  # in MWh, where there is no capacity
        energy_mwh = np.where(energy_mwh > 0, energy_mwh, 1) * (most - own.numbers("min_soc", 0))
        kept = own.numbers("efficiency_charge", 1) * own.numbers("efficiency_discharge", 1)
        for row, name, zone in self._bidding(own):
            sizes = {"power_mw": power_mw[row], "energy_mwh": energy_mwh[row]}
            self._system.add_battery(name, zone, **sizes, efficiency=np.sqrt(kept[row]))
        self._note_unread(own)

    def _add_grid(self) -> None:
        buses, lines = self._case.units("buses"), self._case.units("lines")
        column = self._market.parameters.get("zones_identifier")
        zones = buses.text(str(column), None) if column else buses.names
        self._zone_of = dict(zip(buses.names, zones, strict=True))
        if not zones:
            raise InputError(f"{self._case.folder}: its market has a network. Add buses.csv here.")
        for zone in zones:
            self._system.add_zone(zone)
        limits_mw = lines.numbers("s_nom", 0)[:, None] * lines.series("s_max_pu", 1)
        kv = dict(zip(buses.names, buses.numbers("v_nom", 1), strict=True))
        rows = zip(lines.names, lines.text("bus0", None), lines.text("bus1", None), strict=True)
        for (name, *ends), limit_mw, ohm in zip(
            rows, limits_mw, lines.numbers("x", 0), strict=True
        ):
            between = [self._zone_of.get(end, end) for end in ends]
            if self._market.mechanism == "nodal_clearing":
                self._system.add_branch(name, between, limit_mw, ohm / kv.get(ends[0], 1) ** 2)
            else:
                self._system.add_link(name, between, np.array([limit_mw, limit_mw]))
        self._note_unread(lines)

    def _bidding(self, own: Components) -> Iterator[tuple[int, str, str]]:
        nodes = own.text("node", None) if self._zone_of else [_ONE_ZONE] * len(own.names)
        strategies = own.text(f"bidding_{self._market.name}")
        for row, (name, node, strategy) in enumerate(
            zip(own.names, nodes, strategies, strict=True)
        ):
            if strategy in ("", "-"):
                self._system.note(f"Left out, as they do not bid in {self._market.name}", [name])
                continue
            if strategy not in _AT_COST:
                self._system.note(f"They bid their cost or value, and not by {strategy}", [name])
            yield row, name, self._zone_of.get(node, node)

    def _note_unread(self, own: Components, harmless: str = "") -> None:
        for attribute, names in own.unread(_HARMLESS + harmless):
            self._system.note(
                f"The column {attribute} of {Path(own.origin).name} is left out", names
            )
