"""Checks of what a user's market says of itself, before anything runs."""

import re
from collections import Counter
from collections.abc import Sequence

from agents.party import Bidder
from simulator.accounting.ledger import EXCHANGE, TSO, Payment
from simulator.common.errors import InputError, described, suggest
from simulator.markets.base import MarketBase
from simulator.markets.catalogue import ALWAYS_RUNNING, Markets
from simulator.markets.column_order import COLUMN_ORDER
from simulator.markets.own import MarketRules
from simulator.time.gate_times import daily_time, is_daily, lead_minutes
from simulator.time.stages import Stage

_NAME = re.compile(r"[a-z][a-z0-9_]*")
# The others make sense only under the rules of their own markets.
_SHARED_METHODS = {"bid_intraday": "energy", "bid_reserve_capacity": "capacity"}
# An energy payment's name starts the names of columns, measures and arrays of an account.
_COLUMNS = COLUMN_ORDER["zones"] + COLUMN_ORDER["positions"]
_TAKEN = {
    *(re.sub(r"(_eur)?_mwh?$", "", name) for name in _COLUMNS),
    *("position", "promised", "reserved", "held", "options", "reserve_sold", "commitments"),
    "netting",
}


def check_market(name: str, rules: MarketRules) -> None:
    """What concerns one market alone."""
    key = f"markets.{name}"
    if not _NAME.fullmatch(name):
        raise InputError(f"{key}: columns are named after it, so use only a to z, digits and _.")
    if name in ALWAYS_RUNNING or hasattr(Markets, name):
        raise InputError(f"{key}: this name is reserved. Choose another.")
    try:
        market = rules._market(name, rules, [])
    except Exception as error:
        raise InputError(
            f"{key}.kind: {rules.kind} cannot be set up: {described(error)}."
        ) from error
    place = f"{key}.kind: {rules.kind}"
    if market.operator not in (EXCHANGE, TSO):
        raise InputError(f"{place} has the operator {market.operator!r}. Give 'exchange' or 'tso'.")
    for parts, kind in ((market.stages, Stage), (market.payments, Payment)):
        if not all(isinstance(part, kind) and _NAME.fullmatch(part.name) for part in parts):
            raise InputError(
                f"{place} needs a gateclosure.{kind.__name__} for each {kind.__name__.lower()}, "
                "whose name has only a to z, digits and _."
            )
    for stage in market.stages:
        _check_stage(market, stage, place)


def _check_stage(market: MarketBase, stage: Stage, place: str) -> None:
    method = stage.bid_method or ""
    if hasattr(Bidder, method) and _SHARED_METHODS.get(method) != stage.product:
        raise InputError(
            f"{place} cannot ask for {stage.product} by {method}. Use bid_intraday for energy, "
            "bid_reserve_capacity for capacity, or a method of your own parties."
        )
    if not stage.is_before_delivery:
        raise InputError(f"{place} gives '{stage.name}' a rank of {stage.rank}. Keep it below 100.")
    if not hasattr(market.rules, stage.gate_key):
        raise InputError(f"{place} has no key '{stage.gate_key}' in its Rules. Add it as text.")
    for when in market.closing_times(stage):
        try:
            daily_time(when) if is_daily(when) else lead_minutes(when)
        except ValueError as error:
            key = f"markets.{market.name}.{stage.gate_key}"
            raise InputError(f"{key}: '{when}' will not do; {error}.") from error


def check_together(markets: Sequence[MarketBase]) -> None:
    """Results tell markets, stages and payments apart by their names alone."""
    stages = Counter(name for market in markets for name in {s.name for s in market.stages})
    payments = Counter(payment.name for market in markets for payment in market.payments)
    labels, names = Counter(market.label for market in markets), [m.name for m in markets]
    for market in (market for market in markets if isinstance(market.rules, MarketRules)):
        key = f"markets.{market.name}"
        taken = [stage.name for stage in market.stages if stages[stage.name] > 1]
        taken += [p.name for p in market.payments if payments[p.name] > 1]
        taken += [p.name for p in market.payments if p.moves_energy and p.name in _TAKEN]
        if taken:
            raise InputError(
                f"{key}: the name '{taken[0]}' is in use already. Choose another for "
                "the table, or for its class's stage or payment."
            )
        if labels[market.label] > 1:
            raise InputError(f"{key}: another market is called '{market.label}'. Set {key}.label.")
        for stage in (payment.stage for payment in market.payments if payment.stage not in stages):
            raise InputError(f"{key}: it pays at a stage '{stage}'. {suggest(stage, stages)}")
        for name in (name for stage in market.stages for name in stage.after if name not in names):
            raise InputError(f"{key}: it comes after a market '{name}'. {suggest(name, names)}")
