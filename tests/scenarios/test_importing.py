"""`gateclosure import`. The peers themselves run in `make peers`."""

import re

import netCDF4
import numpy as np
import pytest
from helpers import close, of
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

# Kirschen and Strbac's three buses. Both voltages give the reactances 0.2, 0.2 and 0.1 per unit.
NETWORK = {
    "buses.csv": "name,v_nom\n1,10\n2,20\n3,20\n",
    "lines.csv": "name,bus0,bus1,x,s_nom,s_max_pu\na,1,2,20,252,0.5\nc,2,3,40,130,\n",
    "transformers.csv": "name,bus0,bus1,x,s_nom\nb,1,3,50,250\n",
    "generators.csv": "name,bus,p_nom,marginal_cost\n"
    "A,1,140,7.5\nB,1,285,6\nC,2,90,14\nD,3,85,10\n",
    "loads.csv": "name,bus,p_set\none,1,50\ntwo,2,60\nthree,3,0\n",
    "loads-p_set.csv": ",three\n0,300\n1,100\n",
    "snapshots.csv": ",snapshot,objective\n0,2025-03-03 00:00:00,1\n1,2025-03-03 01:00:00,1\n",
}
CONFIG = """\
base:
  start_date: 2025-03-03 00:00
  end_date: 2025-03-04 00:00
  time_step: 1h
  markets_config:
    EOM: {market_mechanism: pay_as_clear, products: [{duration: 1h}]}
    reserve: {market_mechanism: pay_as_bid, product_type: capacity_pos}
"""
CASE = {
    "config.yaml": CONFIG,
    "powerplant_units.csv": """\
name,technology,bidding_EOM,fuel_type,emission_factor,max_power,efficiency,additional_cost,node
coal,lignite,naive_eom,lignite,0.4,100,0.4,2,north
gas,ccgt,naive_eom,gas,0.2,100,0.5,1,south
farm,wind_onshore,naive_eom,renewable,0,100,1,0,north
""",
    "demand_units.csv": "name,bidding_EOM,max_power,min_power,node\ntown,naive_eom,900,0,south\n",
    "demand_df.csv": "datetime,town\n"
    + "".join(f"2025-03-03 {n // 2:02}:{n % 2 * 30:02},{10 * n}\n" for n in range(48)),
    "availability_df.csv": "datetime,farm\n2025-03-03 00:00,0.2\n",
    "fuel_prices_df.csv": "fuel,lignite,gas,co2\nprice,2,30,25\n",
}
COAL_EUR_MWH, GAS_EUR_MWH = (2 + 25 * 0.4) / 0.4 + 2, (30 + 25 * 0.2) / 0.5 + 1


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """The list of notes, or the error."""
    monkeypatch.chdir(tmp_path)

    def run(files, source="source", options=""):
        (tmp_path / "source").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / "source" / name).write_text(text, encoding="utf-8")
        tool = "assume" if "config.yaml" in files else "pypsa"
        command = f"import {tool} {source} --out new {options}"
        result = CliRunner().invoke(app, command, catch_exceptions=False)
        if result.exit_code:
            return " ".join(result.stderr.split())
        return (tmp_path / "new/import-notes.txt").read_text(encoding="utf-8")

    return run


def run_it():
    return gc.run(gc.load("new/scenario.toml"))


def test_what_must_run_does_so_in_the_later_markets_too(imported):
    plants = "name,bus,p_nom,marginal_cost,p_min_pu\nB,1,400,6,0\nD,3,400,90,0.5\n"
    imported(NETWORK | {"generators.csv": plants})
    run = gc.run(gc.load("new/scenario.toml", {"markets.intraday": {}, "markets.mfrr": {}}))
    assert run.positions.query("agent == 'D must run'")["metered_mwh"].min() == 200


def test_a_market_that_lacks_a_key_is_refused_by_its_name(imported):
    config = CONFIG.replace(", products: [{duration: 1h}]", "")
    assert "markets_config lacks the key 'products'" in imported(CASE | {"config.yaml": config})


def prices(run, period):
    return run.zones.groupby("zone")["day_ahead_eur_mwh"].nth(period).tolist()


def with_row(table, **cells):
    """The network with one more component."""
    header, *rows = NETWORK.get(table, "name\n").splitlines()
    names = [*dict.fromkeys([*header.split(","), *cells])]
    rows = [row + "," * (len(names) - len(header.split(","))) for row in rows]
    rows.append(",".join(str(cells.get(name, "")) for name in names))
    return NETWORK | {table: "\n".join([",".join(names), *rows]) + "\n"}


@pytest.mark.parametrize("form", ["as exported", "by a spreadsheet", "by an older version"])
def test_a_pypsa_folder_gives_the_textbooks_prices(imported, form):
    files = dict(NETWORK)
    if "spreadsheet" in form:
        files = {
            name: "\ufeff" + t.replace(",", ";").replace(".", ",") for name, t in files.items()
        }
        files["loads.csv"] = "Bus;Name;P Set\n1;one;50\n2;two;60\n3;three;0\n"
    if "older" in form:
        files["snapshots.csv"] = "name,weightings\n2025-03-03 00:00:00,1\n2025-03-03 01:00:00,1\n"
        files["loads-p_set.csv"] = "name,three\n2025-03-03 01:00:00,100\n2025-03-03 00:00:00,300\n"
    assert imported(files) == (
        "A run has whole days, so the first or last period's values are repeated: 22 steps\n"
    )
    run = run_it()
    assert prices(run, 0) + prices(run, 1) + prices(run, 23) == close([7.5, 11.25, 10] + [6] * 6)
    assert str(run.zones["time"][0]) == "2025-03-03 00:00:00+00:00"


def test_a_netcdf_file_is_read_with_its_times_and_series(imported):
    with netCDF4.Dataset("n.nc", "w") as file:
        labels = {
            "buses_i": ["x"],
            "generators_i": ["g"],
            "loads_i": ["d"],
            "loads_t_p_set_i": ["d"],
        }
        for name, values in (labels | {"snapshots": [0, 1]}).items():
            file.createDimension(name, len(values))
        for name, dimensions, values in [
            *((name, [name], values) for name, values in labels.items()),
            ("snapshots", ["snapshots"], [0.0, 1.0]),
            ("snapshots_snapshot", ["snapshots"], [0.0, 12.0]),
            ("generators_bus", ["generators_i"], ["x"]),
            ("generators_p_nom", ["generators_i"], [50.0]),
            ("loads_bus", ["loads_i"], ["x"]),
            ("loads_t_p_set", ["snapshots", "loads_t_p_set_i"], [[10.0], [30.0]]),
        ]:
            kind = str if isinstance(values[0], str) else float
            file.createVariable(name, kind, dimensions)[:] = np.array(
                values, object if kind is str else float
            )
        file["snapshots_snapshot"].units = "hours since 2025-03-03 00:00:00"
    assert "held over shorter steps" in imported({}, "n.nc")
    assert of(run_it(), "g")["day_ahead_mwh"].tolist() == [10] * 12 + [30] * 12


@pytest.mark.parametrize(
    ("cells", "sold_mwh"),
    [
        ({"p_nom": 40, "p_min_pu": 0.25, "marginal_cost": 99}, 10),
        ({"p_nom": 10, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 99}, -10),
        ({"p_nom": 10, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 5}, 0),
        ({"p_nom": 10, "sign": -1, "marginal_cost": -99}, -10),
        ({"p_nom": 10_000, "sign": 0.001, "marginal_cost": 0.005}, 10),
        ({"p_nom": 5, "p_nom_extendable": True, "p_nom_opt": 8}, 8),
        ({"p_nom": 8, "carrier": "onwind", "p_max_pu": 0.5, "marginal_cost": 1}, 4),
        ({"p_nom": 8, "committable": True, "p_min_pu": 0.5, "min_up_time": 2}, 8),
        ({"p_nom": 8, "active": False}, 0),
    ],
)
def test_a_generator_runs_as_its_attributes_say(imported, cells, sold_mwh):
    imported(with_row("generators.csv", name="new", bus=3, **cells))
    rows = run_it().positions.groupby("agent")["day_ahead_mwh"].first()
    assert rows.filter(like="new").sum() == close(sold_mwh)


def test_links_between_two_buses_add_up_in_each_direction(imported):
    links = "name,bus0,bus1,p_nom,p_min_pu,efficiency\nx,1,3,4,0,0.9\ny,3,1,6,-0.5,1\n"
    assert "Links lose nothing, whatever their efficiency: x" in imported(
        NETWORK | {"links.csv": links}
    )
    link = run_it().flows.iloc[0]
    assert link[["capacity_mw", "reverse_capacity_mw", "day_ahead_mw"]].tolist() == close([7, 6, 7])


@pytest.mark.parametrize(
    ("table", "cells", "note"),
    [
        (
            "generators.csv",
            {"bus": 1, "p_nom": 1, "ramp_limit_up": 0.1},
            "ramp_limit_up of generators is left out: new",
        ),
        ("generators.csv", {"bus": 1, "p_nom": 1, "marginal_cost": 1e6}, "Costs are cut"),
        ("generators.csv", {"bus": 1, "p_nom": 1, "name": "=SUM(A1)"}, "=SUM(A1) as _SUM_A1_"),
        ("generators.csv", {"bus": 1, "p_nom": "inf", "name": "TSO"}, "TSO as TSO_2"),
        ("loads.csv", {"bus": 1, "p_set": -3}, "Output that must run"),
        ("buses.csv", {"carrier": "heat"}, "other carriers than electricity are left out: new"),
        ("stores.csv", {"bus": 1}, "All stores are left out: new"),
        ("global_constraints.csv", {"constant": 1}, "All global_constraints are left out: new"),
        ("storage_units.csv", {"bus": 1, "p_nom": 5, "inflow": 1}, "inflow of storage_units"),
    ],
)
def test_what_is_not_kept_is_listed_and_the_rest_runs(imported, table, cells, note):
    assert note in imported(with_row(table, **({"name": "new"} | cells)))
    assert run_it().manifest["audit"] == "passed"


@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
def test_the_commented_lines_bring_forecast_errors_and_the_later_markets(imported, tmp_path):
    shares = {"generators-p_max_pu.csv": ",3 onwind\n0,0.9\n1,0.4\n"}
    imported(with_row("generators.csv", name="3 onwind", bus=3, p_nom=50) | shares)
    assert not run_it().positions["imbalance_mwh"].round(6).any()
    path = tmp_path / "new/scenario.toml"
    path.write_text(re.sub(r"(?m)^# ", "", path.read_text()))
    run = run_it()
    for party in ("3_onwind", "three"):
        assert of(run, party)[["intraday_mwh", "imbalance_mwh"]].abs().sum().min() > 0.1
    assert run.positions["mfrr_mwh"].any()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"x.csv": "a\n1\n"}, "source: it has no buses"),
        (with_row("loads.csv", name="x", bus=9, p_set=1), "'x' is at '9', which is no bus"),
        (with_row("loads.csv", name="x", bus=1, p_set="a lot"), "row 'x', column p_set: 'a lot'"),
        (with_row("loads.csv", name="one", bus=1), "'one' has two rows"),
        (with_row("loads.csv", name="x", p_set=1), "'x' has no bus"),
        (with_row("lines.csv", name="x", bus0=1, bus1=2), "'x' has the reactance 0"),
        (with_row("lines.csv", name="x", bus0=1, bus1=2, type="t"), "calculate_dependent_values"),
        (NETWORK | {"loads-p_set.csv": ",three\n0,300\n"}, "not those of the snapshots"),
        (NETWORK | {"loads-p_set.csv": ",tree\n0,3\n1,3\n"}, "'tree' has a series of p_set"),
        (NETWORK | {"loads-p_set.csv": ",three\n0,300\n1,\n"}, "'three' has no value at 1"),
        (NETWORK | {"snapshots.csv": ",period,timestep\n0,2030,0\n"}, "investment periods"),
        (CASE | {"config.yaml": "a: !!python/object/apply:os.getcwd []"}, "not plain YAML"),
        (CASE | {"config.yaml": CONFIG.replace("time_step", "step")}, "time_step is missing"),
        (CASE | {"config.yaml": CONFIG.replace("03-04", "03-05")}, "no row for 2025-03-04 00:00"),
        (CASE | {"demand_df.csv": "t,city\n0,1\n"}, "'town' has no column in demand_df.csv"),
    ],
)
def test_a_wrong_source_is_refused_with_its_place_and_nothing_is_written(
    imported, tmp_path, files, message
):
    assert message in imported(files)
    assert not (tmp_path / "new").exists()


def test_an_import_replaces_no_file(imported):
    imported(NETWORK)
    assert "File exists. Choose another folder" in imported(NETWORK)


def test_an_assume_case_clears_at_fuel_and_carbon_costs(imported):
    """Hour h has a mean demand of 20 h + 5 MW. Wind gives 20 MW, and each plant 100."""
    notes = imported(CASE | {"industrial_dsm_units.csv": "name\nsteel\n"})
    assert "Left out: reserve" in notes
    assert "These files are left out: industrial_dsm_units.csv" in notes
    expected = [0] + [COAL_EUR_MWH] * 5 + [GAS_EUR_MWH] * 5 + [3000] * 13
    assert run_it().zones["day_ahead_eur_mwh"].tolist() == close(expected)


def test_assumes_zones_are_joined_by_the_sum_of_their_lines(imported):
    zonal = "complex_clearing, param_dict: {network_path: ., zones_identifier: zone_id}"
    grid = {
        "config.yaml": CONFIG + CONFIG.replace("base", "zonal").replace("pay_as_clear", zonal),
        "buses.csv": "name,zone_id\nnorth,N\nhill,N\nsouth,S\n",
        "lines.csv": "name,bus0,bus1,s_nom\na,north,south,30\nb,south,hill,20\nc,north,hill,1\n",
    }
    assert "start and end in one zone: c" in imported(CASE | grid, options="--case zonal")
    run = run_it()
    assert prices(run, 4) == close([COAL_EUR_MWH, GAS_EUR_MWH])
    assert run.flows["day_ahead_mw"][4] == close(50)
