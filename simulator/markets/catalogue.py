"""The list of markets, and which of them a scenario runs."""

from collections import defaultdict
from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, SerializeAsAny, model_validator

from simulator.common.errors import InputError, suggest
from simulator.common.settings import Settings
from simulator.forecasts.rules import ForecastRules, LearningRules
from simulator.markets.balancing.delivery import Delivery
from simulator.markets.balancing.mfrr import Mfrr
from simulator.markets.balancing.rules import MfrrRules
from simulator.markets.base import MarketBase
from simulator.markets.congestion.market import Congestion
from simulator.markets.congestion.rules import CongestionRules
from simulator.markets.day_ahead.market import DayAhead, DayAheadRules
from simulator.markets.gate_order import check_gate_order
from simulator.markets.intraday.market import Intraday
from simulator.markets.intraday.rules import IntradayRules
from simulator.markets.mesh.elements import CriticalElements
from simulator.markets.mesh.redispatch import Redispatch, RedispatchRules
from simulator.markets.own import MarketRules
from simulator.markets.preflex.market import PreFlex
from simulator.markets.preflex.rules import PreFlexRules
from simulator.markets.reserve_capacity.market import ReserveCapacity
from simulator.markets.reserve_capacity.rules import ReserveCapacityRules
from simulator.markets.settlement.market import Settlement
from simulator.markets.settlement.rules import SettlementRules
from simulator.markets.support import SupportSchemes
from simulator.markets.surveillance.market import MarketSurveillance
from simulator.markets.surveillance.rules import SurveillanceRules
from simulator.rulebook import BalancingRules, Rulebook
from simulator.time.clock import Clock

# These have no table, and run in every scenario.
ALWAYS_RUNNING: dict[str, type[MarketBase]] = {
    "delivery": Delivery,
    "support": SupportSchemes,
    "critical_elements": CriticalElements,
}


class Markets(Settings):
    """A market runs if its table is present and `enabled` is not false."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, SerializeAsAny[MarketRules]] = Field(init=False)

    # To add a built-in market, list it here: its table, its rules and its class.
    reserve_capacity: Annotated[ReserveCapacityRules | None, ReserveCapacity] = None
    day_ahead: Annotated[DayAheadRules | None, DayAhead] = None
    preflex: Annotated[PreFlexRules | None, PreFlex] = None
    intraday: Annotated[IntradayRules | None, Intraday] = None
    congestion: Annotated[CongestionRules | None, Congestion] = None
    redispatch: Annotated[RedispatchRules | None, Redispatch] = None
    mfrr: Annotated[MfrrRules | None, Mfrr] = None
    settlement: Annotated[SettlementRules | None, Settlement] = None
    surveillance: Annotated[SurveillanceRules | None, MarketSurveillance] = None

    @property
    def own(self) -> dict[str, MarketRules]:
        """The user's own markets, by name. Unlike the others, one that is off keeps its rules."""
        return dict(sorted(self.__pydantic_extra__.items()))

    def made(self, has_minutes: bool = False) -> list[MarketBase]:
        """A new instance of every market, also of those that do not run."""
        markets: list[MarketBase] = []
        running = self.running()
        for name, kind in BUILT_IN.items():
            rules = getattr(running, name) or kind.Rules(enabled=False)
            markets.append(kind(name, rules, markets))
        markets += [kind(name, kind.Rules(), markets) for name, kind in ALWAYS_RUNNING.items()]
        markets += [rules._market(name, rules, markets) for name, rules in self.own.items()]
        for market in markets if has_minutes else ():
            market.payments = (*market.payments, *market.minute_payments)
        return markets

    def running(self) -> "Markets":
        """The same rules, with None for each built-in market that does not run."""
        return self.only([name for name, rules in self if rules and rules.enabled])

    def only(self, names: Collection[str]) -> "Markets":
        """The same rules, with None for each other built-in market, and those that need one."""
        kept = {name for name in names if getattr(self, name)}
        off = [name for name, kind in BUILT_IN.items() if not kept.issuperset([name, *kind.needs])]
        return self.model_copy(update=dict.fromkeys(off))

    def rulebook(
        self,
        clock: Clock,
        balancing: BalancingRules,
        forecasts: ForecastRules,
        learning: LearningRules,
    ) -> Rulebook:
        stages, leads_minutes = {}, defaultdict[str | None, list[int]](list)
        for market in self.made():
            for stage in market.stages if market.is_open else ():
                stages[stage.name] = stage
                leads_minutes[stage.bid_method] += market.leads_minutes(stage)
        others = balancing, forecasts, learning
        return Rulebook(clock, self.running(), *others, stages, dict(leads_minutes))

    def check_gates(self, clock_gap_minutes: int = 0) -> None:
        """The gap is how far the delivery day's clock is ahead of that of the daily gates."""
        check_gate_order([market for market in self.made() if market.is_open], clock_gap_minutes)

    @model_validator(mode="before")
    @classmethod
    def _own_markets_have_a_class(cls, tables: Any) -> Any:
        for name, rules in tables.items() if isinstance(tables, dict) else ():
            if name not in BUILT_IN and not isinstance(rules, MarketRules):
                raise InputError(
                    f"markets.{name}: unknown key. {suggest(str(name), BUILT_IN)} "
                    'A market of your own needs kind = "file.py:Class".'
                )
        return tables

    @model_validator(mode="after")
    def _gates_are_in_order(self) -> Self:
        self.check_gates()
        return self


BUILT_IN: dict[str, type[MarketBase]] = {
    name: field.metadata[0] for name, field in Markets.model_fields.items()
}
