"""A market that is not built in: an auction four hours before delivery, with a trading fee."""

import gateclosure as gc


class LateAuction(gc.Market):
    """A uniform-price auction for each hour. Parties bid in it as they do intraday."""

    label = "Late auction"
    bid_method = "bid_intraday"

    class Rules(gc.MarketRules):
        gate: str = "T-4h"
        min_order_mw: float = 0.1
        fee_eur_mwh: float = 0.0

    def set_up(self):
        self.fee = f"{self.name}_fee"
        self.offered_mw = self.period_array(len(self.zones))

    def extra_payments(self):
        yield gc.Payment(f"{self.name}_fee", f"{self.label} fee", stage=self.name)

    def clear(self, gate, orders):
        large_enough = {
            product: [e for e in entries if e.order.volume_mw >= self.rules.min_order_mw]
            for product, entries in orders.items()
        }
        self.auction(gate, large_enough)

        for product, entries in large_enough.items():
            for entry in entries:
                if entry.order.side == "sell":
                    self.offered_mw[product][entry.zone] += entry.order.volume_mw
            sales_mwh = self.sold_mwh(product).sum(axis=1)
            for party, sold_mwh in zip(self.parties, sales_mwh, strict=True):
                self.pay(self.fee, product, party, "tso", self.rules.fee_eur_mwh * abs(sold_mwh))

    def cash_due(self, periods):
        """What the audit holds the payments against. Trades are due at their prices."""
        fees_eur = self.rules.fee_eur_mwh * abs(self.sold_mwh(periods))
        return {**super().cash_due(periods), self.fee: -fees_eur}

    def checks(self, periods):
        unmatched_mwh = abs(self.sold_mwh(periods).sum(axis=0, keepdims=True))
        yield gc.Check("all that is sold is bought", [self.label], unmatched_mwh, "MWh")

    def zone_columns(self, periods):
        offered = {f"{self.name}_offered_mw": self.offered_mw[periods]}
        return {**super().zone_columns(periods), **offered}
