"""The run folder: a manifest and Parquet tables, which are checked and read on demand."""

import json
import shutil
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simulator.common.errors import InputError
from simulator.folders.output_folder import LOCK, complete_interrupted_commit, is_empty
from simulator.folders.written_files import file_sha256
from simulator.markets.catalogue import BUILT_IN

FORMAT = 1
MANIFEST = "manifest.json"
OVERVIEW, REPORT = "overview.png", "report.html"
TABLES = ("zones", "positions", "cash", "agents", "trades", "flows", "transformers", "storage")
# A folder of this format may lack these, and the hashes in its manifest, and still opens.
LATER_TABLES = ("conflicts", "surveillance", "blocks")
REALTIME, FLAGS = "realtime", "flags"
# A run has these only with these keys.
OPTIONAL_TABLES = {
    REALTIME: "balancing.resolution_minutes",
    FLAGS: "[markets.surveillance]",
    "elements": "a mesh",
    "branches": "lines that have a reactance",
}
TABLE_HASHES, FORKED_AFTER = "table_sha256", "forked_after"
_BATCH_ROWS = 16_384
TABLE_FILES = tuple(f"{table}.parquet" for table in (*TABLES, *LATER_TABLES, *OPTIONAL_TABLES))
RUN_FILES = (MANIFEST, *TABLE_FILES)
# Without hashes, a table is told from the others by a column that only it has.
_OWN_COLUMN = {
    "zones": "imbalance_eur_mwh",
    "positions": "day_ahead_mwh",
    "cash": "payer",
    "agents": "kind",
    "trades": "seller",
    "flows": "from_zone",
    "transformers": "infeed_mw",
    "storage": "stored_mwh",
    "conflicts": "outcome",
    "surveillance": "skewness",
    "blocks": "block",
    REALTIME: "frequency_hz",
    FLAGS: "pattern",
    "elements": "element",
    "branches": "branch",
}


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda run: read_table(run, name))


class Run:
    """The results of a run. Each table is a DataFrame, read when it is first used."""

    zones = _table("zones")
    positions = _table("positions")
    cash = _table("cash")
    agents = _table("agents")
    trades = _table("trades")
    flows = _table("flows")
    transformers = _table("transformers")
    storage = _table("storage")
    conflicts = _table("conflicts")
    surveillance = _table("surveillance")
    blocks = _table("blocks")
    realtime = _table(REALTIME)
    flags = _table(FLAGS)
    elements = _table("elements")
    branches = _table("branches")

    def __init__(self, path: Path, manifest: dict[str, Any], keep_alive: object = None) -> None:
        self.path = path
        self.manifest = manifest
        self._keep_alive = keep_alive
        self._start: pd.Timestamp | None = None  # rows of earlier periods are left out
        self._checked: set[tuple[str | int, ...]] = set()  # each file, as it was on the disk then

    def __repr__(self) -> str:
        return f"<Run in {self.path}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A temporary folder ends with its process, so a worker sends the files themselves."""
        if self._keep_alive is None:
            return Run, (self.path, self.manifest)
        files = [path for name in RUN_FILES if (path := self.path / name).exists()]
        return _in_temporary_folder, (self.manifest, {f.name: f.read_bytes() for f in files})

    def table_path(self, name: str) -> Path:
        return self.path / f"{name}.parquet"

    def net_cash_eur(self) -> pd.Series:
        """What each agent received less what it paid, over the whole run."""
        return self._net_eur(None)

    def profit_eur(self) -> pd.Series:
        """Each party's net cash, less what its fuel, water, wear and flexibility cost it."""
        # A folder with no cost column has an unknown profit.
        positions = self.positions.reindex(columns=["agent", "running_cost_eur"])
        cost_eur = positions.groupby("agent", sort=False)["running_cost_eur"].sum(min_count=1)
        return (self.net_cash_eur()[cost_eur.index] - cost_eur).rename("profit_eur")

    def aggregator_profit_eur(self) -> pd.DataFrame:
        """For each aggregator. Its stores end the run as they began, so the rebound is paid for."""
        portfolios = self.agents["agent"][self.agents["kind"] == "portfolio"]
        # A folder with no wear column has an unknown profit.
        storage = self.storage.reindex(columns=["agent", "wear_eur"])
        storage = storage[~storage["agent"].isin(portfolios)]
        wear_eur = storage.groupby("agent", sort=False)["wear_eur"].sum(min_count=1)
        cash_eur, itemised_eur = self._net_eur(None)[wear_eur.index], {}
        for market in BUILT_IN.values():
            for name, rows in market.itemised_income.items():
                itemised_eur[name] = self._net_eur(rows)[wear_eur.index]
        return pd.DataFrame(
            {
                **itemised_eur,
                "other_cash_eur": cash_eur - sum(itemised_eur.values()),
                "wear_eur": wear_eur,
                "profit_eur": cash_eur - wear_eur,
            }
        )

    def _net_eur(self, rows: pc.Expression | None) -> pd.Series:
        net_eur = pd.Series(0.0, index=pd.Index(self.agents["agent"]), name="net_cash_eur")
        for cash in read_batches(self, "cash", ["market", "payer", "payee", "amount_eur"], rows):
            for role, sign in (("payee", 1), ("payer", -1)):
                total_eur = cash.groupby(role)["amount_eur"].sum()
                net_eur += sign * total_eur.reindex(net_eur.index, fill_value=0.0)
        return net_eur


def _in_temporary_folder(manifest: dict[str, Any], files: Mapping[str, bytes]) -> Run:
    folder = Path(mkdtemp(prefix="gateclosure-"))
    run = Run(folder, manifest, keep_alive=folder)
    weakref.finalize(run, shutil.rmtree, folder, ignore_errors=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return run


def run_from(run: Run, start: pd.Timestamp) -> Run:
    """The same run without its earlier periods. Tables by month stay whole."""
    later = Run(run.path, run.manifest, keep_alive=run)
    later._start, later._checked = start, run._checked
    return later


def _counted(run: Run, path: Path, rows: pc.Expression | None) -> pc.Expression | None:
    if run._start is None or "time" not in (schema := pq.read_schema(path)).names:
        return rows
    is_later = pc.field("time") >= pa.scalar(run._start, schema.field("time").type)
    return is_later if rows is None else rows & is_later


def has_minutes(run: Run) -> bool:
    return "resolution_minutes" in run.manifest["scenario"].get("balancing", {})


def read_table(run: Run, name: str, rows: pc.Expression | None = None) -> pd.DataFrame:
    """Each of Arrow's threads and buffers would keep its memory, several times the table's."""
    with _reading(run, name) as path:
        rows = _counted(run, path, rows)
        table = pd.read_parquet(path, filters=rows, use_threads=False, pre_buffer=False)
    pa.default_memory_pool().release_unused()
    return table


def read_batches(
    run: Run, name: str, columns: list[str], rows: pc.Expression | None = None
) -> Iterator[pd.DataFrame]:
    """For sums over a table that may have millions of rows."""
    with _reading(run, name) as path, pq.ParquetFile(path, pre_buffer=False) as file:
        rows = _counted(run, path, rows)
        columns = columns if run._start is None else [*dict.fromkeys([*columns, "time"])]
        for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
            # Before pyarrow 21, a batch's own filter fails where it keeps no row.
            table = pa.Table.from_batches([batch])
            yield (table if rows is None else table.filter(rows)).to_pandas(use_threads=False)


@contextmanager
def _reading(run: Run, name: str) -> Iterator[Path]:
    """The table's file, if it is still the one that this run wrote."""
    path = run.table_path(name)
    if not path.is_file():
        is_off = name in OPTIONAL_TABLES and path.name not in run.manifest.get(TABLE_HASHES, ())
        how = f" with {OPTIONAL_TABLES[name]}" if is_off else ""
        raise InputError(f"{path}: this run has no table '{name}'. Run it again{how} to get it.")
    try:
        status = path.stat()
        if (state := (name, status.st_ino, status.st_size, status.st_ctime_ns)) not in run._checked:
            _check_table(run, name)
            run._checked.add(state)
        yield path
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: this file is damaged. Run it again.") from error


def _check_table(run: Run, name: str) -> None:
    path = run.table_path(name)
    if (hashes := run.manifest.get(TABLE_HASHES)) is None:
        is_own = _OWN_COLUMN[name] in pq.read_schema(path).names
    else:
        is_own = hashes.get(f"{name}.parquet") == file_sha256(path)
    if not is_own:
        raise InputError(
            f"{path}: this file is damaged, or another has taken its place. Put back the one "
            "that the run wrote, or run it again."
        )


def open_run(path: str | PathLike[str]) -> Run:
    """Open the folder of a finished run, and check its tables. This runs no code from it."""
    folder = Path(path)
    complete_interrupted_commit(folder)
    run = Run(folder.resolve(), _finished_manifest(folder))
    listed = run.manifest.get(TABLE_HASHES, ())
    for name in (*TABLES, *LATER_TABLES, *OPTIONAL_TABLES):
        if name in TABLES or run.table_path(name).name in listed or run.table_path(name).exists():
            with _reading(run, name):
                pass
    return run


def _finished_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest is None and never_began(folder):
        raise InputError(f"{folder}: this run is incomplete (it never began). Run it again.")
    if manifest is None and (inner := min(folder.glob(f"runs/*/*/{MANIFEST}"), default=None)):
        raise InputError(f"{folder}: this holds several runs. Give one, such as {inner.parent}.")
    if manifest is None and (folder / MANIFEST).exists() and (folder / TABLE_FILES[0]).exists():
        raise InputError(f"{folder / MANIFEST}: this file is damaged. Run it again.")
    if manifest is None:
        raise InputError(
            f"{folder}: there is no readable {MANIFEST} here. Give the folder that a run wrote."
        )
    if manifest["format"] != FORMAT:
        raise InputError(
            f"{folder}: this run has format {manifest['format']}, and this version reads format "
            f"{FORMAT}. Upgrade gateclosure."
        )
    if manifest["status"] != "complete":
        reason = manifest.get("stopped_by", "it is still running, or was killed")
        raise InputError(f"{folder}: this run is incomplete ({reason}). Run it again.")
    return manifest


def never_began(folder: Path) -> bool:
    """A run had the folder, and stopped before it wrote its manifest."""
    if (folder / MANIFEST).is_file():
        return not (folder / MANIFEST).stat().st_size and not (folder / TABLE_FILES[0]).exists()
    return (folder / LOCK).exists() and is_empty(folder)


def encode_manifest(manifest: Mapping[str, Any]) -> bytes:
    return f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode()


def read_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = (
        isinstance(manifest, dict)
        and {"format", "status", "scenario"} <= manifest.keys()
        and isinstance(manifest.get(TABLE_HASHES, {}), dict)
    )
    return manifest if is_ours else None
