"""Strategies of one's own for a battery, a producer and the TSO."""

from math import inf

import gateclosure as gc


class NightAndEvening(gc.AggregatorStrategy):
    """Charge at full power in one hour, and sell that energy in a later one."""

    class Settings(gc.StrategySettings):
        charge_hour: int = 2
        discharge_hour: int = 18

    def bid_day_ahead(self, gate):
        night = gate.products[self.settings.charge_hour]
        evening = gate.products[self.settings.discharge_hour]
        _, buy_mw = self.headroom_mw(night)
        kept_share = self.view.assets[0].storage.efficiency ** 2
        yield gc.Order("buy", night, buy_mw, inf)
        yield gc.Order("sell", evening, kept_share * buy_mw, -inf)

    def explain(self, gate, product, orders):
        yield f"It cycles once a day, from hour {self.settings.charge_hour}."


class FixedMargin(gc.ProducerStrategy):
    """Ask a sum on top of each day-ahead offer. In the other markets it bids as usual."""

    class Settings(gc.StrategySettings):
        margin_eur_mwh: float = 0.0

    def bid_day_ahead(self, gate):
        for order in super().bid_day_ahead(gate):
            yield order.repriced(order.price_eur_mwh + self.settings.margin_eur_mwh)


class Sparing(gc.TsoStrategy):
    """Size upward reserve by the largest deficit so far, and activate against a share of it."""

    class Settings(gc.StrategySettings):
        least_reserve_mw: float = 5.0
        activated_share: float = 1.0

    def reserve_need_mw(self, outlook):
        up_mw = (-outlook.past_imbalance_mw).max(axis=0, initial=self.settings.least_reserve_mw)
        return [up_mw, 0 * up_mw]

    def activation_mw(self, outlook):
        return self.settings.activated_share * outlook.imbalance_mw
