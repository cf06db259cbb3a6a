"""Keys that need the minutes, and keys that the minutes replace."""

from collections.abc import Iterator

from scenarios.config.schema import Scenario
from simulator.common.errors import suggest
from simulator.common.settings import Settings
from simulator.physics.frequency import CONTINENTAL, NORDIC

_AFRR = "afrr_activation", "afrr_full_minutes", "afrr_holding_eur_mwh"
_BALANCING = *_AFRR, "link_ramp_minutes", "fluctuation", "areas"
_DIRECT = "direct_delay_minutes", "direct_threshold_mw"
_MFRR = "notice_minutes", "ramp_minutes", "measured_minutes", "direct_activation", *_DIRECT


def idle_minute_keys(scenario: Scenario) -> Iterator[str]:
    """What describes an asset or a line is true with or without minutes, and is no slip."""
    markets = scenario.markets.running()
    if scenario.balancing.resolution_minutes is None:
        keys = [
            *_changed("balancing", scenario.balancing, _BALANCING),
            *_changed("markets.mfrr", markets.mfrr, _MFRR),
            *_changed("markets.reserve_capacity", markets.reserve_capacity, ("sized_by",)),
        ]
        if keys:
            yield f"{', '.join(keys)}: this counts only with balancing.resolution_minutes."
        return
    if markets.mfrr and not markets.mfrr.direct_activation:
        for key in _changed("markets.mfrr", markets.mfrr, _DIRECT):
            yield f"{key}: it counts only with direct_activation = true."
    if scenario.rules is None:
        for key in _changed("markets.mfrr", markets.mfrr, ("activation", "forecast_gate")):
            yield f"{key}: it is not used with minutes, where the TSO always acts on a forecast."
    known = [NORDIC, CONTINENTAL, *scenario.balancing.areas]
    for name, zone in scenario.zones.items():
        if (area := zone.synchronous_area) is not None and area not in known:
            yield (
                f"zones.{name}.synchronous_area: '{area}' is an area of its own, with the Nordic "
                f"FCR. If you mean that, add [balancing.areas.{area}]. {suggest(area, known)}"
            )


def _changed(table: str, settings: Settings | None, keys: tuple[str, ...]) -> Iterator[str]:
    """Those that differ from their defaults."""
    for key in keys:
        if settings and getattr(settings, key) != getattr(type(settings)(), key):
            yield f"{table}.{key}"
