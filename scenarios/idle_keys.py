"""Keys that are valid, and do nothing in the scenario as it stands."""

from collections.abc import Iterator

from agents.aggregator import AggregatorSettings
from agents.flex_supplier import FlexSupplierSettings
from agents.producer import ProducerSettings
from scenarios.schema import Scenario
from simulator.gate_times import lead_minutes
from simulator.ledger import AUTOMATIC_PRODUCTS


def idle_keys(scenario: Scenario) -> Iterator[str]:
    """A market that is switched off on purpose is no slip, so only a missing table counts."""
    yield from _reserves(scenario)
    yield from _late_intraday(scenario)
    yield from _automatic_reserves(scenario)
    yield from _settlement(scenario)
    rules = scenario.markets.running().congestion
    earliest = max(map(lead_minutes, rules.gates)) if rules else None
    for name, agent in scenario.agents.items():
        if isinstance(agent, FlexSupplierSettings) and earliest and agent.lead_minutes > earliest:
            yield (
                f"agents.{name}.lead_minutes: it misses every auction, since the first closes "
                f"{earliest} minutes ahead."
            )
    used = {agent.transformer for agent in scenario.agents.values()}
    used |= {transformer.parent for transformer in scenario.transformers.values()}
    for name in scenario.transformers:
        if name not in used:
            yield f"transformers.{name}: nothing lies behind it. Name it as a party's transformer."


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
        for product, qualification, *_ in AUTOMATIC_PRODUCTS:
            if not getattr(zone, key := f"{product}_mw"):
                continue
            if not scenario.markets.reserve_capacity:
                yield f"zones.{name}.{key}: it is not bought. Add [markets.reserve_capacity]."
            elif not any(qualification in party.automatic_reserves for party in parties):
                yield (
                    f"zones.{name}.{key}: no party there may offer it. "
                    f'Give one automatic_reserves = ["{qualification}"].'
                )


def _settlement(scenario: Scenario) -> Iterator[str]:
    markets = scenario.markets.running()
    if scenario.rules and scenario.step_minutes == 60:
        yield f"rules: the quarter-hours of {scenario.rules} run as hours, with step_minutes = 60."
    rules = markets.settlement
    if rules and rules.production_plan == "forecast" and not markets.mfrr:
        yield "markets.settlement.production_plan: with no mFRR gate, the plan is what was sold."


def _late_intraday(scenario: Scenario) -> Iterator[str]:
    markets = scenario.markets.running()
    if not (markets.intraday and markets.intraday.continuous and markets.mfrr):
        return
    limits_mw = [
        a.mfrr_limit_mw for a in scenario.agents.values() if isinstance(a, ProducerSettings)
    ]
    is_later = lead_minutes(markets.intraday.gate) < lead_minutes(markets.mfrr.gate)
    if is_later and limits_mw and all(limit_mw is None for limit_mw in limits_mw):
        yield (
            "markets.intraday.gate: it closes after mFRR, into which the producers bid all that "
            "they have, so the last round has none of their offers. Move markets.mfrr.gate as "
            "late, or give them mfrr_limit_mw."
        )
