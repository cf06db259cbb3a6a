"""Uses every public name of version 0.1.0. Run it in a copy of this folder."""

import warnings
from math import isclose

import gateclosure as gc


def raises(error, action):
    try:
        action()
    except error:
        return True
    return False


def cash_eur(agent, changes):
    return gc.run(gc.load("pencil.toml", changes)).net_cash_eur()[agent]


warnings.simplefilter("ignore", gc.InputWarning)

scenario = gc.load("pencil.toml", overrides={"markets.settlement.fee_eur_mwh": 1}, data=[])
assert isinstance(scenario, gc.Scenario)
run = gc.run(scenario, seed=1, out="mine", overwrite=True)
assert isinstance(run, gc.Run)
assert isclose(gc.open_run("mine").net_cash_eur()["wind"], 24 * (40 * 40 - 10 * 61))
assert isclose(run.profit_eur()["base"], 24 * 50 * (40 - 20))
assert list(run.agents.agent[:5]) == ["town", "wind", "base", "mid", "peak"]

model = gc.build(scenario, 1, out="stepped", overwrite=False)
assert isinstance(model, gc.MarketModel)
model.step()
assert isinstance(model.gate, gc.Gate)
assert model.gate.kind == "day_ahead"
assert model.finish().zones.equals(run.zones)

assert isclose(cash_eur("wind", {"agents.wind.strategy": "own.py:Cautious"}), 24 * 1080)
assert isclose(cash_eur("wind", {"markets.settlement.pricing": "own.py:Halfway"}), 24 * 1100)
assert isclose(cash_eur("wind", {"agents.wind": {"kind": "own.py:Farm", "zone": "A"}}), 24 * 1000)
boiler = {"kind": "own.py:Boiler", "zone": "A", "power_mw": 4}
assert isclose(cash_eur("boiler", {"agents.boiler": boiler}), -24 * 4 * 40)

assert raises(gc.InputError, lambda: gc.load("pencil.toml", {"end": "soon"}))
assert raises(gc.SimulationError, lambda: cash_eur("", {"agents.wind.strategy": "own.py:Broken"}))
assert raises(gc.AuditError, lambda: cash_eur("", {"agents.boiler": boiler | {"power_mw": 1}}))

story = gc.explain(run, agent="wind", at="2024-01-15 08:00", data=[], run_code=False)
assert isinstance(story, gc.Story)
assert "990.00" in str(story)
assert gc.report(run, "wind", "2024-01-15 08:00", data=[], run_code=False).is_file()

comparison = gc.compare(
    "pencil.toml",
    {"markets.settlement.fee_eur_mwh": [0, 2]},
    seeds=2,
    warm_up_days=0,
    overrides={},
    data=[],
    jobs=1,
    scheduler=None,
    out="compared",
    overwrite=False,
)
assert isinstance(comparison, gc.Comparison)
assert isclose(comparison.differences.difference[comparison.arms[1], "profit_wind_brp_eur"], -480)
assert len(comparison.run(comparison.arms[0], seed=1).zones) == 24

for figure in (
    *(draw(run) for draw in (gc.plots.prices, gc.plots.imbalance, gc.plots.zones)),
    *(draw(story) for draw in (gc.plots.forecast, gc.plots.timetable, gc.plots.payments)),
    *(draw(story) for draw in (gc.plots.supply_and_demand, gc.plots.merit_order)),
    *(draw(comparison) for draw in (gc.plots.differences, gc.plots.imbalance_sources)),
):
    assert figure.axes

study = gc.study("congestion", {}, data=[], out=None, overwrite=False)
assert isinstance(study, gc.Study)
assert study.headline["early_mw"] == study.as_dict()["early_mw"] > 0
battery = gc.value("valuation.toml", {}, data=[], out="valued", overwrite=False)
assert isclose(battery.headline["operating_profit_eur"], 2 * (60 - 10))
print("It all works.")
