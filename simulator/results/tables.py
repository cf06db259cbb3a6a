"""A settled day, as the tables of the run folder. See `docs/reference/results.md`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import isfinite

import numpy as np
import pyarrow as pa

from simulator.accounting.ledger import (
    AUTOMATIC_PRODUCTS,
    AUTOMATIC_RESERVES,
    CONTRACTS,
    EXCHANGE,
    SHEDDING,
    SUPPORT_FUND,
    TSO,
    Market,
)
from simulator.common.arrays import DOWN, UP, Array
from simulator.intraday_prices import intraday_columns
from simulator.results.imbalance_sources import imbalance_by_source_mw
from simulator.state import MarketState
from simulator.time.clock import Clock, as_slice
from simulator.time.timetable import Gate

_TIME = pa.timestamp("us", tz="UTC")


def day_tables(state: MarketState, last_gate: Gate) -> dict[str, pa.Table]:
    periods = last_gate.day.periods
    return {
        "zones": _zones(state, periods),
        "positions": _positions(state, replace(last_gate, periods=periods)),
        "cash": _cash(state, periods),
        "trades": _trades(state, periods),
        "flows": _flows(state, periods),
        "transformers": _transformers(state, periods),
        "conflicts": _conflicts(state, periods),
        "storage": _storage(state, periods),
        "blocks": _blocks(state, periods),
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
    return pa.table({name: _text(values) for name, values in columns})


def _zones(state: MarketState, periods: range) -> pa.Table:
    ledger, publications, mwh = state.ledger, state.publications, state.ledger.clock.mwh

    def total_mwh(by_account_mw: Array) -> Array:
        return mwh(ledger.by_zone(by_account_mw, len(state.grid.zones)))

    mfrr_mw = ledger.contracts_mw[periods][CONTRACTS[Market.MFRR]]
    sold_mwh = [total_mwh(np.maximum(options_mw, 0)) for options_mw in ledger.options_mw[periods]]
    intraday = intraday_columns(state, periods)
    columns = {
        "day_ahead_eur_mwh": publications.day_ahead_eur_mwh[periods],
        "intraday_eur_mwh": intraday["intraday_eur_mwh"],
        "up_eur_mwh": publications.up_eur_mwh[periods],
        "down_eur_mwh": publications.down_eur_mwh[periods],
        "imbalance_eur_mwh": publications.imbalance_eur_mwh[periods],
        "imbalance_mwh": total_mwh(ledger.imbalance_mw(periods)),
        "mfrr_up_mwh": total_mwh(np.maximum(mfrr_mw, 0)),
        "mfrr_down_mwh": total_mwh(np.maximum(-mfrr_mw, 0)),
        "automatic_reserves_mwh": mwh(publications.automatic_mw[periods]),
        "load_shed_mwh": mwh(np.maximum(publications.shed_mw[periods], 0)),
        "spilled_mwh": mwh(np.maximum(-publications.shed_mw[periods], 0)),
    }
    for row, direction in ((UP, "up"), (DOWN, "down")):
        columns[f"options_{direction}_eur_mw"] = publications.option_eur_mw[periods][row]
        columns[f"options_{direction}_mw"] = ledger.clock.mw(sold_mwh[row])
        columns[f"options_{direction}_offered_mw"] = publications.options_offered_mw[periods][row]
        columns[f"options_{direction}_asked_mw"] = publications.options_asked_mw[periods][row]
        reserve_mw = ledger.by_zone(ledger.reserve_sold_mw[periods][row], len(state.grid.zones))
        columns[f"reserve_{direction}_eur_mw"] = publications.reserve_eur_mw[periods][row]
        columns[f"reserve_{direction}_mw"] = reserve_mw
        columns[f"reserve_{direction}_needed_mw"] = publications.reserve_needed_mw[periods][row]
    columns["imbalance_forecast_mwh"] = mwh(publications.imbalance_forecast_mw[periods])
    columns["call_eur_mwh"] = publications.call_eur_mwh[periods]
    for stage, left_mw in _imbalance_left(state, periods).items():
        columns[f"left_{stage}_mwh"] = total_mwh(left_mw)
    for source, part_mw in imbalance_by_source_mw(state, periods).items():
        columns[f"from_{source}_mwh"] = total_mwh(part_mw)
    columns["available_wind_mwh"] = total_mwh(np.nan_to_num(ledger.available_mw[periods]))
    columns["reference_eur_mwh"] = publications.reference_eur_mwh[periods]
    columns |= intraday
    for row, (name, *_) in enumerate(AUTOMATIC_PRODUCTS):
        held_mw = ledger.automatic_sold_mw[periods][row]
        columns[f"{name}_eur_mw"] = publications.automatic_eur_mw[periods][row]
        columns[f"{name}_mw"] = ledger.by_zone(held_mw, len(state.grid.zones))
        columns[f"{name}_needed_mw"] = publications.automatic_needed_mw[periods][row]
    return _by_period(ledger.clock, periods, {"zone": state.grid.zones}, columns)


def _imbalance_left(state: MarketState, periods: range) -> dict[str, Array]:
    """By account: the imbalance that there would have been, had trading stopped at each stage.

    A flexible asset produces what it has sold, so its later trades are no imbalance before them.
    """
    ledger = state.ledger
    contracts_mw = ledger.contracts_mw[periods][:, : ledger.exchange]
    in_scenario, operates_grid = state.is_in_scenario, state.operates_grid
    follows_weather = (in_scenario & ~ledger.flexible & ~operates_grid)[:, None]
    left_mw = ledger.undisturbed_mw[periods]
    stages = {}
    for market in (Market.DAY_AHEAD, Market.INTRADAY, Market.PREFLEX):
        left_mw = left_mw - contracts_mw[CONTRACTS[market]]
        stages[f"after_{market}"] = left_mw * follows_weather
    stages["at_delivery"] = ledger.imbalance_mw(periods) * in_scenario[:, None]
    return stages


def _positions(state: MarketState, gate: Gate) -> pa.Table:
    ledger, periods = state.ledger, gate.periods
    metered_mw = ledger.metered_mw[periods]
    energy_mw = {
        "metered": metered_mw,
        **{market.value: ledger.contracts_mw[periods][row] for market, row in CONTRACTS.items()},
        "imbalance": ledger.imbalance_mw(periods),
        "curtailed": np.nan_to_num(ledger.available_mw[periods] - metered_mw),
    }
    columns = {f"{k}_mwh": ledger.clock.mwh(ledger.by_holder(mw)) for k, mw in energy_mw.items()}
    columns["shifted_mwh"] = ledger.clock.mwh(ledger.shifted_mw[periods])
    if (rules := state.rulebook.markets.settlement) and rules.shifted_load == "uncorrected":
        columns["metered_mwh"] += columns["shifted_mwh"]
        columns["imbalance_mwh"] += columns["shifted_mwh"]
    columns["options_up_mw"] = ledger.by_holder(ledger.options_mw[periods][UP])
    columns["options_down_mw"] = ledger.by_holder(ledger.options_mw[periods][DOWN])
    columns["reserve_up_mw"] = ledger.by_holder(ledger.reserve_sold_mw[periods][UP])
    columns["reserve_down_mw"] = ledger.by_holder(ledger.reserve_sold_mw[periods][DOWN])
    columns["reserve_missing_mw"] = ledger.missing_reserve_mw[periods].sum(axis=0)
    columns["reserve_missing_mw"] += ledger.by_holder(ledger.automatic_missing_mw[periods].sum(0))
    for row, (name, *_) in enumerate(AUTOMATIC_PRODUCTS):
        columns[f"{name}_mw"] = ledger.by_holder(ledger.automatic_sold_mw[periods][row])
    cost_eur, markup = _costs_and_markups(state, gate)
    outage_mw = ledger.by_holder(ledger.outage_mw(periods))
    columns |= {"running_cost_eur": cost_eur, "outage_mw": outage_mw, "day_ahead_markup": markup}
    labels = {
        "agent": [holder.name for holder in ledger.holders],
        "zone": [state.grid.zones[holder.zone] for holder in ledger.holders],
    }
    return _by_period(ledger.clock, periods, labels, columns, state.as_listed(labels["agent"]))


def _costs_and_markups(state: MarketState, gate: Gate) -> tuple[Array, Array]:
    """By holder and period, as the parties report them."""
    periods = gate.periods
    cost_eur, markup = np.zeros((2, len(state.ledger.holders), len(periods)))
    markup[:] = np.nan
    for row, party in enumerate(state.parties.values()):
        with party.attributing_errors(gate):
            own_eur = np.asarray(party.running_cost_eur(periods), dtype=float)
            # One number could be meant for each period or for all of them.
            if own_eur.shape != (len(periods),) or not isfinite(own_eur.sum()):
                raise ValueError("running_cost_eur must give a finite number for each period")
            cost_eur[row], markup[row] = own_eur, party.day_ahead_markup(periods)
    return cost_eur, markup


def _cash(state: MarketState, periods: range) -> pa.Table:
    ledger, payments = state.ledger, state.ledger.payments_in(periods)
    names = _text(list(ledger.payers))
    return pa.table(
        {
            "time": _times(ledger.clock, payments.period * ledger.clock.step_minutes),
            "market": _text(list(Market)).take(payments.market),
            "payer": names.take(payments.payer),
            "payee": names.take(payments.payee),
            "amount_eur": payments.amount_eur,
        }
    )


def _trades(state: MarketState, periods: range) -> pa.Table:
    ledger, clock, trades = state.ledger, state.ledger.clock, state.ledger.trades_in(periods)
    names = _text(ledger.owner)
    return pa.table(
        {
            "time": _times(clock, trades.period * clock.step_minutes),
            "market": _text(list(Market)).take(trades.market),
            "seller": names.take(trades.seller),
            "buyer": names.take(trades.buyer),
            "volume_mwh": clock.mwh(trades.volume_mw),
            "price_eur_mwh": trades.price_eur_mwh,
            "traded_at": _times(clock, trades.minute),
        }
    )


def _flows(state: MarketState, periods: range) -> pa.Table:
    lines, span = state.grid.lines, as_slice(periods)
    labels = {
        "from_zone": [line.source for line in lines],
        "to_zone": [line.target for line in lines],
    }
    columns = {
        "day_ahead_mw": state.day_ahead_flow_mw[periods],
        "scheduled_mw": state.scheduled_flow_mw[periods],
        "flow_mw": state.final_flow_mw[periods],
        "capacity_mw": np.array([line.capacity_mw[span] for line in lines]),
        "reverse_capacity_mw": np.array([line.reverse_capacity_mw[span] for line in lines]),
        "options_up_mw": state.option_flow_mw[periods][UP],
        "options_down_mw": state.option_flow_mw[periods][DOWN],
    }
    return _by_period(state.ledger.clock, periods, labels, columns)


def _transformers(state: MarketState, periods: range) -> pa.Table:
    ledger, grid = state.ledger, state.distribution
    limits_mw = grid.limits_mw(periods)
    columns = {
        "infeed_mw": grid.behind @ ledger.metered_mw[periods],
        "capacity_mw": limits_mw[UP],
        "load_capacity_mw": limits_mw[DOWN],
        **{f"{way}_mwh": ledger.clock.mwh(mw[periods]) for way, mw in state.relief_mw.items()},
    }
    names = [transformer.name for transformer in grid.transformers]
    return _by_period(ledger.clock, periods, {"transformer": names}, columns)


def _conflicts(state: MarketState, periods: range) -> pa.Table:
    clock, transformers = state.ledger.clock, state.distribution.transformers
    minutes = [period * clock.step_minutes for period in periods for _ in state.conflicts[period]]
    conflicts = [conflict for period in periods for conflict in state.conflicts[period]]
    volume_mw, compensation_eur, energy_eur = np.reshape(
        np.array([(c.volume_mw, c.compensation_eur, c.energy_eur) for c in conflicts], float),
        (-1, 3),
    ).T
    return pa.table(
        {
            "time": _times(clock, minutes),
            "transformer": _text([transformers[c.transformer].name for c in conflicts]),
            "market": _text([str(conflict.market) for conflict in conflicts]),
            "outcome": _text([conflict.outcome for conflict in conflicts]),
            "volume_mwh": clock.mwh(volume_mw),
            "compensation_eur": compensation_eur + 0.0,
            "cost_eur": compensation_eur + energy_eur,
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
    columns = {
        "metered_mwh": metered_mwh,
        "stored_mwh": stored_mwh,
        "drawn_mwh": -np.diff(stored_mwh, prepend=ledger.opening_charge_mwh[accounts, None]),
        "wear_eur": np.abs(metered_mwh) * wear_eur_mwh[:, None],
    }
    return _by_period(ledger.clock, periods, labels, columns, state.as_listed(labels["agent"]))


def _blocks(state: MarketState, periods: range) -> pa.Table:
    ledger, clock = state.ledger, state.ledger.clock
    results = state.block_results.get(periods.start, [])
    entries = [result.entry for result in results]
    blocks = [entry.block for entry in entries]
    number = {block: row for row, block in enumerate(blocks)}
    figures = {
        "volume_mwh": [clock.mwh(float(block.by_period_mw.sum())) for block in blocks],
        "price_eur_mwh": [block.price_eur_mwh for block in blocks],
        "min_acceptance_ratio": [block.min_acceptance_ratio for block in blocks],
        "accepted_ratio": [result.ratio for result in results],
        "surplus_eur": [state.surplus_eur(entry) for entry in entries],
        "gap_eur": [result.gap_eur for result in results],
    }
    return pa.table(
        {
            "time": _times(clock, [block.periods.start * clock.step_minutes for block in blocks]),
            "end": _times(clock, [block.periods.stop * clock.step_minutes for block in blocks]),
            "agent": _text([ledger.owner[entry.account] for entry in entries]),
            "zone": _text([state.grid.zones[entry.zone] for entry in entries]),
            "side": _text([block.side for block in blocks]),
            "block": pa.array(range(len(blocks)), pa.int64()),
            "parent": pa.array([b.parent and number[b.parent] for b in blocks], pa.int64()),
            "group": _text([block.group for block in blocks]),
            **{k: pa.array(v, pa.float64(), from_pandas=True) for k, v in figures.items()},
            "paradoxically_rejected": pa.array(
                [result.is_paradoxically_rejected for result in results], pa.bool_()
            ),
        }
    )


def _by_period(
    clock: Clock,
    periods: range,
    labels: Mapping[str, list[str]],
    columns: Mapping[str, Array],
    order: Sequence[int] | None = None,
) -> pa.Table:
    """A row for each period and label, from arrays with a row for each label. NaN becomes null."""
    count = len(next(iter(labels.values())))
    rows = np.arange(count) if order is None else np.array(order, dtype=np.intp)
    each_period = np.tile(rows, len(periods))
    figures = {name: values.reshape(count, len(periods))[rows] for name, values in columns.items()}
    return pa.table(
        {
            "time": _times(clock, np.repeat(periods, count) * clock.step_minutes),
            **{name: _text(values).take(each_period) for name, values in labels.items()},
            # Adding zero turns -0.0 into 0.0.
            **{k: pa.array(v.T.ravel() + 0.0, from_pandas=True) for k, v in figures.items()},
        }
    )


def _times(clock: Clock, minutes: Sequence[int] | np.ndarray) -> pa.Array:
    seconds = int(clock.origin.timestamp()) + 60 * np.asarray(minutes, dtype=np.int64)
    return pa.array(seconds * 1_000_000, _TIME)


def _text(values: Sequence[str | None]) -> pa.Array:
    return pa.array(values, pa.string())
