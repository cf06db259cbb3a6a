"""Makes the strategy class that puts a policy in front of another strategy."""

from collections.abc import Callable, Sequence
from typing import Any

from agents.policies.base import PolicyStrategy
from agents.policies.bidding import AggregatorPolicy, ProducerPolicy, TraderPolicy
from agents.policies.observations import Observation
from agents.policies.wind import WindPolicy

POLICIES: dict[str, type[PolicyStrategy]] = {
    "wind_brp": WindPolicy,
    "producer": ProducerPolicy,
    "der_aggregator": AggregatorPolicy,
    "trader": TraderPolicy,
}


def policy_class(
    kind: str,
    behind: type,
    gates: Sequence[str],
    price_range_eur_mwh: float,
    policy: Callable[[Observation], Any] | None = None,
) -> type[PolicyStrategy]:
    front = POLICIES[kind]
    members = {
        "gates": tuple(gates),
        "price_range_eur_mwh": price_range_eur_mwh,
        "policy": staticmethod(policy) if policy else None,
        "__module__": __name__,
    }
    bases = (front,) if issubclass(front, behind) else (front, behind)
    return type("Policy", bases, members)
