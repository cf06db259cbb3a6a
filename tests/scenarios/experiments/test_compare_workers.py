"""An experiment gives the same tables wherever it runs, and however it was stopped."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from helpers import assert_same_tables, write_series

import gateclosure as gc
from gateclosure.printing.comparison import as_csv
from scenarios.experiments.comparison import carry_out
from scenarios.experiments.definition import define
from scenarios.experiments.folder import ExperimentFolder
from scenarios.experiments.jobs import Job, run_job
from scenarios.experiments.preparation import prepare

VARY = {"markets.settlement.pricing": ["single", "dual"]}
# Notes each run that starts. It holds those after the third while `hold` exists, and kills its
# own process as long as `poison` has letters left.
WITNESS = """
import os, pathlib, signal, time
import gateclosure as gc

HERE = pathlib.Path(__file__).parent

class Witness(gc.WindStrategy):
    has_started = False

    def day_ahead_mw(self, outlook):
        if not self.has_started and (HERE / "starts").exists():
            self.has_started = True
            with (HERE / "starts").open("a") as starts:
                starts.write("x")
                is_late = starts.flush() or starts.tell() > 3
            while is_late and (HERE / "hold").exists():
                time.sleep(0.05)
            for dose in HERE.glob("poison*"):
                try:
                    dose.unlink()
                except FileNotFoundError:
                    continue
                os.kill(os.getpid(), signal.SIGKILL)
        return outlook.forecast_mw
"""
KEYS = {"end": "2024-03-04", "agents.wind.strategy": "witness.py:Witness"}

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "witness.py").write_text(WITNESS)
    write_series("load.csv", "2024-03-03T23:00Z", home_load_actual_mw=range(560, 584))


def compare(**keys):
    return gc.compare("starter", VARY, seeds=3, overrides=KEYS, data="load.csv", **keys)


def assert_identical(one, other):
    for table in ("measures", "differences", "failures"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
    assert_same_tables(one.run(one.arms[1], 2), other.run(other.arms[1], 2))


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.slow
def test_one_job_two_jobs_and_a_dask_cluster_give_identical_tables(tmp_path):
    distributed = pytest.importorskip("distributed")
    one = compare(jobs=1)
    assert one.differences.difference.abs().max() > 1
    assert_identical(one, compare(jobs=2))

    # The workers get no look at the disk: the user's files are gone before they start.
    experiment = define("starter", VARY, KEYS, "load.csv", 3, None)
    jobs, folder = prepare(experiment), ExperimentFolder(tmp_path / "dask", experiment)
    for name in ("witness.py", "load.csv"):
        (tmp_path / name).unlink()
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        assert_identical(
            one, carry_out(experiment, jobs, folder, scheduler=cluster.scheduler_address)
        )
        assert cluster.scheduler.task_prefixes["run_packed"].state_counts["memory"] == 6


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_stopped_experiment_carries_on_without_repeating_finished_runs(tmp_path, how):
    expected = as_csv(compare(jobs=1).differences)
    starts, hold = tmp_path / "starts", tmp_path / "hold"
    starts.touch()
    hold.touch()
    command = [sys.executable, "-m", "gateclosure", "compare", "starter", "--seeds=3", "--jobs=2"]
    command += ["--data=load.csv", "--vary=markets.settlement.pricing=single,dual"]
    command += [f"--set={key}={value}" for key, value in KEYS.items()]

    def finished():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*/runs/*/*/cash*")}

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell passes on "ignore"

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=hear_ctrl_c
    ) as process:
        try:
            wait_until(lambda: len(finished()) == 3 and starts.stat().st_size == 5)
            workers = psutil.Process(process.pid).children(recursive=True)
            (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
            wait_until(lambda: not any(map(is_alive, workers)))
            process.wait(120)
        finally:
            hold.unlink()
        message = process.stderr.read()
    if how == signal.SIGINT:
        assert (process.returncode, "Traceback" in message) == (130, False)
        assert "3 of 6 runs are kept" in message

    before = finished()
    starts.write_text("")
    subprocess.run(command, check=True, capture_output=True)
    assert starts.stat().st_size == 3
    assert before.items() <= finished().items()
    assert (tmp_path / "runs/compare-starter/differences.csv").read_text() == expected


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_the_run_of_a_killed_worker_is_tried_again(tmp_path):
    expected = compare(jobs=1)
    for name in ("starts", "poison"):
        (tmp_path / name).touch()
    assert_identical(expected, compare(jobs=2))
    assert (tmp_path / "starts").stat().st_size == 7


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_is_reported(tmp_path):
    for name in ("starts", "poison1", "poison2"):
        (tmp_path / name).touch()
    vary = {"agents.wind.strategy": ["point", "witness.py:Witness"]}
    with pytest.warns(RuntimeWarning, match="Witness', seed 0: its worker died twice"):
        result = gc.compare("starter", vary, seeds=1, overrides=KEYS, jobs=2)
    assert result.measures.mean_imbalance_mw.isna().tolist() == [False, True]


def test_a_worker_with_another_version_refuses():
    assert "another version" in run_job(Job("arm", 0, "starter", {}, {}, "older")).error


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import gateclosure as gc\n"
        f"print(len(gc.compare('starter', {VARY}, seeds=1, jobs=2, overrides={KEYS}).failures))"
    )
    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "0\n")
