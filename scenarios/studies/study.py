"""What every study takes and gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import pandas as pd
from pydantic import Field, model_validator

from scenarios.reading.options import ReadOptions, check_timezone
from scenarios.studies.hourly_data import HourlyData
from simulator.common.settings import Settings

Progress = Callable[[Sequence[Any]], Iterable[Any]]


class Findings(NamedTuple):
    title: str
    headline: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    hours: pd.DataFrame
    provenance: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True)
class Study:
    """The results of a study. `hours` has the hourly figures that its `tables` sum up."""

    name: str
    title: str
    headline: dict[str, Any] = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    inputs: dict[str, Any] = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints. A table is a list of rows, and a figure that is undefined None."""
        tables = {
            name: [_defined(row) for row in table.reset_index().to_dict("records")]
            for name, table in self.tables.items()
        }
        return {"study": self.name, **_defined(self.headline), **tables, **self.inputs}


def _defined(row: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in row.items()}


class StudySettings(Settings):
    def findings(self, files: Sequence[Path], progress: Progress) -> Findings:
        raise NotImplementedError


class DataStudySettings(StudySettings):
    """A study of series, which are generated if it is given no file."""

    timezone: str = "Europe/Oslo"
    """The time zone of days, months and seasons."""
    seed: int = Field(default=0, ge=0)
    """The seed of generated series and of all other chance."""
    data: ReadOptions = ReadOptions()

    @model_validator(mode="after")
    def _has_time_zones(self) -> Self:
        check_timezone("timezone", self.timezone)
        check_timezone("data.timezone", self.data.timezone)
        return self

    def findings(self, files: Sequence[Path], progress: Progress) -> Findings:
        data = HourlyData(files, self.data, self.timezone)
        found = self.run(data, progress)
        title = found.title + ", on generated series" * data.is_generated
        return found._replace(title=title, provenance=data.provenance())

    def run(self, data: HourlyData, progress: Progress) -> Findings:
        raise NotImplementedError
