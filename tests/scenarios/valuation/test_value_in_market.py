"""A run as the source of prices, and the asset as an agent."""

import pandas as pd
import pytest
from helpers import close, of, pencil, producer, retailer, write_series

import gateclosure as gc

pytestmark = pytest.mark.filterwarnings("ignore:No prices were given")

IDEAL = {"kind": "battery", "power_mw": 1, "energy_mwh": 1, "efficiency": 1, "initial_share": 0}
# Nights clear at 20, and 18:00 at 100. 10 MW less load then would bring that hour down to 50.
PEAKY = """format = 1
start = 2024-01-15
end = 2024-01-24
data.files = ["load.csv"]
[zones.A]
[markets.day_ahead]
[agents]
town = { kind = "retailer", zone = "A", forecast_mw = "load_mw", actual_mw = "load_mw" }
base = { kind = "producer", zone = "A", capacity_mw = 200, marginal_cost_eur_mwh = 20 }
mid = { kind = "producer", zone = "A", capacity_mw = 100, marginal_cost_eur_mwh = 50 }
peak = { kind = "producer", zone = "A", capacity_mw = 100, marginal_cost_eur_mwh = 100 }
"""


@pytest.fixture
def peaky(tmp_path):
    write_series(tmp_path / "load.csv", load_mw=([100] * 18 + [310] + [100] * 5) * 10)
    (tmp_path / "peaky.toml").write_text(PEAKY)
    return tmp_path / "peaky.toml"


def test_a_run_folder_gives_its_prices(peaky, tmp_path):
    gc.run(gc.load(peaky), out=tmp_path / "run")
    for found in (
        gc.value("battery", {"asset": IDEAL, "backcasts": []}, data=tmp_path / "run"),
        gc.value(tmp_path / "run", {"asset": IDEAL, "backcasts": []}),
    ):
        assert found.headline["operating_profit_eur"] == close(10 * 80)
        assert not found.as_dict()["generated"]


def test_a_runs_markets_come_with_their_volumes(norway):
    with pytest.warns(gc.InputWarning):
        found = gc.value(
            norway.path, {"zone": "NO2", "asset.power_mw": 1e5, "asset.energy_mwh": 4e5}
        )
    assert list(found.tables["markets"].index) == [
        "day_ahead",
        "intraday",
        "imbalance",
        "mfrr_up",
        "mfrr_down",
    ]
    zone = norway.zones.query("zone == 'NO2'").reset_index()
    assert found.hours.imbalance_energy_eur_mwh.tolist() == zone.imbalance_eur_mwh.tolist()
    assert (found.hours.mfrr_up_reserve_mw <= zone.reserve_up_mw + 1e-3).all()
    assert found.hours.intraday_sold_mw[zone.intraday_eur_mwh.isna()].sum() == close(0)


def test_under_dual_pricing_the_imbalance_price_is_not_for_sale():
    run = gc.run(pencil({"markets.settlement.pricing": "dual"}))
    assert list(gc.value(run.path, {"backcasts": []}).tables["markets"].index) == ["day_ahead"]


@pytest.mark.slow
def test_a_large_battery_eats_the_margin_that_a_small_one_earns(peaky, tmp_path):
    simulation = {"scenario": peaky, "power_mw": [1, 50]}
    keys = {"asset": IDEAL, "end": "2025-01-01", "backcasts": [], "simulation": simulation}
    table = gc.value("battery", keys, out=tmp_path / "out").tables["simulation"]
    per_mw = table.div(table.index, axis=0)
    assert per_mw.bound_eur.tolist() == close([800, 800])
    # It has to learn the prices first, which costs it a day or two.
    assert 640 - 1e-6 <= per_mw.earned_eur[1] <= 800
    assert per_mw.earned_eur[50] < per_mw.earned_eur[1] / 2
    assert (table.earned_eur <= table.bound_at_own_prices_eur + 1e-6).all()
    assert (tmp_path / "out/simulation.png").exists()


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_cars_feed_the_grid_in_a_run_and_pass_its_audit(tmp_path, step_minutes):
    data = write_series(tmp_path / "l.csv", load_mw=([100] * 21 + [400] + [100] * 2) * 4)
    cars = {"kind": "v2g_fleet", "cars": 2000, "cost_eur_mwh": 1}
    agents = {
        "town": retailer("load_mw", "load_mw"),
        "base": producer(200, 20),
        "peak": producer(400, 100),
        "fleet": {"kind": "der_aggregator", "zone": "A", "assets": {"cars": cars}},
    }
    run = gc.run(
        pencil({"agents": agents, "end": "2024-01-18", "step_minutes": step_minutes}, data)
    )
    evening = of(run, "fleet").metered_mwh[pd.Timestamp("2024-01-17T20:00Z") :]
    assert evening.iloc[: 60 // step_minutes].sum() > 15  # of the 20 MW of chargers
    assert run.storage.stored_mwh.iloc[-1] == close(0)
