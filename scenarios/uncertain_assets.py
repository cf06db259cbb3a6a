"""Ties the inflexible assets of a user's own party to its forecasts, so they meter the weather.

Left alone, such an asset would deliver whatever its party had sold.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from agents.party import Party
from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.common.errors import InputError
from simulator.forecasts.forecast import Forecast, Subscription
from simulator.physics.assets import Asset

_MEND = "Give it follows= with the result of inputs.forecast."


def tie_to_forecasts(
    party: Party, subscriptions: Sequence[Subscription], place: str, notify: Callable[[str], None]
) -> None:
    """One spare forecast and one asset that lacks one go together. Nothing else is guessed."""
    assets, forecasts = list(party.assets), [own.forecast for own in subscriptions]
    spare = [f for f in forecasts if not any(f in (a.follows, a.available) for a in assets)]
    for row in (untied := [row for row, asset in enumerate(assets) if spare and _is_untied(asset)]):
        subject = f"{place} gives asset '{assets[row].name}'"
        if type(party).planned_mw is not Party.planned_mw:
            notify(f"{subject} no forecast, so it runs as planned_mw says in any weather. {_MEND}")
        elif len(untied) == len(spare) == 1:
            assets[row] = replace(assets[row], follows=spare[0])
        else:
            raise InputError(f"{subject} none of its forecasts to follow. {_MEND}")
    if spare and not untied and (names := [a.name for a in assets if _is_dispatchable(a)]):
        notify(
            f"{place} has a forecast that no asset follows, so '{names[0]}' delivers whatever is "
            "sold. If the forecast is that asset's own, give it flexible=False and follows=."
        )
    followed = [asset.follows for asset in assets if asset.follows]
    if any(followed.count(forecast) > 1 for forecast in followed):
        raise InputError(
            f"{place} lets two assets follow one forecast, which would count its energy twice. "
            "Call inputs.forecast for each, with its share."
        )
    party.assets = [_capped(asset, forecasts, place) for asset in assets]
    for asset, own in product(assets, subscriptions):
        if asset.follows is own.forecast:
            _report_clipping(asset, own.share * own.actual.values, place, notify)


def _report_clipping(
    asset: Asset, actual_mw: Array, place: str, notify: Callable[[str], None]
) -> None:
    limit_mw = np.maximum(asset.max_mw, -asset.min_mw)
    if (beyond := np.flatnonzero(actual_mw > limit_mw + NEGLIGIBLE_MW)).size:
        notify(
            f"{place} lets asset '{asset.name}' follow an actual value of "
            f"{actual_mw[beyond[0]]:g} MW beyond its limit of {limit_mw[beyond[0]]:g} MW. Its "
            f"meter reads the limit in {beyond.size} of the periods. Raise it if that is not meant."
        )


def _is_untied(asset: Asset) -> bool:
    """With no range between its limits, it has nothing for the weather to decide."""
    has_a_cause = asset.flexible or asset.follows or asset.available or asset.storage
    return not has_a_cause and bool((asset.min_mw < asset.max_mw).any())


def _is_dispatchable(asset: Asset) -> bool:
    return asset.flexible and not (asset.follows or asset.available or asset.storage)


def _capped(asset: Asset, forecasts: Sequence[Forecast], place: str) -> Asset:
    """Generation can be curtailed, and can never give more than the weather does."""
    if asset.follows is None:
        return asset
    subject = f"{place} lets asset '{asset.name}' follow"
    if not any(asset.follows is forecast for forecast in forecasts):
        raise InputError(f"{subject} something else than a result of its inputs.forecast.")
    if asset.flexible:
        raise InputError(f"{subject} a forecast, so its output is no choice. Give flexible=False.")
    generates, consumes = (asset.max_mw > 0).any(), (asset.min_mw < 0).any()
    if generates and consumes:
        raise InputError(
            f"{subject} a forecast, and its limits do not say whether of output or of load. Give "
            "it a min_mw of 0 for output, or a max_mw of 0 for load."
        )
    return asset if consumes else replace(asset, available=asset.follows)
