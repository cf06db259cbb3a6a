"""What every study takes and gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import pandas as pd
from pydantic import Field, model_validator

from scenarios.reading.options import ReadOptions, check_timezone
from scenarios.studies.hourly_data import HourlyData
from scenarios.study_results import Progress
from simulator.common.settings import Settings


class Findings(NamedTuple):
    """What a study works out, before its name and its settings are added."""

    title: str
    headline: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    hours: pd.DataFrame
    provenance: Mapping[str, Any] = MappingProxyType({})


class StudySettings(Settings):
    """The keys of a study. Each study derives from this, and works out its `findings`."""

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
