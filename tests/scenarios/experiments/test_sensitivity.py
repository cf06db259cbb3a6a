"""`sensitivity` gives the indices that are known by pencil."""

import json
from math import pi, sin

import pytest
from helpers import EMPTY, close, wind
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.config.writing import as_toml
from scenarios.experiments import sensitivity

FEE, ACTUAL = "markets.settlement.fee_eur_mwh", "agents.wind.actual_mw"
PRICE, IDLE = "zones.A.imbalance_eur_mwh", "balancing.lost_load_eur_mwh"
FARM = {
    "zones": {"A": {"day_ahead_eur_mwh": 40, "imbalance_eur_mwh": 60}},
    "markets": {"day_ahead": {}, "settlement": {"fee_eur_mwh": 0}},
    "agents": {"wind": wind(40, 30)},
}

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def farm_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "farm.toml").write_text(
        as_toml({"format": 1, "start": "2024-01-15", "end": "2024-01-15", **FARM})
    )


def call(line):
    return CliRunner().invoke(app, ["sensitivity", *line.split(), "--jobs", "1"])


def test_the_indices_of_ishigamis_function_are_the_published_ones(monkeypatch):
    """With a = 7 and b = 0.1 (Ishigami and Homma, 1990). Arithmetic stands in for the runs."""

    def measured(experiment, replications, folder, workers):
        def ishigami(table):
            x, y, z = (table["zones"]["A"][key] for key in keys)
            return sin(x) + 7 * sin(y) ** 2 + 0.1 * z**4 * sin(x)

        return [{"": {"f": ishigami(job.table)}} for (job,) in replications]

    keys = "day_ahead_eur_mwh", "imbalance_eur_mwh", "intraday_eur_mwh"
    monkeypatch.setattr(sensitivity, "measured", measured)
    ranges = {f"zones.A.{key}": (-pi, pi) for key in keys}
    ranking = gc.sensitivity("farm.toml", ranges, "f", samples=2048).tables["ranking"]
    assert ranking.index.tolist() == list(ranges)
    assert ranking.total_index.tolist() == close([0.5576, 0.4424, 0.2437], 0.015)
    assert ranking.first_order_index.tolist() == close([0.3139, 0.4424, 0], 0.015)
    assert (ranking.total_low < [0.5576, 0.4424, 0.2437]).all()
    assert (ranking.total_high > [0.5576, 0.4424, 0.2437]).all()


@pytest.mark.slow
def test_the_command_shares_a_sum_out_by_the_squares_of_its_ranges():
    """The farm pays 240 times the price plus the fee, and their ranges are as 2 to 1."""
    line = f"farm.toml --range {FEE}=0..10 --range {PRICE}=50..70 --range {IDLE}=5000..9000"
    told = call(f"{line} --measure profit.party.wind_eur --json")
    assert "This needs 320 runs of 1 day" in told.stderr
    found = json.loads(told.stdout)
    assert found["total_index"] == close({PRICE: 0.8, FEE: 0.2, IDLE: 0}, 0.03)
    assert [row["effect"] for row in found["ranking"]] == close([-240 * 20, -240 * 10, 0])


@pytest.mark.slow
def test_an_experiment_is_ranked_by_its_arms_difference_and_another_measure_needs_no_run(tmp_path):
    """What the fee costs depends on the error alone, though the price moves the profit more."""
    (tmp_path / "fee.toml").write_text(
        f'format = 1\nscenario = "farm.toml"\nprimary = ["profit_wind_brp_eur"]\n[arms.free]\n'
        f'[arms.fee]\n{FEE} = 2\n[draws.ranges]\n{ACTUAL} = [25, 35]\n"{PRICE}" = [50, 500]\n'
    )
    assert "This needs 32 runs" in call("fee.toml --samples 4 --dry-run").stdout
    assert not (tmp_path / "runs").exists()
    assert "fee, against free" in call("fee.toml --samples 4").stdout
    saved = json.loads((tmp_path / "runs/sensitivity-fee/sensitivity.json").read_text())
    assert [(row["key"], row["effect"]) for row in saved["ranking"]] == [
        (ACTUAL, close(24 * 2 * 10)),
        (PRICE, close(0)),
    ]
    again = call("fee.toml --samples 4 --measure mean_imbalance_mw")
    assert "32 of 32 runs were finished before" in again.stderr
    assert "No key moves mean_imbalance_mw" in again.stdout
    assert "32 of 64 runs were finished before" in call("fee.toml --samples 8").stderr


def test_a_run_that_fails_gives_no_indices():
    class Frail(gc.WindStrategy):
        def day_ahead_mw(self, outlook):
            return outlook.forecast_mw / (outlook.capacity_mw < 150)

    scenario = gc.load(EMPTY, FARM | {"agents.wind.strategy": Frail})
    ranges = {"agents.wind.capacity_mw": (100, 200)}
    with pytest.raises(gc.SimulationError, match=r"runs failed.*first had agents.wind.capacity_mw"):
        gc.sensitivity(scenario, ranges, "imbalance_mwh", samples=4, jobs=1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--measure imbalance_mwh", "name 1 to 40 keys to vary, as in --range"),
        (f"--range {FEE}=0..1", "name the one to explain"),
        (f"--range {FEE}=0..1 --measure imbalance", "Did you mean 'imbalance_mwh'"),
        (f"--range {FEE}=0-1 --measure imbalance_mwh", "write KEY=LOW..HIGH"),
        (f"--range {FEE}=-1..1 --measure imbalance_mwh", f"{FEE}=-1..1"),
        (f"--range {FEE}=0..1 --measure imbalance_mwh --samples 50", "such as 32 or 64"),
        (f"--range {FEE}=0..1 --measure imbalance_mwh --arm dual", "a scenario has no arms"),
        (f"--range {FEE}=0..1 --measure imbalance_mwh --set {FEE}=3", "fixes it"),
    ],
)
def test_bad_input_is_named(line, message):
    told = call(f"farm.toml {line}")
    assert (told.exit_code, message in " ".join(told.stderr.split())) == (2, True), told.stderr
