"""The environments keep their libraries' contracts, and agree with ordinary runs."""

import numpy as np
import pytest
from gaming_cases import against_a_fringe
from helpers import assert_same_tables, close, of, pencil, producer, wind, write_series

import gateclosure as gc

checker = pytest.importorskip("gymnasium.utils.env_checker")
zoo = pytest.importorskip("pettingzoo.test")

TRADER = {"agents.trader": {"kind": "trader", "zone": "home"}}
LEARNERS = ["wind", "hydro", "flex", "trader"]


def wavering(observation):
    """A policy that depends on all that it sees."""
    return 0.3 * np.sin([37 * observation.sum(), 11 * observation.sum()])


def play(env, policy, seed=None):
    observation, info = env.reset(seed=seed)
    steps, is_over = [(observation, 0.0, info)], False
    while not is_over:
        observation, reward, is_over, _, info = env.step(policy(observation))
        steps.append((observation, reward, info))
    return zip(*steps, strict=True)


@pytest.mark.slow
@pytest.mark.parametrize("agent", LEARNERS)
def test_an_environment_passes_gymnasiums_check(agent):
    checker.check_env(gc.env("starter", agent, warm_up_days=0, overrides=TRADER))


def test_a_parallel_environment_passes_pettingzoos_checks():
    def made():
        gates = {"wind": "day_ahead", "flex": ["day_ahead", "mfrr"]}
        return gc.parallel_env("starter", ["wind", "flex"], gates=gates, warm_up_days=0)

    zoo.parallel_api_test(made(), num_cycles=100)
    zoo.parallel_seed_test(made, num_cycles=30)


@pytest.mark.slow
@pytest.mark.parametrize("agent", LEARNERS)
def test_rewards_add_up_to_the_profit_of_the_same_policy_in_an_ordinary_run(agent):
    overrides = TRADER | {"start": "2024-03-30", "end": "2024-03-31"}  # the clocks change
    env = gc.env("starter", agent, warm_up_days=0, episode_days=2, overrides=overrides)
    _, rewards, _ = play(env, wavering, seed=5)
    keys = overrides | {f"agents.{agent}.strategy": env.strategy(wavering)}
    run = gc.run(gc.load("starter", keys), seed=5)
    assert sum(rewards) == close(run.profit_eur()[agent], 1e-4)
    assert sum(rewards) != close(gc.run(gc.load("starter", overrides), 5).profit_eur()[agent], 1)


def test_several_learners_rewards_are_their_profits_too():
    env = gc.parallel_env("starter", ["wind", "hydro"], warm_up_days=0, episode_days=3)
    observations, totals = env.reset(seed=2)[0], {"wind": 0.0, "hydro": 0.0}
    while env.agents:
        observations, rewards, *_ = env.step({n: wavering(o) for n, o in observations.items()})
        totals = {name: totals[name] + rewards[name] for name in totals}
    keys = {f"agents.{name}.strategy": env.strategy(name, wavering) for name in totals}
    profits_eur = gc.run(gc.load("starter", keys), seed=2).profit_eur()
    assert totals == close(profits_eur[list(totals)].to_dict(), 1e-4)


def test_the_built_in_strategy_decides_all_other_gates():
    untouched = gc.policy_strategy(lambda observation: [0, 0], "producer", ["day_ahead", "mfrr"])
    run = gc.run(gc.load("starter", {"agents.hydro.strategy": untouched}))
    assert run.profit_eur().tolist() == close(
        gc.run(gc.load("starter")).profit_eur().tolist(), 1e-3
    )
    never_asked = gc.policy_strategy(pytest.fail, "wind_brp", "preflex", otherwise="stochastic")
    no_options = {"markets.preflex.enabled": False}
    with pytest.warns(gc.InputWarning, match="its policy has no gate 'preflex'"):
        run = gc.run(gc.load("starter", no_options | {"agents.wind.strategy": never_asked}))
    assert_same_tables(run, gc.run(gc.load("starter", no_options)))


@pytest.mark.slow
def test_episodes_take_the_next_days_of_a_warmed_up_market_and_then_the_next_seed():
    env = gc.env("starter", "hydro", gates="day_ahead", relative=True)
    episodes = [[*play(env, lambda _: [0, 0], seed)] for seed in (4, None, None)]
    firsts = [(infos[0]["delivery"][:10], infos[0]["seed"]) for _, _, infos in episodes]
    assert firsts == [("2024-03-05", 4), ("2024-03-06", 4), ("2024-03-05", 5)]

    run = gc.run(gc.load("starter"), seed=4)
    cash = run.cash[run.cash.time >= "2024-03-05T23:00Z"]
    cash_eur = cash.amount_eur @ ((cash.payee == "hydro") * 1 - (cash.payer == "hydro"))
    _, rewards, infos = episodes[1]
    cost_eur = of(run, "hydro").running_cost_eur.iloc[48:].sum()
    assert (infos[-1]["profit_eur"], sum(rewards)) == close((cash_eur - cost_eur, 0), 1e-3)


def test_withholding_half_earns_what_the_pencil_says():
    scenario = against_a_fringe(100.5, large=producer(80, 20))
    env = gc.env(scenario, "large", warm_up_days=0, relative=True)
    observations, rewards, infos = play(env, lambda _: [-0.5, 0])
    assert (infos[-1]["profit_eur"], sum(rewards)) == close((24 * 40 * 41, 24 * (40 * 41 - 80)))
    seen = dict(zip(env.observation_names, observations[0].tolist(), strict=True))
    known = {"cost_price": 0.2, "lead_days": 0.5, "capacity_share": 1, "zone_load_gw": 0.1005}
    assert {name: seen[name] for name in known} == close(known)


def test_each_step_is_told_what_its_own_product_earned():
    """At its cost the plant earns nothing. Offering half, it lifts the price from 20 to 51."""
    env = gc.env(
        against_a_fringe(100.5, {"end": "2024-01-16"}, large=producer(100, 20)),
        "large",
        relative=True,
    )
    env.reset(seed=0)
    steps = [env.step([-0.5 * (hour == 7), 0]) for hour in range(24)]
    by_step_eur = steps[-1][-1]["product_rewards"]
    assert by_step_eur == close([0] * 7 + [50 * 31] + [0] * 16)
    assert sum(step[1] for step in steps) == close(by_step_eur.sum())


def test_a_store_pays_for_the_energy_that_an_episode_uses_up():
    battery = {"kind": "battery", "power_mw": 1, "energy_mwh": 100, "efficiency": 1}
    keys = {"agents.store": {"kind": "der_aggregator", "zone": "A", "assets": {"one": battery}}}
    scenario = against_a_fringe(50, keys | {"zones.A.day_ahead_eur_mwh": 45, "end": "2024-01-19"})
    env = gc.env(scenario, "store", warm_up_days=0)
    _, rewards, _ = play(env, lambda _: [1, -1])
    run = gc.run(gc.load(scenario, {"agents.store.strategy": env.strategy(lambda _: [1, -1])}))
    assert of(run, "store").metered_mwh.iloc[:24].sum() == close(24)
    assert sum(rewards) == close(0)


def test_a_day_ahead_observation_holds_nothing_of_that_days_outcome(tmp_path):
    def seen(actual_mw):
        history = np.full(24 * 30, 40.0) + np.sin(np.arange(24 * 30))
        actual = np.r_[history, np.full(24, actual_mw)]
        data = write_series(tmp_path / f"{actual_mw}.csv", "2023-12-15T23:00Z", actual=actual)
        env = gc.env(pencil({"agents.wind": wind(40, "actual")}, data), "wind", warm_up_days=0)
        return np.array(next(play(env, lambda _: [0, 0])))

    assert np.array_equal(seen(5), seen(90))


@pytest.mark.slow
def test_a_policy_in_a_file_runs_in_compare_and_is_told_of_in_a_story(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gateclosure as gc\n"
        "Trained = gc.policy_strategy(lambda observation: [-0.5, 0], 'producer', ['day_ahead'])\n"
    )
    scenario = against_a_fringe(100.5, large=producer(80, 20))
    in_memory = gc.policy_strategy(lambda observation: [-0.5, 0], "producer", "day_ahead")
    vary = {"agents.large.strategy": ["opportunity_cost", f"{tmp_path}/mine.py:Trained", in_memory]}
    with pytest.warns(gc.InputWarning, match="One seed"):
        comparison = gc.compare(scenario, vary, seeds=1, jobs=2)
    assert comparison.measures.day_ahead_eur_mwh.tolist() == close([21, 61, 61])
    story = gc.explain(comparison.run(comparison.arms[1], 0), "large", "2024-01-15 00:00")
    assert "Its policy chose -0.5 for the volume" in str(story)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "wnd"}, "Did you mean 'wind'"),
        ({"agent": "town"}, "a retailer cannot learn"),
        ({"gates": "mfrr"}, "'wind' bids at no 'mfrr'"),
        ({"episode_days": 3}, "add up to 4, and the scenario has only 3"),
        ({"price_range_eur_mwh": 0}, "give a price above 0"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(gc.InputError, match=message):
        gc.env("starter", **({"agent": "wind"} | arguments))


def test_an_action_that_is_no_pair_of_numbers_is_refused_and_loses_nothing():
    env = gc.env("starter", "wind", warm_up_days=0)
    with pytest.raises(gc.SimulationError, match=r"Call reset"):
        env.step([0, 0])
    env.reset()
    with pytest.raises(ValueError, match="an action is two finite numbers"):
        env.step([np.nan, 0])
    assert env.step([0, 0])[-1]["delivery"].startswith("2024-03-04 01:00")
