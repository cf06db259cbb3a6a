"""The exported functions for learning agents. They import Gymnasium only when it is needed."""

from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from scenarios.config.arguments import distinct
from scenarios.config.loading import Files, ScenarioSource, load
from scenarios.learning.episodes import Episodes
from scenarios.learning.learners import Gates, Learner
from simulator.common.errors import InputError

if TYPE_CHECKING:
    from gateclosure.environments.parallel import ParallelMarketEnv
    from gateclosure.environments.single import MarketEnv

_PRICE_RANGE_EUR_MWH = 100.0


def env(
    scenario: ScenarioSource,
    agent: str,
    *,
    gates: Gates = None,
    warm_up_days: int = 1,
    episode_days: int = 1,
    relative: bool = False,
    price_range_eur_mwh: float = _PRICE_RANGE_EUR_MWH,
    overrides: Mapping[str, Any] | None = None,
    data: Files = (),
) -> "MarketEnv":
    """A Gymnasium environment, in which a learner decides for one party at these kinds of gate.

    The party's strategy decides the rest. An episode's rewards add up to its profit in EUR, or with
    `relative` to what that profit exceeds the strategy's by, on the same weather.
    """
    _need("gymnasium")
    from gateclosure.environments.single import MarketEnv

    rest = warm_up_days, episode_days, relative, price_range_eur_mwh
    return MarketEnv(Episodes(load(scenario, overrides, data=data), {agent: gates}, *rest))


def parallel_env(
    scenario: ScenarioSource,
    agents: Iterable[str],
    *,
    gates: Gates | Mapping[str, Gates] = None,
    warm_up_days: int = 1,
    episode_days: int = 1,
    relative: bool = False,
    price_range_eur_mwh: float = _PRICE_RANGE_EUR_MWH,
    overrides: Mapping[str, Any] | None = None,
    data: Files = (),
) -> "ParallelMarketEnv":
    """The same for several parties, as a PettingZoo environment. `gates` may be given by party."""
    _need("pettingzoo")
    from gateclosure.environments.parallel import ParallelMarketEnv

    if not (names := distinct(agents)):
        raise InputError("agents: name the parties that learn.")
    if not isinstance(gates, Mapping):
        gates = dict.fromkeys(names, distinct(gates))
    if strangers := gates.keys() - names:
        raise InputError(f"gates: '{min(strangers)}' is not among the agents. Add it, or drop it.")
    rest = warm_up_days, episode_days, relative, price_range_eur_mwh
    by_party = {name: gates.get(name) for name in names}
    return ParallelMarketEnv(Episodes(load(scenario, overrides, data=data), by_party, *rest))


def policy_strategy(
    policy: Callable[[Any], Any],
    kind: str,
    gates: Iterable[str] | str,
    *,
    otherwise: str | type | None = None,
    price_range_eur_mwh: float = _PRICE_RANGE_EUR_MWH,
) -> type:
    """A strategy for a party of this kind, which asks `policy` for an action on each observation.

    Give the gates in the environment's order. At other gates, the strategy `otherwise` decides, or
    else the kind's default. It needs no learning library.
    """
    learner = Learner.of(kind, otherwise, gates, price_range_eur_mwh, "policy_strategy")
    if not callable(policy) or not learner.gates:
        raise InputError("policy_strategy: give a function of an observation, and its gates.")
    return learner.strategy(policy)


def _need(package: str) -> None:
    if find_spec(package) is None:
        raise InputError(f"{package} is not installed. Add the extra: pip install '.[learning]'.")
