"""Time and peak memory of `gateclosure data convert`, for a day, a year and ten years.

python -m benchmarks.converting
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import MACHINE, measure

_COLUMNS = ("Biomasse", "Wasserkraft", "Wind Offshore", "Wind Onshore", "Photovoltaik", "Erdgas")


def write_download(path: Path, days: int) -> None:
    """In SMARD's layout: quarter-hours in local time, with decimal commas."""
    edges = pd.date_range("2015-01-01", periods=96 * days + 1, freq="15min", tz="Europe/Berlin")
    written = edges.strftime("%d.%m.%Y %H:%M")
    mwh = np.random.default_rng(0).uniform(0, 9000, (len(_COLUMNS), len(edges) - 1))
    table = pd.DataFrame({"Datum von": written[:-1], "Datum bis": written[1:]})
    table[[f"{name} [MWh] Originalauflösungen" for name in _COLUMNS]] = mwh.T
    table.to_csv(path, sep=";", decimal=",", float_format="%.2f", index=False)


def main() -> None:
    print(MACHINE)
    seconds = {}
    with TemporaryDirectory() as folder:
        for days in (1, 365, 3650):
            write_download(file := Path(folder, f"{days}.csv"), days)
            arguments = ["data", "convert", file, "--out", Path(folder, "tidy.csv"), "--overwrite"]
            seconds[days], _ = median = sorted(measure(*arguments) for _ in range(3))[1]
            print(f"{days} days, {file.stat().st_size / 1e6:.1f} MB: {median}", flush=True)
    net = (seconds[3650] - seconds[1]) / (seconds[365] - seconds[1])
    print(f"Ten years over one: {seconds[3650] / seconds[365]:.1f}, and {net:.1f} without start-up")


if __name__ == "__main__":
    main()
