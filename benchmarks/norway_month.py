"""Time and peak memory of `gateclosure run norway`, as whole processes.

python benchmarks/norway_month.py --data norway_2021.csv
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import pandas as pd

_MARKETS = ("day_ahead", "preflex", "intraday", "congestion", "mfrr")


def measure(arguments: list[str]) -> str:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gateclosure", "run", "norway", "--out", folder]
        started = time.perf_counter()
        process = subprocess.Popen([*command, *arguments], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit("The run failed.")
        positions = pd.read_parquet(f"{folder}/positions.parquet")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    moved = ", ".join(f"{m} {positions[f'{m}_mwh'].abs().sum():,.0f}" for m in _MARKETS)
    return f"{seconds:.1f} s, {peak_mb:.0f} MB. Parties' contracts in MWh: {moved}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="a data file; without one, series are generated")
    parser.add_argument("--start", default="2021-12-01")
    parser.add_argument("--end", default="2021-12-31")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    arguments = ["--set", f"start={options.start}", "--set", f"end={options.end}"]
    arguments += ["--data", options.data] if options.data else []
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for _ in range(options.repeats):
        print(measure(arguments), flush=True)


if __name__ == "__main__":
    main()
