import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from helpers import generated_year
from typer.main import get_command
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


class CheckedError(Exception):
    """The input has passed, and the long part would begin."""


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["gateclosure"]]


def follow(name, capsys):
    """Do as the page says, and return all that is printed. A `text` block quotes some of it."""
    printed, names = "", {}
    for language, block in blocks(ROOT / name):
        if language == "python" and block.startswith("# mine.py"):
            with Path("mine.py").open("a") as file:
                file.write(block)
        elif language == "python":
            exec(block, names)
            printed += capsys.readouterr().out
        elif language == "text":
            assert " ".join(block.split()) in " ".join(printed.split())
        for words in commands(block) if language == "sh" else ():
            if words[0] != "classroom":  # it has tests of its own
                result = CliRunner().invoke(app, words, catch_exceptions=False)
                assert result.exit_code == 0, result.stderr
                printed += result.stdout
    return printed


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("README.md", "wind, in the hour from 2024-03-05 19:00 CET"),
        ("docs/learn/tutorial.md", r"Mean imbalance, MW[^\n]* down"),
        ("docs/how-to/explain.md", "hydro, in the hour"),
        ("docs/how-to/fork.md", r"0\.5 \[606"),
    ],
)
@pytest.mark.slow
def test_following_the_page_gives_what_it_says(name, expected, capsys):
    assert re.search(expected, follow(name, capsys))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("own-market", r"After late auction +120.0"),
        ("own-strategy", r"price, EUR/MWh +35.0 +\+7.50"),
        ("import", r"(?s)coast-hills .*enabled=false"),
    ],
)
@pytest.mark.slow
def test_the_pages_with_example_files_give_what_they_say(name, expected, capsys):
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    assert re.search(expected, follow(f"docs/how-to/{name}.md", capsys))


@pytest.mark.slow
def test_the_examples_on_deviating_and_learning_run(capsys):
    """Those that are named as files need PyTorch, which `make learning` installs."""
    names = {}
    for name in ("deviate", "learning"):
        for language, block in blocks(ROOT / f"docs/how-to/{name}.md"):
            exec(block if language == "python" and not block.startswith("#") else "", names)
    assert "It asks a markup of" in capsys.readouterr().out
    assert all(names["ended"].values())


def test_the_page_on_learning_has_every_observation_in_order():
    table = (ROOT / "docs/how-to/learning.md").read_text().split("## Observations")[1]
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`[^|]*)", table, re.MULTILINE)))
    assert tuple(names) == gc.env("starter", "wind").observation_names


def test_the_experiment_and_the_measures_of_the_page_on_robust_answers_run():
    page = dict(blocks(ROOT / "docs/how-to/robust.md"))
    Path("mine.py").write_text(page["python"])
    Path("asks.toml").write_text(page["toml"])
    keys = {"overrides": {"end": "2024-03-04"}, "warm_up_days": 0, "seeds": 2, "jobs": 1}
    with pytest.warns(gc.InputWarning):
        result = gc.compare(
            "asks.toml", measures=["mine.py:worst_hour_mwh", "mine.py:SpikeShare"], **keys
        )
    assert result.measures[["worst_hour_mwh", "spike_share.home"]].notna().all(axis=None)
    assert len(result.primary) == 2
    assert CliRunner().invoke(app, [*commands(page["sh"])[0], "--dry-run"]).exit_code == 0


def test_the_short_classes_on_those_pages_run():
    names = {}
    for name in ("own-market", "own-strategy"):
        for language, block in blocks(ROOT / f"docs/how-to/{name}.md"):
            exec(block if language == "python" else "", names)
    markets = {
        "markets.mine": {"kind": names["Auction"], "gate": "T-4h"},
        "markets.standby": {"kind": names["Standby"], "gate": "D-1 09:00"},
    }
    keys = {"end": gc.load("transformer").start, "agents.dso.strategy": names["Eager"]}
    assert gc.run(gc.load("transformer", keys)).transformers.bought_mwh.any()
    assert gc.run(gc.load("starter", markets)).positions.mine_mwh.any()


def test_the_page_of_commands_has_every_name_and_an_example_that_runs(capsys):
    page = ROOT / "docs/reference/commands.md"
    assert set(re.findall(r"gc\.(\w+)", page.read_text())) == {*gc.__all__, "plots"}
    exec(next(block for kind, block in blocks(page) if kind == "python"), {})
    assert "day_ahead 2024-03-03 12:00" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_command_has_real_flags_and_each_link_a_target(page):
    for words in (w for kind, block in blocks(page) if kind == "sh" for w in commands(block)):
        command = get_command(app)
        while hasattr(command, "commands"):
            command, words = command.commands[words[0]], words[1:]
        command.make_context(command.name, words)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert target.resolve().is_relative_to(ROOT.resolve())
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_no_page_names_the_folder_of_real_data_that_readers_lack():
    lessons = list(ROOT.glob("notebooks/*.ipynb"))
    assert [p.name for p in PAGES + lessons if "../shared" in p.read_text(encoding="utf-8")] == []


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert {f"version: {project['version']}", f"license: {project['license']}"} <= set(citation)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        pytest.param(words, id=f"{page.stem}-{number}")
        for page in PAGES
        if page.stem not in ("README", "tutorial", "explain", "own-classes", "your-wind-farm")
        and page.stem not in ("own-market", "own-strategy", "import")
        for number, words in enumerate(w for _, block in blocks(page) for w in commands(block))
        if words[0] in ("run", "compare") and not any(w.startswith("my_") for w in words)
    ],
)
def test_the_long_runs_of_the_other_pages_have_valid_input(words, monkeypatch):
    measures = [b for _, b in blocks(ROOT / "docs/how-to/robust.md") if b.startswith("# mine.py")]
    Path("mine.py").write_text(measures[0])

    def stop(*_):
        raise CheckedError

    monkeypatch.setattr("gateclosure.commands.progress.step_with_progress", stop)
    monkeypatch.setattr("scenarios.experiments.comparison.carry_out", stop)
    for file in filter(None, (re.fullmatch(r"(\w+)_(\d{4})\.csv", word) for word in words)):
        generated_year(file[1], int(file[2])).to_csv(file[0])
    with pytest.raises(CheckedError):
        CliRunner().invoke(app, [w.removesuffix(".toml") for w in words], catch_exceptions=False)


@pytest.mark.slow
def test_the_page_on_your_wind_farm_gives_the_cash_that_a_pencil_does():
    page = (ROOT / "docs/how-to/your-wind-farm.md").read_text(encoding="utf-8")
    hours = pd.date_range("2024-09-01", "2024-10-31 23:00", freq="h", tz="Europe/Copenhagen")
    prices = pd.DataFrame({"HourUTC": hours.tz_convert(None), "PriceArea": "DK1"})
    prices.assign(SpotPriceEUR=50).to_csv("Elspotprices.csv", sep=";", index=False)
    prices.assign(ImbalancePriceEUR=40).to_csv("RegulatingBalancePowerdata.csv", index=False)
    header = re.search(r"```csv\n(.*)", page)[1]
    rows = hours.strftime("%d.%m.%Y %H:%M;12400;11400,0")
    Path("farm.csv").write_text("\n".join([header, *rows]))
    Path("farm.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    for line in re.findall(r"^gateclosure (.*)", page, re.MULTILINE):
        assert CliRunner().invoke(app, line, catch_exceptions=False).exit_code == 0
    for run, deficit_eur_mwh in (("farm", 40), ("farm-dual", 50)):
        cash_eur = gc.open_run(f"runs/{run}").net_cash_eur()["my_farm"]
        assert cash_eur == pytest.approx(745 * (12.4 * 50 - deficit_eur_mwh - 0.13))
