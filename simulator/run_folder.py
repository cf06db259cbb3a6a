"""The run folder: a manifest and Parquet tables, written as days pass and read on demand."""

import json
import shutil
import weakref
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simulator.errors import FolderTakenError, InputError
from simulator.ledger import EXCHANGE, Market
from simulator.whole_files import write_whole

FORMAT = 1
MANIFEST = "manifest.json"
OVERVIEW, REPORT = "overview.png", "report.html"
TABLES = ("zones", "positions", "cash", "agents", "trades", "flows", "transformers", "storage")
# A folder of this format may lack these, and still opens.
LATER_TABLES = ("conflicts", "surveillance", "blocks")
# Writers and readers hold an index of all row groups, so one for each day would grow with the run.
_GROUP_BYTES = 1_000_000


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda run: run._read(name))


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

    def __init__(self, path: Path, manifest: dict[str, Any], keep_alive: object = None) -> None:
        self.path = path
        self.manifest = manifest
        self._keep_alive = keep_alive

    def __repr__(self) -> str:
        return f"<Run in {self.path}>"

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
        in_preflex = pc.field("market") == Market.PREFLEX.value
        with_exchange = (pc.field("payer") == EXCHANGE) | (pc.field("payee") == EXCHANGE)
        cash_eur, preflex_eur, options_eur = (
            self._net_eur(rows)[wear_eur.index]
            for rows in (None, in_preflex, in_preflex & with_exchange)
        )
        return pd.DataFrame(
            {
                "option_revenue_eur": options_eur,
                "called_energy_eur": preflex_eur - options_eur,
                "other_cash_eur": cash_eur - preflex_eur,
                "wear_eur": wear_eur,
                "profit_eur": cash_eur - wear_eur,
            }
        )

    def _read(self, name: str) -> pd.DataFrame:
        if name in LATER_TABLES and not self.table_path(name).is_file():
            raise InputError(
                f"{self.path}: this run has no table '{name}'. Run it again to get it."
            )
        return pd.read_parquet(self.table_path(name))

    def _net_eur(self, rows: pc.Expression | None) -> pd.Series:
        net_eur = pd.Series(0.0, index=pd.Index(self.agents["agent"]), name="net_cash_eur")
        with pq.ParquetFile(self.table_path("cash")) as file:
            for batch in file.iter_batches(columns=["market", "payer", "payee", "amount_eur"]):
                table = pa.Table.from_batches([batch])
                cash = (table if rows is None else table.filter(rows)).to_pandas()
                for role, sign in (("payee", 1), ("payer", -1)):
                    total_eur = cash.groupby(role)["amount_eur"].sum()
                    net_eur += sign * total_eur.reindex(net_eur.index, fill_value=0.0)
        return net_eur


def open_run(path: str | PathLike[str]) -> Run:
    """Open the folder of a finished run. This runs no code from it."""
    folder = Path(path)
    manifest = _read_manifest(folder)
    if manifest is None and _is_only_claimed(folder):
        raise InputError(f"{folder}: this run is incomplete (it never began). Run it again.")
    if manifest is None and (inner := min(folder.glob(f"runs/*/*/{MANIFEST}"), default=None)):
        raise InputError(f"{folder}: this holds several runs. Give one, such as {inner.parent}.")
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
    run = Run(folder.resolve(), manifest)
    if missing := [run.table_path(t).name for t in TABLES if not run.table_path(t).is_file()]:
        raise InputError(f"{folder}: this run lacks {', '.join(missing)}. Run it again.")
    return run


def _is_only_claimed(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and not (folder / MANIFEST).stat().st_size


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and {"format", "status", "scenario"} <= manifest.keys()
    return manifest if is_ours else None


class RunWriter:
    """With no folder given, it writes to a temporary one that lasts as long as the results do."""

    def __init__(self, folder: Path | None, manifest: Mapping[str, Any], overwrite: bool) -> None:
        if folder is None:
            folder = Path(mkdtemp(prefix="gateclosure-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._folder = folder.resolve()
        self._manifest = {"format": FORMAT, "status": "incomplete", **manifest}
        self._files: dict[str, pq.ParquetWriter] = {}
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)
        try:
            _make_room(folder, overwrite)
            self._save_manifest(self._manifest)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write a run here ({error.strerror}). Choose another folder."
            ) from error

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            if name not in self._files:
                # Only by time do row groups differ enough for a reader to skip some.
                self._files[name] = pq.ParquetWriter(
                    self._folder / f"{name}.parquet", table.schema, write_statistics=["time"]
                )
            if len(table):
                self._waiting[name].append(table)
            if sum(day.get_total_buffer_size() for day in self._waiting[name]) >= _GROUP_BYTES:
                self._write(name)

    def complete(self) -> None:
        for name, file in self._files.items():
            self._write(name)
            file.close()
        self._save_manifest({**self._manifest, "status": "complete", "audit": "passed"})

    def abandon(self, reason: str) -> None:
        """Keep the days that were written, for finding the fault."""
        self._manifest["stopped_by"] = reason
        # On a full disk these fail too, and the first manifest already says incomplete.
        for name, file in self._files.items():
            with suppress(OSError):
                self._write(name)
            with suppress(OSError):
                file.close()
        with suppress(OSError):
            self._save_manifest(self._manifest)

    def result(self) -> Run:
        return Run(self._folder, open_run(self._folder).manifest, keep_alive=self)

    def _write(self, name: str) -> None:
        if days := self._waiting.pop(name, None):
            self._files[name].write_table(pa.concat_tables(days))

    def _save_manifest(self, manifest: Mapping[str, Any]) -> None:
        text = json.dumps(manifest, indent=2, ensure_ascii=False)
        write_whole(self._folder / MANIFEST, f"{text}\n".encode())


def _make_room(folder: Path, overwrite: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        # Of two runs that start at once, only one can create the file.
        with suppress(FileExistsError):
            (folder / MANIFEST).touch(exist_ok=False)
            return
    if _read_manifest(folder) is None and not _is_only_claimed(folder):
        raise FolderTakenError(
            f"{folder}: this folder holds other files. Choose a new or empty one."
        )
    if not overwrite:
        raise FolderTakenError(
            f"{folder}: this folder holds an earlier run. Choose another folder, or replace the "
            "run with --overwrite (overwrite=True in Python)."
        )
    for name in (OVERVIEW, REPORT, *(f"{table}.parquet" for table in TABLES + LATER_TABLES)):
        (folder / name).unlink(missing_ok=True)
