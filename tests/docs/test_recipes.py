"""Each recipe of the page on extending gives the numbers that it claims."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import close, of, received_eur, write_series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

PAGE = (Path(__file__).parents[2] / "docs/how-to/own-classes.md").read_text(encoding="utf-8")
CLAIMS = re.findall(
    r"^gateclosure (run .*)\n```\n\n.*`(\w+)` gets (.*) = (.*) EUR\.$", PAGE, re.MULTILINE
)
BOILER = {"zone": "A", "power_mw": 4, "value_eur_mwh": 45}
FARM = {"zone": "A", "forecast_mw": 40, "actual_mw": 30, "capacity_mw": 50}
ONE_ROUND = {"markets.intraday.rounds": []}


@pytest.fixture(autouse=True)
def _the_files_of_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        with Path(name).open("a") as file:
            file.write(text)


def own(base, *members):
    """The name of a subclass of one of the page's classes."""
    with Path("mine.py").open("a") as file:
        file.write("\n    ".join([f"\nclass Own({base}):", *(members or ["pass"])]) + "\n")
    return "mine.py:Own"


def run_small(keys, data=(), seed=None):
    return gc.run(gc.load("small.toml", keys, data=data), seed)


def run_boiler(*members, keys=None, data=(), **settings):
    agent = BOILER | settings | {"kind": own("Boiler", *members)}
    return run_small({"agents.boiler": agent, **(keys or {})}, data)


def run_farm(assets, *members, keys=None):
    """`assets` is the source of the list that `set_up` returns."""
    set_up = (
        "def set_up(self, inputs):\n"
        "        self.wind = wind = inputs.forecast(40, 30)\n"
        "        mw, Asset = inputs.known(1, 'mw'), gc.Asset\n"
        f"        return [{assets}]"
    )
    return run_small(
        {"agents.wind": FARM | {"kind": own("Farm", set_up, *members)}, **(keys or {})}
    )


# The classes that the tests write note here what they see.
SEEN = []
NOTE = f"__import__('{__name__}').SEEN.append"


@pytest.fixture(autouse=True)
def _nothing_seen_yet():
    SEEN.clear()


def test_every_command_of_the_page_makes_a_claim():
    assert len(CLAIMS) == PAGE.count("\ngateclosure ") == PAGE.count("```python") + 1


@pytest.mark.slow
@pytest.mark.parametrize(("command", "agent", "pencil", "total"), CLAIMS)
def test_a_command_gives_the_cash_that_the_page_works_out(command, agent, pencil, total):
    def number(text):
        return eval(text.translate({0xD7: "*", 0x2212: "-", ord(","): None}))

    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert (result.exit_code, "Warning" in result.stderr) == (0, False)
    assert gc.open_run("runs/small").net_cash_eur()[agent] == close(number(total))
    assert number(pencil) == number(total)


def strategy(*members, keys=None):
    return run_small({"agents.wind.strategy": own("gc.WindStrategy", *members), **(keys or {})})


def test_a_strategy_that_overrides_nothing_is_the_point_strategy():
    assert strategy(keys=ONE_ROUND).cash.equals(run_small(ONE_ROUND).cash)


def test_a_strategy_trades_the_intraday_volume_that_it_returns():
    run = strategy("def intraday_mw(self, outlook): return -3", keys=ONE_ROUND)
    assert of(run, "wind").intraday_mwh.to_numpy() == close(-3)


def test_a_strategy_buys_and_calls_the_options_that_it_asks_for():
    battery = {"kind": "battery", "power_mw": 20, "energy_mwh": 4000}
    run = strategy(
        "def option_bids(self, outlook): return [gc.OptionBid('up', 3, 500)]",
        "def call_mw(self, outlook): return 2",
        keys={
            "markets.preflex": {},
            "agents.cell": {"kind": "der_aggregator", "zone": "A", "assets": {"a": battery}},
            "agents.cell.markets": ["preflex"],
            "end": "2024-01-16",
        },
    )
    first_day = of(run, "wind")[:24]
    assert first_day.options_up_mw.to_numpy() == close(-3)
    assert first_day.preflex_mwh.to_numpy() == close(-2)


def test_the_outlook_has_each_field_of_the_table_with_its_meaning():
    strategy(f"def day_ahead_mw(self, outlook): return {NOTE}(outlook) or 40")
    outlook, table = SEEN[3], PAGE.partition("| Field of the outlook")[2].partition("##")[0]
    for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE):
        assert all(hasattr(outlook, field) for field in re.findall(r"`(\w+)`", cell))
    assert (outlook.forecast_mw, outlook.capacity_mw, outlook.day_ahead_mw) == (40, 50, None)
    assert (outlook.period, outlook.lead_minutes) == (3, 15 * 60)  # from noon to 03:00
    assert len(outlook.production_mw) == 14
    assert (np.diff(outlook.production_mw) >= 0).all()
    assert outlook.probabilities.sum() == close(1)


def test_a_pricing_rule_gets_the_parties_in_the_order_of_the_scenario_and_can_charge_them():
    charge = f"def surcharge_eur(self, i): return {NOTE}(i.imbalance_mwh) or [0, 7, 0, 0, 0]"
    run = run_small({"markets.settlement.pricing": own("Halfway", charge)})
    assert np.array(SEEN) == close(np.tile([0, -10, 0, 0, 0], (24, 1)))
    assert received_eur(run, "wind", "imbalance") == close(-24 * (10 * 50 + 7))


def test_a_sloped_order_is_accepted_along_its_line():
    order = "gc.Order('buy', p, 4, 50, end_price_eur_mwh=30)"
    run = run_boiler(f"def bid_day_ahead(self, gate): return [{order} for p in gate.products]")
    assert of(run, "boiler").metered_mwh.to_numpy() == close(-2, 1e-4)  # 40 is halfway


@pytest.mark.parametrize(("limit_eur_mwh", "bought_mw"), [(41, [1, 2, 3]), (39, [0, 0, 0])])
def test_a_block_has_a_volume_for_each_product(limit_eur_mwh, bought_mw):
    block = f"gc.Block('buy', range(0, 3), [1, 2, 3], {limit_eur_mwh})"
    run = run_boiler(f"def bid_day_ahead(self, gate): yield {block}")
    assert list(-of(run, "boiler").metered_mwh) == close([*bought_mw, *[0] * 21])


def test_a_sale_in_mfrr_is_up_regulation_and_the_account_shows_the_position():
    seen = "self.account.position_mw[gate.periods], self.account.price_eur_mwh[gate.periods]"
    bid = f"{NOTE}([a.tolist() for a in ({seen})]) or gc.Order('sell', gate.periods, 4, 45)"
    run = run_boiler(f"def bid_mfrr(self, gate): yield {bid}")
    assert SEEN == [[[[-4]], [40]]] * 24
    assert of(run, "boiler").mfrr_mwh.to_numpy() == close(4)
    assert of(run, "boiler").metered_mwh.to_numpy() == close(0)


def test_a_plan_of_its_own_decides_the_meter_and_counts_as_intent_where_it_is_noted():
    plan = (
        "def planned_mw(self, periods):\n"
        "        self.intended_imbalance_mw[periods] = 3\n"
        "        return self.account.position_mw[periods] + 3"
    )
    run = run_boiler(plan)
    assert of(run, "boiler").metered_mwh.to_numpy() == close(-1)
    assert run.zones.from_intent_mwh.to_numpy() == close(3)


def test_running_costs_count_against_profit_and_reasons_reach_the_story():
    run = run_boiler(
        "def running_cost_eur(self, periods): return [5] * len(periods)",
        "def explain(self, gate, product, orders): yield f'It bid {orders[0].volume_mw} MW.'",
    )
    assert run.profit_eur()["boiler"] == close(-24 * (4 * 40 + 5))
    assert "It bid 4.0 MW." in str(gc.explain(run, "boiler", "2024-01-15 08:00"))


def test_the_last_published_period_lies_in_the_past():
    run_boiler(f"def bid_mfrr(self, g): return {NOTE}(self.account.last_published()) or []")
    assert SEEN[0] is None
    assert SEEN[-1].period < 22  # the gate for 23:00 closes at 22:15
    assert SEEN[-1][1:] == close((10, 60, 40))


def test_a_setting_can_name_a_column():
    settings = "class Settings(Boiler.Settings): power_mw: float | str"
    bid = "[gc.Order('buy', p, -self.assets[0].min_mw[p.start], 45) for p in gate.products]"
    data = write_series("power.csv", power_mw=[1, 2, 3] * 8)
    members = settings, f"def bid_day_ahead(self, gate): return {bid}"
    run = run_boiler(*members, data=data, power_mw="power_mw")
    assert list(-of(run, "boiler").metered_mwh) == close([1, 2, 3] * 8)


def test_chance_follows_the_seed():
    draw = f"def set_up(self, i): return {NOTE}(i.chance('a').random()) or super().set_up(i)"
    keys = {"agents.boiler": BOILER | {"kind": own("Boiler", draw)}}
    for seed in (1, 1, 2):
        run_small(keys, seed=seed)
    assert SEEN[0] == SEEN[1] != SEEN[2]


def test_an_asset_that_needs_notice_loses_the_orders_that_come_with_less():
    asset = "gc.Asset('a', -i.known(4, 'mw'), i.known(0, 'mw'), lead_minutes=20 * 60)"
    run = run_boiler(f"def set_up(self, i): return [{asset}]")
    assert list(-of(run, "boiler").metered_mwh) == close([0] * 8 + [4] * 16)


FARM_ASSET = "Asset('farm', 0 * mw, 50 * mw, flexible=False{})"
SELLS_TOO_MUCH = (
    "def bid_day_ahead(self, g): return [gc.Order('sell', p, 50, 0) for p in g.products]"
)
SELLS_NOTHING = "def bid_day_ahead(self, g): return []"


@pytest.mark.parametrize("bid", [SELLS_TOO_MUCH, SELLS_NOTHING])
@pytest.mark.parametrize("follows", ["", ", follows=wind"])
def test_a_farm_meters_the_wind_whatever_it_has_sold(follows, bid):
    run = run_farm(FARM_ASSET.format(follows), bid)
    assert of(run, "wind").metered_mwh.to_numpy() == close(30)
    assert run.zones.available_wind_mwh.to_numpy() == close(30)


def test_a_farm_on_generated_wind_meters_what_the_built_in_one_does():
    day = {"end": "2024-03-04"}
    series = {"forecast_mw": "home_wind_forecast_mw", "actual_mw": "home_wind_actual_mw"}
    farm = {"kind": "mine.py:Farm", "zone": "home", "capacity_mw": 300, **series}
    own_mwh, built_in_mwh = (
        of(gc.run(gc.load("starter", keys)), "wind").metered_mwh.to_numpy()
        for keys in ({**day, "agents.wind": farm}, day)
    )
    assert own_mwh == close(built_in_mwh)


@pytest.mark.parametrize(("plan_mw", "metered_mw"), [(20, 20), (45, 30)])
def test_a_plan_can_curtail_a_farm_and_never_get_more_from_it(plan_mw, metered_mw):
    plan = f"def planned_mw(self, periods): return [[{plan_mw}] * len(periods)]"
    run = run_farm(FARM_ASSET.format(", follows=wind"), plan)
    assert of(run, "wind").metered_mwh.to_numpy() == close(metered_mw)
    assert of(run, "wind").curtailed_mwh.to_numpy() == close(30 - metered_mw)


def test_a_load_meters_its_customers_whatever_it_has_bought():
    run = run_farm("Asset('load', -50 * mw, 0 * mw, flexible=False)", SELLS_NOTHING)
    assert of(run, "wind").metered_mwh.to_numpy() == close(-30)
    assert run.zones.from_load_mwh.to_numpy() == close(-30)


def test_a_farm_beside_a_flexible_plant_follows_the_wind_and_the_plant_its_sales():
    bid = SELLS_TOO_MUCH.replace("50, 0", "7, 0, asset=1")
    run = run_farm(f"{FARM_ASSET.format('')}, Asset('plant', 0 * mw, 9 * mw)", bid)
    assert of(run, "wind").metered_mwh.to_numpy() == close(37)


def test_a_plan_that_nothing_holds_to_the_weather_gets_a_warning_and_its_way():
    plan = "def planned_mw(self, periods): return self.wind.expected_mw[periods][None]"
    with pytest.warns(gc.InputWarning, match="asset 'farm' no forecast.*follows="):
        run = run_farm(FARM_ASSET.format(""), plan)
    assert of(run, "wind").metered_mwh.to_numpy() == close(30)


@pytest.mark.parametrize(
    ("limits", "metered_mw"), [("0 * mw, 20 * mw", 20), ("-20 * mw, 0 * mw", -20)]
)
def test_an_actual_value_beyond_the_assets_limit_gets_a_warning(limits, metered_mw):
    with pytest.warns(gc.InputWarning, match="asset 'farm' .* 30 MW .* limit of 20 MW"):
        run = run_farm(f"Asset('farm', {limits}, flexible=False)")
    assert of(run, "wind").metered_mwh.to_numpy() == close(metered_mw)


def test_a_farm_that_is_left_flexible_gets_a_warning():
    with pytest.warns(gc.InputWarning, match="no asset follows, so 'farm' delivers whatever"):
        run_farm("Asset('farm', 0 * mw, 50 * mw)")


def test_a_whole_number_will_do_as_the_default_of_a_number_or_a_column(recwarn):
    run_boiler("class Settings(Boiler.Settings): spare_mw: float | str = 40")
    assert not [warning for warning in recwarn if "Pydantic" in str(warning.message)]


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        (", ".join([FARM_ASSET.format("")] * 2), "none of its forecasts to follow"),
        (f"inputs.forecast(5, 6) and {FARM_ASSET.format('')}", "none of its forecasts to follow"),
        (", ".join([FARM_ASSET.format(", follows=wind")] * 2), "count its energy twice"),
        (FARM_ASSET.format(", follows=30"), "something else than a result"),
        ("Asset('farm', 0 * mw, mw, follows=wind)", "Give flexible=False"),
        ("Asset('farm', -mw, mw, flexible=False)", "whether of output or of load"),
    ],
)
def test_an_asset_whose_weather_is_unclear_is_refused_at_set_up(assets, message):
    with pytest.raises(gc.InputError, match=f"agents.wind.kind: .*Own .*{message}"):
        run_farm(assets)


@pytest.mark.parametrize("column", ["gusts_mw", "Gusts_MW", "price_eur_mwh"])
@pytest.mark.parametrize("name", ["an early boiler", "zealous boiler"])
def test_knowing_an_outcome_in_advance_gets_a_warning_that_names_the_column(name, column):
    data = write_series("data.csv", gusts_mw=[30] * 24, price_eur_mwh=[60] * 24)
    peek = f"def set_up(self, i): return [i.known('{column}', 'peek'), super().set_up(i)][1]"
    scenario = gc.load(
        "small.toml",
        {
            f"agents.{name}": BOILER | {"kind": own("Boiler", peek)},
            "agents.wind.actual_mw": "gusts_mw",
            "zones.A": {"day_ahead_eur_mwh": 40, "imbalance_eur_mwh": "price_eur_mwh"},
        },
        data=data,
    )
    agents = dict(sorted(scenario.agents.items()))
    message = f"(?i)agents.{name}.peek: .*whole future of the column '{column}'"
    with pytest.warns(gc.InputWarning, match=message):
        run = gc.run(scenario.model_copy(update={"agents": agents}))
    assert any(re.match(message, notice) for notice in run.manifest["notices"])


def test_knowing_a_forecast_or_an_equal_number_gets_none():
    data = write_series("data.csv", expected_mw=[40] * 24)
    peek = "def set_up(self, i): return [i.known('expected_mw', 'a'), super().set_up(i)][1]"
    run = run_boiler(peek, data=data, keys={"agents.wind.forecast_mw": "expected_mw"}, power_mw=30)
    assert not any("whole future" in notice for notice in run.manifest["notices"])
