"""The rules of the PreFlex market, as a scenario sets them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from simulator.common.arrays import SIGNS, Array
from simulator.common.settings import NonNegative, Settings, Share
from simulator.markets.rules import PriceLimit, TradingRules
from simulator.time.clock import Amount
from simulator.time.gate_times import DailyGate, LeadGate, lead_minutes


def _price_share(value: Any) -> float | str:
    is_share = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1
    if not (is_share or value == "auction"):
        raise ValueError("give 'auction', or a share from 0 to 1, such as 0.3 for 30%")
    return float(value) if is_share else value


def _release(value: Any) -> str:
    try:
        if value not in ("call", "never"):
            lead_minutes(str(value))
    except ValueError:
        raise ValueError("give 'call', 'never', or a time such as 'T-30min'") from None
    return value


Strike = Annotated[float, Field(ge=0, le=2)]


class OptionLink(Settings):
    """Lets one zone's options be bought in another, over the line between them."""

    source: str = Field(alias="from")
    """The sellers' zone."""
    target: str = Field(alias="to")
    """The buyers' zone."""
    capacity_mw: NonNegative
    """The most up options, and the most down options."""


class PreFlexRules(TradingRules):
    """A daily market for options on DER capacity. Prices are per MW and hour."""

    gate: DailyGate = "D-1 13:00"
    """When the market closes, before or after day-ahead."""
    call_gate: LeadGate = "T-60min"
    """When options are called."""
    release: Annotated[str, PlainValidator(_release)] = "call"
    """When uncalled capacity is free again: at the `call`, `never`, or at a later lead time."""
    product_minutes: Literal[15, 30, 60, 120, 180, 240, 360, 480, 720, 1440] = 60  # type: ignore[assignment]
    """How long an option holds. Longer products follow the local clock, and are called by hour."""
    price_share: Annotated[Literal["auction"] | float, PlainValidator(_price_share)] = "auction"
    """An administered price, as a share of the day-ahead price, or else `auction`."""
    energy_price_share: Share = 0
    """The strike: the price of called energy, as a share of the day-ahead price."""
    up_strike_share: Strike | None = None
    """Another strike for up options, up to 2."""
    down_strike_share: Strike | None = None
    """Another strike for down options, which the buyer receives, up to 2."""
    resale: bool = False
    """Whether a buyer may call all that it holds."""
    cover: Literal["forecast_change", "open_position"] = "forecast_change"
    """Without resale: a call covers the news since the auction, or any gap to day-ahead."""
    prices_by_buyer: bool = False
    """Each buyer pays the sellers a [surcharge](markets.md#preflex) for what it usually calls."""
    min_price_eur_mwh: PriceLimit = 0
    links: list[OptionLink] = Field(default_factory=list)

    @model_validator(mode="after")
    def _releases_after_the_call(self) -> Self:
        if (self.release_lead_minutes or 0) > lead_minutes(self.call_gate):
            raise ValueError(
                f"release ({self.release}) comes before call_gate ({self.call_gate}). Move it later"
            )
        return self

    @property
    def strike_shares(self) -> tuple[float, float]:
        """Up and down."""
        up, down = (
            self.energy_price_share if share is None else share
            for share in (self.up_strike_share, self.down_strike_share)
        )
        return up, down

    @property
    def covers_only_news(self) -> bool:
        return not self.resale and self.cover == "forecast_change"

    def call_gain_eur_mwh(self, direction: int, day_ahead_eur_mwh: Amount) -> Amount:
        """What a called MWh is worth beyond its strike, at the day-ahead price."""
        share = SIGNS.item(direction) * (1 - self.strike_shares[direction])
        gain = share * day_ahead_eur_mwh
        return gain * (gain > 0)

    @property
    def call_minutes(self) -> int:
        return min(self.product_minutes, 60)

    @property
    def release_lead_minutes(self) -> int | None:
        if self.release == "never":
            return None
        return lead_minutes(self.call_gate if self.release == "call" else self.release)

    def link_mw(self, source: str, target: str) -> float:
        """The most options that may be sold from one zone into another."""
        return sum(
            link.capacity_mw
            for link in self.links
            if (link.source, link.target) == (source, target)
        )

    def administered_eur_mw(self, day_ahead_eur_mwh: Array) -> Array | None:
        if isinstance(self.price_share, str):
            return None
        price = self.price_share * day_ahead_eur_mwh.clip(0)
        return price.clip(self.min_price_eur_mwh, self.max_price_eur_mwh)
