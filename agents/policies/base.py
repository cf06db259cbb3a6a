"""The part of a policy's strategy that all kinds of party share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agents.policies.observations import Observation, observation, size_mw
from agents.strategy import Strategy
from agents.view import PartyView
from simulator.clearing.orders import Order
from simulator.common.formatting import number
from simulator.time.timetable import Gate


class Action(NamedTuple):
    """Each is from -1 to 1. `docs/how-to/learning.md` says what they mean to each kind."""

    volume: float
    price: float

    @classmethod
    def of(cls, given: Any) -> "Action":
        """Numbers beyond the range are taken as its ends."""
        try:
            numbers = np.asarray(given, dtype=float).reshape(2)
        except (TypeError, ValueError):
            numbers = np.full(2, np.nan)
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"an action is two finite numbers, a volume and a price, not {given!r}"
            )
        return cls(*numbers.clip(-1, 1).tolist())


class PolicyStrategy(Strategy[PartyView]):
    """It comes before another strategy among a class's bases, which decides all that it does not.

    With no `policy`, it follows the actions that an environment puts into `actions`.
    """

    methods: ClassVar[Sequence[str]]  # by which it can decide
    gates: ClassVar[Sequence[str]]
    price_range_eur_mwh: ClassVar[float]
    policy: ClassVar[Callable[[Observation], Any] | None] = None

    def observe(self, gate: Gate, product: range) -> Observation:
        place = self.gates.index(gate.kind) if self.decides_at(gate) else None
        return observation(self.view, gate, product, place, self.size_mw)

    def decides_at(self, gate: Gate) -> bool:
        return gate.kind in self.gates

    def explain(self, gate: Gate, subject: Any, orders: Sequence[Order]) -> Iterable[str]:
        period = subject.start if isinstance(subject, range) else subject.period
        if (action := self.actions.get(period)) is None:
            return super().explain(gate, subject, orders)  # type: ignore[misc]
        volume, price = map(number, action)
        return [
            f"Its policy chose {volume} for the volume and {price} for the price, from -1 to 1."
        ]

    def _prepare(self) -> None:
        super()._prepare()
        self.size_mw = size_mw(self.view)
        self.actions: dict[int, Action] = {}  # at the open gate, by period

    def act(self, product: range, action: Any) -> None:
        self.actions |= dict.fromkeys(product, Action.of(action))

    def _see_gate(self, gate: Gate) -> None:
        self.actions = {}
        if (policy := type(self).policy) is not None and self.decides_at(gate):
            for product in gate.products:
                self.act(product, policy(self.observe(gate, product)))
