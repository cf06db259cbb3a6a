"""A system in our terms, as an import builds it up, with the list of what it could not keep."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, SHEDDING, SUPPORT_FUND, TSO
from simulator.common.arrays import Array
from simulator.common.errors import InputError, suggest

Row = dict[str, Any]
HIGHEST_EUR_MWH = 50_000.0
_LARGEST_MW = 1e7  # stands for a capacity without a limit
_TAKEN = EXCHANGE, TSO, AUTOMATIC_RESERVES, SHEDDING, SUPPORT_FUND, "total", "sum", "name"


class Names:
    """Each is unique whatever its letter case, and stays text in a table or a dotted key."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def new(self, wanted: str, unfit: str = r"[^\w -]") -> str:
        stem = name = " ".join(re.sub(unfit, "_", wanted).split()).lstrip("-") or "unnamed"
        for number in range(2, len(self._taken) + 3):
            if name.casefold() not in self._taken:
                break
            name = f"{stem}_{number}"
        self._taken.add(name.casefold())
        return name


class System:
    """Its series have a value for each of the source's periods."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.zones: dict[str, str] = {}  # by their names in the source
        self.rows: dict[str, list[Row]] = defaultdict(list)  # by table
        self.series: dict[str, Array] = {}
        self.notes: dict[str, list[str]] = defaultdict(list)  # with the names that each is about
        self.dearest_eur_mwh = 0.0
        self._zones, self._parties, self._branches = Names(), Names(_TAKEN), Names(_TAKEN)
        self._columns = Names()
        self._links_mw: dict[tuple[str, str], Array] = {}

    def note(self, what: str, names: Iterable[str]) -> None:
        if names := list(names):
            self.notes[what] += names

    def add_zone(self, name: str) -> None:
        if name not in self.zones:
            self.zones[name] = self._named(self._zones, name)

    def add_unit(self, name: str, at: str, range_mw: Array, cost: Array, **keys: float) -> None:
        """A range of output, by end and period, is a load, a plant that must run and a free one."""
        lowest_mw, highest_mw = range_mw.clip(-_LARGEST_MW, _LARGEST_MW)
        if (lowest_mw > highest_mw + 1e-9).any():
            raise InputError(
                f"{self.origin}: the least output of '{name}' is above its most. Mend one."
            )
        if np.abs(cost).max() > HIGHEST_EUR_MWH:
            self.note(f"Costs are cut to our highest price, {HIGHEST_EUR_MWH:,.0f} EUR/MWh", [name])
        cost = cost.clip(-HIGHEST_EUR_MWH, HIGHEST_EUR_MWH)
        self.dearest_eur_mwh = max(self.dearest_eur_mwh, float(np.abs(cost).max()))
        is_free = bool((free_mw := (highest_mw - lowest_mw).clip(0)).any())
        if is_free:
            self._add_plant(name, at, free_mw, cost, keys)
        if (lowest_mw > 0).any():
            self.note("Output that must run is a plant that offers at the price floor", [name])
            own = f"{name} must run" if is_free else name
            self._add_plant(own, at, lowest_mw.clip(0), cost, {"type": "must_run"})
        if (lowest_mw < 0).any():
            if is_free:
                self.note(
                    "Demand with a price is a load, and a plant that offers to undo it", [name]
                )
            self._add_uncertain(
                "load", f"{name} load" if is_free else name, at, -lowest_mw.clip(max=0)
            )
        if not (is_free or lowest_mw.any()):
            self.note("Left out, as they have no power in any period", [name])

    def add_farm(
        self, kind: str, name: str, at: str, output_mw: Array, mw: float, cost: float
    ) -> None:
        self._add_uncertain(kind, name, at, output_mw, capacity_mw=mw, min_price_eur_mwh=cost)

    def add_battery(self, name: str, at: str, **keys: float) -> None:
        if min(keys["power_mw"], keys["energy_mwh"], keys["efficiency"]) <= 0:
            return self.note("Left out, as they cannot both store and give back energy", [name])
        self.note(
            "Stores are batteries with one power and one efficiency for both ways, which plan by "
            "the prices that they expect and end each day as they began",
            [name],
        )
        own = {f"assets.store.{key}": value for key, value in keys.items()}
        row = {"name": self._named(self._parties, name), "zone": self._zone(at, name)}
        return self.rows["batteries"].append(row | own)

    def add_branch(self, name: str, ends: Iterable[str], limit_mw: Array, reactance: float) -> None:
        source, target = (self._zone(end, name) for end in ends)
        if source == target:
            return self.note("Left out, as they start and end in one zone", [name])
        if not 0 < reactance < np.inf:
            raise InputError(
                f"{self.origin}: '{name}' has the reactance {reactance:g}. Give one above 0."
            )
        own = self._named(self._branches, name)
        capacity_mw = self._quantity(own, "capacity_mw", limit_mw.clip(0, _LARGEST_MW))
        row = {"name": own, "from": source, "to": target, "capacity_mw": capacity_mw}
        return self.rows["lines"].append(row | {"reactance": reactance})

    def add_link(self, name: str, ends: Iterable[str], limits_mw: Array) -> None:
        """The limits are by direction and period. Links between the same two zones add up."""
        source, target = (self._zone(end, name) for end in ends)
        if source == target:
            return self.note("Left out, as they start and end in one zone", [name])
        if (target, source) in self._links_mw:
            source, target, limits_mw = target, source, limits_mw[::-1]
        if (source, target) in self._links_mw:
            self.note("Added to another link between the same zones", [name])
        self._links_mw[source, target] = self._links_mw.get((source, target), 0) + limits_mw
        return None

    def close(self) -> None:
        """No more links come."""
        for (source, target), limits_mw in self._links_mw.items():
            keys = zip(
                ("capacity_mw", "reverse_capacity_mw"), limits_mw.clip(max=_LARGEST_MW), strict=True
            )
            limits = {key: self._quantity(f"{source} {target}", key, mw) for key, mw in keys}
            self.rows["lines"].append({"name": "", "from": source, "to": target, **limits})

    def _add_plant(self, name: str, at: str, capacity_mw: Array, cost: Array, keys: Row) -> None:
        own = self._named(self._parties, name)
        self.rows["plants"].append(
            {
                "name": own,
                "zone": self._zone(at, name),
                "capacity_mw": self._quantity(own, "capacity_mw", capacity_mw),
                "marginal_cost_eur_mwh": self._quantity(own, "cost_eur_mwh", cost),
                **keys,
            }
        )

    def _add_uncertain(self, kind: str, name: str, at: str, mw: Array, **keys: float) -> None:
        """Its name is the start of its columns' names, and so has no spaces."""
        own = self._named(self._parties, name, r"[^A-Za-z0-9_]")
        self.series[f"{own}_{kind}_forecast_mw"] = mw
        self.rows["uncertain"].append(
            {"name": own, "type": kind, "zone": self._zone(at, name), **keys}
        )

    def _zone(self, at: str, name: str) -> str:
        if at not in self.zones:
            mend = suggest(at, self.zones)
            raise InputError(f"{self.origin}: '{name}' is at '{at}', which is no bus. {mend}")
        return self.zones[at]

    def _named(self, names: Names, wanted: str, *unfit: str) -> str:
        if (name := names.new(wanted, *unfit)) != wanted:
            self.note("Renamed", [f"{wanted} as {name}"])
        return name

    def _quantity(self, owner: str, key: str, values: Array) -> float | str:
        if np.ptp(values) == 0:
            return float(values[0]) + 0.0
        column = f"{self._columns.new(owner, r'[^A-Za-z0-9_]')}_{key}"
        self.series[column] = values
        return column


def farm_kind(label: str, range_mw: Array, cost: Array) -> str | None:
    """Wind or solar, if its label says so, or if it is free and its capacity varies."""
    if range_mw[0].any() or range_mw[1].min() < 0 or not range_mw[1].any() or np.ptp(cost):
        return None
    if re.search(r"solar|(?<![a-z])pv(?![a-z])", label, re.IGNORECASE):
        return "solar"
    return "wind" if "wind" in label.lower() or (np.ptp(range_mw[1]) and not cost.any()) else None
