"""The keys by which a party departs from what its strategy would honestly bid."""

from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.common.settings import NonNegative, Number, Positive, Settings, Share

LearnedMarket = Literal["reserve_capacity", "congestion", "redispatch", "mfrr"]


class IncDec(Settings):
    """A producer sells day-ahead out of merit, so that a DSO or the TSO pays it for not running."""

    share: Share = 0
    """The part of its offers that it sells at any price."""
    above_wind_mw: NonNegative = 0
    """It does so only where the TSO forecasts at least this much wind and sun in its zone."""
    leftover: Literal["buy_back", "short", "run"] = "buy_back"
    """What the operator leaves is bought back if intraday is still open, left short, or run."""


class Conduct(Settings):
    """How a party [games the rules](gaming.md#conduct). `deviate` searches these keys."""

    markup_eur_mwh: dict[str, Number] = Field(default_factory=dict)
    """By market: what it asks on top of each sale's price, and takes off each purchase's."""
    withheld_share: dict[str, Share] = Field(default_factory=dict)
    """By market: the part of its volume that it keeps back, from its worst prices."""
    learns_markup: list[LearnedMarket] = Field(default_factory=list)
    """The markets in which it finds its markup by trial, starting from the one above."""
    markup_step_eur_mwh: Positive = 1
    """The least by which those trials lie off its markup. Assumed."""
    markup_step_share: Share = 0.25
    """The same as a share of the markup, where that is more. Assumed."""
    false_plan_mw: Number = 0
    """The infeed that it reports to its DSO beyond its plan. A negative one hides infeed."""
    oversold_share: float = Field(default=0, ge=-1, le=1)
    """What a wind party adds to its day-ahead offer, as a share of its forecast."""
    oversold_mw: Number = 0
    """What it adds beyond that."""
    gap_cover: Literal["intraday", "options", "none"] = "intraday"
    """Whether it trades that gap back, buys options and calls them, or is settled for it."""
    option_bid_share: NonNegative = 0.9
    """The most that it pays for those options, as a share of the day-ahead price."""
    inc_dec: IncDec | None = None

    @property
    def oversells(self) -> bool:
        return bool(self.oversold_share or self.oversold_mw)

    @model_validator(mode="after")
    def _learns_each_once(self) -> Self:
        if len(set(self.learns_markup)) < len(self.learns_markup):
            raise ValueError("name each market once in learns_markup")
        return self
