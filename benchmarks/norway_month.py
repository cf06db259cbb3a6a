"""Time and peak memory of `gateclosure run norway`, as whole processes.

python -m benchmarks.norway_month --data norway_2021.csv
"""

import argparse
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import MACHINE, measure

_MARKETS = ("day_ahead", "preflex", "intraday", "congestion", "mfrr")


def describe(arguments: list[str]) -> str:
    with TemporaryDirectory() as folder:
        cost = measure("run", "norway", "--out", folder, *arguments)
        positions = pd.read_parquet(f"{folder}/positions.parquet")
    moved = ", ".join(f"{m} {positions[f'{m}_mwh'].abs().sum():,.0f}" for m in _MARKETS)
    return f"{cost}. Parties' contracts in MWh: {moved}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="a data file; without one, series are generated")
    parser.add_argument("--start", default="2021-12-01")
    parser.add_argument("--end", default="2021-12-31")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    arguments = ["--set", f"start={options.start}", "--set", f"end={options.end}"]
    arguments += ["--data", options.data] if options.data else []
    print(MACHINE)
    for _ in range(options.repeats):
        print(describe(arguments), flush=True)


if __name__ == "__main__":
    main()
