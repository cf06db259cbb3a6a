"""An operator's choices: checked as they are made, and kept for telling why."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from simulator.common.arrays import Array
from simulator.time.timetable import Gate


def chosen_mw(decide: Callable[[Any], Any], outlook: Any, *shapes: tuple[int, ...]) -> Array:
    """A strategy's answer, in the first of these shapes that it fits. One number fits any."""
    answer = decide(outlook)
    try:
        volume_mw = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        volume_mw = np.array(np.nan)
    if not np.isfinite(volume_mw).all():
        raise ValueError(f"{decide.__qualname__} must return finite numbers of MW, not {answer!r}")
    if volume_mw.ndim and volume_mw.shape not in shapes:
        needed = " or ".join(map(str, shapes))
        raise ValueError(f"{decide.__qualname__} gave the shape {volume_mw.shape}, not {needed}")
    return volume_mw if volume_mw.ndim else np.full(shapes[0], volume_mw)


class Choices:
    """Those of the gate that closed last."""

    def __init__(self) -> None:
        self._gate: Gate | None = None
        self._made: list[tuple[Any, Array]] = []

    def note(self, gate: Gate, outlook: Any, volume_mw: Array) -> None:
        if gate is not self._gate:
            self._gate, self._made = gate, []
        self._made.append((outlook, volume_mw))

    def reasons(
        self, gate: Gate, explain: Callable[[Gate, Any, Array], Iterable[str]]
    ) -> Iterator[str]:
        for outlook, volume_mw in self._made if gate is self._gate else ():
            yield from explain(gate, outlook, volume_mw)
