"""A day-ahead markup that is found by trial: a little more in one hour, and less in the next."""

from pydantic import Field

from agents.behaviour.trials import lesson
from agents.view import PartyView
from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Settings
from simulator.time.timetable import Gate


class MarkupSettings(Settings):
    """The keys of a day-ahead markup."""

    day_ahead_markup: NonNegative = 0
    """The share of the cost that it asks on top day-ahead. A learner starts there."""
    learns_markup: bool = False
    """[Learn](agents.md#a-learned-markup) that markup from its own profits."""
    markup_step: float = Field(default=0.05, gt=0, le=1)
    """How far a learner's trials lie from its markup, and the most that it moves it in a day."""


class Markup:
    """The share of its cost that a producer asks on top day-ahead, fixed or learned."""

    def __init__(self, settings: MarkupSettings, view: PartyView) -> None:
        self._markup = settings.day_ahead_markup
        self._step = settings.markup_step if settings.learns_markup else 0.0
        # Rivals who tried the same hours would see the gain from colluding, and not their own.
        self._chance = view.chance("markup")
        self._trial, self._pair = view.period_array(), view.period_array()
        self.asked = view.period_array()

    def choose(self, gate: Gate) -> Array:
        """By period. Neighbouring products make a fair pair, and an odd one is no trial."""
        self.asked[gate.periods], products = self._markup, gate.products
        pairs = zip(products[::2], products[1::2], strict=False) if self._step else ()
        for number, pair in enumerate(pairs):
            for product, sign in zip(pair, self._chance.permutation([1, -1]), strict=True):
                self._trial[product], self._pair[product] = sign, number
                self.asked[product] = max(self._markup + sign * self._step, 0.0)
        return self.asked[gate.periods]

    def learn(self, periods: range, profit_eur: Array) -> None:
        """It moves towards the trials that earned more, and further the more the pairs agree."""
        way = lesson(self._trial[periods], self._pair[periods], profit_eur)
        # If it earned nothing, it has priced itself out.
        self._markup = max(self._markup + self._step * (-1 if way is None else way), 0.0)
