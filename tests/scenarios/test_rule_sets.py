"""Rule sets by name, and the `denmark` scenario."""

import pandas as pd
import pytest
from helpers import assert_same_tables, of, pencil, shared_file
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.analysis.realism import market_statistics
from gateclosure.cli import app

SETS = ["nordic-2021", "nordic-2023", "nordic-2025"]


@pytest.mark.parametrize(
    ("rules", "pricing", "period_minutes", "product_minutes", "cap_eur_mwh", "auctions"),
    [
        ("nordic-2021", "two_position", 60, 60, 3000, 0),
        ("nordic-2023", "single", 60, 60, 4000, 0),
        ("nordic-2025", "single", 15, 15, 4000, 3),
    ],
)
def test_a_set_replaces_the_rules_of_the_file(
    rules, pricing, period_minutes, product_minutes, cap_eur_mwh, auctions
):
    markets = gc.load("norway", {"rules": rules}).markets
    assert markets.settlement.pricing == pricing
    assert markets.settlement.period_minutes == period_minutes
    assert markets.day_ahead.product_minutes == product_minutes
    assert markets.day_ahead.max_price_eur_mwh == cap_eur_mwh
    assert len(markets.intraday.auctions) == auctions


@pytest.mark.parametrize(("rules", "cap"), [*zip(SETS, [5000, 10_000, 10_000], strict=True)])
def test_the_mfrr_cap_was_5000_until_november_2022(rules, cap):
    keys = {"rules": rules, "agents.peak.marginal_cost_eur_mwh": 6000}
    scenario = pencil(keys | {"agents.mid.capacity_mw": 10})
    assert scenario.markets.mfrr.max_price_eur_mwh == cap
    assert of(gc.run(scenario), "peak").mfrr_mwh.any() == (cap > 6000)


def test_only_norway_still_settled_hours_in_2023():
    periods = {
        name: gc.load(name, {"rules": "nordic-2023"}).markets.settlement.period_minutes
        for name in ("norway", "denmark", "starter")
    }
    assert periods == {"norway": 60, "denmark": 15, "starter": 15}
    with pytest.warns(gc.InputWarning, match="Norway had .*period_minutes = 60"):
        gc.build(pencil({"rules": "nordic-2023", "zones.NO1": {}, "agents.peak.zone": "NO1"}))


@pytest.mark.parametrize(
    ("keys", "utc"),
    [
        ({"rules": "nordic-2025", "timezone": "Europe/Helsinki"}, "2024-01-14 11:00"),
        ({"rules": "nordic-2021", "timezone": "UTC"}, "2024-01-14 11:00"),
        (
            {"rules": "nordic-2023", "timezone": "UTC", "start": "2024-07-02", "end": "2024-07-02"},
            "2024-07-01 10:00",
        ),
        ({"timezone": "Europe/Helsinki"}, "2024-01-14 10:00"),
    ],
)
def test_a_set_closes_day_ahead_at_noon_cet_and_a_plain_scenario_at_local_noon(keys, utc):
    run = gc.run(pencil(keys))
    assert set(run.trades.query("market == 'day_ahead'").traded_at) == {pd.Timestamp(utc, tz="UTC")}
    assert gc.explain(run).notice is None


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"timezone": "Pacific/Auckland"}, "after the day begins"),
        ({"timezone": "Australia/Sydney", "markets.mfrr.gate": "T-3h"}, "comes before day_ahead"),
        ({"timezone": "America/Denver", "markets.day_ahead.gate": "D-2 05:00"}, "before D-2"),
    ],
)
def test_gates_in_cet_that_do_not_fit_a_far_time_zone_are_refused_unless_a_set_gave_them(
    keys, fault
):
    with pytest.raises(gc.InputError, match=f"gate_timezone: .*{fault}.*set gate_timezone="):
        pencil({"gate_timezone": "CET", **keys})
    with pytest.warns(gc.InputWarning, match="so they are local"):
        gc.run(pencil({"rules": "nordic-2021", **keys}))


def test_any_key_overrides_the_set_in_any_order(tmp_path):
    keys = {"markets.settlement.pricing": "dual", "rules": "nordic-2021"}
    assert gc.load("norway", keys).markets.settlement.pricing == "dual"
    file = tmp_path / "own.toml"
    file.write_text(
        'format = 1\nrules = "nordic-2021"\nstart = 2024-01-15\nend = 2024-01-15\n[zones.A]\n'
        '[markets.day_ahead]\n[markets.settlement]\npricing = "dual"\n'
        '[agents.town]\nkind = "retailer"\nzone = "A"\nforecast_mw = 1\nactual_mw = 1\n'
    )
    markets = gc.load(file, {"rules": "nordic-2025"}).markets
    assert (markets.settlement.pricing, markets.day_ahead.product_minutes) == ("dual", 15)
    assert markets.intraday is None


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        (
            {"rules": "nordic-2021", "markets.settlement.pricing": "single"},
            "pricing is single, for two_position",
        ),
        ({"markets.settlement.german.index_mw": 50}, 'only with pricing = "german"'),
        ({"markets.intraday.auctions": ["D 21:30"]}, "too late for any product"),
        ({"markets.intraday.cross_zonal_gate": "T-30min"}, "the book has closed by then"),
    ],
)
def test_a_key_that_defeats_a_rule_or_does_nothing_gets_a_warning(keys, notice):
    with pytest.warns(gc.InputWarning, match=notice):
        gc.build(pencil(keys))


def test_a_set_on_its_own_gets_no_warning(recwarn):
    gc.build(pencil({"rules": "nordic-2025", "markets.intraday": {}}))
    gc.build(gc.load("norway", {"rules": "nordic-2023", "end": "2021-12-01"}))
    assert not [w for w in recwarn if w.category is gc.InputWarning]


def test_an_unknown_set_names_the_known_ones():
    with pytest.raises(gc.InputError, match="nordic-202"):
        gc.load("norway", {"rules": "nordic-2024"})


def test_rule_sets_can_be_compared_and_each_arm_equals_its_own_run():
    scenario = pencil({"rules": "nordic-2021"})
    comparison = gc.compare(scenario, {"rules": SETS}, seeds=1, jobs=1)
    assert comparison.failures.empty
    for arm, rules in zip(comparison.arms, SETS, strict=True):
        assert_same_tables(comparison.run(arm, 0), gc.run(pencil({"rules": rules})))


@pytest.mark.parametrize("scenario", ["norway", "denmark", "portfolio"])
@pytest.mark.parametrize("rules", SETS)
@pytest.mark.slow
def test_the_audit_passes_under_each_set_as_the_clocks_change(scenario, rules):
    run = gc.run(gc.load(scenario, {"rules": rules, "start": "2023-10-29", "end": "2023-10-29"}))
    assert run.zones.time.nunique() == 100
    assert run.zones.mfrr_up_mwh.sum() + run.zones.mfrr_down_mwh.sum() > 0


def test_the_summary_shows_fcr_blocks_and_a_search_that_was_cut_short(tmp_path):
    keys = "--set end=2023-05-16 --set markets.day_ahead.max_nodes=1 --set lines.1.capacity_mw=0"
    keys += " --set lines.2.capacity_mw=0 --set lines.3.capacity_mw=0"
    keys += " --set lines.3.reverse_capacity_mw=0"
    printed = CliRunner().invoke(app, f"run denmark {keys} --out {tmp_path / 'run'}").stdout
    assert set(gc.open_run(tmp_path / "run").zones.query("zone == 'DK1'").fcr_mw.round(6)) == {20}
    for text in ("FCR", "paradoxically rejected", "cut short"):
        assert text in " ".join(printed.split())


@pytest.mark.slow
@pytest.mark.real_data
def test_denmark_runs_on_its_real_series_across_their_gap():
    days = {"start": "2023-04-10", "end": "2023-04-19"}
    run = gc.run(gc.load("denmark", days, data=shared_file("data/denmark_2023.csv")))
    assert run.manifest["filled"]
    assert run.blocks.accepted_ratio.any()
    assert market_statistics(run).loc[["DK1", "DK2"], "below_share"].between(0.15, 0.6).all()
