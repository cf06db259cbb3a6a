"""The kinds of party that a scenario can name."""

from agents.aggregator.agent import Aggregator
from agents.dso.agent import Dso
from agents.flex_supplier import FlexSupplier
from agents.party import Party
from agents.portfolio.agent import Portfolio
from agents.producer.agent import Producer
from agents.retailer.agent import Retailer
from agents.trader.agent import Trader
from agents.wind.agent import WindParty

KINDS: dict[str, type[Party]] = {
    "wind_brp": WindParty,
    "der_aggregator": Aggregator,
    "producer": Producer,
    "retailer": Retailer,
    "portfolio": Portfolio,
    "trader": Trader,
    "dso": Dso,
    "flex_supplier": FlexSupplier,
}
