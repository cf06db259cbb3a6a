import highspy
import numpy as np
import pandas as pd
import pytest
from helpers import CONTRACTS, close

import gateclosure as gc
from gateclosure.analysis.realism import market_statistics

REPORTED = ["above_share", "below_share", "mean_gap_share", "autocorrelation"]
TABLE_5_2_MW = {
    (7, 12): [11.7, 38.9, 42.9, 30.4],
    (7, 2): [31.7, 58.1, 64.1, 45.4],
    (12, 12): [56.7, 72.6, 96.6, 71.3],
    (12, 2): [76.7, 91.8, 117.9, 86.3],
}


def test_it_is_the_default_and_has_the_parties_that_it_should():
    scenario = gc.load()
    assert (scenario.end - scenario.start).days + 1 == 14
    assert len(scenario.agents) >= 40
    wind_zones = [agent.zone for agent in scenario.agents.values() if agent.kind == "wind_brp"]
    assert all(wind_zones.count(zone) >= 2 for zone in ("NO1", "NO2", "NO3", "NO4"))


@pytest.mark.parametrize(("month", "hour"), TABLE_5_2_MW)
def test_its_der_capacity_is_that_of_rognes_table_5_2(month, hour):
    day = f"2021-{month:02}-01"
    ledger = gc.build(gc.load("norway", {"start": day, "end": day})).state.ledger
    power_mw = np.array([asset.max_mw[hour] if asset.storage else 0 for asset in ledger.assets])
    # The table is rounded: its night-time extra for NO3 is 21.2 MW in July and 21.3 in December.
    assert ledger.by_zone(power_mw, 5)[:4] == pytest.approx(TABLE_5_2_MW[month, hour], abs=0.101)


def test_energy_moves_in_all_five_markets(norway):
    assert (norway.positions[CONTRACTS].abs().sum() > 10).all()
    assert norway.zones.load_shed_mwh.sum() == 0


def a_day_at(price_share, seed=0):
    """With no surcharge on top, so that this is the whole price."""
    keys = {"end": "2021-12-01", "markets.preflex.price_share": price_share}
    keys["markets.preflex.prices_by_buyer"] = False
    return gc.run(gc.load("norway", keys), seed)


@pytest.mark.slow
def test_a_higher_administered_price_lowers_what_wind_asks_for():
    runs = [a_day_at(share) for share in (0, 0.2, 0.4, 1)]
    asked_mw = [run.zones.options_up_asked_mw.sum() for run in runs]
    assert (np.diff(asked_mw) < 0).all()
    assert [run.zones.options_up_mw.any() for run in runs] == [False, False, True, False]


@pytest.mark.slow
def test_most_of_the_revenue_from_options_is_no_profit():
    """One day's profit is mostly luck, so it takes the sum over four."""
    selling, idle = (
        sum(a_day_at(share, seed).aggregator_profit_eur().sum() for seed in range(4))
        for share in (0.4, 1)
    )
    assert selling.profit_eur - idle.profit_eur < selling.option_revenue_eur / 2


@pytest.mark.slow
def test_intraday_removes_much_of_the_imbalance_that_day_ahead_leaves_if_all_trade():
    """Nobody takes a position on purpose, and hydro moves for free."""
    keys = {"agents.*retail*.trades_intraday": True, "agents.*trader.limit_mw": 0}
    keys |= {"agents.*hydro_*.half_cost_notice_hours": 0, "end": "2021-12-03"}
    run = gc.run(gc.load("norway", keys))
    left_mwh = run.zones.filter(like="left_after").abs().sum()
    assert 0.5 < left_mwh.left_after_intraday_mwh / left_mwh.left_after_day_ahead_mwh < 0.8


def regulation_figures(run, zone):
    """Those of `REPORTED`, worked out anew."""
    hours = run.zones[run.zones.zone == zone]
    gap = (hours.imbalance_eur_mwh - hours.day_ahead_eur_mwh).round(2)
    gap_share = gap.abs().mean() / hours.day_ahead_eur_mwh.mean()
    return [(gap > 0).mean(), (gap < 0).mean(), gap_share, np.sign(gap).autocorr()]


@pytest.mark.slow
@pytest.mark.real_data
def test_two_weeks_of_real_data_look_like_the_real_market(norway_data):
    run = gc.run(gc.load("norway", {"start": "2021-06-01", "end": "2021-06-14"}, data=norway_data))
    for zone in ("NO1", "NO2"):
        figures = regulation_figures(run, zone)
        assert (np.greater(figures, [0.15, 0.15, 0.10, 0.40])).all()
        assert (np.less(figures, [0.45, 0.45, 0.40, 0.75])).all()
        assert market_statistics(run).loc[zone, REPORTED].tolist() == close(figures, 1e-3)


def test_the_reported_statistics_are_those_of_the_table_of_zones(norway):
    for zone in ("NO1", "NO2"):
        reported = market_statistics(norway).loc[zone, REPORTED].tolist()
        assert reported == close(regulation_figures(norway, zone), 1e-3)


@pytest.mark.slow
def test_it_runs_on_a_file_across_a_gap_and_says_so(any_norway_data):
    scenario = gc.load("norway", {"start": "2021-11-21", "end": "2021-11-22"}, data=any_norway_data)
    with pytest.warns(gc.InputWarning, match="NO1_wind_actual_mw: filled 1 missing value"):
        run = gc.run(scenario)
    real = pd.read_csv(any_norway_data, index_col="time", parse_dates=True)
    farms = run.positions[run.positions.agent.str.startswith("NO2_wind")]
    available_mwh = (farms.metered_mwh + farms.curtailed_mwh).groupby(farms.time).sum()
    assert available_mwh.to_numpy() == pytest.approx(real.NO2_wind_actual_mw[available_mwh.index])


@pytest.mark.slow
def test_prices_follow_a_year_with_more_wind_and_four_times_the_price(tmp_path, any_norway_data):
    year = pd.read_csv(any_norway_data, index_col="time", parse_dates=True)
    year = year.astype(float)
    year.index += pd.Timedelta(days=365)
    year.loc[:, year.columns.str.contains("wind")] *= 1.6
    year.loc[:, year.columns.str.contains("day_ahead")] *= 4
    year.to_csv(tmp_path / "2022.csv")
    days = {"start": "2022-12-14", "end": "2022-12-16"}
    days["markets.congestion.max_premium_eur_mwh"] = 4 * 50  # it is in euros, and does not follow
    run = gc.run(gc.load("norway", days, data=tmp_path / "2022.csv"))
    simulated = run.zones.query("zone == 'NO1'").set_index("time").day_ahead_eur_mwh
    assert simulated.mean() == pytest.approx(
        year.NO1_day_ahead_eur_mwh[simulated.index].mean(), rel=0.15
    )
    assert simulated.nunique() > 6
    assert (run.positions[CONTRACTS].abs().sum() > 10).all()


@pytest.mark.slow
def test_results_do_not_depend_on_which_optimum_the_solver_finds(norway, monkeypatch):
    run = highspy.Highs.run

    def from_cold_with_the_primal_simplex(highs):
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", 4)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", from_cold_with_the_primal_simplex)
    other = gc.run(gc.load("norway", {"end": "2021-12-03"}))
    assert other.net_cash_eur().to_dict() == pytest.approx(
        norway.net_cash_eur().to_dict(), abs=0.01
    )
