"""Checks of a user's own class, so that a slip in it is named and never passes unseen."""

from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np

from agents.party import Party
from simulator.common.errors import InputError, described

Made = TypeVar("Made")

_NEAR_MISS = 0.85  # as bid_dayahead is to bid_day_ahead, and bid_price is to no method


def check_settings(own: type, base: type, place: str) -> None:
    """Pydantic builds a table's checks on first use, so a type that it cannot check shows late."""
    table = "Rules" if hasattr(base, "Rules") else "Settings"
    if (needed := getattr(base, table, None)) is None:
        return
    settings: Any = getattr(own, table)
    if not (isinstance(settings, type) and issubclass(settings, needed)):
        raise InputError(f"{place} needs {table} that derive from gateclosure.{needed.__name__}.")
    try:
        getattr(own, table).model_rebuild()
    except Exception as error:
        cause = str(error).splitlines()[0].partition(". ")[0]
        raise InputError(
            f"{place} has {table} that cannot be read ({cause}). "
            "Give them types that TOML has, such as float or str."
        ) from error


def set_up(own: Callable[..., Made], arguments: Sequence[Any], place: str) -> Made:
    try:
        made = own(*arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{place} cannot be set up: {described(error)}.") from error
    if isinstance(made, Party):
        _check_assets(made, place)
    return made


def _check_assets(party: Party, place: str) -> None:
    for asset in party.assets:
        for key, limit_mw in (("min_mw", asset.min_mw), ("max_mw", asset.max_mw)):
            if not _has_every_period(limit_mw, len(party.clock.periods)):
                raise InputError(
                    f"{place} gives asset '{asset.name}' a {key} that is not a number for each "
                    "period of the run. Take it from inputs.known()."
                )
        if (crossed := np.flatnonzero(asset.min_mw > asset.max_mw)).size:
            raise InputError(
                f"{place} gives asset '{asset.name}' a min_mw above its max_mw at "
                f"{party.clock.label(int(crossed[0]))}. Consumption is negative."
            )


def _has_every_period(limit_mw: Any, periods: int) -> bool:
    is_numbers = isinstance(limit_mw, np.ndarray) and limit_mw.dtype.kind in "iuf"
    return is_numbers and limit_mw.shape == (periods,) and not np.isnan(limit_mw).any()


def misspelt_methods(own: type, base: type, place: str) -> Iterator[str]:
    """Those whose names nearly match a method that the class leaves as it is."""
    public = [name for name in dir(base) if not name.startswith("_")]
    unused = [name for name in public if getattr(own, name) is getattr(base, name)]
    for name in dir(own):
        if name.startswith("_") or hasattr(base, name) or not callable(getattr(own, name, None)):
            continue
        for meant in get_close_matches(name, unused, n=1, cutoff=_NEAR_MISS):
            yield (
                f"{place} has a method {name}, which the engine never calls. Did you mean "
                f"'{meant}'? If not, start its name with an underscore."
            )
