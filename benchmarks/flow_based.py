"""The time to clear a day of 12 zones, with 500 critical elements in each hour.

python -m benchmarks.flow_based
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.blocks import COLUMNS, day_of_orders
from benchmarks.processes import MACHINE, measure
from scenarios.order_files.clearing import clear_files
from simulator.physics.power_flow import ptdf

_ZONES, _BUSES, _BRANCHES = list("ABCDEFGHIJKL"), 120, 250


def day_of_elements(rng: np.random.Generator) -> pd.DataFrame:
    """Both directions of each branch of a random grid. The shift keys change by the hour."""
    graph = nx.connected_watts_strogatz_graph(_BUSES, 4, 0.1, seed=int(rng.integers(1000)))
    spare = list(nx.non_edges(graph))
    ends = [*graph.edges, *(spare[n] for n in rng.choice(len(spare), _BRANCHES - len(graph.edges)))]
    by_bus = ptdf(ends, rng.uniform(0.5, 1.5, _BRANCHES), _BUSES).reshape(
        _BRANCHES, len(_ZONES), -1
    )
    hours = []
    for hour in range(24):
        by_zone = (by_bus * rng.dirichlet(np.full(by_bus.shape[2], 5), len(_ZONES))).sum(axis=2)
        table = pd.DataFrame(np.vstack([by_zone, -by_zone]).round(5), columns=_ZONES)
        ram_mw = rng.uniform(50, 600, len(table)).round()
        hours.append(table.add_prefix("ptdf_").assign(name=table.index, period=hour, ram_mw=ram_mw))
    return pd.concat(hours)


def main() -> None:
    print(MACHINE)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        with TemporaryDirectory() as folder:
            orders, domain = Path(folder, "orders.csv"), Path(folder, "domain.csv")
            pd.DataFrame(day_of_orders(rng, _ZONES), columns=COLUMNS).to_csv(orders, index=False)
            day_of_elements(rng).to_csv(domain, index=False)
            cost = measure("clear", orders, "--constraints", domain, "--json")
            start_s = perf_counter()
            found = clear_files(orders, None, domain_path=domain)
        print(
            f"Seed {seed}: {perf_counter() - start_s:.2f} s to read and clear, {cost} as a "
            f"process, {len(found['full_elements']) / 24:.1f} full elements an hour"
        )


if __name__ == "__main__":
    main()
