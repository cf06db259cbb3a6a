"""When a party can still trade its errors away, in whichever markets take intraday orders."""

from collections.abc import Sequence

from simulator.rulebook import Rulebook
from simulator.time.gate_times import lead_minutes


def can_trade_intraday(rulebook: Rulebook) -> bool:
    return "bid_intraday" in rulebook.leads_minutes


def intraday_leads_minutes(rulebook: Rulebook) -> Sequence[int]:
    """Those of the gates that each product has to itself."""
    return rulebook.leads_minutes.get("bid_intraday", ())


def closing_lead_minutes(rulebook: Rulebook) -> int:
    intraday = rulebook.markets.intraday
    closing = [lead_minutes(intraday.gate)] if intraday else []
    return min([*closing, *intraday_leads_minutes(rulebook)], default=0)
