"""Runs a manifest again up to one period, for the detail that a run folder does not keep."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from hashlib import sha256
from importlib.metadata import version
from itertools import filterfalse
from pathlib import Path
from typing import Any

from scenarios.building import build
from scenarios.config.classes import class_names
from scenarios.config.loading import checked, object_places
from scenarios.config.plugins import is_loaded, own_file
from scenarios.config.python_objects import digest_of, names_a_class, names_a_frame, remembered
from scenarios.history.moments import clock_of
from scenarios.reading.formats.frames import Frame
from scenarios.reading.formats.text_files import read_bytes, reading_from
from simulator.accounting.checks import TOLERANCE
from simulator.accounting.records import GateRecord
from simulator.common.errors import InputError, InputWarning, SimulationError
from simulator.model import MarketModel
from simulator.results.run_folder import FORKED_AFTER, Run

# Is given the days that must be replayed, and may show their progress.
Watcher = Callable[[range], Iterable[int]]


class ReplayError(Exception):
    """The detail cannot be had. The message gives the cause and the mend."""


def replayed_records(
    run: Run,
    period: int,
    stored: list[GateRecord],
    *,
    moved_files: Sequence[Path | Frame] = (),
    run_code: bool = False,
    watch: Watcher = iter,
) -> list[GateRecord]:
    """They are returned only if every party's cash and trades agree with `stored`."""
    if FORKED_AFTER in run.manifest:  # a change can move its orders and leave its trades alone
        raise ReplayError(
            "this run is a fork, and a replay would lack whatever was changed in it. For its "
            "orders, make that change a key of the scenario, and run that."
        )
    table = deepcopy(run.manifest["scenario"])
    # A run that names none had local gates, whatever its rule set says today.
    table.setdefault("gate_timezone", table.get("timezone"))
    inputs = _verified_inputs(run, table, moved_files, run_code)
    _put_back_objects(run, table, [file for file in moved_files if isinstance(file, Frame)])
    try:
        # The run gave these warnings, and its manifest keeps them.
        with reading_from(inputs), warnings.catch_warnings(action="ignore", category=InputWarning):
            model = build(checked(table, str(run.manifest.get("name"))))
        records = _record(model, run, period, watch)
    except (InputError, SimulationError) as error:
        raise ReplayError(f"the replay failed: {error}") from error
    if difference := _first_difference(records, stored):
        raise ReplayError(f"the replay disagrees with the run: {difference}. {_likely_cause(run)}")
    return records


def _record(model: MarketModel, run: Run, period: int, watch: Watcher) -> list[GateRecord]:
    records = model.record([period]).records[period]
    clock, gates = clock_of(run), len(model.timetable.of_period(period))
    for day in watch(range(clock.days.index(clock.day_of(period)) + 1)):
        while model.days_closed <= day and len(records) < gates:
            model.step()
    model.abandon("it was a replay")
    return records


def _verified_inputs(
    run: Run, table: dict[str, Any], moved_files: Sequence[Path | Frame], run_code: bool
) -> dict[str, bytes]:
    code = [file for holder, key in class_names(table) if (file := own_file(holder[key]))]
    contents = (read_bytes(file) for file in moved_files if isinstance(file, Path))
    moved = {sha256(content).hexdigest(): content for content in contents}
    inputs, files = (
        {},
        [*table.get("data", {}).get("files", []), table.get("grid", {}).get("domain")],
    )
    for file in [*filterfalse(names_a_frame, filter(None, files)), *code]:
        digest = run.manifest.get("input_sha256", {}).get(file)
        inputs[file] = moved[digest] if digest in moved else _unchanged(Path(file), digest)
        if file in code and not (run_code or is_loaded(Path(file), inputs[file])):
            raise ReplayError(
                f"a replay would run the code in {file}. If you trust that file, give --run-code "
                "(run_code=True in Python)."
            )
    return inputs


def _put_back_objects(run: Run, table: dict[str, Any], frames: Sequence[Frame]) -> None:
    """The folder has only the hashes of the classes and DataFrames that the run was given."""
    given = {digest_of(frame): frame for frame in frames}
    for holder, key in list(object_places(table)):
        if not (names_a_class(name := holder[key]) or names_a_frame(name)):
            continue
        digest = run.manifest.get("input_sha256", {}).get(name)
        holder[key] = given.get(digest) or remembered(digest)
        if holder[key] is None and names_a_frame(name):
            raise ReplayError(
                f"the run read {name}, which its folder does not keep. In Python, give that "
                "DataFrame as it was, with data=."
            )
        if holder[key] is None:
            raise ReplayError(
                f"the run was given the class {name.partition(':')[2]} as a Python object, which "
                "its folder does not keep. In Python, give that class to gateclosure.load as it "
                "was, and then ask again in the same process."
            )


def _unchanged(path: Path, digest: str | None) -> bytes:
    mend = "Give the file as it was, with --data (data= in Python)."
    if not path.is_file():
        raise ReplayError(f"the run read {path}, which is no longer there. {mend}")
    if sha256(content := read_bytes(path)).hexdigest() != digest:
        raise ReplayError(f"{path} has changed since the run. {mend}")
    return content


def _totals(records: list[GateRecord]) -> dict[tuple[str, str, str], float]:
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for record in records:
        for market, payer, payee, amount_eur in record.transfers:
            totals[payee, market, "EUR"] += amount_eur
            totals[payer, market, "EUR"] -= amount_eur
        for market, seller, buyer, volume_mwh, _ in record.deals:
            totals[seller, market, "MWh"] += volume_mwh
            totals[buyer, market, "MWh"] -= volume_mwh
    return totals


def _first_difference(replayed: list[GateRecord], stored: list[GateRecord]) -> str | None:
    found, kept = _totals(replayed), _totals(stored)
    for key in sorted({*found, *kept}):
        agent, market, unit = key
        if not abs(found[key] - kept[key]) <= TOLERANCE[unit]:
            return f"{agent} has {found[key]:,.4f} {unit} in {market}, for {kept[key]:,.4f}"
    return None


def _likely_cause(run: Run) -> str:
    for name, digest in run.manifest.get("input_sha256", {}).items():
        if isinstance(own := remembered(digest), type) and digest_of(own) != digest:
            return f"{name}, or a value that it reads, has changed since. Restore it, or run again."
    then = run.manifest.get("versions", {}).get("gateclosure")
    if then and then != version("gateclosure"):
        return (
            f"It was made by gateclosure {then}, and docs/upgrading.md says what has changed. "
            "Install that version for the detail, or run it again."
        )
    used = {k: v for k, v in run.manifest.get("versions", {}).items() if k in ("highspy", "numpy")}
    others = [f"{package} {old}" for package, old in used.items() if version(package) != old]
    if others:
        return f"It was made with {' and '.join(others)}. Install those, or run it again."
    return "It was made by another version, or it has been edited. Run it again."
