"""Keys that are valid, and do nothing in the scenario as it stands."""

from collections.abc import Iterator

from agents.aggregator.agent import AggregatorSettings
from agents.dso.agent import Dso, DsoSettings
from agents.flex_supplier import FlexSupplierSettings
from agents.kinds import KINDS
from agents.producer.agent import ProducerSettings
from agents.trader.agent import TraderSettings
from agents.tso.agent import Tso
from scenarios.config.conduct import idle_conduct
from scenarios.config.idle_minute_keys import idle_minute_keys
from scenarios.config.rule_sets import (
    changes_in_the_run,
    departures,
    has_quarter_hours,
    unmet_national_rules,
)
from scenarios.config.schema import Scenario
from simulator.agent import PartySettings
from simulator.markets.reserve_capacity.fcr_afrr import AUTOMATIC_PRODUCTS
from simulator.time.gate_times import daily_time, lead_minutes


def idle_keys(scenario: Scenario) -> Iterator[str]:
    """A market that is switched off on purpose is no slip, so only a missing table counts."""
    yield from _reserves(scenario)
    yield from _operators(scenario)
    yield from _mesh(scenario)
    yield from _late_intraday(scenario)
    yield from _automatic_reserves(scenario)
    yield from _rule_set(scenario)
    yield from _pricing(scenario)
    yield from _intraday_gates(scenario)
    yield from idle_minute_keys(scenario)
    rules = scenario.markets.running().congestion
    earliest = max(map(lead_minutes, rules.gates)) if rules else None
    can_trade = scenario.markets.settlement and (scenario.markets.intraday or scenario.markets.own)
    for name, agent in scenario.agents.items():
        yield from idle_conduct(name, agent, scenario.markets)
        if isinstance(agent, FlexSupplierSettings) and earliest and agent.lead_minutes > earliest:
            yield (
                f"agents.{name}.lead_minutes: it misses every auction, since the first closes "
                f"{earliest} minutes ahead."
            )
        if getattr(agent, "water_value_rule", "") == "implied" and not scenario.markets.day_ahead:
            yield f"agents.{name}.water_value_rule: without day-ahead, it takes the mean price."
        if isinstance(agent, TraderSettings) and not can_trade:
            yield f"agents.{name}: it needs both [markets.intraday] and [markets.settlement]."
        if scenario.zones[agent.zone].intraday_news_share:
            yield (
                f"zones.{agent.zone}.intraday_news_share: the zone's imbalance price does not "
                "follow that news, so a party inside it can gain with no risk. Use it for a "
                "neighbour, which has no parties."
            )
    used = {agent.transformer for agent in scenario.agents.values()}
    used |= {transformer.parent for transformer in scenario.transformers.values()}
    for name in scenario.transformers:
        if name not in used:
            yield f"transformers.{name}: nothing lies behind it. Name it as a party's transformer."


def _mesh(scenario: Scenario) -> Iterator[str]:
    rules = scenario.grid
    changed = [key for key, value in rules if value != type(rules).model_fields[key].default]
    for key in changed:
        if not scenario.has_mesh:
            yield f"grid.{key}: there is no mesh. Give lines a reactance, or give grid.domain."
        elif rules.domain and key in (
            "n_minus_1",
            "reliability_margin",
            "min_margin",
            "least_ptdf",
        ):
            yield f"grid.{key}: grid.domain is used as it is. Change its rows instead."
    for name, agent in scenario.agents.items():
        if agent.kind in KINDS and agent.bus not in (None, agent.zone) and not scenario.buses:
            yield f"agents.{name}.bus: the scenario has none. Add [buses.{agent.bus}]."


def _operators(scenario: Scenario) -> Iterator[str]:
    markets = scenario.markets
    if scenario.tso.strategy not in Tso.strategies and not markets.mfrr:
        yield "tso.strategy: it has nothing to choose without mFRR. Add [markets.mfrr]."
    for name, agent in scenario.agents.items():
        is_own = isinstance(agent, DsoSettings) and agent.strategy not in Dso.strategies
        if is_own and not markets.congestion:
            yield f"agents.{name}.strategy: it has nothing to buy. Add [markets.congestion]."


def _reserves(scenario: Scenario) -> Iterator[str]:
    markets = scenario.markets
    if markets.reserve_capacity and markets.reserve_capacity.enabled and not markets.mfrr:
        yield "markets.reserve_capacity: it does not run without mFRR. Add [markets.mfrr]."
    for name, zone in scenario.zones.items():
        is_fixed = [mw is not None for mw in (zone.reserve_up_mw, zone.reserve_down_mw)]
        if any(is_fixed) and not markets.reserve_capacity:
            yield f"zones.{name}: its reserve is not bought. Add [markets.reserve_capacity]."
        is_unsized = not any(is_fixed) and "initial_reserve_mw" not in zone.model_fields_set
        if is_unsized and not zone.given_prices and markets.running().reserve_capacity:
            yield (
                f"zones.{name}: no reserve is bought until the TSO has seen a day of imbalances, "
                "so none for the first two days. Give initial_reserve_mw."
            )
    for name, agent in scenario.agents.items():
        entered = agent.markets if isinstance(agent, AggregatorSettings) else []
        if "reserve_capacity" in entered and "mfrr" not in entered:
            yield f"agents.{name}.markets: it sells no reserve capacity without mfrr. Add that."


def _automatic_reserves(scenario: Scenario) -> Iterator[str]:
    for name, zone in scenario.zones.items():
        parties = [agent for agent in scenario.agents.values() if agent.zone == name]
        parties = list(filter(_sells_reserve, parties))
        for product, qualification, *_ in AUTOMATIC_PRODUCTS:
            if not getattr(zone, key := f"{product}_mw"):
                continue
            if not scenario.markets.reserve_capacity:
                yield f"zones.{name}.{key}: it is not bought. Add [markets.reserve_capacity]."
            elif not any(qualification in party.automatic_reserves for party in parties):
                yield (
                    f"zones.{name}.{key}: no party there may offer it. "
                    f'Give automatic_reserves = ["{qualification}"] to a store, or to a plant '
                    "with no minimum load."
                )


def _sells_reserve(agent: PartySettings) -> bool:
    if isinstance(agent, AggregatorSettings):
        return "reserve_capacity" in agent.markets
    if isinstance(agent, ProducerSettings):
        return not agent.min_load_share
    return agent.kind not in KINDS or agent.kind == "portfolio"


def _rule_set(scenario: Scenario) -> Iterator[str]:
    if scenario.rules is None:
        return
    table = scenario.model_dump(include={"rules", "start", "step_minutes", "markets", "balancing"})
    table["gate_timezone"] = scenario.gate_timezone or "CET"
    table["agents"] = {name: {"zone": agent.zone} for name, agent in scenario.agents.items()}
    if scenario.step_minutes == 60 and has_quarter_hours(table):
        yield f"rules: the quarter-hours of {scenario.rules} run as hours, with step_minutes = 60."
    if scenario.gate_timezone is None:
        yield f"rules: gates in CET do not fit a day in {scenario.timezone}, so they are local."
    yield from changes_in_the_run(table, scenario.end)
    if keys := list(departures(table)):
        yield f"rules: these keys override {scenario.rules}: {'; '.join(keys)}."
    yield from unmet_national_rules(table)


def _pricing(scenario: Scenario) -> Iterator[str]:
    markets = scenario.markets.running()
    owners = [
        ("mfrr", "shading_share", "pay_as_bid"),
        ("settlement", "german", "german"),
        ("settlement", "belgian", "belgian"),
        ("settlement", "production_plan", "two_position"),
    ]
    if (preflex := markets.preflex) and preflex.resale and "cover" in preflex.model_fields_set:
        yield "markets.preflex.cover: it counts only without resale."
    relief = markets.congestion
    if relief and relief.baseline != "history" and "baseline_days" in relief.model_fields_set:
        yield 'markets.congestion.baseline_days: it counts only with baseline = "history".'
    by_zone = {rule for rule, _ in scenario.pricing_by_zone()}
    for market, key, pricing in owners:
        rules = getattr(markets, market)
        if rules and key in rules.model_fields_set and pricing not in {rules.pricing, *by_zone}:
            yield f'markets.{market}.{key}: it counts only with pricing = "{pricing}".'
    for name, zone in scenario.zones.items():
        if zone.imbalance_pricing and not scenario.markets.settlement:
            yield f"zones.{name}.imbalance_pricing: nothing is settled. Add [markets.settlement]."
    if markets.settlement and markets.settlement.production_plan == "forecast" and not markets.mfrr:
        yield "markets.settlement.production_plan: with no mFRR gate, the plan is what was sold."


def _intraday_gates(scenario: Scenario) -> Iterator[str]:
    if (rules := scenario.markets.running().intraday) is None:
        return
    closing = lead_minutes(rules.gate)
    if rules.cross_zonal_lead_minutes < closing:
        yield f"markets.intraday.cross_zonal_gate: the book has closed by then, at {rules.gate}."
    last_start = 24 * 60 - (rules.product_minutes or scenario.step_minutes)
    lead = max(closing, lead_minutes(rules.auction_lead)) + min(scenario.clock_gaps_minutes())
    for when in rules.auctions:
        if lead - daily_time(when).minutes_before_midnight > last_start:
            yield f"markets.intraday.auctions: {when} is too late for any product of that day."


def _late_intraday(scenario: Scenario) -> Iterator[str]:
    mfrr, agents = scenario.markets.running().mfrr, scenario.agents.values()
    limits_mw = [agent.mfrr_limit_mw for agent in agents if isinstance(agent, ProducerSettings)]
    if not (mfrr and limits_mw and all(limit_mw is None for limit_mw in limits_mw)):
        return
    for market in (market for market in scenario.markets.made() if market.is_open):
        stages = [stage for stage in market.stages if stage.bid_method == "bid_intraday"]
        leads = [lead for stage in stages for lead in market.leads_minutes(stage)]
        if leads and min(leads) < lead_minutes(mfrr.gate):
            yield (
                f"markets.{market.name}.gate: it closes after mFRR, into which the producers bid "
                "all that they have, so the last round has none of their offers. Move "
                "markets.mfrr.gate as late, or give them mfrr_limit_mw."
            )
