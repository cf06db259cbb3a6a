"""A class of each kind that a user could write for version 0.1.0."""

import gateclosure as gc


class Cautious(gc.WindStrategy):
    def day_ahead_mw(self, outlook: gc.WindOutlook):
        return 0.9 * outlook.forecast_mw

    def option_bids(self, outlook: gc.WindOutlook):
        return [gc.OptionBid("up", 1, 5)]


class Halfway(gc.PricingRule):
    def price_eur_mwh(self, imbalances: gc.Imbalances):
        return (imbalances.day_ahead_eur_mwh + imbalances.regulating_eur_mwh) / 2


class Boiler(gc.Party):
    class Settings(gc.PartySettings):
        power_mw: float

    def set_up(self, inputs: gc.Inputs):
        power_mw = inputs.known(self.settings.power_mw, "power_mw")
        return [gc.Asset("boiler", min_mw=-power_mw, max_mw=0 * power_mw)]

    def bid_day_ahead(self, gate: gc.Gate):
        yield gc.Block("buy", gate.periods, 1, 45)
        for product in gate.products:
            yield gc.Order("buy", product, 3, 45)


class Farm(gc.Party):
    def set_up(self, inputs):
        self.wind, capacity_mw = inputs.forecast(40, 30), inputs.known(50, "capacity_mw")
        return [gc.Asset("farm", 0 * capacity_mw, capacity_mw, False)]

    def bid_day_ahead(self, gate):
        return [gc.Order("sell", p, self.wind.expected_mw[p].mean(), 0) for p in gate.products]

    def planned_mw(self, periods):
        return self.wind.expected_mw[periods][None]


class Broken(gc.WindStrategy):
    def day_ahead_mw(self, outlook):
        raise ValueError("no bid")
