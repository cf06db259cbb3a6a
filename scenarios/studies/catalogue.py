"""The studies by name, and how one is run."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.config.loading import blaming
from scenarios.config.messages import validated
from scenarios.config.overrides import override
from scenarios.studies.balancing import BalancingSettings
from scenarios.studies.bidding import BiddingSettings
from scenarios.studies.congestion import CongestionSettings
from scenarios.studies.preflex import PreFlexSettings
from scenarios.studies.study import StudySettings
from scenarios.studies.valuation import ValuationStudy
from scenarios.study_results import Progress, Study
from simulator.common.errors import InputError, suggest

STUDIES: dict[str, type[StudySettings]] = {
    "preflex": PreFlexSettings,
    "bidding": BiddingSettings,
    "congestion": CongestionSettings,
    "balancing": BalancingSettings,
    "valuation": ValuationStudy,
}


def run_study(
    name: str,
    overrides: Mapping[str, Any],
    files: Iterable[str | PathLike[str]],
    progress: Progress = iter,
) -> Study:
    if name not in STUDIES:
        raise InputError(f"there is no study '{name}'. {suggest(name, STUDIES)}")
    model = STUDIES[name]
    with blaming(f"study {name}"):
        table = model().model_dump()
        for key, value in overrides.items():
            override(table, key, value)
        settings = validated(model, table)
    title, headline, tables, hours, provenance = settings.findings(list(map(Path, files)), progress)
    inputs = {"settings": settings.model_dump(mode="json"), **provenance}
    return Study(name, title, headline, tables, hours, inputs)
