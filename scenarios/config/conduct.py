"""Checks that a party's conduct fits its kind and the scenario's markets."""

from collections.abc import Iterator

from agents.producer.agent import ProducerSettings
from agents.wind.agent import WindSettings
from simulator.agent import PartySettings
from simulator.common.errors import InputError, suggest
from simulator.conduct import Conduct
from simulator.markets.catalogue import Markets


def check_conduct(name: str, agent: PartySettings, markets: Markets) -> None:
    if not isinstance(conduct := agent.conduct, Conduct):
        return
    place = f"agents.{name}.conduct"
    traded = [m.name for m in markets.made() if any(stage.bid_method for stage in m.stages)]
    for key, market in _named_markets(conduct):
        if market not in traded:
            raise InputError(f"{place}.{key}: there is no such market. {suggest(market, traded)}")
    if conduct.oversells and not isinstance(agent, WindSettings):
        raise InputError(f"{place}: only a wind_brp can oversell. A retailer has margin_share.")
    if conduct.inc_dec and (not isinstance(agent, ProducerSettings) or agent.min_load_share):
        raise InputError(f"{place}.inc_dec: this takes a producer with no minimum load. Remove it.")
    if conduct.false_plan_mw and agent.transformer is None:
        raise InputError(f"{place}.false_plan_mw: it reports to no DSO. Give its transformer.")


def idle_conduct(name: str, agent: PartySettings, markets: Markets) -> Iterator[str]:
    """A market that is switched off on purpose is no slip, so only a missing table counts."""
    if not isinstance(conduct := agent.conduct, Conduct):
        return
    needs = [*_named_markets(conduct), *(("learns_markup", m) for m in conduct.learns_markup)]
    needs += [("gap_cover", "preflex")] * (conduct.gap_cover == "options")
    needs += [("false_plan_mw", "congestion")] * bool(conduct.false_plan_mw)
    needs += [("inc_dec", "congestion")] * bool(conduct.inc_dec and not markets.redispatch)
    for key, market in needs:
        if getattr(markets, market) is None:
            yield f"agents.{name}.conduct.{key}: it does nothing without [markets.{market}]."
        elif market == "congestion" and agent.transformer is None:
            yield f"agents.{name}.conduct.{key}: it does nothing, with no transformer."
    if conduct.inc_dec and "share" not in conduct.inc_dec.model_fields_set:
        yield f"agents.{name}.conduct.inc_dec: it sells nothing. Give share, such as 1."
    if conduct.gap_cover != "intraday" and not conduct.oversells:
        yield f"agents.{name}.conduct.gap_cover: it leaves no gap. Give oversold_share."


def _named_markets(conduct: Conduct) -> Iterator[tuple[str, str]]:
    for key in ("markup_eur_mwh", "withheld_share"):
        yield from ((f"{key}.{market}", market) for market in getattr(conduct, key))
