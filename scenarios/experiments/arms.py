"""An arm of an experiment, and how its scenario is put together."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.config.loading import add_data, change, checked, expanded
from scenarios.config.schema import Scenario


class Arm(NamedTuple):
    """One variant of the scenario in an experiment."""

    name: str
    table: dict[str, Any]  # as in a scenario file, with absolute paths and Python's objects
    scenario: Scenario


def arm_of(name: str, table: dict[str, Any], origin: str) -> Arm:
    """It holds the rows of its tables, so that a worker needs none of their files."""
    return Arm(name, expanded(table)[0], checked(table, origin))


class Recipe(NamedTuple):
    """Drawn values go in between its two parts, so that what an arm sets wins over them."""

    common: dict[str, Any]  # the scenario, with the `set` of the experiment's file
    changes: Sequence[tuple[Mapping[str, Any], Path | None]]  # `--set` first, with their folders
    data: Sequence[Any]
    origin: str

    def table(self, drawn: Mapping[str, Any]) -> dict[str, Any]:
        table = deepcopy(self.common)
        for changes, folder in ((drawn, None), *self.changes):
            change(table, changes, folder)
        add_data(table, self.data)
        return table


def shifted(table: dict[str, Any], scenario: Scenario, by: timedelta) -> dict[str, Any]:
    return {**table, "start": scenario.start + by, "end": scenario.end + by} if by else table
