"""The kinds of party that a scenario can name."""

from agents.aggregator import Aggregator
from agents.dso import Dso
from agents.flex_supplier import FlexSupplier
from agents.portfolio import Portfolio
from agents.producer import Producer
from agents.retailer import Retailer
from agents.wind import WindParty
from simulator.party import Party

KINDS: dict[str, type[Party]] = {
    "wind_brp": WindParty,
    "der_aggregator": Aggregator,
    "producer": Producer,
    "retailer": Retailer,
    "portfolio": Portfolio,
    "dso": Dso,
    "flex_supplier": FlexSupplier,
}
