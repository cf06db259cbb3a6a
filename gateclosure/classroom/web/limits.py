"""How many requests one client may make."""

from collections import OrderedDict
from time import monotonic
from typing import NamedTuple

_MOST_CLIENTS = 5_000


class Allowance(NamedTuple):
    """So many requests at once, and so many in each second after that."""

    burst: float
    per_second: float


PLAYER = Allowance(60, 10)
STRANGERS = Allowance(600, 40)  # a whole class may come from one address


class RateLimits:
    """A bucket of tokens for each client. A dear request may leave it in debt."""

    def __init__(self) -> None:
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def allows(self, client: str, allowance: Allowance, cost: float = 1) -> bool:
        now = monotonic()
        tokens, then = self._buckets.pop(client, (allowance.burst, now))
        tokens = min(tokens + (now - then) * allowance.per_second, allowance.burst)
        self._buckets[client] = (tokens - cost if tokens > 0 else tokens), now
        if len(self._buckets) > _MOST_CLIENTS:
            self._buckets.popitem(last=False)
        return tokens > 0
