"""The time of `gateclosure clear` for a day of five zones with 100 blocks, as a whole process.

python -m benchmarks.blocks
"""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import MACHINE, measure
from scenarios.order_files.clearing import clear_files

COLUMNS = ["id", "side", "zone", "period", "volume_mw", "price_eur_mwh"]
_ZONES = "ABCDE"


def day_of_orders(rng: np.random.Generator, zones: Iterable[str]) -> list[tuple[object, ...]]:
    """Each zone and hour has 31 orders."""
    orders = []
    for zone in zones:
        size = rng.uniform(0.7, 1.3)
        for hour in range(24):
            load_mw = size * (3000 + 800 * np.sin((hour - 8) * np.pi / 12))
            orders.append(("buy", zone, hour, load_mw, 4000.0))
            orders += [("sell", zone, hour, 250.0, rng.uniform(0, 120)) for _ in range(20)]
            orders += [("buy", zone, hour, 50.0, rng.uniform(0, 120)) for _ in range(10)]
    return [(number, *order) for number, order in enumerate(orders)]


def write_day(folder: Path, seed: int) -> tuple[Path, Path, Path]:
    """The blocks' prices lie around the clearing price."""
    rng, blocks = np.random.default_rng(seed), []
    orders = day_of_orders(rng, _ZONES)
    for block in range(100):
        side, zone = "buy" if block % 5 == 0 else "sell", _ZONES[rng.integers(5)]
        first, price, mw = int(rng.integers(21)), rng.uniform(35, 75), rng.uniform(20, 400)
        hours = range(first, int(rng.integers(first + 3, 25)))
        blocks += [(f"b{block}", side, zone, hour, mw, price) for hour in hours]
    paths = folder / "orders.csv", folder / "lines.csv", folder / "blocks.csv"
    pd.DataFrame(orders, columns=COLUMNS).to_csv(paths[0])
    paths[1].write_text("from,to,capacity_mw\nA,B,500\nB,C,300\nC,D,700\nD,E,400\nE,A,200\n")
    pd.DataFrame(blocks, columns=COLUMNS).to_csv(paths[2], index=False)
    return paths


def main() -> None:
    print(MACHINE)
    for seed in range(5):
        with TemporaryDirectory() as folder:
            orders, lines, blocks = write_day(Path(folder), seed)
            cost = measure("clear", orders, "--lines", lines, "--blocks", blocks, "--json")
            found = clear_files(orders, lines, blocks_path=blocks)
        accepted = sum(found["block_ratios"].values())
        print(
            f"Seed {seed}: {cost}, {accepted:.0f} accepted, a gap of {found['gap_eur_h']:,.0f} EUR"
        )


if __name__ == "__main__":
    main()
