"""What a party can see of the books: its own part of them, and what has been published."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from simulator.accounting.commitments import Commitments
from simulator.accounting.ledger import Holder, Ledger
from simulator.accounting.publications import Publications, Published
from simulator.common.arrays import DOWN, UP
from simulator.time.rolling import PeriodArray

_ALL = slice(None)


class Account:
    """A party's live, read-only part of the books. Index an array with a range of periods.

    Each array has a row for each asset. Those of capacity have a pair of such rows, up and down.

    Attributes:
        position_mw: Net sales in all markets.
        promised_mw: The capacity that reserves, options and bids bind.
        reserved_mw: The part of that which is reserves.
        metered_mw: The output, once it is delivered.
        scheduled_mw: In a run with minutes: what that would have been with no ramp or activation.
        reversed_mw: In a run with minutes: the mean power that a store both took and gave.
        state_of_charge_mwh: By asset, after the last period that was delivered.
        price_eur_mwh: The zone's day-ahead price, or the expected one before it clears.

    Each market adds arrays of its own, such as `day_ahead_mw` and `reserve_sold_mw`.
    """

    def __init__(
        self,
        holder: Holder,
        ledger: Ledger,
        commitments: Commitments,
        publications: Publications,
        by_asset: Mapping[str, PeriodArray],
    ) -> None:
        own = ledger.accounts[holder.name]
        self.position_mw = ledger.position_mw.view(own)
        self.promised_mw = commitments.promised_mw.view(_ALL, own)
        self.reserved_mw = commitments.reserved_mw.view(_ALL, own)
        self.metered_mw = ledger.metered_mw.view(own)
        self.scheduled_mw = ledger.scheduled_mw.view(own)
        self.reversed_mw = ledger.reversed_mw.view(own)
        self.state_of_charge_mwh = ledger.state_of_charge_mwh[own]
        self.state_of_charge_mwh.flags.writeable = False
        self.stock_mwh = self.state_of_charge_mwh  # its name in version 0.1
        self.price_eur_mwh = publications.reference_eur_mwh.view(holder.zone)
        for name, array in by_asset.items():
            setattr(self, name, array.view(..., own, _ALL))
        self._publications, self.zone = publications, holder.zone

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> PeriodArray: ...

    def commitments_mw(self, period: int, asset: int) -> tuple[float, float, float, float, float]:
        """An asset's position, what is reserved up and down, and what is promised up and down."""
        reserved, promised = self.reserved_mw[period].item, self.promised_mw[period].item
        return (
            self.position_mw.item(period, asset),
            reserved(UP, asset),
            reserved(DOWN, asset),
            promised(UP, asset),
            promised(DOWN, asset),
        )

    def last_published(self) -> Published | None:
        """The newest delivered period that the TSO has published by now, in the party's zone."""
        return self._publications.last_published(self.zone)

    def wind_and_sun_mw(self, product: range) -> float:
        """In the party's zone, by the TSO's newest forecast."""
        forecast_mw = self._publications.system_forecasts.newest_mw[product][:, self.zone]
        wind_mw, solar_mw, *_ = forecast_mw.mean(axis=1).tolist()
        return wind_mw + solar_mw

    @property
    def priced_until(self) -> int:
        """The first period that day-ahead has not cleared."""
        return self._publications.priced_until

    def has_day_ahead_price(self, periods: range) -> bool:
        return periods.start < self._publications.priced_until
