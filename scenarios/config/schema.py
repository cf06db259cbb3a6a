"""The tables of a scenario file, and the checks that span them."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

import networkx as nx
from pydantic import BeforeValidator, Field, PrivateAttr, SerializeAsAny, model_validator

from agents.aggregator.agent import AggregatorSettings
from agents.dso.agent import DsoSettings
from agents.producer.agent import ProducerSettings
from agents.retailer.agent import RetailerSettings
from agents.tso.agent import TsoSettings
from scenarios.config.conduct import check_conduct
from scenarios.config.grid import (
    BusSettings,
    LineSettings,
    check_lines,
    check_redispatch,
    zones_of_buses,
)
from scenarios.config.own_markets import check_together
from scenarios.config.python_objects import Objects
from scenarios.config.rule_sets import RuleSet
from scenarios.config.zones import ZoneSettings
from scenarios.reading.limits import YEARS
from scenarios.reading.options import check_timezone
from scenarios.series.generator import ZoneGenerator
from scenarios.series.settings import DataSettings
from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, SHEDDING, SUPPORT_FUND, TSO
from simulator.agent import PartySettings
from simulator.common.errors import InputError, suggest
from simulator.common.settings import NonNegativeQuantity, Settings
from simulator.forecasts.rules import ForecastRules, LearningRules
from simulator.markets.catalogue import Markets
from simulator.markets.settlement.national import rule_of_zone
from simulator.physics.flow_based import GridRules
from simulator.physics.frequency import area_by_name
from simulator.rulebook import BalancingRules, rest_of_market_name
from simulator.time.gate_times import clock_gaps_minutes

_LONGEST_RUN_YEARS = 50
_MOST_ZONES, _MOST_LINES = 1000, 10_000


def _day(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
        value = date.fromisoformat(value.strip())
    if type(value) is not date or value.year not in YEARS:
        raise ValueError(f"write a day such as 2021-12-01, from {YEARS[0]} to {YEARS[-1]}")
    return value


Date = Annotated[date, BeforeValidator(_day)]


class TransformerSettings(Settings):
    """A limit on the net flow of the parties and the transformers that name this one."""

    operator: str
    """The agent, of kind `dso`, that keeps the limit."""
    capacity_mw: NonNegativeQuantity
    """The most that may flow up through it, as infeed."""
    load_capacity_mw: NonNegativeQuantity | None = None
    """The most that may flow down to load. Without it, the same."""
    parent: str | None = None
    """The transformer that it lies behind, if any."""


class Scenario(Settings):
    """The keys at the top of the file."""

    format: Literal[1]
    """The version of this file format."""
    description: str = ""
    """A line about the scenario."""
    start: Date
    """The first delivery day, local."""
    end: Date
    """The last delivery day."""
    timezone: str = "Europe/Oslo"
    """The time zone of delivery days, and of gates unless `gate_timezone` is given."""
    gate_timezone: str | None = None
    """The time zone of daily gates such as `D-1 12:00`. A rule set makes it `CET`."""
    rules: RuleSet | None = None
    """A [set of rules](rules.md#rule-sets), for the keys that the file leaves open."""
    step_minutes: Literal[15, 60] = 60
    """The step of the physics."""
    seed: int = Field(default=0, ge=0)
    """The seed of all chance. `--seed` replaces it."""
    zones: dict[str, ZoneSettings] = Field(min_length=1, max_length=_MOST_ZONES)
    lines: list[LineSettings] = Field(default_factory=list, max_length=_MOST_LINES)
    buses: dict[str, BusSettings] = Field(default_factory=dict, max_length=_MOST_ZONES)
    grid: GridRules = GridRules()
    transformers: dict[str, TransformerSettings] = Field(
        default_factory=dict, max_length=_MOST_LINES
    )
    markets: Markets = Markets()
    balancing: BalancingRules = BalancingRules()
    tso: TsoSettings = TsoSettings()
    forecasts: ForecastRules = ForecastRules()
    learning: LearningRules = LearningRules()
    data: DataSettings = DataSettings()
    generator: dict[str, ZoneGenerator] = Field(default_factory=dict)
    agents: dict[str, SerializeAsAny[PartySettings]] = Field(min_length=1)

    _origin: str = PrivateAttr("scenario")
    _keys_from_rules: list[str] = PrivateAttr(default_factory=list)
    _rows: dict[str, str] = PrivateAttr(default_factory=dict)
    _objects: Objects = PrivateAttr(default_factory=Objects)

    @property
    def origin(self) -> str:
        """The file or shipped name that it came from."""
        return self._origin

    def clock_gaps_minutes(self) -> set[int]:
        """How far the clock of its days is ahead of that of its gates."""
        if self.gate_timezone is None:
            return {0}
        return clock_gaps_minutes(self.timezone, self.gate_timezone, self.start, self.end)

    def synchronous_areas(self) -> list[str]:
        """By zone."""
        return [zone.synchronous_area or area_by_name(name) for name, zone in self.zones.items()]

    @property
    def has_mesh(self) -> bool:
        return bool(self.grid.domain) or any(line.reactance for line in self.lines)

    def zones_of_buses(self) -> dict[str, str]:
        return zones_of_buses(list(self.zones), self.buses)

    def buses_of_parties(self) -> dict[str, str]:
        only = {zone: bus for bus, zone in self.zones_of_buses().items()}
        return {n: (a.bus if self.buses else None) or only[a.zone] for n, a in self.agents.items()}

    def pricing_by_zone(self) -> list[tuple[str, str]]:
        """The name of each zone's rule for imbalance prices, and the key that gives it."""
        rules = self.markets.running().settlement
        common = rules.pricing if rules else "single", "markets.settlement.pricing"
        found = []
        for name, zone in self.zones.items():
            own = zone.imbalance_pricing, f"zones.{name}.imbalance_pricing"
            rule, key = common if own[0] is None else own
            found.append((rule_of_zone(name, str(rule)), key))
        return found

    def retailers(self) -> dict[str, list[str]]:
        """The retailers of each aggregator's customers, where its shifts are settled with them."""
        rules = self.markets.running().settlement
        if rules is None or rules.shifted_load == "corrected":
            return {}
        return {
            name: [agent.retailer] if agent.retailer else self._retailers_in(agent.zone)
            for name, agent in sorted(self.agents.items())
            if isinstance(agent, AggregatorSettings)
            and any(asset.kind != "battery" for asset in agent.assets.values())
        }

    def _retailers_in(self, zone: str) -> list[str]:
        agents = sorted(self.agents.items())
        return [name for name, a in agents if isinstance(a, RetailerSettings) and a.zone == zone]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_together(self.markets.made(self.balancing.resolution_minutes is not None))
        self._check_time()
        self._check_grid()
        self._check_transformers()
        self._check_links()
        self._check_agents()
        self._check_mesh()
        self._check_retailers()
        return self

    def _check_time(self) -> None:
        if self.end < self.start:
            raise InputError(f"end: {self.end} is before start, {self.start}. Set both.")
        if (self.end - self.start).days > _LONGEST_RUN_YEARS * 366:
            raise InputError(
                f"end: {self.end} is too long after start, {self.start}. A run has at most "
                f"{_LONGEST_RUN_YEARS} years. Check the years."
            )
        check_timezone("timezone", self.timezone)
        check_timezone("gate_timezone", self.gate_timezone)
        check_timezone("data.timezone", self.data.timezone)
        for gap_minutes in self.clock_gaps_minutes():
            try:
                self.markets.check_gates(gap_minutes)
            except ValueError as error:
                raise InputError(
                    f"gate_timezone: with gates in {self.gate_timezone} and days in "
                    f"{self.timezone}, markets.{error}, or set gate_timezone={self.timezone}."
                ) from error
        for market, rules in self.markets.running():
            for key in ("product_minutes", "period_minutes", "price_minutes"):
                if (minutes := getattr(rules, key, None)) and minutes < self.step_minutes:
                    raise InputError(
                        f"markets.{market}.{key}: {minutes} is shorter than step_minutes. "
                        "Set step_minutes=15."
                    )
        mfrr = self.markets.running().mfrr
        if mfrr and mfrr.deadband_mw > self.balancing.automatic_reserve_mw:
            raise InputError(
                f"markets.mfrr.deadband_mw: {mfrr.deadband_mw:g} is more than the reserves that "
                "must cover it. Raise balancing.automatic_reserve_mw to at least that."
            )

    def _check_grid(self) -> None:
        for name in self.balancing.areas:
            _known(name, set(self.synchronous_areas()), f"balancing.areas.{name}", "zone in area")
        for name, bus in self.buses.items():
            _known(bus.zone, self.zones, f"buses.{name}.zone", "zone")
            if name in self.zones and name != bus.zone:
                raise InputError(f"buses.{name}: another zone has this name. Choose another.")
        if self.grid.domain and (self.buses or self.grid.day_ahead == "nodal"):
            raise InputError(
                "grid.domain: it has no buses. Remove it, or buses and nodal clearing."
            )
        check_lines(self.lines, self.zones_of_buses(), self.grid)

    def _check_mesh(self) -> None:
        zone_of, markets = self.zones_of_buses(), self.markets.running()
        for name, agent in self.agents.items() if self.buses else ():
            own = [bus for bus, zone in zone_of.items() if zone == agent.zone]
            if agent.bus is None and len(own) > 1:
                raise InputError(f"agents.{name}.bus: its zone has several. Give one of {own}.")
            _known(agent.bus or own[0], own, f"agents.{name}.bus", f"bus in {agent.zone} named")
        if markets.redispatch:
            has_branches = self.has_mesh and not self.grid.domain
            check_redispatch(self.markets, has_branches, self.step_minutes)
        if not self.has_mesh:
            return
        if not markets.day_ahead:
            raise InputError("markets.day_ahead: a mesh needs this auction. Add its table.")
        if markets.preflex and markets.preflex.links:
            raise InputError(
                "markets.preflex.links: options cannot hold room in a mesh. Remove them."
            )
        has_capacities = "transfer_capacities" in (self.grid.day_ahead, self.grid.after_day_ahead)
        if self.balancing.resolution_minutes and not has_capacities:
            raise InputError(
                "grid.after_day_ahead: the minutes need transfer capacities. Set it to that."
            )
        for line in (line for line in self.lines if line.reactance or line.capacity_mw is None):
            for zone in (zone_of[line.source], zone_of[line.target]):
                if self.zones[zone].given_prices:
                    raise InputError(
                        f"zones.{zone}: a zone with given prices cannot be part of a mesh. Join "
                        "it by links, which have a capacity and no reactance."
                    )

    def _check_transformers(self) -> None:
        operators = [name for name, agent in self.agents.items() if isinstance(agent, DsoSettings)]
        for name, transformer in self.transformers.items():
            _known(transformer.operator, operators, f"transformers.{name}.operator", "dso agent")
            if transformer.parent is None:
                continue
            key = f"transformers.{name}.parent"
            _known(transformer.parent, self.transformers, key, "transformer")
            if (operator := self.transformers[transformer.parent].operator) != transformer.operator:
                raise InputError(
                    f"{key}: '{transformer.parent}' is run by '{operator}', and '{name}' by "
                    f"'{transformer.operator}'. Give nested transformers the same operator."
                )
        graph = nx.DiGraph((name, t.parent) for name, t in self.transformers.items() if t.parent)
        for loop in nx.simple_cycles(graph):
            raise InputError(
                f"transformers.{loop[0]}.parent: the grid has a loop, "
                f"{' behind '.join([*loop, loop[0]])}. Leave the outermost without a parent."
            )

    def _check_links(self) -> None:
        lines = [{line.source, line.target} for line in self.lines]
        links = self.markets.preflex.links if self.markets.preflex else []
        ends = [(link.source, link.target) for link in links]
        for index, (source, target) in enumerate(ends):
            key = f"markets.preflex.links.{index}"
            _known(source, self.zones, f"{key}.from", "zone")
            _known(target, self.zones, f"{key}.to", "zone")
            if {source, target} not in lines:
                raise InputError(
                    f"{key}: no line joins {source} and {target}. Link each zone on the way."
                )
            if (source, target) in ends[:index]:
                raise InputError(f"{key}: {source} to {target} is given twice. Keep one entry.")

    def _check_retailers(self) -> None:
        for name, agent in self.agents.items():
            if isinstance(agent, AggregatorSettings) and agent.retailer is not None:
                choices, key = self._retailers_in(agent.zone), f"agents.{name}.retailer"
                _known(agent.retailer, choices, key, f"retailer in {agent.zone} named")
        for name, retailers in self.retailers().items():
            if not retailers:
                raise InputError(
                    f"markets.settlement.shifted_load: '{name}' shifts load in a zone with no "
                    "retailer. Add one there, or set this key to corrected."
                )

    def _check_agents(self) -> None:
        taken = {EXCHANGE, TSO, AUTOMATIC_RESERVES, SHEDDING, *map(rest_of_market_name, self.zones)}
        if any(getattr(agent, "support", None) for agent in self.agents.values()):
            taken.add(SUPPORT_FUND)
        for name, agent in self.agents.items():
            if name in taken or not name.strip():
                raise InputError(f"agents.{name}: this name is reserved. Choose another.")
            if agent.zone not in self.zones and (bus := self.buses.get(agent.zone)):
                raise InputError(
                    f"agents.{name}.zone: '{agent.zone}' is a bus. Give it as bus, and "
                    f"'{bus.zone}' as zone."
                )
            _known(agent.zone, self.zones, f"agents.{name}.zone", "zone")
            check_conduct(name, agent, self.markets)
            is_thermal = isinstance(agent, ProducerSettings) and agent.min_load_share
            if is_thermal and not self.markets.running().day_ahead:
                raise InputError(
                    f"agents.{name}.min_load_share: such a plant is started by the day-ahead "
                    "auction, which does not run. Add [markets.day_ahead], or remove this key."
                )
            key = f"agents.{name}.transformer"
            if agent.transformer is None:
                continue
            if isinstance(agent, DsoSettings):
                raise InputError(f"{key}: a DSO lies behind none. Nest transformers with parent.")
            _known(agent.transformer, self.transformers, key, "transformer")
            operator = self.transformers[agent.transformer].operator
            if (zone := self.agents[operator].zone) != agent.zone:
                raise InputError(
                    f"{key}: its operator '{operator}' is in {zone}, and the party is in "
                    f"{agent.zone}. Put them in the same zone."
                )


def _known(name: str, choices: Any, key: str, what: str) -> None:
    if name not in choices:
        raise InputError(f"{key}: there is no {what} '{name}'. {suggest(name, choices)}")
