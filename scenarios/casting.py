"""Makes a scenario's agents and their strategies, and points out slips in a user's own."""

from collections.abc import Callable
from typing import Any

from agents.exchange import Exchange
from agents.party import BUYERS_OF_RELIEF, Party
from agents.policies.base import PolicyStrategy
from agents.strategy import HasStrategy
from agents.tso.agent import Tso
from scenarios.config.classes import party_class, pricing_class, strategy_class
from scenarios.config.own_classes import Made, misspelt_methods, set_up
from scenarios.config.plugins import is_own
from scenarios.config.schema import Scenario
from scenarios.uncertain_assets import tie_to_forecasts
from simulator.accounting.ledger import EXCHANGE, TSO
from simulator.common.errors import suggest
from simulator.inputs import Inputs
from simulator.markets.own import Market
from simulator.markets.settlement.market import Settlement
from simulator.markets.settlement.pricing import PricingRule
from simulator.markets.settlement.zone_rules import ZoneRules
from simulator.model import MarketModel

Notify = Callable[[str], None]


def add_agents(model: MarketModel, scenario: Scenario, notify: Notify) -> None:
    """The TSO comes last, so that it balances what the DSOs leave."""
    rulebook = model.rulebook
    for name, settings in scenario.agents.items():
        kind, key = party_class(name, settings.kind), f"agents.{name}.kind"
        arguments = model, name, rulebook, settings, Inputs(model.feeds, name, settings.zone)
        subscribed = len(model.feeds.subscriptions)
        party = _made(kind, Party, key, settings.kind, notify, kind, *arguments)
        if is_own(settings.kind):
            subscriptions = model.feeds.subscriptions[subscribed:]
            tie_to_forecasts(party, subscriptions, f"{key}: {settings.kind}", notify)
    Exchange(model, EXCHANGE, rulebook)
    Tso(model, TSO, rulebook)

    for market in model.markets:
        if isinstance(market, Settlement):
            market.pricing = ZoneRules(_pricing_rules(scenario, notify))
        if market.name in scenario.markets.own:
            place = f"markets.{market.name}.kind: {market.rules.kind}"
            for notice in misspelt_methods(type(market), Market, place):
                notify(notice)


def give_strategies(model: MarketModel, scenario: Scenario, notify: Notify) -> None:
    """The books must be open, since a strategy is made with its view of them."""
    for agent in (agent for agent in model.agents if isinstance(agent, HasStrategy)):
        key, settings = ("tso", scenario.tso) if isinstance(agent, Tso) else _table_of(agent)
        name, arguments = settings.strategy, (agent.view, settings.strategy_settings)
        kind, key = strategy_class(type(agent), name, key), f"{key}.strategy"
        agent.strategy = _made(kind, agent.Strategy, key, name, notify, kind.for_agent, *arguments)

    parties = model.state.parties.values()
    for party in parties:
        if isinstance(policy := getattr(party, "strategy", None), PolicyStrategy):
            stages = model.rulebook.stages.values()
            possible = [str(stage.name) for stage in stages if stage.bid_method in policy.methods]
            for gate in (gate for gate in policy.gates if gate not in possible):
                hint = suggest(gate, possible)
                notify(f"agents.{party.name}.strategy: its policy has no gate '{gate}'. {hint}")
    for name, buyer in BUYERS_OF_RELIEF.items():
        pays_costs = getattr(getattr(model.rulebook.markets, name), "pricing", None) == "cost"
        for party in (p for p in parties if pays_costs and p.takes_part(name)):
            if type(party).offers_at_cost is Party.offers_at_cost:
                notify(
                    f"agents.{party.name}: the {buyer} pays only costs, and must take this party's "
                    "bids for them. Give its class a method offers_at_cost."
                )
    for market in (m for m in model.markets if isinstance(m, Market) and m.is_open):
        for stage in (stage for stage in market.stages if stage.bid_method):
            if not any(party.takes_part(stage.name) for party in parties):
                hint = suggest(str(stage.bid_method), ["bid_intraday", "bid_reserve_capacity"])
                notify(f"markets.{market.name}: no party bids there, by {stage.bid_method}. {hint}")


def _pricing_rules(scenario: Scenario, notify: Notify) -> list[tuple[str, PricingRule]]:
    """By zone. Zones that name the same rule share one."""
    named, made = scenario.pricing_by_zone(), {}
    for name, key in named:
        if name not in made:
            rule = pricing_class(name, key)
            made[name] = _made(rule, PricingRule, key, name, notify, rule)
    return [(name, made[name]) for name, _ in named]


def _table_of(party: Any) -> tuple[str, Any]:
    return f"agents.{party.name}", party.settings


def _made(
    kind: type,
    base: type,
    key: str,
    name: str,
    notify: Notify,
    make: Callable[..., Made],
    *arguments: Any,
) -> Made:
    if not is_own(name):
        return make(*arguments)
    for notice in misspelt_methods(kind, base, f"{key}: {name}"):
        notify(notice)
    return set_up(make, arguments, f"{key}: {name}")
