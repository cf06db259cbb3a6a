"""A command replaces only what it wrote, and only once its new results are whole."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import TABLES, assert_same_tables, pencil
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.experiments.saved import open_comparison
from simulator.folders.written_files import PLAN, WrittenFiles

ONE_DAY = ["starter", "--set=end=2024-03-04"]
FEE = "markets.settlement.fee_eur_mwh"
COMPARE = ["compare", *ONE_DAY, "--seeds=1", "--jobs=1"]
# For each command: its words, those of the results to replace, and how to tell which are there.
COMMANDS = {
    "run": (
        ["run", *ONE_DAY, "--seed=2"],
        ["run", *ONE_DAY, "--seed=1"],
        lambda folder: gc.open_run(folder).manifest["seed"],
    ),
    "compare": (
        [*COMPARE, f"--vary={FEE}=2,3"],
        [*COMPARE, f"--vary={FEE}=1,3"],
        lambda folder: open_first_run(folder)["scenario"]["markets"]["settlement"]["fee_eur_mwh"],
    ),
    "value": (
        ["value", "--data=prices.csv", "--set=asset.energy_mwh=2", "battery.toml"],
        ["value", "--data=prices.csv", "--set=asset.energy_mwh=1", "battery.toml"],
        lambda folder: read_json(folder / "study.json")["settings"]["asset"]["energy_mwh"],
    ),
}
BATTERY = """
format = 1
zone = "A"
backcasts = []
asset = { kind = "battery", power_mw = 1, energy_mwh = 1 }
[markets.day_ahead]
"""
FRAGILE = """
import gateclosure as gc

class Fragile(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        raise ValueError("no bid")
"""

pytestmark = pytest.mark.filterwarnings("ignore:One seed is too few")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("battery.toml").write_text(BATTERY)
    Path("mine.py").write_text(FRAGILE)
    rows = (f"2024-05-06T{hour:02}:00+02:00,{10 + 7 * (hour % 5)}" for hour in range(24))
    Path("prices.csv").write_text("\n".join(["time,A_day_ahead_eur_mwh", *rows]))


def call(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def started(*words, **keys):
    command = [sys.executable, "-m", "gateclosure", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **keys)


def read_json(path):
    return json.loads(path.read_bytes())


def open_first_run(folder):
    comparison = open_comparison(folder)
    assert list(read_json(folder / "experiment.json")["arms"]) == comparison.arms
    assert comparison.arms[0] in (folder / "runs.csv").read_text()
    return comparison.run(comparison.arms[0], 0).manifest


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def scatter_own_files(folder, rng):
    """In every folder, under names that look like ours."""
    names = ["notes.txt", "mine.parquet", "prices.png", ".hidden", "runs/starter/zones.parquet"]
    names += ["runs/base-0123456789ab/seed-0/manifest.json", ".unfinished-1/a", "old.part"]
    own = {}
    for place in [folder, *(path for path in sorted(folder.rglob("*")) if path.is_dir())]:
        for name in rng.choice(names, 4, replace=False):
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            (place / name).write_bytes(content := rng.bytes(9))
            own[(place / name).relative_to(folder)] = content
    return own


_watchers = []
_CHANGES = {"open", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.truncate"}


def _notify(event, arguments):
    if _watchers and event in _CHANGES and (event != "open" or arguments[2] & 3 != os.O_RDONLY):
        watcher = _watchers.pop()  # so that it does not watch itself
        watcher()
        _watchers.append(watcher)


sys.addaudithook(_notify)


@contextmanager
def states_of(folder):
    """Copies of the folder as a kill would leave it, just before each change to any file."""
    states = []

    def copy():
        if folder.exists() and (not states or contents(states[-1]) != contents(folder)):
            states.append(shutil.copytree(folder, folder.with_name(f"killed-{len(states)}")))

    _watchers.append(copy)
    try:
        yield states
    finally:
        _watchers.clear()
    copy()


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_killed_at_any_point_a_folder_has_the_users_files_and_the_old_results_or_the_new(command):
    (new, old, version_in), rng, folder = COMMANDS[command], np.random.default_rng(0), Path("out")
    call(*old, "--out", folder)
    own = scatter_own_files(folder, rng)
    with states_of(folder) as states:
        assert call(*new, "--out", folder, "--overwrite").exit_code == 0
    halfway = [state for state in states if (state / PLAN).exists()]
    for state in [halfway[-1], *rng.choice(states, 1)]:
        again = shutil.copytree(state, state.with_name("again"))
        assert call(*new, "--out", again, "--overwrite").exit_code == 0
        assert contents(again).keys() == contents(folder).keys()
        assert own.items() <= contents(again).items()
        shutil.rmtree(again)
    versions = []
    for state in states:
        if command == "value":  # which has no reader of ours to complete a commit
            call(*new, "--out", state)
        versions.append(version_in(state))
        assert own.items() <= contents(state).items()
    assert versions == sorted(versions)
    assert set(versions) == {1, 2}


@pytest.mark.slow
def test_a_report_that_is_killed_leaves_the_users_files_and_a_whole_page():
    folder, page = Path("out"), Path("report.html")
    call("run", *ONE_DAY, "--out", folder)
    call("report", folder, "--at=2024-03-04 05:00")
    own, old = scatter_own_files(folder, np.random.default_rng(3)), contents(folder)[page]
    with states_of(folder) as states:
        assert call("report", folder, "--at=2024-03-04 06:00").exit_code == 0
    new = contents(folder)[page]
    assert old != new
    halfway = [state for state in states if (state / PLAN).exists()]
    for state in states:
        gc.open_run(state)
        assert contents(state)[page] in ([new] if state in halfway else [old, new])
        assert own.items() <= contents(state).items()
    assert call("report", halfway[0], "--at=2024-03-04 05:00").exit_code == 0
    assert contents(halfway[0]).keys() == contents(folder).keys()


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_that_was_killed_in_a_new_folder_can_be_repeated(command):
    (new, _, version_in), rng = COMMANDS[command], np.random.default_rng(1)
    with states_of(Path("out")) as states:
        call(*new, "--out", "out")
    unfinished = states[: len(states) // 2]
    claimed = [state for state in unfinished if WrittenFiles(state).kind]
    for state in rng.choice(claimed, 2, replace=False):
        own = scatter_own_files(state, rng)
        assert call(*new, "--out", state).exit_code == 0
        assert version_in(state) == 2
        assert own.items() <= contents(state).items()


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_process_holds_its_folder_until_it_is_killed(command):
    (new, old, version_in), folder = COMMANDS[command], Path("out")
    call(*old, "--out", folder)
    own, record = scatter_own_files(folder, np.random.default_rng(2)), WrittenFiles(folder)
    record.write_draft("left over", b"")  # which goes once the process has the lock
    with started(*new, "--out", folder, "--overwrite") as process:
        try:
            while record.draft_path("left over").exists() and process.poll() is None:
                time.sleep(0.002)
            psutil.Process(process.pid).suspend()
            second = call(*old, "--out", folder, "--overwrite")
        finally:
            process.kill()
    assert (second.exit_code, "another command is writing" in second.stderr) == (2, True)
    assert version_in(folder) == 1
    assert call(*new, "--out", folder, "--overwrite").exit_code == 0
    assert version_in(folder) == 2
    assert own.items() <= contents(folder).items()


@pytest.mark.slow
@pytest.mark.parametrize("is_new", [True, False], ids=["new folder", "earlier results"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_names_the_path_and_the_same_command_then_works(command, is_new):
    import resource

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))  # the manifest still fits

    new, old, version_in = COMMANDS[command]
    words = [*new, "--out", "out", *["--overwrite"] * (not is_new)]
    if not is_new:
        call(*old, "--out", "out")
    with started(*words, preexec_fn=fill_the_disk, text=True) as process:
        message = process.stderr.read()
    assert (process.returncode, "Traceback" in message) == (1, False)
    assert any(f".{end}: cannot be written (File too" in message for end in ("parquet", "png"))
    assert is_new or version_in(Path("out")) == 1
    assert call(*words).exit_code == 0
    assert version_in(Path("out")) == 2


def test_a_model_holds_its_folder_until_it_ends_or_nothing_refers_to_it():
    model = gc.build(pencil(), seed=1, out="out")
    with pytest.raises(gc.InputError, match=r"another command is writing.*abandon"):
        gc.run(pencil(), seed=2, out="out", overwrite=True)
    assert model.finish().manifest["seed"] == 1
    gc.build(pencil(), seed=3, out="out", overwrite=True).step()
    assert gc.run(pencil(), seed=4, out="out", overwrite=True).manifest["seed"] == 4


def test_a_run_that_fails_or_is_abandoned_leaves_the_earlier_one_as_it_was():
    gc.report(gc.run(pencil(), out="out"))
    before = {name: content for name, content in contents("out").items() if name.name[0] != "."}
    with pytest.raises(gc.SimulationError, match="no bid"):
        gc.run(pencil({"agents.wind.strategy": "mine.py:Fragile"}), out="out", overwrite=True)
    model = gc.build(pencil({"end": "2024-01-17"}), out="out", overwrite=True)
    while not model.days_closed:
        model.step()
    model.abandon("enough")
    with pytest.raises(gc.InputError, match=r"incomplete \(enough\)"):
        model.finish()
    assert before.items() <= contents("out").items()
    assert not list(Path("out").glob("*.part"))


def test_an_experiment_whose_runs_fail_leaves_the_earlier_results():
    call(*COMPARE, f"--vary={FEE}=1,2", "--out=out")
    vary = "--vary=agents.wind.strategy=point,mine.py:Fragile"
    result = call(*COMPARE, vary, "--out=out", "--overwrite")
    assert (result.exit_code, "keeps its earlier results" in result.stderr) == (1, True)
    assert COMMANDS["compare"][2](Path("out")) == 1


@pytest.mark.slow
def test_a_new_experiment_takes_away_the_old_ones_runs_and_nobody_elses():
    call(*COMPARE, f"--vary={FEE}=1,2", "--out=here")
    call("run", *ONE_DAY, "--out=here/runs/starter")
    shutil.copytree(next(Path("here/runs").glob("*-1-*")), "here/runs/kept-0123456789ab")
    call(*COMPARE, f"--vary={FEE}=3,4", "--out=here", "--overwrite")
    left = sorted(path.name.rsplit("-", 1)[0] for path in Path("here/runs").iterdir())
    arms = [f"markets-settlement-fee-eur-mwh-{fee}" for fee in (3, 4)]
    assert left == ["kept", *arms, "starter"]


def test_a_users_file_under_one_of_our_names_is_never_replaced():
    run = gc.run(pencil(), out="out")
    for name in ("overview.png", "report.html"):
        Path("out", name).write_text("mine")
    before = contents("out")
    for words, name in (
        (["run", *ONE_DAY, "--out=out", "--overwrite"], "overview.png"),
        (["report", run.path], "report.html"),
    ):
        result = call(*words)
        assert result.exit_code == 2
        assert f"{name}: gateclosure did not write this file" in result.stderr
    gc.run(pencil(), out="out", overwrite=True)
    assert all(contents("out")[Path(n)] == before[Path(n)] for n in ("overview.png", "report.html"))


@pytest.mark.slow
def test_a_file_of_ours_that_the_user_edited_is_kept():
    call(*COMPARE, f"--vary={FEE}=1,2", "--out=out")
    call("report", "out")
    for name in ("findings.md", "report.html"):
        Path("out", name).write_text("my remarks")
    assert "kept as findings.md.bak" in call(*COMPARE, f"--vary={FEE}=1,2", "--out=out").stderr
    assert Path("out/findings.md.bak").read_text() == "my remarks"
    assert Path("out/report.html").read_text() == "my remarks"


def test_an_edited_overview_is_set_aside_even_after_a_run_that_wrote_none():
    call("run", *ONE_DAY, "--out=out")
    Path("out/overview.png").write_text("my arrows")
    gc.run(pencil(), out="out", overwrite=True)
    assert call("run", *ONE_DAY, "--out=out", "--overwrite").exit_code == 0
    assert Path("out/overview.png.bak").read_text() == "my arrows"


def test_a_run_is_complete_only_with_its_overview(monkeypatch):
    def full_disk(run):
        raise OSError("No space left on device")

    gc.run(pencil(), seed=1, out="old")
    with monkeypatch.context() as patch:
        patch.setattr("gateclosure.plots.overview.overview_png", full_disk)
        assert call("run", *ONE_DAY, "--out=old", "--overwrite").exit_code == 1
        assert call("run", *ONE_DAY, "--out=new").exit_code == 1
    assert gc.open_run("old").manifest["seed"] == 1
    assert call("run", *ONE_DAY, "--out=new").exit_code == 0


def test_a_refusal_leaves_no_trace_in_a_users_folder():
    before = contents(".")
    for words, _, _ in COMMANDS.values():
        assert "holds other files" in call(*words, "--out=.", "--overwrite").stderr
    assert contents(".") == before


def test_a_strangers_plan_reaches_nothing_outside_the_folder():
    gc.run(pencil(), out="out")
    Path("out/link").symlink_to(Path.cwd())
    record, digest = WrittenFiles(Path("out")), sha256(BATTERY.encode()).hexdigest()
    outside = ["../battery.toml", "link/battery.toml", str(Path("battery.toml").resolve())]
    record.append(dict.fromkeys(outside, digest))
    record.write_draft("link/new.txt", b"theirs")
    plan = {"files": {**dict.fromkeys(outside), "link/new.txt": digest}}
    Path("out", PLAN).write_text(json.dumps(plan))
    gc.open_run("out")
    gc.run(pencil(), out="out", overwrite=True)
    assert Path("battery.toml").exists()
    assert not Path("new.txt").exists()


def cut_short(path, _):
    path.write_bytes(path.read_bytes()[:300])


def zeroed(path, _):
    content = path.read_bytes()
    path.write_bytes(content[:8] + bytes(100) + content[108:])


def swapped(path, other_run):
    shutil.copy(other_run / path.name, path)


def emptied(path, _):
    path.write_bytes(b"")


def deleted(path, _):
    path.unlink()


@pytest.mark.parametrize("harm", [cut_short, zeroed, emptied, deleted, swapped])
def test_a_damaged_or_swapped_table_is_named(harm):
    good, other = gc.run(pencil()), gc.run(pencil({"agents.wind.actual_mw": 35}))
    for table in ("zones", "positions", "cash", "trades") if harm is swapped else TABLES:
        folder = shutil.copytree(good.path, Path(table))
        opened_before = gc.open_run(folder)
        harm(folder / f"{table}.parquet", other.path)
        with pytest.raises(gc.InputError, match=rf"{table}\.parquet: "):
            getattr(opened_before, table)
        for command in ("explain", "report", "value"):
            result = call(command, folder)
            assert (result.exit_code, f"{table}.parquet: " in result.stderr) == (2, True)


def test_the_manifest_has_the_hash_of_each_table():
    run = gc.run(pencil())
    hashes = {p.name: sha256(p.read_bytes()).hexdigest() for p in run.path.glob("*.parquet")}
    assert run.manifest["table_sha256"] == hashes
    assert len(hashes) == len(TABLES)


def test_a_result_never_reads_the_tables_of_the_run_that_replaced_it():
    first = gc.run(pencil(), out="out")
    gc.run(pencil({"agents.wind.actual_mw": 35}), out="out", overwrite=True)
    with pytest.raises(gc.InputError, match="another has taken its place"):
        first.net_cash_eur()


@pytest.mark.slow
def test_compare_names_and_repeats_the_runs_that_are_damaged_or_swapped():
    def compare():
        return gc.compare(pencil(), {FEE: [1, 2, 3]}, seeds=2, jobs=1, out="out")

    with pytest.warns(gc.InputWarning, match="2 seeds"):
        before = compare()
    (one, two, three), kept = before.arms, contents("out")
    zeroed(before.run(one, 1).table_path("positions"), None)
    cut_short(before.run(three, 1).path / "manifest.json", None)
    paths = before.run(one, 0).path, before.run(two, 0).path
    for source, target in ((paths[0], "aside"), (paths[1], paths[0]), ("aside", paths[1])):
        Path(source).rename(target)
    assert "not the run that the experiment wrote" in call("report", "out").stderr

    with pytest.warns(gc.InputWarning) as caught:
        after = compare()
    repeated = [str(w.message).partition(": ")[0] for w in caught if "repeated" in str(w.message)]
    assert sorted(Path(path).name for path in repeated) == ["manifest.json"] * 3 + [
        "positions.parquet"
    ]
    assert {n: c for n, c in kept.items() if n.name[0] != "."}.items() <= contents("out").items()
    assert_same_tables(after.run(two, 0), gc.run(pencil({FEE: 2})))
