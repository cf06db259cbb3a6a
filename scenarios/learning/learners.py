"""Which parties learn, at which gates, and the strategies that stand in for them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from agents.kinds import KINDS
from agents.policies.base import PolicyStrategy
from agents.policies.classes import POLICIES, policy_class
from agents.policies.observations import Observation
from agents.strategy import HasStrategy
from scenarios.config.arguments import distinct
from scenarios.config.classes import strategy_class
from scenarios.config.schema import Scenario
from simulator.common.errors import InputError, suggest
from simulator.common.settings import LARGEST_NUMBER
from simulator.model import MarketModel

Gates = Iterable[str] | str | None


class Learner(NamedTuple):
    """All that a policy's strategy is made from."""

    kind: str
    behind: type
    gates: Sequence[str]
    price_range_eur_mwh: float

    @classmethod
    def of(cls, kind: str, behind: Any, gates: Gates, price_range: float, place: str) -> "Learner":
        """`behind` is a strategy, its name, or None for the kind's default."""
        if kind not in POLICIES:
            raise InputError(
                f"{place}: a {kind} cannot learn. Choose one of {', '.join(POLICIES)}."
            )
        party: Any = KINDS[kind]
        assert issubclass(party, HasStrategy)
        if not isinstance(behind, type):
            name = behind or KINDS[kind].Settings.model_fields["strategy"].default
            behind = strategy_class(party, name, place)
        if not issubclass(behind, party.Strategy):
            raise InputError(
                f"{place}: {behind.__name__} is no gateclosure.{party.Strategy.__name__}."
            )
        if not (isinstance(price_range, Real) and 0 < float(price_range) <= LARGEST_NUMBER):
            raise InputError(
                f"price_range_eur_mwh: {price_range!r} will not do; give a price above 0."
            )
        return cls(kind, behind, tuple(map(str, distinct(gates))), float(price_range))

    def strategy(self, policy: Callable[[Observation], Any] | None) -> type[PolicyStrategy]:
        return policy_class(*self, policy)


def learners_of(
    scenario: Scenario,
    model: MarketModel,
    gates: Mapping[str, Gates],
    price_range_eur_mwh: float,
) -> dict[str, Learner]:
    """By party. One with no gates given decides at all that it can, in the order of their ranks."""
    learners = {}
    for name, own in gates.items():
        if name not in scenario.agents:
            raise InputError(f"agent: there is no '{name}'. {suggest(name, scenario.agents)}")
        party: Any = model.state.parties[name]
        behind = type(getattr(party, "strategy", None))
        learner = Learner.of(
            party.settings.kind, behind, own, price_range_eur_mwh, f"agents.{name}"
        )
        stages = sorted(model.rulebook.stages.values(), key=lambda stage: stage.rank)
        methods = POLICIES[learner.kind].methods
        possible = [
            str(s.name) for s in stages if s.bid_method in methods and party.takes_part(s.name)
        ]
        for gate in learner.gates:
            if gate not in possible:
                raise InputError(f"gates: '{name}' bids at no '{gate}'. {suggest(gate, possible)}")
        if not possible:
            raise InputError(f"agents.{name}: it bids at no gate, so there is nothing to learn.")
        learners[name] = learner._replace(gates=learner.gates or tuple(possible))
    return learners
