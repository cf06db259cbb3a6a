"""What a portfolio can own."""

from typing import Annotated, Literal

from pydantic import Field

from agents.aggregator.assets import Battery
from agents.forecasting import SeriesSettings
from agents.plants.settings import PlantSettings
from simulator.common.settings import NonNegative


class Farm(SeriesSettings):
    """Wind or solar farms."""

    kind: Literal["wind", "solar"]
    """`wind` or `solar`."""
    capacity_mw: NonNegative | None = None
    """Without it, the largest actual value in the whole file."""
    offers_mfrr: bool = False
    """Offer to be curtailed as down-regulation, at a price of zero."""


class Hydro(PlantSettings):
    """A reservoir with a water value, or any plant with a marginal cost. Give one of the two."""

    kind: Literal["hydro"]
    """`hydro`."""


PortfolioAssetSettings = Annotated[Farm | Hydro | Battery, Field(discriminator="kind")]
