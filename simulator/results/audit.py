"""The checks that each day of a run has to pass.

They rebuild each figure by another route than the one that booked it: positions from trades,
cash from positions and published prices, and stocks from meter readings.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simulator.accounting.ledger import (
    AUTOMATIC_PRODUCTS,
    AUTOMATIC_RESERVES,
    CONTRACTS,
    EXCHANGE,
    SHEDDING,
    SUPPORT_FUND,
    TSO,
    Market,
    Trades,
)
from simulator.clearing.blocks import NO_LOSS_EUR_MWH, Block
from simulator.common.arrays import DOWN, SIGNS, UP, Array, sum_by, sum_into
from simulator.common.errors import AuditError
from simulator.state import MarketState
from simulator.time.clock import as_slice

# Orders under 1e-6 MW are dropped, and a zone may have many of them.
TOLERANCE = {"MW": 1e-4, "MWh": 1e-4, "EUR": 0.005}


class _Check(NamedTuple):
    """`excess` is by subject and period, and must not be positive."""

    claim: str
    subjects: Sequence[str]
    excess: Array
    unit: str = "MW"


def audit_day(state: MarketState, periods: range) -> None:
    findings = []
    for checks in (_energy, _blocks, _reserve, _cash, _grid, _assets):
        for claim, subjects, excess, unit in checks(state, periods):
            if (failed := np.argwhere(~(excess <= TOLERANCE[unit]))).size:
                row, column = failed[0]
                findings.append(
                    f"{claim}: {subjects[row]} is off by {excess[row, column]:.6g} {unit} at "
                    f"{state.ledger.clock.label(periods[column])}"
                )
    if findings:
        raise AuditError("the audit failed.\n" + "\n".join(f"- {found}" for found in findings))


def _energy(state: MarketState, periods: range) -> Iterator[_Check]:
    ledger = state.ledger
    contracts_mw = ledger.contracts_mw[periods]
    trades = ledger.trades_in(periods)
    traded_mw = _net_sales(trades, trades.volume_mw, periods, len(ledger.owner))
    unmatched_mw = np.abs(contracts_mw - traded_mw).max(axis=0)
    yield _Check("every MWh has a seller and a buyer", ledger.owner, unmatched_mw)
    unsummed_mw = np.abs(contracts_mw.sum(axis=0) - ledger.position_mw[periods])
    yield _Check("contracts add up to positions", ledger.owner, unsummed_mw)
    kept_mw = np.abs(contracts_mw[:, ledger.exchange])
    yield _Check("the exchange passes energy through", list(CONTRACTS), kept_mw)

    options_mw = ledger.options_mw[periods]
    unsold_mw = np.abs(options_mw.sum(axis=1))
    yield _Check("every option has a seller and a buyer", ["up", "down"], unsold_mw)
    called_mw = contracts_mw[CONTRACTS[Market.PREFLEX], : ledger.exchange]
    most_mw = np.maximum(options_mw[UP], 0) + np.maximum(-options_mw[DOWN], 0)
    least_mw = np.minimum(options_mw[UP], 0) + np.minimum(-options_mw[DOWN], 0)
    yield _Check("calls stay within options", ledger.owner, _outside(called_mw, least_mw, most_mw))

    shifted_mw, names = ledger.shifted_mw[periods], list(ledger.holder_rows)
    unplaced_mw = np.abs(sum_by(ledger.holder_zone, shifted_mw, len(state.grid.zones)))
    yield _Check("every shift has a retailer", state.grid.zones, unplaced_mw)
    own_mw = ledger.by_holder(ledger.metered_mw[periods] * ledger.is_shifted_load[:, None])
    unmetered_mw = np.abs(own_mw + shifted_mw) * np.isin(names, list(state.retailers))[:, None]
    yield _Check("shifts are what the meters read", names, unmetered_mw)


def _blocks(state: MarketState, periods: range) -> Iterator[_Check]:
    """Each accepted block is judged with its accepted children."""
    loss_eur: dict[Block, float] = defaultdict(float)
    accepted = [result for result in state.block_results.get(periods.start, []) if result.ratio]
    for entry, ratio, *_ in accepted:
        rounding_eur = 2 * NO_LOSS_EUR_MWH * state.ledger.clock.mwh(entry.block.by_period_mw.sum())
        own_eur, block = ratio * (state.surplus_eur(entry) + rounding_eur), entry.block
        loss_eur[block] -= own_eur
        while block.parent:
            block = block.parent
            loss_eur[block] -= own_eur
    excess_eur = np.zeros((len(accepted), len(periods)))
    for row, (entry, *_) in enumerate(accepted):
        excess_eur[row, entry.block.periods.start - periods.start] = loss_eur[entry.block]
    owners = [state.ledger.owner[result.entry.account] for result in accepted]
    yield _Check("no block is accepted at a loss", owners, excess_eur, "EUR")


def _reserve(state: MarketState, periods: range) -> Iterator[_Check]:
    ledger, zones, names = state.ledger, state.grid.zones, list(state.ledger.holder_rows)
    for way in (UP, DOWN):
        sold_mw, bid_mw = ledger.reserve_sold_mw[periods][way], ledger.mfrr_bid_mw[periods][way]
        unneeded_mw = (
            ledger.by_zone(sold_mw, len(zones)) - state.publications.reserve_needed_mw[periods][way]
        )
        yield _Check("no more reserve is bought than is needed", zones, unneeded_mw)
        unbid_mw = ledger.by_holder(sold_mw - bid_mw) - ledger.missing_reserve_mw[periods][way]
        yield _Check("reserve is bid, or recorded as missing", names, unbid_mw)
        activated_mw = SIGNS[way] * ledger.contracts_mw[periods][CONTRACTS[Market.MFRR]]
        unoffered_mw = activated_mw[: ledger.exchange] - bid_mw
        yield _Check("activations stay within bids", ledger.owner, unoffered_mw)
    for row, (name, *_) in enumerate(AUTOMATIC_PRODUCTS):
        bought_mw = ledger.by_zone(ledger.automatic_sold_mw[periods][row], len(zones))
        unneeded_mw = bought_mw - state.publications.automatic_needed_mw[periods][row]
        yield _Check(f"no more {name} is bought than is needed", zones, unneeded_mw)


def _cash(state: MarketState, periods: range) -> Iterator[_Check]:
    names, row_of = list(state.ledger.payers), state.ledger.payers
    received_eur = dict(zip(Market, state.ledger.received_eur(periods), strict=True))

    kept_eur = np.abs(np.sum(list(received_eur.values()), axis=0)[[row_of[EXCHANGE]]])
    yield _Check("the exchange passes cash through", [EXCHANGE], kept_eur, "EUR")
    # With all the others paid what they are due, the TSO keeps only what the rules leave it.
    for market, due_eur in _cash_due(state, periods, row_of).items():
        wrong_eur = np.abs(received_eur[market] - due_eur)[: row_of[EXCHANGE]]
        yield _Check(f"{market} cash is volume times price", names, wrong_eur, "EUR")

    price = state.publications.reference_eur_mwh[periods]
    spread = price[state.grid.targets] - price[state.grid.sources]
    rent_eur = (state.ledger.clock.mwh(state.day_ahead_flow_mw[periods]) * spread).sum(axis=0)
    wrong_eur = np.abs(received_eur[Market.CONGESTION_RENT][[row_of[TSO]]] - rent_eur)
    yield _Check("congestion rent is flow times price difference", [TSO], wrong_eur, "EUR")


def _cash_due(state: MarketState, periods: range, row_of: dict[str, int]) -> dict[Market, Array]:
    ledger, publications, mwh = state.ledger, state.publications, state.ledger.clock.mwh
    due_eur = {market: np.zeros((len(row_of), len(periods))) for market in Market}
    holders = slice(len(ledger.holders))

    def worth_eur(volume_mw: Array, price: Array) -> Array:
        return np.where(volume_mw == 0, 0.0, mwh(volume_mw) * price)

    contracts_mw = ledger.contracts_mw[periods][:, : ledger.exchange]
    mfrr_mw = contracts_mw[CONTRACTS[Market.MFRR]]
    up_price, down_price = publications.up_eur_mwh[periods], publications.down_eur_mwh[periods]
    by_account_eur = {
        Market.DAY_AHEAD: worth_eur(
            contracts_mw[CONTRACTS[Market.DAY_AHEAD]],
            publications.day_ahead_eur_mwh[periods][ledger.zone],
        ),
        Market.PREFLEX: worth_eur(
            ledger.options_mw[periods], publications.option_eur_mw[periods][:, ledger.zone]
        ).sum(axis=0)
        + worth_eur(
            contracts_mw[CONTRACTS[Market.PREFLEX]], publications.call_eur_mwh[periods][ledger.zone]
        ),
        Market.RESERVE_CAPACITY: worth_eur(
            ledger.reserve_sold_mw[periods], publications.reserve_eur_mw[periods][:, ledger.zone]
        ).sum(axis=0),
        Market.MFRR: worth_eur(
            mfrr_mw, np.where(mfrr_mw > 0, up_price[ledger.zone], down_price[ledger.zone])
        ),
    }
    capacity_eur = worth_eur(
        ledger.automatic_sold_mw[periods], publications.automatic_eur_mw[periods][:, ledger.zone]
    )
    for automatic, amounts_eur in zip(AUTOMATIC_PRODUCTS, capacity_eur, strict=True):
        by_account_eur[automatic.market] = by_account_eur.get(automatic.market, 0) + amounts_eur
    as_bid = [Market.INTRADAY, Market.CONGESTION]
    if (mfrr := state.rulebook.markets.mfrr) and mfrr.pricing == "pay_as_bid":
        as_bid.append(Market.MFRR)
        del by_account_eur[Market.MFRR]
    for market, amounts_eur in by_account_eur.items():
        due_eur[market][holders] = ledger.by_holder(amounts_eur)
    for account, support in ledger.supported.items():
        payment = support.payment_eur_mwh(
            publications.reference_eur_mwh[periods][ledger.zone[account]]
        )
        support_eur = mwh(ledger.metered_mw[periods][account]) * payment
        due_eur[Market.SUPPORT][row_of[ledger.owner[account]]] += support_eur
        due_eur[Market.SUPPORT][row_of[SUPPORT_FUND]] -= support_eur
    trades = ledger.trades_in(periods).of(*as_bid)
    trades = trades._replace(
        seller=ledger.payer_of[trades.seller], buyer=ledger.payer_of[trades.buyer]
    )
    sales_eur = _net_sales(
        trades, mwh(trades.volume_mw) * trades.price_eur_mwh, periods, len(row_of)
    )
    due_eur |= {market: sales_eur[CONTRACTS[market]] for market in as_bid}
    for market, name, volume_mw, price in (
        (
            Market.AUTOMATIC_RESERVES,
            AUTOMATIC_RESERVES,
            publications.automatic_mw,
            publications.automatic_eur_mwh,
        ),
        (Market.SHEDDING, SHEDDING, publications.shed_mw, publications.shed_eur_mwh),
    ):
        due_eur[market][row_of[name]] = worth_eur(volume_mw[periods], price[periods]).sum(axis=0)

    if reserve := state.rulebook.markets.reserve_capacity:
        penalty = (
            reserve.penalty_factor * publications.reserve_eur_mw[periods][:, ledger.holder_zone]
        )
        penalty_eur = worth_eur(ledger.missing_reserve_mw[periods], penalty).sum(axis=0)
        penalty = (
            reserve.automatic_penalty_factor
            * publications.automatic_eur_mw[periods][:, ledger.zone]
        )
        missing_eur = worth_eur(ledger.automatic_missing_mw[periods], penalty).sum(axis=0)
        due_eur[Market.RESERVE_PENALTY][holders] = -penalty_eur - ledger.by_holder(missing_eur)
    if rules := state.rulebook.markets.settlement:
        imbalance_mw = ledger.by_holder(ledger.imbalance_mw(periods))
        shifted_mw = ledger.shifted_mw[periods]
        if rules.shifted_load == "uncorrected":
            is_aggregator = np.isin(list(ledger.holder_rows), list(state.retailers))
            imbalance_mw += shifted_mw * ~is_aggregator[:, None]
        else:
            day_ahead_price = publications.reference_eur_mwh[periods][ledger.holder_zone]
            due_eur[Market.COMPENSATION][holders] = mwh(shifted_mw) * day_ahead_price
        due_eur[Market.IMBALANCE][holders] = mwh(imbalance_mw) * ledger.settled_eur_mwh[periods]
        due_eur[Market.IMBALANCE][holders] -= ledger.surcharge_eur[periods]
        steps = ledger.clock.periods_in(rules.period_minutes or ledger.clock.step_minutes)
        charged = slice(len(state.parties))
        net_mw = imbalance_mw[charged].reshape(-1, len(periods) // steps, steps).mean(axis=2)
        fee_eur = rules.fee_eur_mwh * mwh(np.abs(net_mw))
        due_eur[Market.IMBALANCE_FEE][charged] = -fee_eur.repeat(steps, axis=1)
        read_mw = np.abs(ledger.metered_mw[periods]) * ~ledger.is_shifted_load[:, None]
        fee_eur = rules.volume_fee_eur_mwh * mwh(ledger.by_holder(read_mw))
        due_eur[Market.VOLUME_FEE][charged] = -fee_eur[charged]
    return due_eur


def _grid(state: MarketState, periods: range) -> Iterator[_Check]:
    ledger, publications, grid, span = (
        state.ledger,
        state.publications,
        state.grid,
        as_slice(periods),
    )
    contracts_mw, metered_mw = ledger.contracts_mw[periods], ledger.metered_mw[periods]
    reserves_mw = publications.automatic_mw[periods] + publications.shed_mw[periods]
    traded_mw = contracts_mw.sum(axis=0) - contracts_mw[CONTRACTS[Market.MFRR]]
    lines = [f"{line.source}-{line.target}" for line in grid.lines]
    shape = (len(lines), len(periods))
    highest_mw = np.reshape([line.capacity_mw[span] for line in grid.lines], shape)
    lowest_mw = -np.reshape([line.reverse_capacity_mw[span] for line in grid.lines], shape)
    for stage, by_account_mw, extra_mw, flow_mw in (
        ("day-ahead", contracts_mw[CONTRACTS[Market.DAY_AHEAD]], 0, state.day_ahead_flow_mw),
        ("after trading", traded_mw, 0, state.scheduled_flow_mw),
        ("at delivery", metered_mw, reserves_mw, state.final_flow_mw),
    ):
        injected_mw = ledger.by_zone(by_account_mw, len(grid.zones)) + extra_mw
        unbalanced_mw = np.abs(injected_mw - grid.exports_mw(flow_mw[periods]))
        yield _Check(f"each zone balances {stage}", grid.zones, unbalanced_mw)
        overload_mw = _outside(flow_mw[periods], lowest_mw, highest_mw)
        yield _Check(f"lines keep their limits {stage}", lines, overload_mw)
    if rules := state.rulebook.markets.preflex:
        along_mw = np.array([rules.link_mw(line.source, line.target) for line in grid.lines])[
            :, None
        ]
        against_mw = np.array([rules.link_mw(line.target, line.source) for line in grid.lines])[
            :, None
        ]
        for sold_mw, crossing_mw in zip(
            ledger.options_mw[periods], state.option_flow_mw[periods], strict=True
        ):
            unsent_mw = ledger.by_zone(sold_mw, len(grid.zones)) - grid.exports_mw(crossing_mw)
            yield _Check("options cross zones by the links", grid.zones, np.abs(unsent_mw))
            yield _Check(
                "links keep their limits", lines, _outside(crossing_mw, -against_mw, along_mw)
            )
    names = [transformer.name for transformer in state.distribution.transformers]
    infeed_mw = state.distribution.behind @ metered_mw
    up_mw, down_mw = state.distribution.limits_mw(periods)
    yield _Check("transformers keep their limits", names, _outside(infeed_mw, -down_mw, up_mw))


def _assets(state: MarketState, periods: range) -> Iterator[_Check]:
    ledger, span = state.ledger, as_slice(periods)
    names = [f"{owner} ({a.name})" for owner, a in zip(ledger.owner, ledger.assets, strict=False)]
    min_mw = np.array([asset.min_mw[span] for asset in ledger.assets])
    max_mw = np.array([asset.max_mw[span] for asset in ledger.assets])
    metered_mw = ledger.metered_mw[periods]
    outage_mw = ledger.outage_mw(periods)
    possible_mw = np.fmin(max_mw - outage_mw, ledger.available_mw[periods])
    yield _Check("assets keep their limits", names, _outside(metered_mw, min_mw, possible_mw))

    most_up_mw, most_down_mw = ledger.most_promised_mw[periods]
    # A plant that day-ahead left too low for its downward reserve pays a penalty instead.
    sold_mw = ledger.contracts_mw[periods][CONTRACTS[Market.DAY_AHEAD], : ledger.exchange]
    reserve_mw = (ledger.reserve_sold_mw[periods] + ledger.standing_mw[periods])[DOWN]
    unbacked_mw = np.clip(reserve_mw - (sold_mw - min_mw), 0, reserve_mw)
    oversold_mw = np.maximum(most_up_mw - max_mw, most_down_mw - unbacked_mw + min_mw)
    yield _Check(
        "no MW is promised twice", names, np.where(ledger.flexible[:, None], oversold_mw, 0.0)
    )

    for account, storage in ledger.stores.items():
        name, stored_mwh = [names[account]], ledger.stored_mwh[periods][[account]]
        change_mwh = np.diff(stored_mwh, prepend=ledger.opening_charge_mwh[account])
        lowest_mwh, highest_mwh = storage.limits.min_mwh[span], storage.limits.max_mwh[span]
        if state.distribution.behind[:, account].any():
            # A DSO can keep a store from getting back in time, but nothing may take it further out.
            lowest_mwh = np.minimum(lowest_mwh, stored_mwh - change_mwh)
            highest_mwh = np.maximum(highest_mwh, stored_mwh - change_mwh)
        beyond_mwh = _outside(stored_mwh, lowest_mwh, highest_mwh)
        yield _Check("stores keep their limits", name, beyond_mwh, "MWh")
        lost_mwh = np.abs(change_mwh + storage.drawn_mwh(metered_mw[account]))
        yield _Check("stored energy follows the meter", name, lost_mwh, "MWh")


def _net_sales(trades: Trades, values: Array, periods: range, rows: int) -> Array:
    """By market, seller and period."""
    shape, column = (len(CONTRACTS), rows, len(periods)), trades.period - periods.start
    sold = sum_into(shape, (trades.market, trades.seller, column), values)
    return sold - sum_into(shape, (trades.market, trades.buyer, column), values)


def _outside(values: Array, lowest: Array | float, highest: Array | float) -> Array:
    return np.maximum(values - highest, lowest - values)
