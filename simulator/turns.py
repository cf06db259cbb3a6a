"""Who steps at which gate."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from mesa.agent import AgentSet

from simulator.agent import Participant
from simulator.markets.base import MarketBase
from simulator.operator import Operator
from simulator.time.stages import Stage


class Turns(NamedTuple):
    """Who steps at the gates of one kind."""

    market: MarketBase
    parties: AgentSet
    operators: list[Operator]
    watchers: list[Participant]  # those of the parties that are told as the gate opens
    onlookers: list[Participant]  # and those that are told when its news is out


def turns_by_stage(
    markets: Sequence[MarketBase],
    parties: Sequence[Participant],
    operators: Sequence[Operator],
    random: Random,
) -> dict[str, Turns]:
    def turns(market: MarketBase, stage: Stage) -> Turns:
        stepping = [party for party in parties if party.takes_part(stage.name)]
        bidders = stepping if stage.bid_method else []
        return Turns(
            market,
            AgentSet(stepping, random=random),
            [operator for operator in operators if operator.role in market.operators(stage)],
            [party for party in bidders if party._watches_gates()],
            [party for party in bidders if party._looks_on()],
        )

    return {stage.name: turns(m, stage) for m in markets if m.is_open for stage in m.stages}
