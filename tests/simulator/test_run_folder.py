import gc as garbage
import json
import weakref
from array import array
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import CONTRACTS, assert_same_tables, pencil

import gateclosure as gc
from simulator.clearing.order_book import OrderBook
from simulator.physics.transmission import Flows

PRICES = [f"{name}_eur_mwh" for name in ("day_ahead", "intraday", "up", "down", "imbalance")]


def test_the_tables_start_with_their_promised_columns(norway):
    promised = {
        "zones": ["time", "zone", *PRICES, "imbalance_mwh", "mfrr_up_mwh", "mfrr_down_mwh"],
        "positions": ["time", "agent", "zone", "metered_mwh", *CONTRACTS, "imbalance_mwh"],
        "cash": ["time", "market", "payer", "payee", "amount_eur"],
        "agents": ["agent", "kind", "zone"],
    }
    for table, columns in promised.items():
        assert list(pd.read_parquet(norway.path / f"{table}.parquet"))[: len(columns)] == columns
    assert norway.zones.time.iloc[0] == pd.Timestamp("2021-11-30T23:00Z")


def test_a_saved_run_opens_whole(tmp_path):
    run = gc.run(pencil(), seed=7, out=tmp_path)
    opened = gc.open_run(tmp_path)
    assert_same_tables(run, opened)
    assert (opened.manifest["format"], opened.manifest["seed"]) == (1, 7)
    assert {"gateclosure", "mesa"} <= opened.manifest["versions"].keys()


def test_an_earlier_run_is_replaced_only_when_asked_and_other_files_never(tmp_path):
    gc.run(pencil(), seed=1, out=tmp_path / "run")
    (tmp_path / "run" / "notes.txt").write_text("mine")
    with pytest.raises(gc.InputError, match="--overwrite"):
        gc.run(pencil(), seed=2, out=tmp_path / "run")
    with pytest.raises(gc.InputError, match="no column"):
        gc.run(pencil({"agents.wind.actual_mw": "x"}), out=tmp_path / "run", overwrite=True)
    assert gc.open_run(tmp_path / "run").manifest["seed"] == 1
    assert gc.run(pencil(), seed=2, out=tmp_path / "run", overwrite=True).manifest["seed"] == 2
    assert (tmp_path / "run" / "notes.txt").read_text() == "mine"
    with pytest.raises(gc.InputError, match="holds other files"):
        gc.run(pencil(), out=tmp_path, overwrite=True)


def test_a_run_that_has_not_finished_or_is_from_the_future_does_not_open(tmp_path):
    model = gc.build(pencil(), out=tmp_path)
    model.step()
    with pytest.raises(gc.InputError, match="incomplete"):
        gc.open_run(tmp_path)
    manifest = model.finish().manifest
    (tmp_path / "manifest.json").write_text(json.dumps({**manifest, "format": 2}))
    with pytest.raises(gc.InputError, match="Upgrade"):
        gc.open_run(tmp_path)


def test_small_days_are_written_together_and_none_is_lost():
    run = gc.run(pencil({"end": "2024-01-20"}))
    assert pq.read_metadata(run.table_path("zones")).num_row_groups == 1
    assert run.zones["time"].diff().dropna().tolist() == [pd.Timedelta(hours=1)] * (6 * 24 - 1)


def held_by(model):
    """The bytes of all arrays that the model keeps, and one for each book and set of flows."""
    total, seen, queue = 0, set(), [model]
    while queue:
        held = queue.pop()
        if id(held) in seen or isinstance(held, type | ModuleType | FunctionType):
            continue
        seen.add(id(held))
        if isinstance(held, np.ndarray | array):
            total += memoryview(held).nbytes if isinstance(held, array) else held.nbytes
        total += isinstance(held, Flows | OrderBook)
        queue += garbage.get_referents(held)
    return total


def test_closed_days_are_on_disk_and_gone_from_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.results.run_writer.GROUP_BYTES", 1)  # as if each day were large
    # These make the same trades every day, whatever the parties learn.
    keys = {
        "agents.peak.intraday_limit_mw": 0,
        **{f"agents.{name}.strategy": "marginal_cost" for name in ("base", "mid")},
    }
    model = gc.build(pencil({"end": "2024-01-22", "markets.intraday": {}, **keys}), out=tmp_path)
    sizes, held = [], []
    while model.days_closed < 6:
        model.step()
        if model.days_closed > len(sizes):
            sizes.append((tmp_path / "cash.parquet").stat().st_size)
            held.append(held_by(model))
    assert sizes == sorted(set(sizes))
    # Only the published history grows, by a period's four figures, until it has 14 days.
    assert np.diff(held).tolist() == [24 * 4 * 8] * 5


def test_a_finished_model_can_be_freed():
    model = gc.build(pencil())
    run, reference = model.finish(), weakref.ref(model)
    del model
    garbage.collect()
    assert reference() is None
    assert len(run.zones) == 24


def test_a_folder_without_the_later_tables_and_columns_opens(tmp_path):
    run = gc.run(pencil(), out=tmp_path)
    run.positions.drop(columns="running_cost_eur").to_parquet(run.table_path("positions"))
    for table in ("conflicts", "surveillance"):
        run.table_path(table).unlink()
    del run.manifest["table_sha256"]
    (tmp_path / "manifest.json").write_text(json.dumps(run.manifest))
    older = gc.open_run(tmp_path)
    assert older.net_cash_eur().equals(run.net_cash_eur())
    assert older.profit_eur().isna().all()
    with pytest.raises(gc.InputError, match="no table 'conflicts'"):
        len(older.conflicts)
