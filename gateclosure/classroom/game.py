"""A day as the wind trader.

A game is only its weather and its moves. To see the next turn, the day is run again from its
start, which gives the same results each time, and is stopped at the first gate with no move.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import pandas as pd

from agents.wind.catalogue import STRATEGIES
from gateclosure.classroom.player import Move, Player
from gateclosure.classroom.turns import TURNS, Turn, turn_at
from gateclosure.labels.markets import BUILT_IN, payments
from scenarios.building import build
from scenarios.config.loading import checked, table_of
from scenarios.config.overrides import override
from scenarios.config.schema import Scenario
from scenarios.shipped import shipped_scenarios
from simulator.markets.gate_kinds import GateKind
from simulator.model import MarketModel
from simulator.results.run_folder import Run
from simulator.time.timetable import Gate

FARM, ZONE = "wind", "home"
# One round for each quarter of the day, besides each hour's last.
ROUNDS = {"markets.intraday.rounds": ["D-1 22:00", "D 04:00", "D 10:00", "D 16:00"]}


def classroom_scenario(changes: Mapping[str, object]) -> Scenario:
    """The shipped one, even if the working directory has a file of that name."""
    table, _ = table_of(shipped_scenarios()["classroom"])
    for key, value in changes.items():
        override(table, key, value)
    return checked(table, "classroom")


@dataclass(frozen=True)
class Game:
    """One play of the day: the seed of its weather, and the moves made so far."""

    weather: int
    moves: tuple[Move, ...] = ()

    @property
    def is_over(self) -> bool:
        return len(self.moves) == TURNS

    def after(self, texts: Mapping[int | str, str]) -> "Game":
        """The texts must have no problem in the turn's fields."""
        move = {key: field.value(texts[key]) for key, field in self.turn.fields.items()}
        return replace(self, moves=(*self.moves, move))

    @cached_property
    def turn(self) -> Turn:
        model, player, gates = self._start()
        gate = gates[len(self.moves)]
        while gate.minute not in player.seen:
            model.step()
        model.abandon("it waits for the player")
        return turn_at(len(self.moves), gate, player.seen[gate.minute], model.state.parties[FARM])

    @cached_property
    def run(self) -> Run:
        return self._start()[0].finish()

    def _start(self) -> tuple[MarketModel, Player, list[Gate]]:
        model = build(classroom_scenario(ROUNDS), self.weather)
        gates = [
            gate
            for gate in model.timetable
            if gate.kind in (GateKind.DAY_AHEAD, GateKind.PREFLEX, GateKind.INTRADAY)
            and len(gate.products) > 1
        ]
        farm = model.state.parties[FARM]
        moves = {gate.minute: move for gate, move in zip(gates, self.moves, strict=False)}
        farm.strategy = player = Player(moves, farm.closing_lead)
        return model, player, gates


def bill(run: Run) -> pd.DataFrame:
    """The farm's net sales and its cash, by market."""
    cash, own = run.cash, run.positions[run.positions["agent"] == FARM]
    received_eur = cash["amount_eur"] * (1 * (cash["payee"] == FARM) - (cash["payer"] == FARM))
    by_market_eur = received_eur.groupby(cash["market"]).sum()
    markets = ["day_ahead", "preflex", "intraday", "imbalance"]
    return pd.DataFrame(
        {
            "sold_mwh": {market: own[f"{market}_mwh"].sum() for market in markets},
            "cash_eur": by_market_eur.reindex([*markets, "imbalance_fee"], fill_value=0.0),
        },
        index=[*markets, "imbalance_fee"],
    ).rename(payments(BUILT_IN))


def score(run: Run) -> dict[str, float]:
    imbalance_mwh = run.positions["imbalance_mwh"][run.positions["agent"] == FARM]
    return {"cash_eur": run.net_cash_eur()[FARM], "imbalance_mwh": imbalance_mwh.abs().sum()}


@lru_cache(maxsize=64)
def rival_score(weather: int, strategy: str) -> dict[str, float]:
    scenario = classroom_scenario({**ROUNDS, f"agents.{FARM}.strategy": strategy})
    return score(build(scenario, weather).finish())


def standings(game: Game) -> pd.DataFrame:
    """The player and each built-in strategy in the same weather, with the best first."""
    scores = {"You": score(game.run)} | {s: rival_score(game.weather, s) for s in STRATEGIES}
    return pd.DataFrame(scores).T.sort_values("cash_eur", ascending=False, kind="stable")
