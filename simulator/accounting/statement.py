"""What an agent is told when a day has been settled."""

from typing import TYPE_CHECKING

from simulator.common.arrays import Array


class Statement:
    """A settled day, as one party had it. The last axis of each array is the period.

    Attributes:
        periods: The day's periods.
        net_cash_eur: What it received less what it paid, in all markets.
        day_ahead_eur_mwh: Its zone's day-ahead price.
        cash_eur: The parts of its net cash, by the `market` that they have in the table `cash`.

    Each market adds figures of its own, such as `imbalance_mwh` and `settled_eur_mwh`. The TSO's
    statement has `day_ahead_eur_mwh` and `imbalance_mwh` with a row for each zone.
    """

    def __init__(
        self, periods: range, net_cash_eur: Array, day_ahead_eur_mwh: Array, **figures: Array
    ) -> None:
        self.periods = periods
        self.net_cash_eur = net_cash_eur
        self.day_ahead_eur_mwh = day_ahead_eur_mwh
        self.cash_eur: dict[str, Array] = {}
        vars(self).update(figures)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array: ...
