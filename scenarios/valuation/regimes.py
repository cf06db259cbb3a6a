"""A regime is a file that says which markets exist, their products, and who may enter."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.config.loading import blaming, read_table
from scenarios.config.messages import validated
from scenarios.reading.options import check_timezone
from scenarios.shipped import shipped_regimes
from scenarios.valuation.settings import Block
from simulator.common.errors import InputError, suggest
from simulator.common.settings import NonNegative, Number, Settings, Share


class Typical(Settings):
    """What generated series are like."""

    mean: Number
    """The mean price, in EUR/MWh or EUR/MW."""
    shared_deviation: NonNegative = 0
    """Energy: the deviation of the part that all markets share."""
    own_deviation: NonNegative = 0
    """Energy: that of its own part, which has spikes."""
    activation_share: Share = 0
    """Reserve: about the mean activation, without sign."""
    volume_mw: NonNegative | None = None
    """The market's volume."""


class RegimeMarket(Settings):
    """A market of the regime."""

    title: str
    """Its name in print."""
    kind: Literal["energy", "up", "down", "symmetric", "capacity"]
    """As in a valuation. A `capacity` market is listed, and never valued."""
    block: Block | None = None
    """As in a valuation."""
    backing_hours: NonNegative | None = None
    """As in a valuation."""
    min_bid_mw: NonNegative = 0
    """A smaller asset cannot enter alone."""
    energy_price: str | None = None
    """Reserve: activated energy is paid at `ZONE_THIS_eur_mwh`. Without it, it is not paid."""
    closed_to: dict[str, str] = Field(default_factory=dict)
    """For `battery` or `v2g_fleet`, why it may not enter."""
    hurdles: list[str] = Field(default_factory=list)
    """What makes entry hard, and does not forbid it."""
    typical: Typical | None = None

    def barrier(self, asset_kind: str, power_mw: float) -> str | None:
        if asset_kind in self.closed_to:
            return self.closed_to[asset_kind]
        if power_mw < self.min_bid_mw - 1e-9:
            return f"A bid needs {self.min_bid_mw:g} MW, so the asset must join a pool."
        return None


class Regime(Settings):
    """A [regime](../how-to/value.md#regimes)."""

    format: Literal[1]
    """The version of this file format."""
    title: str
    """Its name in print, with the time that it describes."""
    timezone: str
    """That of its days and blocks."""
    markets: dict[str, RegimeMarket] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_timezone("timezone", self.timezone)
        for name, market in self.markets.items():
            for kind in market.closed_to.keys() - {"battery", "v2g_fleet"}:
                raise InputError(f"markets.{name}.closed_to.{kind}: give battery or v2g_fleet.")
        return self


def load_regime(name: str, folder: Path) -> Regime:
    shipped = shipped_regimes()
    path = folder / name if (folder / name).is_file() else shipped.get(name.lower())
    if path is None:
        raise InputError(f"regime: there is no regime or file '{name}'. {suggest(name, shipped)}")
    table = read_table(path)
    with blaming(name):
        return validated(Regime, table)
