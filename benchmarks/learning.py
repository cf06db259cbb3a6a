"""Trains Stable-Baselines3's PPO on two cases, and rewrites their tables in the docs.

python -m benchmarks.learning [--only NAME...]
"""

import argparse
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import torch
from gymnasium.spaces import Box
from gymnasium.wrappers import TransformObservation
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import gateclosure as gc
from benchmarks.pages import headings, markdown, rewrite

PAGE = "evidence/gaming.md"
_TEST_SEED, _TEST_SEEDS, _WARM_UP_DAYS = 10_000, 8, 30
_OPTIMAL = "The optimal quantile"

REPLAY = {
    "start": "2024-01-01",
    "end": "2024-06-30",
    "timezone": "UTC",
    "zones": {"A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": "imbalance_eur_mwh"}},
    "generator": {"A": {"wind": {"capacity_mw": 100}}},
    "markets": {"day_ahead": {}, "settlement": {"pricing": "dual", "fee_eur_mwh": 0}},
    "agents": {
        "farm": {
            "kind": "wind_brp",
            "zone": "A",
            "capacity_mw": 100,
            "forecast_mw": "A_wind_forecast_mw",
            "actual_mw": "A_wind_actual_mw",
            "strategy": "point",
        }
    },
}
_PLANT = {"kind": "producer", "zone": "A"}
PIVOTAL = {
    "start": "2024-01-01",
    "end": "2024-01-31",
    "timezone": "UTC",
    "zones": {"A": {}},
    "markets": {"day_ahead": {"max_price_eur_mwh": 200}},
    "agents": {
        "town": {"kind": "retailer", "zone": "A", "forecast_mw": 150, "actual_mw": 150},
        "large": {**_PLANT, "capacity_mw": 100, "marginal_cost_eur_mwh": 20},
        "fringe": {**_PLANT, "capacity_mw": 100, "marginal_cost_eur_mwh": 40},
    },
}


def imbalance_prices(seed: int) -> pd.DataFrame:
    """Being short costs four times what being long does, so the best bid is the 20% quantile."""
    times = pd.date_range("2023-11-01", "2024-07-02", freq="h", tz="UTC", name="time")
    spread = np.random.default_rng(seed).choice([40.0, -10.0, 0.0], len(times), p=[0.35, 0.35, 0.3])
    return pd.DataFrame({"imbalance_eur_mwh": 50 + spread}, times)


class CreditByProduct(BaseCallback):
    """Gives each step what its own product earned. A rollout must hold whole episodes."""

    def _on_rollout_start(self) -> None:
        self._rewards_eur: list[float] = []

    def _on_step(self) -> bool:
        self._rewards_eur += list(self.locals["infos"][0].get("product_rewards", ()))
        return True

    def _on_rollout_end(self) -> None:
        buffer = self.locals["rollout_buffer"]
        buffer.rewards[:, 0] = np.array(self._rewards_eur) / (np.std(self._rewards_eur) + 1)
        buffer.compute_returns_and_advantage(self.locals["values"], self.locals["dones"])


def trained(env: Any, days: int, seen: list[str], noise: float) -> tuple[Callable[[Any], Any], str]:
    """It sees only these observations, standardised. Its first actions have this `noise`."""
    started, columns = perf_counter(), [env.observation_names.index(name) for name in seen]
    space = Box(-np.inf, np.inf, (len(seen),), np.float32)
    narrow = TransformObservation(env, lambda observation: observation[columns], space)
    scaled = VecNormalize(DummyVecEnv([lambda: narrow]), norm_reward=False)
    model = PPO(
        "MlpPolicy",
        scaled,
        n_steps=24 * 50,
        batch_size=24 * 10,
        n_epochs=5,
        gamma=0.0,
        learning_rate=lambda left: 3e-3 * left,
        policy_kwargs={
            "net_arch": [16, 16],
            "activation_fn": torch.nn.ReLU,
            "log_std_init": np.log(noise),
        },
        seed=0,
    )
    model.learn(24 * days, CreditByProduct())

    def policy(observation: Any) -> Any:
        return model.predict(scaled.normalize_obs(observation[columns]), deterministic=True)[0]

    return policy, f"{days:,} days in {(perf_counter() - started) / 60:.0f} min"


def optimal_quantile() -> type[gc.WindStrategy]:
    """It knows the true costs, and the errors at each level of the forecast from ten years."""
    scenario = gc.load(REPLAY, data=imbalance_prices(0))
    hours = pd.concat(
        gc.run(scenario, seed).positions.query("agent == 'farm'") for seed in range(20)
    )
    levels = hours.groupby(pd.qcut(hours["day_ahead_mwh"], 30, duplicates="drop"), observed=True)
    forecasts_mw, bids_mw = levels["day_ahead_mwh"].median(), levels["metered_mwh"].quantile(0.2)

    class Optimal(gc.WindStrategy):
        def day_ahead_mw(self, outlook: gc.WindOutlook) -> float:
            return float(np.interp(outlook.forecast_mw, forecasts_mw, bids_mw))

    return Optimal


def wind_rows() -> list[list[str]]:
    env = gc.env(
        REPLAY, "farm", warm_up_days=_WARM_UP_DAYS, relative=True, data=imbalance_prices(0)
    )
    policy, effort = trained(env, 8000, ["forecast_share", "deviation_share"], noise=0.18)
    strategies = {"point": "point", _OPTIMAL: optimal_quantile(), "`quantile`": "quantile"}
    strategies["PPO"] = env.strategy(policy)
    gains_eur = {}
    for name, strategy in strategies.items():
        scenario = gc.load(REPLAY, {"agents.farm.strategy": strategy}, data=imbalance_prices(1))
        runs = (gc.run(scenario, seed) for seed in range(_TEST_SEED, _TEST_SEED + _TEST_SEEDS))
        gains_eur[name] = np.array([_profit_eur(run, "farm") for run in runs])
    point_eur = gains_eur.pop("point")
    best_eur = (gains_eur[_OPTIMAL] - point_eur).mean()
    rows = []
    for name, profit_eur in gains_eur.items():
        gain_eur, training = profit_eur - point_eur, effort * (name == "PPO")
        spread = f"{gain_eur.min():,.0f} to {gain_eur.max():,.0f}"
        share = f"{gain_eur.mean() / best_eur:.1%}"
        rows.append([name, f"{gain_eur.mean():,.0f}", spread, share, training])
    return rows


def pivotal_rows() -> list[list[str]]:
    env = gc.env(PIVOTAL, "large", relative=True, price_range_eur_mwh=1)
    policy, effort = trained(env, 2000, ["cost_price"], noise=0.37)
    rows = [["By pencil, at best", "just under 50", "200.00", "just under 9,000", ""]]
    for name, strategy in (("At its cost", "opportunity_cost"), ("PPO", env.strategy(policy))):
        run = gc.run(gc.load(PIVOTAL, {"agents.large.strategy": strategy}))
        sold_mw = run.positions.query("agent == 'large'")["day_ahead_mwh"]
        price, hourly_eur = run.zones["day_ahead_eur_mwh"].mean(), run.profit_eur()["large"]
        figures = f"{sold_mw.mean():.1f}", f"{price:.2f}", f"{hourly_eur / len(sold_mw):,.0f}"
        rows.append([name, *figures, effort * (name == "PPO")])
    return rows


def _profit_eur(run: gc.Run, agent: str) -> float:
    cash = run.cash[run.cash["time"] >= run.cash["time"].min() + pd.Timedelta(days=_WARM_UP_DAYS)]
    return cash["amount_eur"] @ ((cash["payee"] == agent) * 1 - (cash["payer"] == agent))


def main() -> None:
    cases = {"wind": wind_rows, "pivotal": pivotal_rows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=cases, metavar="NAME")
    torch.set_num_threads(1)
    for name in parser.parse_args().only:
        print(rows := cases[name](), flush=True)
        rewrite(PAGE, {name: markdown(headings(PAGE, name), rows)})


if __name__ == "__main__":
    main()
