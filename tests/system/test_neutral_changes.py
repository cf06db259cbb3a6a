"""Changes to a scenario that mean nothing must change no result."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import EMPTY, TABLES, aggregator, producer, retailer, wind
from random_systems import with_operators

import gateclosure as gc
from scenarios.config.loading import table_of

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")

IDLE = [
    producer(0, 10),
    retailer(0, 0),
    wind(0, 0, capacity_mw=0, strategy="stochastic"),
    aggregator("battery", 0, 0),
    {"kind": "dso", "zone": "A"},
]


def with_agents(scenario, agents):
    return gc.load(EMPTY, {**table_of(scenario)[0], "agents": agents})


def agents_of(scenario):
    return table_of(scenario)[0]["agents"]


def comparable(run, table, without=()):
    rows = getattr(run, table)
    if "agent" not in rows:
        return rows
    rows = rows[~rows.agent.isin(without)]
    keys = [key for key in ("time", "agent") if key in rows]
    return rows.sort_values(keys, kind="stable", ignore_index=True)


def systems(count):
    return pytest.mark.parametrize("system", ["starter", "transformer", "denmark", *range(count)])


def one_day_of(system):
    if isinstance(system, int):
        return with_operators(system)
    return gc.load(system, {"end": gc.load(system).start})


@pytest.mark.slow
@systems(8)
def test_another_order_of_agents_changes_nothing_but_the_order_of_rows(system):
    scenario = one_day_of(system)
    agents = agents_of(scenario)
    names = np.random.default_rng(0).permutation(list(agents)).tolist()
    run, other = gc.run(scenario), gc.run(with_agents(scenario, {n: agents[n] for n in names}))
    for table in TABLES:
        pd.testing.assert_frame_equal(
            comparable(run, table), comparable(other, table), check_exact=True
        )
    assert list(other.agents.agent[: len(names)]) == names
    assert list(other.positions.agent[: len(names)]) == names


@pytest.mark.slow
@systems(8)
def test_idle_agents_change_nothing_wherever_they_stand(system):
    scenario, rng = one_day_of(system), np.random.default_rng(1)
    agents, idle = list(agents_of(scenario).items()), []
    for number, keys in enumerate(IDLE):
        idle.append(f"{rng.choice(list('Aagz'))} idle {number}")
        neighbour = agents[rng.integers(len(agents))][1]
        place = {key: neighbour[key] for key in ("zone", "transformer") if key in neighbour}
        site = {"zone": place["zone"]} if keys["kind"] == "dso" else place
        agents.insert(rng.integers(len(agents) + 1), (idle[-1], keys | site))
    run, other = gc.run(scenario), gc.run(with_agents(scenario, dict(agents)))
    for table in TABLES:
        pd.testing.assert_frame_equal(
            comparable(run, table), comparable(other, table, without=idle), rtol=1e-9, atol=1e-6
        )


def test_a_name_seeds_the_order_of_arrival():
    scenario = gc.load("starter", {"end": "2024-03-04"})
    agents = {name.upper(): keys for name, keys in agents_of(scenario).items()}
    run, renamed = gc.run(scenario), gc.run(with_agents(scenario, agents))
    assert run.zones.day_ahead_eur_mwh.equals(renamed.zones.day_ahead_eur_mwh)
    assert not run.zones.intraday_eur_mwh.equals(renamed.zones.intraday_eur_mwh)


def in_other_money(keys, factor, name=""):
    if isinstance(keys, dict):
        return {key: in_other_money(value, factor, key) for key, value in keys.items()}
    is_money = "_eur" in name and isinstance(keys, int | float)
    return keys * factor if is_money else keys


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.01, 4])
@pytest.mark.parametrize("system", ["starter", "portfolio", "transformer"])
def test_another_unit_of_money_scales_every_profit(system, factor):
    scenario = gc.load(system, {"end": gc.load(system).start + timedelta(days=1)})
    keys = scenario.model_dump(by_alias=True, exclude_none=True)
    scaled = gc.run(gc.load(EMPTY, in_other_money(keys, factor))).profit_eur() / factor
    assert scaled.to_dict() == pytest.approx(gc.run(scenario).profit_eur().to_dict(), abs=0.5)
