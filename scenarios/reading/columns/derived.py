"""Series that publishers give only in parts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from scenarios.reading.columns.curves import Axis, Column, Curve, are_equal, joined

_SINGLE_PRICE = (("imbalance_sales", "imbalance_purchase"), ("imbalance_long", "imbalance_short"))


def derived(columns: Mapping[str, Column], has_all_sources: bool) -> Iterator[Column]:
    """`has_all_sources` says that a kind of wind that is absent does not exist in its zone."""

    def sibling(column: Column, quantity: str) -> Column | None:
        return columns.get(str(column.name._replace(quantity=quantity)).casefold())

    for column in columns.values():
        quantity = column.name.quantity
        if quantity.startswith("wind_onshore_"):
            offshore = sibling(column, quantity.replace("onshore", "offshore"))
            if offshore or has_all_sources:
                parts = [part for part in (column, offshore) if part and part.is_expected]
                yield from _total(parts, quantity.replace("_onshore", ""))
        for one, other in _SINGLE_PRICE:
            twin = sibling(column, other) if quantity == one else None
            if twin and are_equal(column, twin):
                yield replace(column, name=column.name._replace(quantity="imbalance"), header="")


def _total(parts: list[Column], quantity: str) -> Iterator[Column]:
    """It has a gap wherever a part has one."""

    def load() -> Curve:
        axis = Axis.under([part.curve for part in parts], parts[0].origin)
        values = sum(axis.values(part.curve, part.adds_up_on(axis)) for part in parts)
        return axis.curve(np.round(values, 9))

    if parts:
        name = parts[0].name._replace(quantity=quantity)
        yield replace(joined(parts), name=name, load=load, header="")
