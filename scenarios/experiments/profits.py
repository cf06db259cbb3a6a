"""Who earns what in a run, by party, by group and by market."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from simulator.markets.base import MarketBase
from simulator.markets.settlement.market import IMBALANCE, IMBALANCE_FEE

_WIND, _SOLAR, _OUTPUT = "wind", "solar", "output"


def technologies(kinds: pd.Series, agents: Mapping[str, Any]) -> pd.Series:
    """By agent: its kind. But a farm is `solar` if its series are named so, and else `wind`."""

    def of_farm(name: str) -> str:
        columns = (str(agents[name].get(key)).lower() for key in ("forecast_mw", "actual_mw"))
        return _SOLAR if any(_SOLAR in column for column in columns) else _WIND

    return pd.Series({n: of_farm(str(n)) if k == "wind_brp" else k for n, k in kinds.items()})


class Profits:
    """A market's part is its cash, less the day-ahead worth of the energy that was sold in it.

    The part `output` is that worth of the metered energy, less the party's own costs.
    """

    def __init__(
        self,
        positions: pd.DataFrame,
        cash: pd.DataFrame,
        own_costs_eur: pd.Series,
        markets: Sequence[MarketBase],
        technology: pd.Series,
    ) -> None:
        """`positions` also has the zone's `reference_eur_mwh`. `technology` lists the parties."""
        self._technology, parties = technology, technology.index
        by_agent = positions["agent"]

        def worth_eur(volume_mwh: pd.Series) -> pd.Series:
            worth = (volume_mwh * positions["reference_eur_mwh"]).groupby(by_agent).sum()
            return worth.reindex(parties, fill_value=0.0)

        received, paid = (
            cash.groupby([role, "market"])["amount_eur"].sum().unstack(fill_value=0.0)
            for role in ("payee", "payer")
        )
        net_eur = received.sub(paid, fill_value=0.0).reindex(parties).fillna(0.0)
        parts = {_OUTPUT: worth_eur(positions["metered_mwh"]) - own_costs_eur[parties]}
        for market in markets:
            names = [payment.name for payment in market.payments]
            columns = [f"{p.name}_mwh" for p in market.payments if p.moves_energy]
            columns += ["imbalance_mwh"] * (IMBALANCE in names)
            sold_mwh = positions.reindex(columns=columns).sum(axis=1)
            parts[market.name] = net_eur.reindex(columns=names).sum(axis=1) - worth_eur(sold_mwh)
        self._always = {_OUTPUT, *(m.name for m in markets if m.is_open and m.payments)}
        self._parts_eur = pd.DataFrame(parts)
        settled_eur = net_eur.reindex(columns=[IMBALANCE, IMBALANCE_FEE]).sum(axis=1)
        self._imbalance_cost_eur = worth_eur(positions["imbalance_mwh"]) - settled_eur
        self._produced_mwh = positions["metered_mwh"].clip(lower=0).groupby(by_agent).sum()

    def figures(self, groups: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, float]]:
        parts_eur, members = self._parts_eur, self._members(groups)
        total_eur = parts_eur.sum(axis=1)
        yield from ((f"profit.party.{name}_eur", eur) for name, eur in total_eur.items())
        for group, names in members.items():
            yield f"profit.group.{group}_eur", total_eur[names].sum()
            yield f"profit.trading.{group}_eur", (total_eur - parts_eur[_OUTPUT])[names].sum()
            for part, eur in parts_eur.loc[names].sum().items():
                if part in self._always or abs(eur) >= 0.005:
                    yield f"profit.group.{group}.{part}_eur", eur

    def imbalance_costs(self) -> Iterator[tuple[str, float]]:
        """What settlement cost those who produce, against day-ahead, for each MWh of output."""
        is_maker = self._technology.isin([_WIND, _SOLAR, "producer", "portfolio"])
        farms = {f"{name}_": self._technology == name for name in (_WIND, _SOLAR)}
        for prefix, counts in {"": is_maker, **farms}.items():
            names = self._technology.index[counts]
            if (output_mwh := self._produced_mwh.reindex(names).sum()) > 0:
                cost_eur = self._imbalance_cost_eur[names].sum()
                yield f"{prefix}imbalance_cost_eur_mwh", cost_eur / output_mwh

    def _members(self, groups: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        parties = self._technology.index.tolist()
        by_technology = self._technology.groupby(self._technology, sort=False)
        usual = {str(name): list(own.index) for name, own in by_technology}
        return usual | {
            group: [n for n in parties if any(n == p or fnmatchcase(n, p) for p in patterns)]
            for group, patterns in groups.items()
        }
