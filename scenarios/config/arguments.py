"""Arguments from Python that may be one thing, several, or none."""

from collections.abc import Iterable
from typing import Any


def as_list(given: Any) -> list[Any]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_many else [] if given is None else [given]


def distinct(names: Iterable[str] | str | None) -> list[str]:
    """Each once, in the order given."""
    return list(dict.fromkeys(as_list(names)))
