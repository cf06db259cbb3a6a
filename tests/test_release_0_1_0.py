"""What was written with version 0.1.0, or for it, keeps working. These tests stay for good."""

import inspect
import json
import re
import runpy
import shutil
from operator import attrgetter
from pathlib import Path

import pytest
from helpers import close
from typer.main import get_command
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

RELEASE = Path(__file__).with_name("data") / "release-0.1.0"
INTERFACE = json.loads((RELEASE / "interface.json").read_bytes())
# As that version gave them for its own folder.
ROWS = {
    **{"zones": 46, "positions": 161, "cash": 481, "agents": 9, "trades": 272, "flows": 23},
    **{"transformers": 23, "storage": 23, "conflicts": 0, "surveillance": 6, "blocks": 26},
}
NET_CASH_EUR = {
    **{"wind": 32934.56, "town": -173216.88, "hydro": 31193.84, "gas": 76730.66, "flex": 202.45},
    **{"mill": -2528.21, "grid": -12698.38, "exchange": 0.0, "tso": 47381.96},
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))


def call(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def succeed(command):
    result = call(command)
    assert result.exit_code == 0, result.stderr
    return result


def test_its_run_folder_opens_whole():
    run = gc.open_run("run")
    assert {table: len(getattr(run, table)) for table in ROWS} == ROWS
    assert run.net_cash_eur().to_dict() == close(NET_CASH_EUR, 0.005)
    assert run.aggregator_profit_eur().profit_eur.to_dict() == close({"flex": 202.45}, 0.005)
    assert not list(Path("run").glob(".*"))  # reading writes nothing


def test_its_run_is_explained_and_reported_from_its_own_figures():
    story = json.loads(succeed("explain run --agent wind --at '2024-03-31 19:00' --json").stdout)
    assert story["net_cash_eur"] == close(1718.17, 0.005)
    assert story["notice"] is None or "gateclosure 0.1.0" in story["notice"]
    succeed("report run --agent wind --at '2024-03-31 19:00'")
    html = Path("run/report.html").read_text(encoding="utf-8")
    assert ("1,718.17" in html, html.count(">holds<")) == (True, 5)


def test_its_experiment_is_reported_and_its_runs_are_replayed():
    succeed("report experiment")
    html = Path("experiment/report.html").read_text(encoding="utf-8")
    assert re.search(r"Profit of wind_brp, EUR</th><td>24,000</td><td><b>-480 ± 0</b>", html)
    (folder,) = Path("experiment/runs").glob("fee-*/seed-1")
    story = gc.explain(folder, "wind", "2024-01-15 08:00")
    assert (story.notice, story.as_dict()["net_cash_eur"]) == (None, close(40 * 40 - 10 * 62))


def test_its_experiment_file_carries_on_in_its_folder():
    before = Path("experiment/differences.csv").read_text(encoding="utf-8").splitlines()
    succeed("compare experiment.toml --jobs 1 --out experiment")
    after = Path("experiment/differences.csv").read_text(encoding="utf-8").splitlines()
    (wind,) = [line for line in before if "profit_wind_brp_eur" in line]
    assert wind in after


def test_its_scenario_file_keeps_its_rules():
    def kept(then, now):
        if not isinstance(then, dict):
            return then == now
        return all(key in now and kept(value, now[key]) for key, value in then.items())

    succeed("run scenario.toml --out new")
    assert kept(*(gc.open_run(folder).manifest["scenario"] for folder in ("run", "new")))


def test_its_folders_are_replaced_only_when_asked_and_the_users_files_never():
    mine = [Path("run/notes.txt"), Path("experiment/runs/notes.txt")]
    mine.append(min(Path("experiment/runs").glob("*/seed-0")) / "notes.txt")
    for path in mine:
        path.write_text("mine")
    other = "compare experiment.toml --jobs 1 --set agents.wind.actual_mw=35 --out experiment"
    for command in ("run pencil.toml --out run", other):
        assert "--overwrite" in call(command).stderr
        succeed(f"{command} --overwrite")
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert len(list(Path("experiment/runs").rglob("manifest.json"))) == 4
    assert len(gc.open_run("run").zones) == 24


@pytest.mark.parametrize("fault", ["cut short", "zeroed", "swapped"])
def test_a_damaged_table_is_named_though_it_has_no_hash(fault):
    content = Path("run/positions.parquet").read_bytes()
    faults = {
        "cut short": content[:500],
        "zeroed": content[:100] + bytes(2900) + content[3000:],
        "swapped": Path("run/zones.parquet").read_bytes(),
    }
    Path("run/positions.parquet").write_bytes(faults[fault])
    for command in ("explain run", "report run"):
        result = call(command)
        assert (result.exit_code, "positions.parquet: this file is" in result.stderr) == (2, True)


def test_a_program_that_uses_every_name_works(capsys):
    source = "".join(Path(name).read_text(encoding="utf-8") for name in ("program.py", "own.py"))
    assert set(INTERFACE["names"]) <= set(re.findall(r"gc\.(\w+)", source))
    runpy.run_path("program.py")
    assert capsys.readouterr().out == "It all works.\n"


@pytest.mark.parametrize(("name", "arguments"), INTERFACE["arguments"].items())
def test_a_function_keeps_its_arguments_and_needs_no_others(name, arguments):
    parameters = list(inspect.signature(attrgetter(name)(gc)).parameters.values())
    assert [parameter.name for parameter in parameters[: len(arguments)]] == arguments
    assert all(new.default is not new.empty for new in parameters[len(arguments) :])


@pytest.mark.parametrize(("words", "flags"), INTERFACE["flags"].items())
def test_a_command_keeps_its_flags(words, flags):
    command = get_command(app)
    for word in words.split():
        command = command.commands[word]
    assert set(flags) <= {flag for parameter in command.params for flag in parameter.opts}
