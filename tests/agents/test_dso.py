import re

import pytest
from helpers import (
    aggregator,
    close,
    of,
    pencil,
    producer,
    received_eur,
    retailer,
    run_pencil,
    supplier,
    wind,
)

import gateclosure as gc
from scenarios.studies.newsvendor import Newsvendor

GRID = {
    "transformers.hill": {"operator": "dso", "capacity_mw": 33},
    "agents.dso": {"kind": "dso", "zone": "A"},
    "agents.wind": wind(40, 40, transformer="hill"),
    "agents.mid.capacity_mw": 30,
}


def test_it_curtails_at_the_penalty_and_is_settled_for_the_energy():
    run = run_pencil(GRID)
    hour = of(run, "wind").iloc[0]
    assert (hour.metered_mwh, hour.congestion_mwh, hour.imbalance_mwh) == close((33, -7, 0))
    assert received_eur(run, "wind", "congestion") == close(24 * 7 * 85)
    assert run.net_cash_eur()["dso"] == close(-24 * 7 * (85 + 40 + 1.15))


def test_load_behind_the_transformer_relieves_it():
    run = run_pencil({**GRID, "agents.farmhouse": retailer(5, 5, transformer="hill")})
    assert run.transformers.curtailed_mwh.to_numpy() == close(2)


@pytest.mark.parametrize("intraday", [False, True])
def test_it_buys_flexibility_first_and_curtails_the_rest(intraday):
    flex = aggregator("shiftable_load", 4, 400, asset={"cost_eur_mwh": 5}, transformer="hill")
    overrides = {
        "agents.flex": flex,
        "markets.congestion": {"gates": ["T-3h"]},
        "markets.intraday.enabled": intraday,
    }
    run = run_pencil({**GRID, **overrides, "end": "2024-01-17"})
    hour = run.transformers.iloc[2]
    assert (hour.bought_mwh, hour.curtailed_mwh, hour.infeed_mw) == close((4, 3, 33))
    dso = of(run, "dso").iloc[2]
    assert (dso.intraday_mwh, dso.imbalance_mwh) == close((-4, -3) if intraday else (0, -7))


def test_an_aggregator_does_not_sell_back_an_hour_that_the_dso_has_paid_for():
    flex = aggregator("battery", 5, 20, transformer="hill")
    run = run_pencil(
        {**GRID, "agents.flex": flex, "markets.congestion": {}, "markets.intraday": {}}
    )
    paid = (
        run.trades.query("market == 'congestion' and buyer == 'flex'")
        .groupby("time")
        .traded_at.min()
    )
    sales = run.trades.query("market == 'intraday' and seller == 'flex'")
    assert len(paid) > 0
    assert len(sales) > 0
    assert not (sales.traded_at > paid.reindex(sales.time).set_axis(sales.index)).any()


def relief_mwh(run, transformer="hill"):
    hour = run.transformers[run.transformers.transformer == transformer].iloc[0]
    return hour.bought_mwh, hour.curtailed_mwh, hour.held_back_mwh, hour.load_shed_mwh


SUPPLIERS = {
    **GRID,
    "markets.congestion": {},
    "forecasts.prior_error_share": 0,
    "agents.slow": supplier(10, down_mw=4, lead_minutes=180),
    "agents.quick": supplier(20, down_mw=9),
}


@pytest.mark.parametrize(
    ("gates", "slow_mwh", "quick_mwh"),
    [(["T-3h", "T-1h"], 4, 3), (["T-3h"], 4, 3), (["T-179min", "T-1h"], 0, 7), (["T-1h"], 0, 7)],
)
def test_a_slow_supplier_misses_the_auctions_within_its_lead_time(gates, slow_mwh, quick_mwh):
    run = run_pencil({**SUPPLIERS, "markets.congestion.gates": gates})
    assert of(run, "slow").congestion_mwh.to_numpy() == close(-slow_mwh)
    assert of(run, "quick").congestion_mwh.to_numpy() == close(-quick_mwh)
    late = run.trades.query("buyer == 'quick'")
    assert set((late.time - late.traded_at).dt.seconds) == {3600 if "T-1h" in gates else 3 * 3600}


@pytest.mark.parametrize(("pricing", "slow_profit_eur"), [("pay_as_bid", 0), ("uniform", 4 * 10)])
def test_a_uniform_price_pays_the_cheap_supplier_what_the_dear_one_asks(pricing, slow_profit_eur):
    run = run_pencil({**SUPPLIERS, "markets.congestion": {"gates": ["T-3h"], "pricing": pricing}})
    assert run.profit_eur()[["slow", "quick"]].tolist() == close([24 * slow_profit_eur, 0])
    assert run.net_cash_eur()["dso"] == close(-24 * (4 * 10 + 3 * 20 + slow_profit_eur + 7 * 1.15))


LOAD = {
    **SUPPLIERS,
    "agents.town": retailer(60, 60),
    "agents.wind": wind(40, 40),
    "agents.suburb": retailer(40, 40, transformer="hill"),
}


def test_an_overload_by_load_is_bought_off_and_the_rest_is_shed():
    run = run_pencil({**LOAD, "agents.quick.up_mw": 5})
    assert relief_mwh(run) == close((5, 0, 0, 2))
    assert run.transformers.infeed_mw.to_numpy() == close(-33)
    assert of(run, "suburb").imbalance_mwh.to_numpy() == close(0)
    assert received_eur(run, "suburb", "congestion") == close(24 * 2 * 10_000)
    assert received_eur(run, "quick", "congestion") == close(24 * 5 * (40 + 20))


def test_the_limit_for_load_can_differ():
    assert relief_mwh(run_pencil({**LOAD, "transformers.hill.load_capacity_mw": 39})) == close(
        (0, 0, 0, 1)
    )


def test_charging_is_held_back_before_load_is_shed_and_gets_its_price_back():
    overrides = {
        **LOAD,
        "markets.congestion.enabled": False,
        "agents.suburb": retailer(32, 32, transformer="hill"),
        "agents.cell": aggregator("battery", 5, 50, asset={"efficiency": 1}, transformer="hill"),
        "agents.wind": wind(40, 80),
        "agents.mid.mfrr_markup": 0.5,
        "balancing.coordination": "none",
    }
    run = run_pencil(overrides)
    assert of(run, "cell").mfrr_mwh.iloc[0] == close(-5)
    assert relief_mwh(run) == close((0, 0, 4, 0))
    trade = run.trades.query("market == 'congestion'").iloc[0]
    assert (trade.seller, trade.price_eur_mwh) == ("cell", 40 + 85)


@pytest.mark.parametrize(("outer_mw", "outer_cut_mwh"), [(60, 0), (43, 10)])
def test_curtailment_behind_an_inner_transformer_counts_for_the_outer(outer_mw, outer_cut_mwh):
    run = run_pencil(
        {
            **GRID,
            "transformers.hill.parent": "valley",
            "transformers.valley": {"operator": "dso", "capacity_mw": outer_mw},
            "agents.other": wind(20, 20, transformer="valley"),
        }
    )
    assert (relief_mwh(run)[1], relief_mwh(run, "valley")[1]) == close((7, outer_cut_mwh))
    assert of(run, "other").curtailed_mwh.iloc[0] == close(outer_cut_mwh * 20 / 53)


def test_curtailing_for_the_outer_transformer_sheds_no_load_behind_the_inner():
    """The inner farm can spare 1 MW and the outer 40, and they share 10 MW in that proportion."""
    run = run_pencil(
        {
            **GRID,
            "transformers.hill": {"operator": "dso", "capacity_mw": 11, "parent": "valley"},
            "transformers.valley": {"operator": "dso", "capacity_mw": 20},
            "agents.suburb": retailer(50, 50, transformer="hill"),
            "agents.other": wind(40, 40, transformer="valley"),
        }
    )
    assert [of(run, name).curtailed_mwh.iloc[0] for name in ("wind", "other")] == close(
        [10 / 41, 400 / 41]
    )
    assert run.transformers.load_shed_mwh.sum() == 0


def test_a_plant_is_redispatched_and_cannot_sell_that_energy_again():
    overrides = {
        **SUPPLIERS,
        "agents.wind": wind(40, 40),
        "agents.base": producer(50, 20, transformer="hill", mfrr_markup=0.1),
        "agents.slow.down_mw": 0,
        "agents.quick.down_mw": 0,
        "markets.congestion.gates": ["T-3h"],
        "markets.intraday": {},
    }
    run = run_pencil(overrides)
    assert relief_mwh(run) == close((17, 0, 0, 0))
    assert of(run, "base").intraday_mwh.to_numpy() == close(0)
    assert received_eur(run, "base", "congestion") == close(-24 * 17 * 18)


def test_in_a_run_it_buys_early_what_the_closed_form_does():
    """Table 5 leaves 88% of the day-ahead deviation at T-3h, and 65% at T-1h."""
    ample = {"agents.compressor.down_mw": 99, "agents.load_shifting.down_mw": 99}
    scenario = gc.load(
        "transformer", {"end": "2018-01-04", "agents.farm.capacity_mw": 200, **ample}
    )
    model, early_mw, best_eur, true_eur = gc.build(scenario), [], 0.0, 0.0
    farm, compressor = (model.state.parties[name] for name in ("farm", "compressor"))
    while model.running:
        model.step()
        hour = model.gate.periods
        if model.gate.kind == "congestion" and model.gate.minute == 60 * hour.start - 180:
            sd_mw = farm.forecast.day_ahead_deviation_mw[hour][0]
            mean_mw = farm.forecast.expected_mw[hour][0] - 3 - 40
            case = Newsvendor(mean_mw, 0.88 * sd_mw, 0.65 * sd_mw, 10, 20, 85)
            early_mw.append(-compressor.account.position_mw[hour][0, 0])
            best_eur += case.expected(case.early_mw())[1]
            true_eur += case.expected(early_mw[-1])[1]
    assert sum(mw > 1 for mw in early_mw) >= 5
    assert true_eur == pytest.approx(best_eur, rel=0.005)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"transformers.hill.parent": "hill"}, "the grid has a loop, hill behind hill"),
        ({"transformers.hill.parent": "hil"}, "no transformer 'hil'. Did you mean 'hill'?"),
        (
            {
                "agents.other": {"kind": "dso", "zone": "A"},
                "transformers.top": {"operator": "other", "capacity_mw": 1, "parent": "hill"},
            },
            "Give nested transformers the same operator",
        ),
        ({"agents.dso.transformer": "hill"}, "Nest transformers with parent"),
        ({"agents.x": supplier(5)}, "agents.x: give down_mw, up_mw or both"),
        ({"agents.x": supplier(5, None, up_mw=1)}, "agents.x: give the transformer"),
    ],
)
def test_a_bad_grid_is_refused(overrides, message):
    with pytest.raises(gc.InputError, match=re.escape(message)):
        pencil({**GRID, **overrides})
