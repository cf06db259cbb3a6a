"""The settings of a user's own strategy, and keys that the user names, as knobs to search."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios.config.overrides import leaves
from scenarios.config.ranges import range_ends
from scenarios.deviation.search import Knob, rounded
from simulator.agent import PartySettings
from simulator.common.errors import InputError, suggest

_STEPS = 7
_REACH = 3  # how many times its own size a value may move, where its field sets no bound


def own_knobs(settings: PartySettings, keys: Mapping[str, Any], place: str) -> list[Knob]:
    own = getattr(settings, "strategy_settings", None)
    fields = type(own).model_fields if isinstance(own, BaseModel) else {}
    knobs = {
        key: knob
        for name, field in fields.items()
        if (knob := _of_field(key := f"strategy_settings.{name}", field, getattr(own, name)))
    }
    present = dict(leaves(settings.model_dump(warnings=False)))
    for given, ends in keys.items():
        key = given.removeprefix(f"{place}.")
        if key not in present and not key.startswith("conduct."):
            raise InputError(f"{given}: {place} has no such key. {suggest(key, present)}")
        value = present.get(key, 0.0)
        if isinstance(value, bool) or not isinstance(value, Real | None):
            raise InputError(f"{given}: it holds {value!r}, so no range can be searched. Drop it.")
        is_whole = isinstance(value, int) and _annotation(settings, key) is int
        knobs[key] = _between(key, *range_ends(given, ends), value, is_whole)
    return list(knobs.values())


def _of_field(key: str, field: FieldInfo, value: Any) -> Knob | None:
    if isinstance(value, bool):
        return Knob(key, [not value], value, is_continuous=False)
    if get_origin(field.annotation) is Literal:
        return Knob(key, get_args(field.annotation), value, is_continuous=False)
    if not isinstance(value, int | float):
        return None
    reach = _REACH * (abs(value) or 1)
    low = max(_bounds(field, "ge", "gt"), default=value - reach)
    high = min(_bounds(field, "le", "lt"), default=value + reach)
    return _between(key, low, high, value, field.annotation is int)


def _bounds(field: FieldInfo, *names: str) -> list[float]:
    bounds = (getattr(rule, name, None) for rule in field.metadata for name in names)
    return [bound for bound in bounds if bound is not None]


def _between(key: str, low: float, high: float, present: Any, is_whole: bool) -> Knob:
    inner = map(rounded, np.linspace(low, high, _STEPS)[1:-1].tolist())
    values = [round(value) if is_whole else float(value) for value in (low, *inner, high)]
    return Knob(key, values, present, is_whole=is_whole)


def _annotation(settings: Any, key: str) -> Any:
    *tables, name = key.split(".")
    for table in tables:
        settings = settings[table] if isinstance(settings, dict) else getattr(settings, table)
    return type(settings).model_fields[name].annotation if isinstance(settings, BaseModel) else None
