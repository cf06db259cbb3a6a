"""A settled day, as the tables of the run folder. See `docs/reference/results.md`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import isfinite

import numpy as np
import pyarrow as pa

from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, SHEDDING, SUPPORT_FUND, TSO
from simulator.accounting.table_layout import by_period, text_column, time_column
from simulator.common.arrays import Array
from simulator.common.errors import blaming_market
from simulator.markets.base import MarketBase
from simulator.markets.column_order import COLUMN_ORDER
from simulator.markets.sequence import narrowing
from simulator.results.imbalance_sources import imbalance_by_source_mw
from simulator.state import MarketState
from simulator.time.timetable import Gate

_COLUMNS_METHOD = {"zones": "zone_columns", "positions": "party_columns", "flows": "line_columns"}


def day_tables(
    state: MarketState, markets: Sequence[MarketBase], last_gate: Gate
) -> dict[str, pa.Table]:
    """Those that all markets share."""
    periods, ledger, zones, lines = (
        last_gate.day.periods,
        state.ledger,
        state.grid.zones,
        state.grid.lines,
    )

    def table(name: str, labels: Mapping[str, list[str]], columns: dict[str, Array]) -> pa.Table:
        _add_market_columns(name, columns, markets, periods)
        ordered = {key: columns[key] for key in COLUMN_ORDER[name]} | columns
        rows = state.as_listed(labels["agent"]) if "agent" in labels else None
        return by_period(state.clock, periods, labels, ordered, rows)

    holders = {"agent": list(ledger.holder_rows), "zone": [zones[h.zone] for h in ledger.holders]}
    ends = {"from_zone": [ln.source for ln in lines], "to_zone": [ln.target for ln in lines]}
    along_mw, against_mw = state.grid.capacities_mw(periods)
    return {
        "zones": table("zones", {"zone": zones}, _zone_columns(state, markets, periods)),
        "positions": table(
            "positions", holders, _party_columns(state, replace(last_gate, periods=periods))
        ),
        "cash": _cash(state, periods),
        "trades": _trades(state, periods),
        "flows": table("flows", ends, {"capacity_mw": along_mw, "reverse_capacity_mw": against_mw}),
        "storage": _storage(state, periods),
    }


def agents_table(state: MarketState, payees: Collection[str]) -> pa.Table:
    holders = [state.ledger.holders[row] for row in state.as_listed(list(state.ledger.holder_rows))]
    rows: list[tuple[str, str, str | None]] = [
        (holder.name, holder.kind, state.grid.zones[holder.zone]) for holder in holders
    ]
    outsiders = [name for name in (AUTOMATIC_RESERVES, SHEDDING) if name in payees]
    outsiders += [SUPPORT_FUND] * bool(state.ledger.supported)
    rows += [(name, name, None) for name in (EXCHANGE, TSO, *outsiders)]
    columns = zip(("agent", "kind", "zone"), zip(*rows, strict=True), strict=True)
    return pa.table({name: text_column(values) for name, values in columns})


def _add_market_columns(
    table: str, columns: dict[str, Array], markets: Sequence[MarketBase], periods: range
) -> None:
    shape, method = next(iter(columns.values())).shape, _COLUMNS_METHOD[table]
    for market in markets:
        with blaming_market(market.name, method):
            for name, values in getattr(market, method)(periods).items():
                is_taken = name in columns or name in ("time", "agent", "zone")
                if is_taken and name not in market.corrects_columns:
                    raise ValueError(f"{table} has a column '{name}'. Start its name with its own")
                columns[name] = np.asarray(values, dtype=float)
                if columns[name].shape != shape:
                    raise ValueError(
                        f"'{name}' has the shape {np.shape(values)}, and needs {shape}"
                    )


def _zone_columns(
    state: MarketState, markets: Sequence[MarketBase], periods: range
) -> dict[str, Array]:
    ledger = state.ledger
    by_account_mw = {
        "imbalance": ledger.imbalance_mw(periods),
        **{f"left_{step}": mw for step, mw in _imbalance_left(state, markets, periods).items()},
        **{f"from_{source}": mw for source, mw in imbalance_by_source_mw(state, periods).items()},
        "available_wind": np.nan_to_num(ledger.available_mw[periods]),
    }
    columns = {f"{k}_mwh": state.clock.mwh(state.by_zone(mw)) for k, mw in by_account_mw.items()}
    return columns | {"reference_eur_mwh": state.publications.reference_eur_mwh[periods]}


def _imbalance_left(
    state: MarketState, markets: Sequence[MarketBase], periods: range
) -> dict[str, Array]:
    """By account: the imbalance that there would have been, had trading stopped at each market.

    A flexible asset produces what it has sold, so its later trades are no imbalance before them.
    """
    ledger = state.ledger
    follows_weather = (state.is_in_scenario & ~ledger.flexible & ~state.operates_grid)[:, None]
    left_mw, steps = ledger.undisturbed_mw[periods], {}

    def sold_mw(market: MarketBase) -> Array | float:
        return sum(ledger.contracted_mw(p.name, periods) for p in market.payments if p.moves_energy)

    left_mw = left_mw - sum(sold_mw(market) for market in markets if market.curtails_farms)
    for market in narrowing(markets):
        left_mw = left_mw - sold_mw(market)
        steps[f"after_{market.name}"] = left_mw * follows_weather
    steps["at_delivery"] = ledger.imbalance_mw(periods) * state.is_in_scenario[:, None]
    return steps


def _party_columns(state: MarketState, gate: Gate) -> dict[str, Array]:
    ledger, periods = state.ledger, gate.periods
    metered_mw = ledger.metered_mw[periods]
    energy_mw = {
        **{payment: ledger.contracted_mw(payment, periods) for payment in ledger.contract_rows},
        "metered": metered_mw,
        "imbalance": ledger.imbalance_mw(periods),
        "curtailed": np.nan_to_num(ledger.available_mw[periods] - metered_mw),
    }
    columns = {f"{k}_mwh": ledger.clock.mwh(ledger.by_holder(mw)) for k, mw in energy_mw.items()}
    cost_eur, markup = _costs_and_markups(state, gate)
    outage_mw = ledger.by_holder(ledger.outage_mw(periods))
    return columns | {
        "running_cost_eur": cost_eur,
        "outage_mw": outage_mw,
        "day_ahead_markup": markup,
    }


def _costs_and_markups(state: MarketState, gate: Gate) -> tuple[Array, Array]:
    """By holder and period, as the parties report them."""
    periods = gate.periods
    cost_eur, markup = np.zeros((2, len(state.ledger.holders), len(periods)))
    markup[:] = np.nan
    for row, party in enumerate(state.parties.values()):
        try:
            own_eur = np.asarray(party.running_cost_eur(periods), dtype=float)
            # One number could be meant for each period or for all of them.
            if own_eur.shape != (len(periods),) or not isfinite(own_eur.sum()):
                raise ValueError("running_cost_eur must give a finite number for each period")
            cost_eur[row], markup[row] = own_eur, party.day_ahead_markup(periods)
        except Exception as error:
            raise party.attributed_error(gate, error) from error
    return cost_eur, markup


def _cash(state: MarketState, periods: range) -> pa.Table:
    ledger, payments = state.ledger, state.ledger.payments_in(periods)
    names = text_column(list(ledger.payers))
    return pa.table(
        {
            "time": time_column(ledger.clock, payments.period * ledger.clock.step_minutes),
            "market": text_column(list(ledger.payment_rows)).take(payments.market),
            "payer": names.take(payments.payer),
            "payee": names.take(payments.payee),
            "amount_eur": payments.amount_eur,
        }
    )


def _trades(state: MarketState, periods: range) -> pa.Table:
    ledger, clock, trades = state.ledger, state.ledger.clock, state.ledger.trades_in(periods)
    names = text_column(ledger.owner)
    return pa.table(
        {
            "time": time_column(clock, trades.period * clock.step_minutes),
            "market": text_column(list(ledger.payment_rows)).take(trades.market),
            "seller": names.take(trades.seller),
            "buyer": names.take(trades.buyer),
            "volume_mwh": clock.mwh(trades.volume_mw),
            "price_eur_mwh": trades.price_eur_mwh,
            "traded_at": time_column(clock, trades.minute),
        }
    )


def _storage(state: MarketState, periods: range) -> pa.Table:
    ledger, accounts = state.ledger, list(state.ledger.stores)
    labels = {
        "agent": [ledger.owner[account] for account in accounts],
        "asset": [ledger.assets[account].name for account in accounts],
    }
    metered_mwh = ledger.clock.mwh(ledger.metered_mw[periods][accounts])
    stored_mwh = ledger.stored_mwh[periods][accounts]
    wear_eur_mwh = np.array([store.cost_eur_mwh for store in ledger.stores.values()])
    moved_mwh = np.abs(metered_mwh) + 2 * ledger.clock.mwh(ledger.reversed_mw[periods][accounts])
    columns = {
        "metered_mwh": metered_mwh,
        "stored_mwh": stored_mwh,
        "drawn_mwh": -np.diff(stored_mwh, prepend=ledger.opening_charge_mwh[accounts, None]),
        "wear_eur": moved_mwh * wear_eur_mwh[:, None],
    }
    return by_period(ledger.clock, periods, labels, columns, state.as_listed(labels["agent"]))
