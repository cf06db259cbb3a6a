import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

ROOT = Path(__file__).parents[1]


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert "day_ahead 2024-03-03 12:00" in capsys.readouterr().out


def test_the_page_on_your_wind_farm_gives_the_cash_that_a_pencil_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/your-wind-farm.md").read_text(encoding="utf-8")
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
