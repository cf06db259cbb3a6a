import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import close
from published_auctions import FULL_LINE, PINSON, PINSON_OWNERS, WITHOUT_BLOCKS
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

HEADER = "id,side,zone,period,volume_mw,price_eur_mwh\n"
ONE_DAY = ["starter", "--set", "end=2024-03-04"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def cleared(tmp_path, orders, lines=None):
    (tmp_path / "orders.csv").write_text(HEADER + orders)
    (tmp_path / "lines.csv").write_text(f"from,to,capacity_mw\n{lines or ''}")
    return call("clear", "orders.csv", "--lines", "lines.csv", "--json")


def test_run_prints_a_summary_and_saves_a_figure(tmp_path):
    result = call("run", *ONE_DAY, "--seed", "4")
    assert result.exit_code == 0
    run = gc.open_run("runs/starter")
    assert f"{run.net_cash_eur()['wind']:,.2f}" in result.stdout
    assert f"{run.positions.day_ahead_mwh.clip(0).sum():,.1f}" in result.stdout
    assert "Audit passed" in result.stdout
    assert "Trading" in result.stderr
    assert (tmp_path / "runs/starter/overview.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_run_gets_its_own_folder_or_is_refused():
    call("run", *ONE_DAY, "--seed", "1")
    call("run", *ONE_DAY, "--seed", "2")
    assert call("run", *ONE_DAY, "--out", "runs/starter").exit_code == 2
    assert [gc.open_run(f"runs/starter{n}").manifest["seed"] for n in ("", "-2")] == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "norwya"], "Did you mean 'norway'?"),
        (["run", "--set", "end"], "KEY=VALUE"),
        (["run", "--set", "markets.mfrr.[/gate]=1"], "markets.mfrr.[/gate]: unknown key"),
        (["run", "--data", "none.csv"], "none.csv: cannot be read"),
        (["run", "--seed", "-1"], "seed: -1"),
        (
            ["init", "sweden"],
            "Choose from: classroom, denmark, mesh, nordics, norway, passive-balancing, portfolio",
        ),
        (["clear", "none.csv"], "none.csv: cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(tmp_path, arguments, message):
    result = call(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_names_are_printed_and_drawn_as_text(tmp_path):
    call("init", "starter")
    text = (tmp_path / "starter.toml").read_text().replace("[zones.home]", "[zones.'[/b] $^^$']")
    (tmp_path / "starter.toml").write_text(text.replace('zone = "home"', "zone = '[/b] $^^$'"))
    assert "[/b] $^^$" in call("run", "starter.toml", *ONE_DAY[1:]).stdout


def test_init_copies_a_scenario_that_list_names_and_keeps_an_edited_one(tmp_path):
    names = [line.split()[0] for line in call("list").stdout.splitlines()]
    assert names == [
        "classroom",
        "denmark",
        "mesh",
        "nordics",
        "norway",
        "passive-balancing",
        "portfolio",
        "starter",
        "transformer",
    ]
    assert call("init").exit_code == 0
    assert gc.load("norway.toml").model_dump() == gc.load("norway").model_dump()
    (tmp_path / "norway.toml").write_text("edited")
    assert call("init").exit_code == 2
    assert (tmp_path / "norway.toml").read_text() == "edited"


def result_of(tmp_path, example):
    orders, lines = (
        pd.DataFrame(rows).to_csv(header=False, index=False)
        for rows in (example.orders, example.lines)
    )
    return json.loads(cleared(tmp_path, orders, lines).stdout)


@pytest.mark.parametrize("example", WITHOUT_BLOCKS.values(), ids=WITHOUT_BLOCKS)
def test_a_published_auction_without_blocks_gives_its_exact_result(tmp_path, example):
    result = result_of(tmp_path, example)
    assert result["prices_eur_mwh"] == example.prices_eur_mwh
    assert example.accepted_mw.items() <= result["accepted_mw"].items()


def test_pinsons_auction_gives_each_owner_its_surplus(tmp_path):
    result = result_of(tmp_path, PINSON)
    gain_eur = {
        name: abs(price - 37.5) * result["accepted_mw"][name] for name, *_, price in PINSON.orders
    }
    for owner, (names, surplus_eur) in PINSON_OWNERS.items():
        assert sum(gain_eur[name] for name in names.split()) == close(surplus_eur), owner
    assert (result["volume_mw"], result["welfare_eur_h"]) == ([995], [94_817.5])


def test_a_full_line_earns_the_gap_between_its_prices(tmp_path):
    result = result_of(tmp_path, FULL_LINE)
    assert result["flows"][0]["flow_mw"] == [-500]
    assert result["congestion_rent_eur_h"] == [500 * (100 - 50)]


def test_every_order_appears_once_with_the_price_of_its_own_period(tmp_path):
    rows = []
    for hour in np.random.default_rng(0).permutation(24):
        rows += [f"s{hour},sell,A,{hour},20,{hour + 10}", f"d{hour},buy,A,{hour},5,99"]
        rows += [f"dear{hour},sell,A,{hour},7,500", f"empty{hour},buy,A,{hour},0,99"]
    result = json.loads(cleared(tmp_path, "\n".join(rows)).stdout)
    assert result["prices_eur_mwh"] == {"A": list(range(10, 34))}
    assert len(result["accepted_mw"]) == len(rows)
    for name, _, _, hour, volume_mw, _ in (row.split(",") for row in rows):
        assert result["order_prices_eur_mwh"][name] == int(hour) + 10
        assert result["accepted_mw"][name] == (5 if name.rstrip("0123456789") in ("s", "d") else 0)
        assert result["accepted_mw"][name] + result["rejected_mw"][name] == float(volume_mw)


def test_two_rows_give_a_line_a_limit_each_way(tmp_path):
    orders = "a,sell,A,0,99,1\nb,buy,B,0,99,9\nc,sell,B,1,99,1\nd,buy,A,1,99,9"
    result = json.loads(cleared(tmp_path, orders, "A,B,10\nB,A,3").stdout)
    assert result["flows"] == [{"from": "A", "to": "B", "flow_mw": [10, -3]}]
    assert "period 1" in call("clear", "orders.csv", "--lines", "lines.csv").stdout


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("a,bid,A,0,1,1", "orders.csv, line 2, column side: 'bid' is not a side"),
        ("a,buy,A,0,-1,1", "line 2, column volume_mw: '-1' is negative"),
        ("a,buy,A,0,1,nan", "line 2, column price_eur_mwh: 'nan' is not a number"),
        ("a,buy,A,0.5,1,1", "column period: '0.5' is not whole"),
        ("a,buy,A,0,1,1\na,sell,A,0,1,1", "line 3, column id: 'a' is on line 2 too"),
        ("a,buy,A,0,1,1\nb,sell,a,0,1,1", "differ only in letter case"),
        ("", "no orders"),
    ],
)
def test_a_bad_order_file_is_refused(tmp_path, orders, message):
    result = cleared(tmp_path, orders)
    assert result.exit_code == 2
    assert message in result.stderr


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_runs_that_start_together_get_a_folder_each():
    command = [sys.executable, "-m", "gateclosure", "run", *ONE_DAY, "--seed"]
    runs = [subprocess.Popen([*command, seed], stdout=subprocess.DEVNULL) for seed in "12"]
    assert [run.wait() for run in runs] == [0, 0]
    assert {gc.open_run(f"runs/starter{n}").manifest["seed"] for n in ("", "-2")} == {1, 2}


def test_a_users_agents_py_is_named_when_it_hides_ours(tmp_path):
    (tmp_path / "agents.py").write_text("")
    assert (
        "agents.py hides gateclosure's own"
        in python("-c", "import gateclosure as gc; gc.load").stderr
    )


def test_a_users_folder_of_scenarios_hides_nothing(tmp_path):
    (tmp_path / "scenarios").mkdir()
    assert python("-m", "gateclosure", "list").stdout.startswith("classroom")


def test_the_command_line_starts_without_the_engine():
    check = "import sys, gateclosure.cli; print({'numpy', 'mesa', 'pandas'} & set(sys.modules))"
    assert python("-c", check).stdout == "set()\n"
