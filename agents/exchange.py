"""The power exchange."""

from simulator.accounting.ledger import EXCHANGE
from simulator.operator import Operator


class Exchange(Operator):
    """It clears its markets by their rules alone, and so has no strategy."""

    role = EXCHANGE
