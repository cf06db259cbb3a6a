"""Which blocks, and which steps of a table of offers, the day-ahead auction lets in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulator.agent import Participant
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.markets.admission import OrderTerms, check_order, has_notice, within_limits
from simulator.markets.energy_auction import OfferedSteps
from simulator.markets.rules import TradingRules
from simulator.time.timetable import Gate

TERMS = OrderTerms(long_and_sloped=True, undoing_relief=True)


def admitted_steps(sent: Sequence[tuple[int, Offers]], rules: TradingRules) -> OfferedSteps | None:
    """Each table comes with its account. A step that is not let in is left with no volume."""
    if not sent:
        return None
    accounts = [account for account, offers in sent for _ in range(len(offers.volume_mw))]
    volume_mw = np.concatenate([offers.volume_mw for _, offers in sent])
    price = np.concatenate([offers.price_eur_mwh for _, offers in sent])
    if np.isnan(price).any() or not np.isfinite(volume_mw).all():
        raise ValueError("an offer needs a finite volume and a price")
    is_let_in = (volume_mw >= NEGLIGIBLE_MW) & (price <= rules.max_price_eur_mwh)
    return OfferedSteps(
        np.array(accounts, dtype=np.intp),
        np.where(is_let_in, volume_mw, 0.0),
        np.maximum(price, rules.min_price_eur_mwh),
    )


def admitted_blocks(
    party: Participant, gate: Gate, blocks: list[Block], rules: TradingRules
) -> list[Block]:
    """Each with a volume for every product that it spans. A child falls with its parent."""
    if not blocks:
        return []
    kept: dict[Block, Block | None] = {}
    listed = set(blocks)

    def admit(block: Block) -> Block | None:
        if block not in listed:
            raise ValueError(f"a parent must be bid too, with its children: {block}")
        if block not in kept:
            profile_mw = _checked_profile_mw(block, gate, len(party.assets))
            whole = _as_order(block, max(profile_mw))
            allowed = has_notice(whole, party, gate) and within_limits(whole, rules, TERMS)
            parent = block.parent and admit(block.parent)
            kept[block] = None
            if allowed and (parent or not block.parent):
                price = allowed.price_eur_mwh
                kept[block] = replace(
                    block, volume_mw=profile_mw, price_eur_mwh=price, parent=parent
                )
        return kept[block]

    return [block for block in map(admit, dict.fromkeys(blocks)) if block]


def _as_order(block: Block, volume_mw: float) -> Order:
    return Order(block.side, block.periods, volume_mw, block.price_eur_mwh, block.asset)


def _checked_profile_mw(block: Block, gate: Gate, asset_count: int) -> list[float]:
    profile_mw = np.ravel(block.volume_mw).astype(float)
    for volume_mw in (profile_mw.min(initial=0), profile_mw.max(initial=0)):
        check_order(_as_order(block, float(volume_mw)), gate, asset_count, TERMS)
    products = len(block.periods) // gate.periods_per_product
    if not profile_mw.size or products % profile_mw.size:
        raise ValueError(f"give one volume, or one for each of the {products} products, in {block}")
    if not 0 <= block.min_acceptance_ratio <= 1:
        raise ValueError(f"min_acceptance_ratio must be from 0 to 1 in {block}")
    return profile_mw.repeat(products // profile_mw.size).tolist()
