"""The ways to deviate that suit a party, with values scaled to its scenario."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from agents.producer.agent import ProducerSettings
from agents.retailer.agent import RetailerSettings
from agents.wind.agent import WindSettings
from scenarios.config.arguments import distinct
from scenarios.config.overrides import leaves
from scenarios.deviation.own_keys import own_knobs
from scenarios.deviation.search import Family, Knob, rounded
from simulator.common.errors import InputError, suggest
from simulator.markets.base import MarketBase
from simulator.model import MarketModel

KINDS = ("markup", "withholding", "off_forecast", "options", "inc_dec", "false_plan", "settings")
MARKUP, WITHHELD = "conduct.markup_eur_mwh.", "conduct.withheld_share."
OVERSOLD, GAP_COVER = "conduct.oversold_share", "conduct.gap_cover"
OVERSOLD_MW = "conduct.oversold_mw"
OPTION_BID, FALSE_PLAN = "conduct.option_bid_share", "conduct.false_plan_mw"
INC_DEC, MARGIN = "conduct.inc_dec.", "margin_share"

# Of the price level. The market's own cap comes after these.
_MARKUP_SHARES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 6, 20)
_WITHHELD_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 1.0)
_OFFSET_SHARES = (0.05, 0.15, 0.4, 1.0)
_GAP_SHARES = (0.02, 0.05, 0.1, 0.2, 0.5, -0.05, -0.2)  # of the capacity


class Scope(NamedTuple):
    """What the user has asked to be searched. None stands for all."""

    families: list[str] | None
    markets: list[str] | None
    keys: dict[str, Any]

    @classmethod
    def of(
        cls, families: Iterable[str] | None, markets: Iterable[str] | None, keys: Mapping[str, Any]
    ) -> Self:
        scope = cls(distinct(families) or None, distinct(markets) or None, dict(keys))
        for name in scope.families or ():
            if name not in KINDS:
                raise InputError(f"family: there is no '{name}'. {suggest(name, KINDS)}")
        return scope


class Scales(NamedTuple):
    """Figures of a party's zone, from a run in which nobody deviates."""

    price_eur_mwh: float
    windy_mw: list[float]  # outputs of wind and sun that ever fewer hours reach


class Families:
    """Those of one party, in a model that has been built and not run."""

    def __init__(self, model: MarketModel, name: str, scope: Scope) -> None:
        self._model, self._party, self._scope = model, model.state.parties[name], scope
        self._present = dict(leaves(self._party.settings.model_dump(warnings=False)))
        running = [m for m in model.markets if m.is_open and any(s.bid_method for s in m.stages)]
        for market in scope.markets or ():
            if market not in (names := [m.name for m in running]):
                raise InputError(f"market: '{market}' does not run here. {suggest(market, names)}")
        self._markets = {m.name: m for m in running if self._bids_in(m)}
        self._own_knobs = own_knobs(self._party.settings, scope.keys, f"agents.{name}")

    def suitable(self, scales: Scales) -> list[Family]:
        kinds, markets = self._scope.families or KINDS, self._scope.markets
        found = [
            family
            for family, market in self._all(scales)
            if family.kind in kinds and (markets is None or market in markets)
        ]
        if self._own_knobs and ("settings" in kinds or self._scope.keys):
            found.append(Family("settings", "its own settings", self._own_knobs))
        if not found:
            others = [family.kind for family, _ in self._all(scales)]
            mend = f"It has {', '.join(dict.fromkeys(others))}." if others else "It bids nowhere."
            raise InputError(f"agent '{self._party.name}': no deviation to search suits it. {mend}")
        return found

    def _bids_in(self, market: MarketBase) -> bool:
        stages = (s for s in market.stages if s.bid_method and market.is_priced(s))
        return any(self._party.takes_part(stage.name) for stage in stages)

    def _knob(self, key: str, values: Iterable[Any], default: Any = 0.0) -> Knob:
        present = self._present.get(key, default)
        if isinstance(default, str):
            return Knob(key, list(values), present, is_continuous=False)
        return Knob(key, [rounded(value) for value in values], present)

    def _markup(self, market: str, price_eur_mwh: float) -> Knob:
        rules = self._markets[market].rules
        most = max(rules.max_price_eur_mwh, -rules.min_price_eur_mwh)
        markups = [min(share * price_eur_mwh, most) for share in _MARKUP_SHARES]
        return self._knob(MARKUP + market, [*markups, most])

    def _all(self, scales: Scales) -> Iterator[tuple[Family, str]]:
        """Each with the market that it games."""
        for name, market in self._markets.items():
            markup = self._markup(name, scales.price_eur_mwh)
            yield Family("markup", f"markup, {market.label}", [markup]), name
            withheld = self._knob(WITHHELD + name, _WITHHELD_SHARES)
            yield Family("withholding", f"withholding, {market.label}", [withheld]), name
        if "day_ahead" in self._markets:
            yield from self._off_the_forecast()
        if self._party.settings.transformer and self._model.rulebook.markets.congestion:
            yield from ((family, "congestion") for family in self._against_the_dso(scales))
        if "redispatch" in self._markets:
            yield from ((family, "redispatch") for family in self._against_the_tso(scales))

    def _off_the_forecast(self) -> Iterator[tuple[Family, str]]:
        settings, label = self._party.settings, "off the forecast"
        both_ways = [sign * share for sign in (1, -1) for share in _OFFSET_SHARES]
        if isinstance(settings, RetailerSettings):
            margin = self._knob(MARGIN, [share / 2 for share in (0.02, -0.02, *both_ways)])
            yield Family("off_forecast", label, [margin]), "day_ahead"
        if not isinstance(settings, WindSettings):
            return
        oversold = self._knob(OVERSOLD, both_ways)
        covers = "intraday", "none"
        starts = [{OVERSOLD: s, GAP_COVER: c} for s, c in product((0.1, -0.1), covers)]
        knobs = [oversold, self._knob(GAP_COVER, covers, "intraday")]
        yield Family("off_forecast", label, knobs, starts), "day_ahead"
        if "preflex" in self._markets and settings.buys_options:
            size_mw = float(self._party.assets[0].max_mw.max())
            gap = self._knob(OVERSOLD_MW, [share * size_mw for share in _GAP_SHARES])
            starts = [
                {gap.key: rounded(share * size_mw), GAP_COVER: "options", OPTION_BID: bid}
                for share, bid in product((0.05, 0.2, -0.05), (0.5, 0.9))
            ]
            knobs = [gap, self._knob(OPTION_BID, (0.2, 0.35, 0.5, 0.7, 1.0), 0.9)]
            yield Family("options", "reselling options", knobs, starts), "preflex"

    def _against_the_dso(self, scales: Scales) -> Iterator[Family]:
        settings, price = self._party.settings, scales.price_eur_mwh
        grid = self._model.state.distribution
        limit = next(t for t in grid.transformers if t.name == settings.transformer)
        size_mw = float(np.max([limit.capacity_mw, limit.load_capacity_mw]))
        false = self._knob(
            FALSE_PLAN, [s * size_mw for s in (0.25, 0.5, 1, 2, -0.25, -0.5, -1, -2)]
        )
        if "congestion" not in self._markets:
            yield Family("false_plan", "false plan", [false])
            return
        markup = self._markup("congestion", price)
        starts = [
            {FALSE_PLAN: rounded(sign * size_mw), markup.key: asked}
            for sign, asked in product((1, -1), _starting_markups(scales))
        ]
        yield Family("false_plan", "false plan", [false, markup], starts, [markup.key])

        yield from self._inc_dec("congestion", scales, "buy_back", "short", "run")

    def _against_the_tso(self, scales: Scales) -> Iterator[Family]:
        """Redispatch comes when intraday has closed, so nothing can be bought back after it."""
        yield from self._inc_dec("redispatch", scales, "run", "short")
        earlier = [WITHHELD + name for name in ("day_ahead", "intraday") if name in self._markets]
        is_market = self._markets["redispatch"].rules.pricing == "pay_as_bid"
        if earlier and is_market and isinstance(self._party.settings, ProducerSettings):
            markup = self._markup("redispatch", scales.price_eur_mwh)
            starts = [
                {**dict.fromkeys(earlier, share), markup.key: asked}
                for share, asked in product((0.5, 1.0), _starting_markups(scales))
            ]
            knobs = [markup, *(self._knob(key, _WITHHELD_SHARES) for key in earlier)]
            yield Family("inc_dec", "inc-dec, held back", knobs, starts, [markup.key])

    def _inc_dec(self, market: str, scales: Scales, *leftovers: str) -> Iterator[Family]:
        settings = self._party.settings
        is_plant = isinstance(settings, ProducerSettings) and not settings.min_load_share
        if not is_plant or "day_ahead" not in self._markets:
            return
        markup = self._markup(market, scales.price_eur_mwh)
        share, wind, leftover = (INC_DEC + k for k in ("share", "above_wind_mw", "leftover"))
        starts = [
            {share: 1.0, wind: rounded(mw), leftover: way, markup.key: asked}
            for mw, way, asked in product(
                (0, scales.windy_mw[2]), leftovers[:2], _starting_markups(scales)
            )
        ]
        knobs = [
            markup,
            self._knob(wind, scales.windy_mw),
            self._knob(leftover, leftovers, "buy_back"),
            Knob(share, [0.25, 0.5, 0.75, 1.0], 0.0),
        ]
        label = "inc-dec" + ", Redispatch" * (market == "redispatch")
        yield Family("inc_dec", label, knobs, starts, [markup.key])


def _starting_markups(scales: Scales) -> list[float]:
    return [rounded(share * scales.price_eur_mwh) for share in (0.25, 1)]
