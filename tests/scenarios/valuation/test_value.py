"""`gateclosure value`, against a pencil and against another solver."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import close, shared_file, write_series
from scipy.optimize import linprog
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

MONDAY = "2024-01-14T23:00Z"
IDEAL = {"kind": "battery", "power_mw": 1, "energy_mwh": 2, "efficiency": 1}
DAY_AHEAD = {"day_ahead": {"price_eur_mwh": "price"}}


@pytest.fixture
def value(tmp_path):
    """Values an ideal battery, or what `keys` make of it, on these columns."""

    def run(markets, keys=None, start=MONDAY, minutes=60, **columns):
        data = write_series(tmp_path / "prices.csv", start, minutes, **columns)
        base = {"asset": IDEAL, "costs": {}, "backcasts": [], "markets": markets}
        return gc.value("battery", base | (keys or {}), data=data)

    return run


def day(default=0.0, hours=24, **at):
    """`h3=5` is 5 at 03:00."""
    return [at.get(f"h{hour}", default) for hour in range(hours)]


def profit_eur(result):
    return result.headline["operating_profit_eur"]


def reserve(kind, price, **keys):
    return {"kind": kind, "capacity_eur_mw": price, "activation_share": 0, **keys}


@pytest.mark.parametrize("minutes", [60, 30, 15])
def test_arbitrage_pays_for_its_losses_and_wear_at_any_step(value, minutes):
    # It buys 1 MWh at 10, stores 0.9, and sells 0.81 at 100. At 50 it neither buys nor sells.
    price = np.repeat([10, 100, *[50] * 22], 60 // minutes)
    keys = {"asset.efficiency": 0.9, "asset.cost_eur_mwh": 2, "costs.energy_eur_kwh": 183}
    keys |= {"costs.discount_rate": 0, "costs.lifetime_years": 10}
    found = value(DAY_AHEAD, keys, minutes=minutes, price=price).headline
    assert (found["revenue_eur"], found["wear_eur"]) == (close(71), close(3.62))
    # 366,000 EUR over ten years is 100 for a day of 2024.
    assert (found["fixed_cost_eur"], found["annual_fixed_cost_eur"]) == (
        close(100),
        close(36_600, 1e-3),
    )
    assert found["profitability_ratio"] == close((67.38 - 100) / 103.62)
    assert found["break_even_eur_kwh"] == close(183 * 67.38 / 100)


LOSSY = {"asset.energy_mwh": 1, "asset.efficiency": 0.9}
TWO_MARKETS = DAY_AHEAD | {"intraday": {"price_eur_mwh": "price"}}


@pytest.mark.parametrize("netting", [False, True])
@pytest.mark.parametrize("markets", [DAY_AHEAD, TWO_MARKETS], ids=["one", "two"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_battery_burns_only_what_it_can_by_taking_turns(value, minutes, markets, netting):
    # It charges for c hours and discharges for 24 - c, and ends full: 0.9 c - (24 - c) / 0.9 = 1.
    charging_h = (1 + 24 / 0.9) / (0.9 + 1 / 0.9)
    keys, price = LOSSY | {"netting": netting}, [-100] * (24 * 60 // minutes)
    found = value(markets, keys, minutes=minutes, price=price)
    assert profit_eur(found) == close(100 * (charging_h - (24 - charging_h)), 1e-4)
    assert (found.hours.charge_mw + found.hours.discharge_mw).max() == close(1)


def test_trades_that_cancel_bear_the_losses_of_a_round_trip_in_money(value):
    markets = DAY_AHEAD | {"intraday": {"price_eur_mwh": 100}}
    found = value(markets, LOSSY | {"asset.energy_mwh": 1e-6}, price=day(20))
    assert profit_eur(found) == close(24 * (0.81 * 100 - 20), 1e-2)


def test_the_convention_of_the_thesis_burns_at_full_power_both_ways(value):
    found = value(DAY_AHEAD, LOSSY | {"both_ways_at_once": True}, price=day(-100))
    assert profit_eur(found) == close(100 * (24 - (0.9 * 24 - 1) * 0.9), 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_in_stacked_markets_is_one_that_a_battery_can_follow(value, seed):
    rng = np.random.default_rng(seed)
    markets = {name: {"price_eur_mwh": name} for name in ("day_ahead", "intraday")}
    markets |= {
        way: reserve(way, 5, activation_share=0.6, energy_eur_mwh=way) for way in ("up", "down")
    }
    columns = {name: rng.normal(-20, 80, 48) for name in markets}
    plan = value(markets, LOSSY | {"asset.cost_eur_mwh": 1}, **columns).hours
    net_mw = plan.filter(like="_sold_mw").sum(axis=1) - plan.filter(like="_bought_mw").sum(axis=1)
    assert net_mw.to_numpy() == close((plan.discharge_mw - plan.charge_mw).to_numpy())
    assert (plan.charge_mw + plan.discharge_mw).max() <= 1 + 1e-6
    stored_mwh = (0.9 * plan.charge_mw - plan.discharge_mw / 0.9).cumsum()
    assert stored_mwh.between(-1e-6, 1 + 1e-6).all()
    assert plan.offset_mw.max() > 0.1


def test_self_discharge_takes_its_share_in_a_day(value):
    markets = {"day_ahead": {"price_eur_mwh": "price", "liquidity_mw": "open_mw"}}
    columns = {"price": day(0, 48, h24=100), "open_mw": day(0, 48, h0=1, h24=1)}
    assert profit_eur(value(markets, {"asset.self_discharge_share": 0.2}, **columns)) == close(80)


def test_reserve_earns_its_capacity_and_its_activated_energy_which_it_must_buy(value):
    # A MW at 05:00 earns 7 + 0.5 * 200, and needs 0.5 MWh, bought at 40, with wear both ways.
    up = reserve("up", "capacity", activation_share=0.5, energy_eur_mwh="energy")
    columns = {"price": day(40), "capacity": day(h5=7), "energy": day(h5=200)}
    found = value(DAY_AHEAD | {"own": up}, {"asset.cost_eur_mwh": 3}, **columns)
    assert profit_eur(found) == close(7 + 100 - 20 - 3)
    assert found.tables["markets"].loc["own", ["capacity_eur", "energy_eur"]].tolist() == close(
        [7, 100]
    )


def test_down_reserve_pays_for_the_energy_that_it_takes_and_is_limited_by_room(value):
    # Each MW-hour earns 10 - 0.5 * 4, and the store is full after four.
    down = reserve("down", 10, activation_share=0.5, energy_eur_mwh=4, liquidity_mw="open_mw")
    assert profit_eur(value({"own": down}, open_mw=day(1))) == close(32)


def test_a_symmetric_reserve_uses_its_power_both_ways_and_two_sides_use_it_twice(value):
    sides = {"a": reserve("up", "price"), "b": reserve("down", "price")}
    assert profit_eur(value(sides, price=day(5))) == close(24 * 10)
    assert profit_eur(value(sides | {"c": reserve("symmetric", 11)}, price=day(5))) == close(
        24 * 11
    )


@pytest.mark.parametrize(("kind", "held_mw"), [("up", 0.4), ("down", 0.625), ("symmetric", 0.4)])
def test_backing_limits_reserve_to_what_the_stock_can_give(value, kind, held_mw):
    # 1 MWh gives 0.8 over two hours, and 1 MWh of room takes 1.25.
    keys = {"asset.initial_share": 0.5, "asset.efficiency": 0.8}
    found = value({"own": reserve(kind, "price", backing_hours=2)}, keys, price=day(5))
    assert profit_eur(found) == close(24 * 5 * held_mw)


@pytest.mark.parametrize(
    ("block", "hours_lost"),
    [("hour", 1), ("4_hours", 4), ("day", 24), ("peak_off_peak", 60), ("week", 168)],
)
def test_a_block_is_given_up_whole_for_one_hour_of_trade(value, block, hours_lost):
    # The sale on Tuesday at 10:00 needs the MW that the reserve would hold for its whole block.
    columns = {"price": day(0, 336, h34=1000), "capacity": day(2, 336)}
    found = value(DAY_AHEAD | {"own": reserve("up", "capacity", block=block)}, **columns)
    assert profit_eur(found) == close(1000 + 2 * (336 - hours_lost))


def test_a_week_is_kept_if_the_trade_is_worth_less_and_has_169_hours_in_autumn(value):
    markets = DAY_AHEAD | {"own": reserve("up", 2, block="week")}
    found = value(markets, start="2024-10-20T22:00Z", price=day(0, 169, h34=300))
    assert profit_eur(found) == close(2 * 169)


def test_a_block_keeps_to_its_thinnest_hour(value):
    own = reserve("up", 10, block="day", liquidity_mw="procured_mw")
    assert profit_eur(value({"own": own}, procured_mw=day(5, h7=0.25))) == close(60)


def test_the_signal_is_activation_over_procurement(value):
    up = {"capacity_eur_mw": 0, "energy_eur_mwh": 100, "backing_hours": 0}
    columns = {"A_mfrr_up_mwh": day(h9=50), "A_mfrr_up_purchased_mw": day(200)}
    found = value({"day_ahead": {}, "mfrr_up": up}, A_day_ahead_eur_mwh=day(20), **columns)
    assert profit_eur(found) == close(0.25 * (100 - 20))


@pytest.mark.parametrize(("netting", "hourly_eur"), [(False, 30 - 2 * 4), (True, 30)])
def test_opposite_trades_have_wear_unless_they_are_netted(value, netting, hourly_eur):
    markets = DAY_AHEAD | {"intraday": {"price_eur_mwh": 50, "liquidity_mw": 1}}
    found = value(markets, {"netting": netting, "asset.cost_eur_mwh": 4}, price=day(20))
    assert profit_eur(found) == close(24 * hourly_eur)


def test_a_backcast_plans_on_old_prices_and_is_paid_the_real_ones(value):
    # The dear hour moves from 18:00 to 19:00. Day one is planned on a flat price, and so rests.
    price = day(10, h18=90) + day(10, h18=30, h19=90)
    keys = {"backcasts": ["day"], "asset.cost_eur_mwh": 1, "asset.energy_mwh": 1}
    found = value(DAY_AHEAD, keys, price=price).tables["foresight"]["operating_profit_eur"]
    assert found.tolist() == close([2 * 78, 18])


CARS = {"kind": "v2g_fleet", "cars": 100, "efficiency": 1, "battery_kwh": 50}
OWN_TRIPS = {"departures_per_hour": "out", "arrivals_per_hour": "back", "arrival_share": 0.6}
TRIPS = {"out": day(h7=100), "back": day(h17=100)}


@pytest.mark.parametrize(
    "trips",
    [
        OWN_TRIPS,
        {
            "driving": {
                "weekday_share": 1,
                "weekday_leaving_hour": 7,
                "weekday_away_hours": 10,
                "spread_hours": 0,
                "trip_kwh": 10,
            }
        },
    ],
    ids=["own", "generated"],
)
def test_cars_leave_with_their_energy_and_earn_nothing_while_they_are_away(value, trips):
    # 1 MW and 5 MWh, with 4 at the start. The price of 900 at noon is out of reach. It sells 1 MWh
    # at 06:00 for 80, which it bought at 20 so as to leave with 4, and buys 1 for the trips at 10.
    price = day(20, h6=80, h12=900, h17=20.5, h22=10)
    keys = {"asset": CARS | trips, "asset.cost_eur_mwh": 6}
    found = value(DAY_AHEAD, keys, price=price, **TRIPS)
    assert profit_eur(found) == close(80 - 20 - 10 - 3 * 6, 1e-4)
    assert found.hours["stored_mwh"][[5, 6, 7, 16, 17, 23]].tolist() == close(
        [5, 4, 0, 0, 3, 4], 1e-4
    )
    assert found.headline["plain_charging_eur"] == close(20.5 + 6, 1e-4)
    assert found.headline["gain_eur"] == close(32 + 26.5, 1e-4)


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ({"out": day(h7=101)}, "at 2024-01-15 07:00 CET, more cars leave"),
        (
            {"out": day(h7=100, h9=100), "back": day(h8=100)},
            "at 2024-01-15 09:00 CET, the cars cannot",
        ),
    ],
)
def test_impossible_trips_are_refused_with_their_time(value, trips, message):
    asset = CARS | OWN_TRIPS | {"charger_kw": 5}
    with pytest.raises(gc.InputError, match=message):
        value(DAY_AHEAD, {"asset": asset}, price=day(20), **TRIPS | trips)


def test_the_sweep_finds_the_potential_and_the_largest_profitable_size(value):
    # 10 MW can be bought at 0 and sold at 100, once. A MW costs 40 a day, so 25 MW break even.
    markets = {"day_ahead": {"price_eur_mwh": "price", "liquidity_mw": 10}}
    keys = {"sizes": {}, "costs": {"power_eur_kw": 14.64, "lifetime_years": 1, "discount_rate": 0}}
    found = value(markets, keys, price=day(h9=100))
    assert found.tables["sizes"]["gain_eur"].to_dict() == close(
        {1: 100, 4: 400, 16: 1000, 64: 1000}
    )
    assert found.headline["market_potential_eur"] == close(1000)
    assert found.headline["largest_profitable_mw"] == close(25, 0.01)


def random_case(seed):
    rng, hours = np.random.default_rng(seed), 14 * 24
    markets, columns = {}, {}
    for index, kind in enumerate(["energy", *rng.choice(["energy", "up", "down", "symmetric"], 3)]):
        columns[f"p{index}"] = rng.normal(40, 40, hours).round(2)
        columns[f"c{index}"] = rng.exponential(6, hours).round(2)
        columns[f"a{index}"] = rng.uniform(-0.4 * (kind == "symmetric"), 0.4, hours).round(2)
        keys = {"price_eur_mwh": f"p{index}"}
        if kind != "energy":
            keys = reserve(
                kind, f"c{index}", activation_share=f"a{index}", energy_eur_mwh=f"p{index}"
            )
        if index:
            keys["liquidity_mw"] = rng.uniform(0.2, 2)
            keys["block"] = rng.choice(["hour", "4_hours", "peak_off_peak", "week"])
        markets[f"m{index}"] = {"kind": kind, **keys}
    common = {"efficiency": rng.uniform(0.8, 1), "cost_eur_mwh": rng.uniform(0, 10)}
    return markets, columns, common


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_an_added_market_never_lowers_the_profit_and_a_backcast_never_raises_it(value, seed):
    markets, columns, common = random_case(seed)
    asset = (CARS if seed % 3 == 0 else IDEAL | {"self_discharge_share": 0.02}) | common
    for market in list(markets.values())[1:] * (seed % 4 < 2):
        market |= {"backing_hours": 0.5} if market["kind"] != "energy" else {}
    keys, best_eur = {"asset": asset, "netting": seed % 2 == 1, "backcasts": ["day", "week"]}, []
    for count in range(1, 5):
        found = value(dict(list(markets.items())[:count]), keys, **columns)
        perfect, *backcasts = found.tables["foresight"]["operating_profit_eur"]
        assert max(backcasts) <= perfect + 0.01
        best_eur.append(perfect)
    assert np.diff(best_eur).min() > -0.01


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_thesis_own_matrices(value, seed):
    markets, columns, common = random_case(seed)
    hours, eta, wear = 48, common["efficiency"], common["cost_eur_mwh"]
    columns = {name: values[:hours] for name, values in columns.items()}
    one, parts = np.ones(hours), []  # gain, discharge, charge, use of power up and down, bound
    for index, market in enumerate(markets.values()):
        market["block"] = "hour"
        price, bound = columns[f"p{index}"], market.get("liquidity_mw")
        if (kind := market["kind"]) == "energy":
            parts += [(price, one, 0 * one, 1, 0, bound), (-price, 0 * one, one, 0, 1, bound)]
        else:
            signal = columns[f"a{index}"] * (-1 if kind == "down" else 1)
            gain = columns[f"c{index}"] + price * signal
            parts += [
                (gain, signal.clip(0), (-signal).clip(0), kind != "down", kind != "up", bound)
            ]
    stock = np.hstack([np.tri(hours) * (eta * part[2] - part[1] / eta) for part in parts])
    power = [np.hstack([np.eye(hours) * part[side] for part in parts]) for side in (3, 4)]
    best = linprog(
        np.concatenate([wear * (part[1] + part[2]) - part[0] for part in parts]),
        np.vstack([stock, -stock, *power]),
        np.repeat([2, 0, 1, 1], hours),
        bounds=[(0, part[5]) for part in parts for _ in range(hours)],
    )
    keys = {"asset": IDEAL | common, "both_ways_at_once": True}
    assert profit_eur(value(markets, keys, **columns)) == close(-best.fun, 1e-3)
    assert profit_eur(value(markets, {"asset": IDEAL | common}, **columns)) < -best.fun


@pytest.mark.real_data
def test_real_danish_markets_stack():
    files = (
        shared_file("data/denmark_2023.csv"),
        shared_file("data/exports/energinet/mFRRCapacityMarket.csv"),
    )
    keys = {"start": "2023-10-01", "end": "2023-10-31", "zone": "DK2", "backcasts": []}
    with pytest.warns(gc.InputWarning, match="more is activated than procured"):
        stacked = gc.value("battery", keys, data=files)
    assert list(stacked.tables["markets"].index) == [
        "day_ahead",
        "imbalance",
        "mfrr_up",
        "mfrr_down",
    ]
    assert profit_eur(stacked) > profit_eur(
        gc.value("battery", keys | {"markets.day_ahead": {}}, data=files)
    )
    raw = pd.read_csv(files[1], sep=";", decimal=",").query("PriceArea == 'DK2'")
    price = raw.set_index(pd.to_datetime(raw.HourUTC, utc=True)).mFRR_UpPriceEUR
    held = stacked.hours.set_index("time").mfrr_up_reserve_mw.tz_convert("UTC")
    assert stacked.tables["markets"].capacity_eur.mfrr_up == close((held * price).sum(), 1e-3)


def test_another_currency_needs_its_rate(value):
    columns = {"NSW_real_time_aud_mwh": day(h9=150)}
    keys = {"regime": "nsw", "timezone": "Europe/Oslo"}
    with pytest.raises(gc.InputError, match=r"is in AUD.*per_eur.aud"):
        value({}, keys, **columns)
    assert profit_eur(value({}, keys | {"per_eur.aud": 1.5}, **columns)) == close(100)


@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize(
    ("file", "keys", "valued"),
    [
        ("battery", {"regime": "pjm"}, "regd rega"),
        ("battery", {"regime": "pjm", "ignore_barriers": True}, "day_ahead real_time regd rega"),
        ("battery", {"regime": "germany"}, "day_ahead intraday imbalance primary"),
        ("battery", {"regime": "nsw"}, "real_time"),
        ("battery", {"asset.power_mw": 0.5}, "day_ahead intraday imbalance"),
        ("battery", {"markets.imbalance.enabled": False}, "day_ahead intraday mfrr_up mfrr_down"),
        ("cars", {"regime": "pjm", "markets": {}}, "day_ahead real_time regd rega"),
        (
            "cars",
            {"regime": "germany", "markets": {}},
            "day_ahead intraday imbalance primary secondary_up secondary_down "
            "tertiary_up tertiary_down",
        ),
    ],
)
def test_a_regime_says_who_may_enter(file, keys, valued):
    found = gc.value(file, {"end": "2025-01-02", "backcasts": []} | keys)
    assert list(found.tables["markets"].index) == valued.split()
    assert found.as_dict()["generated"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regime": "germny"}, "Did you mean 'germany'"),
        ({"asset.power_wm": 1}, "Did you mean 'power_mw'"),
        ({"markets.dayahead": {}}, "Did you mean 'day_ahead'"),
        ({"markets.intraday": {}}, "column 'A_intraday_eur_mwh'"),
        ({"markets.day_ahead.capacity_eur_mw": 5}, "kind energy has no such key"),
        ({"markets.own": reserve("up", 5, activation_share=30)}, "at most 1"),
        ({"markets.own": reserve("up", 5, activation_share=-0.3)}, "goes only up"),
        ({"markets.own": reserve("up", 5, activation_share=0.3)}, "activated energy needs a price"),
        ({"zone": "B"}, "no prices for 'B'"),
        ({"end": "2024-01-20"}, "Choose days that it covers"),
        ({"sizes": {}}, "no market has a limit"),
        ({"renewables": {}}, "A_load_actual_mw"),
        ({"asset.energy_mwh": 0}, "no power or no energy"),
        ({"regime": "nsw", "asset": CARS}, "only in pilots"),
        ({"asset": CARS, "markets.day_ahead.liquidity_mw": 0}, "cannot give the energy"),
        ({"asset": CARS | {"arrival_share": 0.5}}, "give all of"),
        ({"simulation": {"zone": "NO9"}}, "simulation: zone: there is no 'NO9'"),
    ],
)
def test_bad_input_is_refused_with_its_key(value, keys, message):
    with pytest.raises(gc.InputError, match=message):
        value({}, keys, A_day_ahead_eur_mwh=day(20))


BACKED = {"own": reserve("up", 5, backing_hours=1)}


@pytest.mark.parametrize(
    ("markets", "keys", "column", "notice"),
    [
        (BACKED, {}, "other_mw", "the battery starts empty"),
        (DAY_AHEAD | {"own": BACKED["own"] | {"block": "day"}}, {}, "other_mw", "starts empty"),
        (DAY_AHEAD, {"costs.energy_eur_kwh": 250_000}, "other_mw", "Is it for each MWh?"),
        (DAY_AHEAD, {"asset": CARS}, "departures_per_hour", "its driving is generated"),
        (DAY_AHEAD, {}, "day_ahead_volum_mw", "Should it be 'day_ahead_volume_mw'?"),
    ],
)
def test_likely_mistakes_get_a_notice(value, markets, keys, column, notice):
    found = value(markets, keys, price=day(20), **{column: day(1)})
    assert notice in " ".join(found.as_dict()["notices"])


def test_a_plain_valuation_gets_no_notice(value):
    markets = DAY_AHEAD | BACKED
    assert value(markets, price=day(20), other_mw=day(1)).as_dict()["notices"] == []


def test_the_study_compares_no_stack_on_fewer_days_than_the_others(tmp_path):
    columns = {"A_day_ahead_eur_mwh": day(20, 72), "A_intraday_eur_mwh": [20] * 24 + [np.nan] * 48}
    found = gc.study("valuation", data=write_series(tmp_path / "prices.csv", **columns))
    assert list(found.tables["use_cases"].index) == ["DA", "Cars, DA"]
    assert "A_intraday_eur_mwh" in found.tables["left_out"].loc["DA+ID", "reason"]


def test_less_than_a_day_of_prices_is_refused_as_such(value):
    with pytest.raises(gc.InputError, match="no whole day in common"):
        value(DAY_AHEAD, price=day(20, hours=10))


def test_the_command_prints_barriers_says_what_is_generated_and_saves_figures(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert "gateclosure value" in CliRunner().invoke(app, "init battery").stdout
    command = (
        "value battery.toml --set regime=germany --set end=2025-01-14 --set sizes.power_mw=[1,5000]"
    )
    printed = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "on generated prices" in printed
    assert "A bid needs 5 MW" in printed
    found = json.loads(CliRunner().invoke(app, f"{command} --json").stdout)
    assert f"{found['operating_profit_eur']:,.0f}" in printed
    figures = {file.stem for file in (tmp_path / "runs/value-battery").glob("*.png")}
    assert figures == {"foresight", "markets", "sizes"}
