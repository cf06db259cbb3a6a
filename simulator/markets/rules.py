"""The rules that every market has."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simulator.common.settings import ProductMinutes, Settings

PriceLimit = Annotated[float, Field(ge=-50_000, le=50_000)]


class Switchable(Settings):
    """Rules that can be switched off."""

    enabled: bool = True
    """False switches the market off, as leaving its table out does."""


class TradingRules(Switchable):
    """The rules of a market that takes orders."""

    product_minutes: ProductMinutes | None = None
    """The length of a product. Where the default is none, it is one step."""
    min_price_eur_mwh: PriceLimit = -10_000
    """The price floor."""
    max_price_eur_mwh: PriceLimit = 10_000
    """The price cap."""

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.min_price_eur_mwh >= self.max_price_eur_mwh:
            raise ValueError("set min_price_eur_mwh below max_price_eur_mwh")
        return self
