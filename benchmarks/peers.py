"""Our results for random systems of PyPSA and ASSUME, beside their own: `make peers`."""

import logging
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib.metadata import version
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pypsa
import yaml
from assume import World
from assume.scenario.loader_csv import load_scenario_folder

import gateclosure as gc
from scenarios.importing.assume import import_assume
from scenarios.importing.pypsa import import_pypsa
from scenarios.importing.scenario_files import SCENARIO, Imported, scenario_files

_HOURS = pd.date_range("2025-03-03", periods=72, freq="h")


def random_network(seed: int) -> pypsa.Network:
    """Two meshes at two voltages, with a transformer, and links within and between them."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(_HOURS[:24])
    count = int(rng.integers(4, 9))
    buses = [f"bus {number}" for number in range(count + 3)]
    network.add("Bus", buses, v_nom=[220.0] + [380.0] * (count - 1) + [132.0] * 3)
    rings = [(n, n + 1) for n in range(1, count - 1)] + [(count, count + 1), (count + 1, count + 2)]
    rings += [
        (count + 2, count),
        *(tuple(1 + rng.choice(count - 1, 2, replace=False)) for _ in "abc"),
    ]
    for number, (start, end) in enumerate(rings):
        sizes = {"x": rng.uniform(5, 40), "s_nom": rng.uniform(40, 200), "s_max_pu": 0.7}
        network.add("Line", str(number), bus0=buses[start], bus1=buses[end], **sizes)
    for end in (1, 2):
        network.add("Transformer", f"t{end}", bus0=buses[0], bus1=buses[end], x=0.1, s_nom=90 * end)
    for number in range(4):
        one, other = rng.choice(buses, 2, replace=False) if number else (buses[1], buses[-1])
        sizes = {"p_nom": rng.uniform(10, 80), "p_min_pu": -float(rng.integers(2))}
        network.add("Link", f"link {number}", bus0=one, bus1=other, **sizes)
    for bus in buses:
        network.add("Load", bus, bus=bus, p_set=rng.uniform(40, 200, 24))
        network.add(
            "Generator", f"{bus} peak", bus=bus, p_nom=250, marginal_cost=rng.uniform(150, 300)
        )
        plant = {"p_nom": rng.uniform(50, 300), "marginal_cost": rng.uniform(10, 90, 24)}
        network.add("Generator", f"{bus} base", bus=bus, p_min_pu=0.05 * rng.integers(2), **plant)
        farm = {"p_nom": rng.uniform(0, 300), "p_max_pu": rng.random(24), "carrier": "wind"}
        network.add("Generator", f"{bus} wind", bus=bus, marginal_cost=rng.random(), **farm)
    return network


def run_imported(imported: Imported, folder: Path) -> gc.Run:
    folder.mkdir()
    for name, content in scenario_files(imported, "").items():
        (folder / name).write_bytes(content)
    return gc.run(gc.load(folder / SCENARIO))


def against_pypsa(seed: int, folder: Path) -> tuple[float, float, float]:
    """The largest gap in a price, the cost's relative gap, and the share of hours with a spread."""
    network, path = random_network(seed), folder / ("network.nc" if seed % 2 else "network")
    (network.export_to_netcdf if seed % 2 else network.export_to_csv_folder)(path)
    run = run_imported(import_pypsa(path), folder / "imported")
    network.optimize(log_to_console=False)
    theirs = network.buses_t.marginal_price
    ours = run.zones.pivot(index="time", columns="zone", values="day_ahead_eur_mwh")[theirs.columns]
    sold_mwh = run.positions.pivot(index="time", columns="agent", values="day_ahead_mwh")
    plants = sold_mwh.columns.str.replace("_", " ").str.removesuffix(" must run")
    costs = network.get_switchable_as_dense("Generator", "marginal_cost")
    cost_eur = (costs.reindex(columns=plants, fill_value=0).to_numpy() * sold_mwh.to_numpy()).sum()
    has_spread = np.ptp(theirs.to_numpy(), axis=1) > 0.01
    return (
        np.abs(ours.to_numpy() - theirs.to_numpy()).max(),
        abs(cost_eur / network.objective - 1),
        has_spread.mean(),
    )


def write_assume_case(seed: int, folder: Path) -> None:
    rng, names = np.random.default_rng(seed), [f"Unit {number}" for number in range(12)]
    fuels = [*rng.choice(["lignite", "natural gas", "oil"], 10), "renewable", "renewable"]
    plants = {
        "technology": [*fuels[:10], "wind_onshore", "solar"],
        "bidding_EOM": "powerplant_energy_naive",
        "fuel_type": fuels,
        "emission_factor": np.r_[rng.uniform(0.2, 0.4, 10), 0, 0],
        "max_power": rng.uniform(200, 600, 12),
        "min_power": 0,
        "efficiency": rng.uniform(0.3, 0.6, 12),
        "additional_cost": rng.uniform(0, 5, 12),
        "unit_operator": "plants",
    }
    demand = {"technology": "inflex_demand", "bidding_EOM": "demand_energy_naive"}
    demand_mw = {"max_power": 10_000, "min_power": 0, "unit_operator": "towns"}
    quarters = pd.date_range(_HOURS[0], periods=4 * len(_HOURS) + 4, freq="15min")

    def series(columns: list[str], low: float, high: float) -> pd.DataFrame:
        return pd.DataFrame(
            rng.uniform(low, high, (len(quarters), len(columns))), quarters, columns
        )

    tables = {
        "powerplant_units": pd.DataFrame(plants, names).rename_axis("name"),
        "demand_units": pd.DataFrame(demand | demand_mw, ["town"]).rename_axis("name"),
        "demand_df": series(["town"], 100, 2500),
        "availability_df": series(names[8:], 0, 1),
        "fuel_prices_df": series(["lignite", "natural gas", "oil", "co2"], 5, 60),
    }
    market = {
        "operator": "exchange",
        "product_type": "energy",
        "products": [{"duration": "1h", "count": 24, "first_delivery": "24h"}],
        "opening_frequency": "24h",
        "opening_duration": "1h",
        "market_mechanism": "pay_as_clear",
        "maximum_bid_volume": 100_000,
    }
    case = {"start_date": "2025-03-03 00:00", "end_date": "2025-03-06 00:00", "time_step": "1h"}
    folder.mkdir()
    (folder / "config.yaml").write_text(
        yaml.dump({"base": case | {"markets_config": {"EOM": market}}})
    )
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")


def against_assume(seed: int, folder: Path) -> tuple[float, int]:
    """The largest gap in a price, and the number of hours that ASSUME traded."""
    write_assume_case(seed, folder / "case")
    ours = run_imported(import_assume(folder / "case"), folder / "imported").zones.set_index("time")
    database = f"sqlite:///{folder}/results.db"
    with chdir(folder):
        # Its CSV files would have only five digits.
        world = World(database_uri=database, log_level="ERROR")
        load_scenario_folder(world, str(folder), "case", "base")
        world.run()
    theirs = pd.read_sql("market_meta", database)
    prices = ours["day_ahead_eur_mwh"][pd.to_datetime(theirs["product_start"], utc=True)]
    return np.abs(prices.to_numpy() - theirs["price"].to_numpy()).max(), len(theirs)


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    found: dict[str, list[tuple[float, ...]]] = {"pypsa": [], "assume": []}
    for name, against, seeds in (("pypsa", against_pypsa, 20), ("assume", against_assume, 5)):
        for seed in range(seeds):
            with (
                TemporaryDirectory() as folder,
                redirect_stdout(StringIO()),
                redirect_stderr(StringIO()),
            ):
                found[name].append(against(seed, Path(folder)))
    price, cost, spread = np.array(found["pypsa"]).T
    print(
        f"PyPSA {version('pypsa')}, {len(price)} networks: prices within {price.max():.1e} "
        f"EUR/MWh, costs within {cost.max():.1e} of theirs, spreads in {spread.mean():.0%} of hours"
    )
    price, hours = np.array(found["assume"]).T
    print(
        f"ASSUME {version('assume-framework')}, {len(price)} scenarios, {hours.sum():.0f} hours: "
        f"prices within {price.max():.1e} EUR/MWh"
    )


if __name__ == "__main__":
    main()
