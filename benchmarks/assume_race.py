"""The same auctions in ASSUME and here: 500 plants, one demand and 30 days, written to disk."""

import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import ROOT, Cost, measure_process, typical

PLANTS, DAYS = 500, 30
PARTY_HOURS = (PLANTS + 1) * DAYS * 24
_PEER = "assume-framework==0.6.0"
_PEER_HOME = ROOT / "build" / "assume"
_OUR_SCRIPT = "import gateclosure as gc; gc.run(gc.load('job.toml'), out='ours', overwrite=True)"


def write_job(folder: Path) -> None:
    """Demand never ends on a plant's edge, where the two have different rules for the price."""
    chance = np.random.default_rng(0)
    plants = pd.DataFrame(
        {
            "name": [f"plant_{number}" for number in range(PLANTS)],
            "capacity_mw": chance.integers(50, 151, PLANTS).astype(float),
            "cost_eur_mwh": chance.uniform(5, 150, PLANTS).round(2),
        }
    )
    times = pd.date_range("2024-01-02", periods=24 * DAYS, freq="h", tz="UTC", name="time")
    share = 0.6 - 0.2 * np.cos(times.hour * np.pi / 12) + chance.uniform(-0.05, 0.05, len(times))
    load_mw = np.floor(share * plants["capacity_mw"].sum()) + 0.5
    plants.to_csv(folder / "plants.csv", index=False)
    pd.DataFrame({"load_mw": load_mw}, times).to_csv(folder / "demand.csv")
    tables = [
        f'format = 1\nstart = {times[0].date()}\nend = {times[-1].date()}\ntimezone = "UTC"',
        '[data]\nfiles = ["demand.csv"]\n[zones.A]\n[markets.day_ahead]',
        '[agents.town]\nkind = "retailer"\nzone = "A"',
        'forecast_mw = "load_mw"\nactual_mw = "load_mw"',
        *(
            f'[agents.{name}]\nkind = "producer"\nzone = "A"\n'
            f"capacity_mw = {capacity_mw}\nmarginal_cost_eur_mwh = {cost_eur_mwh}"
            for name, capacity_mw, cost_eur_mwh in plants.itertuples(index=False)
        ),
    ]
    (folder / "job.toml").write_text("\n".join(tables) + "\n", encoding="utf-8")


def race(folder: Path, repeats: int) -> tuple[dict[str, Cost], dict[str, Cost]]:
    """Their costs and ours, each in two forms. They take turns, as a machine's speed drifts."""
    write_job(folder)
    peer = [_peer_python(), Path(__file__).with_name("assume_job.py")]
    theirs = {
        "one operator for all plants": [*peer, "together"],
        "an operator for each plant": [*peer, "apart"],
    }
    command = ["-m", "gateclosure", "run", "job.toml", "--out", "ours", "--overwrite"]
    ours = {
        "gc.run": [sys.executable, "-c", _OUR_SCRIPT],
        "the command": [sys.executable, *command],
    }
    costs = defaultdict(list)
    for _ in range(repeats):
        for their_name in theirs:
            for name in (*ours, their_name, *ours):
                costs[name].append(measure_process((theirs | ours)[name], cwd=folder))
    for results in ("together", "apart"):
        _check_prices(folder / results / "job", folder / "ours")
    return {n: typical(costs[n]) for n in theirs}, {n: typical(costs[n]) for n in ours}


def _check_prices(theirs: Path, ours: Path) -> None:
    found = pd.read_csv(theirs / "market_meta.csv")
    their_prices = found.set_index(pd.to_datetime(found["product_start"], utc=True))["price"]
    our_prices = pd.read_parquet(ours / "zones.parquet").set_index("time")["day_ahead_eur_mwh"]
    agree = (our_prices - their_prices.reindex(our_prices.index)).abs() < 0.005
    if agree.sum() != DAYS * 24:
        sys.exit(f"The prices agree to the cent in only {agree.sum()} of {DAYS * 24} hours.")


def _peer_python() -> Path:
    python = _PEER_HOME / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", _PEER_HOME], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", _PEER], check=True)
    return python
