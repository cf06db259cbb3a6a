"""Each protection of the DSO and the TSO, and surveillance, on cases worked by pencil."""

import numpy as np
import pytest
from gaming_cases import overloaded, reserve_auction
from helpers import aggregator, close, of, producer, received_eur, wind, write_series
from rich.console import Console

import gateclosure as gc
from gateclosure.printing.run import print_summary

RULES, CONDUCT = "markets.congestion.", "agents.compressor.conduct"
LIAR = {CONDUCT: {"markup_eur_mwh": {"congestion": 5}, "false_plan_mw": 30}}
GAME = {"inc_dec": {"share": 1, "leftover": "short"}, "markup_eur_mwh": {"congestion": 24}}
GENERATOR = {"agents.generator": producer(10, 60, transformer="hill", conduct=GAME)}


def hourly_profit_eur(run, agent):
    return run.profit_eur()[agent] / 24


def flags(run):
    return set(zip(run.flags.agent, run.flags.pattern, strict=True))


def test_honest_parties_get_the_same_under_every_protection_and_raise_no_flag():
    protections = {"max_premium_eur_mwh": 25, "plan_fee_eur_mwh": 85, "baseline": "history"}
    rules = {RULES + key: value for key, value in (protections | {"pricing": "cost"}).items()}
    plain, protected = gc.run(overloaded()), gc.run(overloaded(rules))
    assert hourly_profit_eur(plain, "dso") == close(-10 * 10)
    assert protected.profit_eur().tolist() == close(plain.profit_eur().tolist())
    assert flags(plain) == flags(protected) == set()


@pytest.mark.parametrize(
    ("rules", "compressor_eur", "dso_eur"),
    [
        ({}, 15 * 5, -15 * 15 - 25 * 20),
        ({"plan_fee_eur_mwh": 85}, 15 * 5 - 30 * 85, -15 * 15 - 25 * 20 + 30 * 85),
        ({"baseline": "history"}, 10 * 5, -10 * 15),
        ({"pricing": "cost"}, 0, -15 * 10 - 25 * 20),
        ({"max_premium_eur_mwh": 12}, 15 * 2, -15 * 12),
    ],
)
def test_what_a_false_plan_and_a_markup_bring_under_each_protection(rules, compressor_eur, dso_eur):
    run = gc.run(overloaded(LIAR | {RULES + key: value for key, value in rules.items()}))
    assert hourly_profit_eur(run, "compressor") == close(compressor_eur)
    assert hourly_profit_eur(run, "dso") == close(dso_eur)
    assert ("compressor", "false_plan") in flags(run)
    assert (("compressor", "relief_markup") in flags(run)) == (compressor_eur not in (0, 30))


def test_a_farm_that_hides_its_infeed_is_paid_to_be_curtailed_unless_plans_are_checked():
    hiding = {"agents.farm.conduct.false_plan_mw": -10}
    honest_eur = hourly_profit_eur(gc.run(overloaded()), "farm")
    assert hourly_profit_eur(gc.run(overloaded(hiding)), "farm") == close(honest_eur + 10 * 40)
    checked = gc.run(overloaded(hiding | {RULES + "plan_fee_eur_mwh": 85}))
    assert received_eur(checked, "farm", "plan_fee") == close(-24 * 10 * 85)
    assert "Fee for a false plan" in str(gc.explain(checked, "farm", "2024-01-15 05:00"))


def test_forecast_errors_later_trades_and_outages_make_no_plan_false():
    outages = {"unit_mw": 10, "per_year": 300}
    overrides = {
        "end": "2024-01-18",
        "zones.A.intraday_eur_mwh": 80,
        "markets.intraday": {"rounds": []},
        RULES + "plan_fee_eur_mwh": 85,
        "agents.farm": wind(50, 35, transformer="hill"),
        "agents.late": producer(5, 60, transformer="hill"),
        "agents.frail": producer(10, 5, transformer="hill", outages=outages),
        "agents.store": aggregator("battery", 2, 8, transformer="hill"),
    }
    run = gc.run(overloaded(overrides))
    assert of(run, "late").intraday_mwh.min() > 0
    assert of(run, "frail").imbalance_mwh.min() < -1
    assert run.positions.false_plan_mwh.sum() == 0


@pytest.mark.parametrize(
    ("rules", "generator_eur"),
    [({}, 10 * 9), ({"baseline": "history"}, 0), ({"pricing": "cost"}, 10 * (45 - 60))],
)
def test_inc_dec_pays_only_where_the_dso_trusts_plans_and_prices(rules, generator_eur):
    run = gc.run(overloaded(GENERATOR | {RULES + key: value for key, value in rules.items()}))
    assert hourly_profit_eur(run, "generator") == close(generator_eur)
    assert not of(run, "generator").metered_mwh.any()
    assert (("generator", "inc_dec") in flags(run)) == bool(generator_eur)


def test_a_baseline_is_the_output_of_that_time_of_day_on_days_with_no_relief(tmp_path):
    """The plant runs in the mornings alone. The wind comes on the third day."""
    columns = {"cost": np.tile(np.repeat([40, 60], 12), 3), "wind": np.repeat([0, 0, 50], 24)}
    overrides = {
        "end": "2024-01-17",
        "data.files": [write_series(tmp_path / "series.csv", **columns)],
        RULES + "baseline": "history",
        "forecasts.prior_error_share": 0,
        "agents.farm": wind("wind", "wind", transformer="hill"),
        "agents.plant": producer(6, "cost", transformer="hill"),
    }
    run = gc.run(overloaded(overrides))
    assert of(run, "plant").congestion_mwh.iloc[48:].tolist() == close([-6] * 12 + [0] * 12)
    assert of(run, "compressor").congestion_mwh.iloc[48:].tolist() == close([-10] * 24)


def test_paying_only_costs_overrules_a_users_strategy_and_warns_of_a_class_with_unknown_costs():
    class Dear(gc.ProducerStrategy):
        def bid_congestion(self, gate):
            return [gc.Order("buy", gate.periods, 10, -20)]

    class Unknown(gc.Party):
        def bid_congestion(self, gate):
            return []

    agents = {
        "agents.farm": wind(40, 40, transformer="hill"),
        "agents.plant": producer(10, 42, transformer="hill", strategy=Dear),
        "agents.other": {"kind": Unknown, "zone": "A", "transformer": "hill"},
    }
    with pytest.warns(gc.InputWarning, match="agents.other: the DSO pays only costs"):
        run = gc.run(overloaded(agents | {RULES + "pricing": "cost"}))
    assert hourly_profit_eur(run, "dso") == close(-10 * 3)


@pytest.mark.parametrize(
    ("rules", "markup", "bought_mw", "price"),
    [
        ({}, 195, 100, 200),
        ({"demand_cap_eur_mw": 150}, 195, 100, 150),
        ({"demand_cap_eur_mw": 4}, 0, 60, 2),
        ({"demand_cap_eur_mw": 150, "slope_from_eur_mw": 50}, 0, 100, 5),
        ({"demand_cap_eur_mw": 150, "slope_from_eur_mw": 50}, 70, 75, 75),
        ({"demand_cap_eur_mw": 150, "slope_from_eur_mw": 50}, 95, 60, 2),
    ],
)
def test_the_tso_buys_reserve_along_its_demand_curve(rules, markup, bought_mw, price):
    asks = {"agents.large.conduct.markup_eur_mwh.reserve_capacity": markup}
    run = gc.run(reserve_auction(asks | {"markets.reserve_capacity": rules}))
    assert run.zones.loc[0, ["reserve_up_mw", "reserve_up_eur_mw"]].tolist() == close(
        [bought_mw, price]
    )
    assert flags(run) == ({("large", "reserve_price")} if price > 30 else set())


def test_a_slope_needs_its_cap():
    with pytest.raises(gc.InputError, match="give a demand_cap_eur_mw above slope_from_eur_mw"):
        reserve_auction({"markets.reserve_capacity.slope_from_eur_mw": 50})


def test_flags_are_counted_by_month_and_change_no_result():
    days = {"start": "2024-01-30", "end": "2024-02-01"}
    watched, unwatched = (
        gc.run(overloaded(LIAR | days | {"markets.surveillance.enabled": is_on}))
        for is_on in (True, False)
    )
    lies = watched.flags.query("pattern == 'false_plan'")
    assert lies[["month", "hours", "checked_hours", "volume_mwh"]].to_numpy().tolist() == [
        ["2024-01", 48, 48, 48 * 30],
        ["2024-02", 24, 24, 24 * 30],
    ]
    assert watched.cash.equals(unwatched.cash)
    with pytest.raises(gc.InputError, match=r"Run it again with \[markets.surveillance\]"):
        _ = unwatched.flags


def test_the_summary_and_the_report_name_who_is_flagged(capsys):
    print_summary(run := gc.run(overloaded(LIAR)), Console(width=100))
    for text in (capsys.readouterr().out, gc.report(run).read_text()):
        assert "compressor: reports plans that its meter belies" in text
    print_summary(gc.run(overloaded()), Console(width=100))
    assert "found no pattern of gaming" in capsys.readouterr().out


def test_overselling_with_options_is_flagged():
    conduct = {"oversold_share": 0.3, "gap_cover": "options"}
    assert flags(gc.run(gc.load("starter"))) == set()
    run = gc.run(gc.load("starter", {"agents.wind.conduct": conduct}))
    assert flags(run) == {("wind", "overselling")}
