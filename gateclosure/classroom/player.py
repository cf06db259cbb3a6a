"""The strategy that does what a person has typed."""

from collections import defaultdict
from collections.abc import Mapping

from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy

# The numbers of one turn, under the hours or the names that its fields have.
Move = Mapping[int | str, float]

UP_MW, UP_PRICE, DOWN_MW, DOWN_PRICE = "up_mw", "up_eur_mw", "down_mw", "down_eur_mw"
LAST_ROUND = "last_round_percent"


class Player(WindStrategy):
    """A wind strategy that replays a person's moves.

    `moves` are by the minute of their gate. Options are called as far as they close the gap.
    """

    def __init__(self, moves: Mapping[int, Move], closing_lead_minutes: int) -> None:
        self._moves, self._closing_lead_minutes = moves, closing_lead_minutes
        self._last_round_share: dict[int, float] = {}
        self.seen: dict[int, list[WindOutlook]] = defaultdict(list)

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        return self._move(outlook).get(outlook.period, 0.0)

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        if not (move := self._move(outlook)):
            return []
        return [
            OptionBid("up", move[UP_MW], move[UP_PRICE]),
            OptionBid("down", move[DOWN_MW], move[DOWN_PRICE]),
        ]

    def intraday_mw(self, outlook: WindOutlook) -> float:
        if outlook.lead_minutes == self._closing_lead_minutes:
            return self._last_round_share.get(outlook.period, 0.0) * super().intraday_mw(outlook)
        if outlook.period not in (move := self._move(outlook)):
            return 0.0
        self._last_round_share[outlook.period] = move[LAST_ROUND] / 100
        return move[outlook.period]

    def _move(self, outlook: WindOutlook) -> Move:
        minute = 60 * outlook.period - outlook.lead_minutes
        self.seen[minute].append(outlook)
        return self._moves.get(minute, {})
