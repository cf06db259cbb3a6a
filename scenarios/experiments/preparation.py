"""Turns an experiment into its jobs."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from scenarios.building import build, input_files
from scenarios.config.loading import checked
from scenarios.config.schema import Scenario
from scenarios.experiments.definition import Experiment
from scenarios.experiments.imports import with_local_imports
from scenarios.experiments.jobs import Job, engine_fingerprint
from scenarios.reading.formats.text_files import read_bytes
from simulator.common.errors import InputError, InputWarning


def prepare(experiment: Experiment, arms_are: str = "arm") -> list[Job]:
    """Check every arm's input before any work starts, and give each warning once."""
    contents: dict[str, bytes] = {}
    jobs, told, replications = [], [], experiment.replications
    object_hashes = [arm.scenario._objects.remember() for arm in experiment.arms]
    for arm, hashes in zip(experiment.arms, object_hashes, strict=True):
        name, _, scenario = arm
        tables = [experiment.table(arm, replication) for replication in replications]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                for drawn in _to_try(experiment, scenario, tables, arm is experiment.arms[0]):
                    build(drawn)
            except InputError as error:
                where = f"{arms_are} '{name}'" if name else scenario.origin
                raise InputError(f"{where}: {error}") from error
        told += [str(warning.message) for warning in caught]
        files = with_local_imports([f for f in input_files(scenario) if f not in hashes])
        inputs = {file: contents.setdefault(file, read_bytes(Path(file))) for file in files}
        jobs += [
            Job(name, seed, scenario.origin, table, inputs, engine_fingerprint(), hashes)
            for seed, table in zip(experiment.seeds, tables, strict=True)
        ]
    for notice in dict.fromkeys(told):
        warnings.warn(notice, InputWarning, stacklevel=2)
    return jobs


def _to_try(
    experiment: Experiment, scenario: Scenario, tables: Sequence[dict[str, Any]], is_baseline: bool
) -> Iterator[Scenario]:
    """Building takes a while, so only the baseline is tried in every season."""
    drawing = experiment.drawing
    if drawing is None or not (drawing.seasons or drawing.has_assumptions):
        yield scenario
        return
    tried = max(len(drawing.seasons), 1) if is_baseline else 1
    yield from (checked(table, scenario.origin) for table in tables[:tried])
    for table in tables[tried :: drawing.seeds_per_draw][: len(drawing.fits) * is_baseline]:
        checked(table, scenario.origin)
