"""The transmission system operator: it balances the system and settles imbalances."""

from collections import defaultdict

import numpy as np

from agents.shifted_load import settle_shifts
from simulator.arrays import DOWN, UP, Array
from simulator.clock import as_slice
from simulator.floor import Entry, Floor, as_orders
from simulator.ledger import AUTOMATIC_RESERVES, SHEDDING, TSO, Market
from simulator.markets.auction import Auction
from simulator.markets.balancing import Activation, activate, inside_deadband
from simulator.markets.settlement import Imbalances, PricingRule, dominating_price
from simulator.party import Operator
from simulator.timetable import Gate


class Tso(Operator):
    pricing: PricingRule

    def open(self, floor: Floor) -> None:
        super().open(floor)
        self._auction = Auction(floor.grid)
        self._islands = floor.grid.islands(without=floor.given_prices)
        self._bids: dict[int, list[Entry]] = defaultdict(list)

    def clear_mfrr(self, gate: Gate) -> None:
        """A bid binds its volume until delivery."""
        for product, entries in self.floor.take_inbox().items():
            bid_mw = np.zeros((2, len(self.floor.ledger.assets)))
            for account, _, order in entries:
                bid_mw[UP if order.side == "sell" else DOWN, account] += order.volume_mw
            self.floor.ledger.promised_mw[product] += bid_mw[..., None]
            for period in product:
                self._bids[period] += entries

    def clear_delivery(self, gate: Gate) -> None:
        floor, ledger, period = self.floor, self.floor.ledger, gate.periods.start
        zone_count, mfrr = len(floor.grid.zones), self.rulebook.markets.mfrr
        flows = floor.flows(period)
        floor.scheduled_flow_mw[period] = np.array(flows.flow_mw)
        # A replayed zone is balanced by the rest of its market, outside the merit order.
        flows.isolate(floor.given_prices)
        imbalance_mw = ledger.by_zone(ledger.imbalance_mw(gate.periods)[:, 0], zone_count)
        imbalance_mw[list(floor.given_prices)] = 0.0
        bids = self._deliverable(self._bids.pop(period, []), period)
        merit_order = [bid for bid in bids if bid.zone not in floor.given_prices]

        activation = activate(
            self._auction,
            as_orders(merit_order) if mfrr else None,
            imbalance_mw,
            inside_deadband(imbalance_mw, self._islands, mfrr.deadband_mw if mfrr else 0.0),
            floor.board.reference_eur_mwh[period].copy(),
            flows,
            self.rulebook.balancing,
        )
        self._publish(period, activation)
        activated = list(zip(merit_order, activation.accepted_mw.tolist(), strict=True))
        self._book(period, activated + self._price_takers(period, bids))
        self._balance_replayed_zones(period)

    def clear_settlement(self, gate: Gate) -> None:
        floor, ledger, board, periods = (
            self.floor,
            self.floor.ledger,
            self.floor.board,
            gate.periods,
        )
        day_ahead_price = board.reference_eur_mwh[periods].mean(axis=1)
        regulating_price = dominating_price(
            board.regulation_mw[periods], board.regulating_eur_mwh[periods], day_ahead_price
        )
        for zone, prices in floor.given_prices.items():
            regulating_price[zone] = prices.regulating_eur_mwh[as_slice(periods)].mean()
        board.imbalance_eur_mwh[periods] = regulating_price[:, None]

        settle_shifts(floor, periods)
        imbalance_mwh = self.clock.mwh(ledger.settled_mw(periods))
        net_mwh = imbalance_mwh.sum(axis=1)
        # The rest of a replayed market comes after the parties, and pays no margin or fee.
        parties = slice(len(floor.parties))
        zones = ledger.holder_zone
        price = regulating_price[zones]
        price[parties] = self.pricing.price_eur_mwh(
            Imbalances(
                net_mwh[parties].copy(), day_ahead_price[zones[parties]], price[parties].copy()
            )
        )
        if not np.isfinite(price).all():
            raise ValueError(f"{type(self.pricing).__name__} gave a price that is not finite")
        ledger.settled_eur_mwh[periods] = price[:, None]

        rules = self.rulebook.markets.settlement
        fees_eur = np.abs(net_mwh[parties]) * (rules.fee_eur_mwh if rules else 0.0) / len(periods)
        for period, worth_eur in zip(periods, imbalance_mwh.T * price, strict=True):
            for holder, amount_eur in zip(ledger.holders, worth_eur.tolist(), strict=True):
                ledger.pay(Market.IMBALANCE, period, TSO, holder.name, amount_eur)
            for name, fee_eur in zip(floor.parties, fees_eur.tolist(), strict=True):
                ledger.pay(Market.IMBALANCE_FEE, period, name, TSO, fee_eur)

    def _deliverable(self, bids: list[Entry], period: int) -> list[Entry]:
        """Trim the bids, worst first, to what the assets and their transformers have room for."""
        floor, metered_mw = self.floor, self.floor.ledger.metered_mw[period]
        room_mw = {
            "sell": (floor.highest_mw - metered_mw).tolist(),
            "buy": (metered_mw - floor.lowest_mw).tolist(),
        }
        transformer_of, infeed_room_mw = {}, {}
        for transformer in floor.transformers:
            behind = floor.behind[transformer.name]
            transformer_of.update(dict.fromkeys(behind, transformer.name))
            infeed_room_mw[transformer.name] = (
                transformer.capacity_mw[period] - metered_mw[behind].sum()
            )

        trimmed = []
        for bid in sorted(bids, key=lambda bid: bid.order.sign * bid.order.price_eur_mwh):
            account, _, order = bid
            volume_mw = max(min(order.volume_mw, room_mw[order.side][account]), 0.0)
            if order.side == "sell" and (name := transformer_of.get(account)):
                volume_mw = max(min(volume_mw, infeed_room_mw[name]), 0.0)
                infeed_room_mw[name] -= volume_mw
            room_mw[order.side][account] -= volume_mw
            is_whole = volume_mw == order.volume_mw
            trimmed.append(
                bid if is_whole else bid._replace(order=order._replace(volume_mw=volume_mw))
            )
        return trimmed

    def _publish(self, period: int, activation: Activation) -> None:
        floor, board = self.floor, self.floor.board
        floor.final_flow_mw[period] = np.array(activation.flows.flow_mw)
        board.regulating_eur_mwh[period] = activation.regulating_eur_mwh
        board.regulation_mw[period] = activation.regulation_mw
        board.automatic_mw[period] = activation.automatic_mw
        board.automatic_eur_mwh[period] = activation.automatic_eur_mwh
        board.shed_mw[period] = activation.shed_mw
        board.shed_eur_mwh[period] = activation.shed_eur_mwh
        for market, payee, volume_mw, price in (
            (
                Market.AUTOMATIC_RESERVES,
                AUTOMATIC_RESERVES,
                activation.automatic_mw,
                activation.automatic_eur_mwh,
            ),
            (Market.SHEDDING, SHEDDING, activation.shed_mw, activation.shed_eur_mwh),
        ):
            floor.ledger.pay(market, period, TSO, payee, float(self.clock.mwh(volume_mw) @ price))

        if self.rulebook.markets.mfrr:
            board.up_eur_mwh[period] = activation.up_eur_mwh
            board.down_eur_mwh[period] = activation.down_eur_mwh
            for zone, prices in floor.given_prices.items():
                pair = prices.regulating_eur_mwh[period], board.reference_eur_mwh[period][zone]
                board.up_eur_mwh[period][zone], board.down_eur_mwh[period][zone] = (
                    max(pair),
                    min(pair),
                )

    def _price_takers(self, period: int, bids: list[Entry]) -> list[tuple[Entry, float]]:
        """In a replay, a bid is taken if the given price moved its way and reached it."""
        taken = []
        for bid in bids:
            if prices := self.floor.given_prices.get(bid.zone):
                price, sign = prices.regulating_eur_mwh[period], bid.order.sign
                moved = sign * (price - self.floor.board.reference_eur_mwh[period][bid.zone]) > 1e-6
                if moved and sign * (price - bid.order.price_eur_mwh) >= 0:
                    taken.append((bid, sign * bid.order.volume_mw))
        return taken

    def _book(self, period: int, activated: list[tuple[Entry, float]]) -> None:
        ledger, board = self.floor.ledger, self.floor.board
        by_account_mw: dict[int, float] = defaultdict(float)
        for bid, volume_mw in activated:
            if volume_mw:
                by_account_mw[bid.account] += volume_mw
        for account, volume_mw in by_account_mw.items():
            prices = board.up_eur_mwh if volume_mw > 0 else board.down_eur_mwh
            price = prices[period][ledger.zone[account]]
            ledger.trade(
                Market.MFRR, range(period, period + 1), account, ledger.tso, volume_mw, price
            )
            ledger.metered_mw[period][account] += volume_mw
        ledger.promised_mw[period] = 0.0

    def _balance_replayed_zones(self, period: int) -> None:
        floor, metered_mw = self.floor, self.floor.ledger.metered_mw[period]
        for zone, account in floor.rest_of_market.items():
            export_mw: Array = floor.grid.exports_mw(floor.final_flow_mw[period])[zone]
            metered_mw[account] = export_mw - metered_mw[floor.ledger.zone == zone].sum()
