"""The rules of the markets and of the world around them, as a scenario sets them."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, field_validator, model_validator

from simulator.exchange_rules import DayAheadRules, IntradayRules
from simulator.gate_times import daily_time, duration_minutes, lead_minutes
from simulator.operator_rules import CongestionRules, MfrrRules, ReserveCapacityRules
from simulator.preflex_rules import PreFlexRules
from simulator.settings import (
    NonNegative,
    NonNegativeQuantity,
    Number,
    Positive,
    Quantity,
    Settings,
    Share,
)
from simulator.settlement_rules import SettlementRules


class Markets(Settings):
    """A market runs if its table is present and `enabled` is not false."""

    reserve_capacity: ReserveCapacityRules | None = None
    day_ahead: DayAheadRules | None = None
    preflex: PreFlexRules | None = None
    intraday: IntradayRules | None = None
    congestion: CongestionRules | None = None
    mfrr: MfrrRules | None = None
    settlement: SettlementRules | None = None

    def running(self) -> "Markets":
        """The same rules, with None for each market that is switched off."""
        return self._without([name for name, rules in self if rules and not rules.enabled])

    def only(self, names: Collection[str]) -> "Markets":
        """The same rules, with None for each other trading market."""
        return self._without([name for name, _ in self if name not in (*names, "settlement")])

    def _without(self, names: list[str]) -> "Markets":
        if "mfrr" in names or self.mfrr is None:
            names = [*names, "reserve_capacity"]
        return self.model_copy(update=dict.fromkeys(names))

    @model_validator(mode="after")
    def _gates_are_in_order(self) -> Self:
        running = self.running()
        # Each of these gates needs the result of an auction, also for a day's first product.
        needs = []
        if preflex := running.preflex:
            needs.append(("preflex.call_gate", preflex.call_gate, "preflex", preflex.gate))
        if (reserve := running.reserve_capacity) and running.mfrr:
            needs.append(("mfrr.gate", running.mfrr.gate, "reserve_capacity", reserve.gate))
        if running.day_ahead:
            later = [("preflex.call_gate", preflex.call_gate)] if preflex else []
            later += [("intraday.gate", running.intraday.gate)] if running.intraday else []
            later += [("mfrr.gate", running.mfrr.gate)] if running.mfrr else []
            if running.congestion:
                later += [("congestion.gates", gate) for gate in running.congestion.gates]
            needs += [(*gate, "day_ahead", running.day_ahead.gate) for gate in later]
        for key, gate, auction, auction_gate in needs:
            if lead_minutes(gate) > daily_time(auction_gate).minutes_before_midnight:
                raise ValueError(
                    f"{key} ({gate}) comes before {auction}.gate ({auction_gate}) for the first "
                    "hour of the day. Move it later, or the auction earlier"
                )
        if running.day_ahead and running.intraday:
            opens = daily_time(running.day_ahead.gate).minutes_before_midnight
            for when in running.intraday.auctions:
                if daily_time(when).minutes_before_midnight > opens:
                    raise ValueError(
                        f"intraday.auctions ({when}) comes before day_ahead.gate "
                        f"({running.day_ahead.gate}). Move it later"
                    )
        return self


class ForecastRules(Settings):
    """How forecasts move from the day-ahead value to the actual one."""

    error_left: dict[str, Share] = Field(
        default={
            **{"15min": 0.29, "30min": 0.46, "1h": 0.65, "2h": 0.80},
            **{"3h": 0.88, "4h": 0.91, "6h": 0.94, "12h": 1.0},
        }
    )
    """The share of the error's deviation left at each lead time (Bellenbaum et al., table 5)."""
    persistence: float = Field(default=0.75, ge=0, le=0.99)
    """The correlation of the noise in revisions from one delivery hour to the next."""
    shared_correlation: float = Field(default=0.6, ge=0, le=1)
    """The correlation between the errors of two parties that each have half of a series."""
    history_days: int = Field(default=14, ge=1, le=60)
    """The days of past errors from which a forecast's bias and deviation are known."""
    quantile_days: int = Field(default=60, ge=1, le=730)
    """The days of past errors to which a wind party's quantile regression is fitted."""
    prior_error_share: Share = 0.15
    """The deviation that a party assumes, as a share of its forecast, until it has a history."""

    @field_validator("error_left")
    @classmethod
    def _rises_to_one(cls, error_left: dict[str, float]) -> dict[str, float]:
        by_lead = {duration_minutes(lead): share for lead, share in error_left.items()}
        if len(by_lead) < len(error_left) or 0 in by_lead:
            raise ValueError("give each lead time once, and none of zero")
        shares = [by_lead[lead] for lead in sorted(by_lead)]
        if shares != sorted(shares) or shares[-1:] != [1]:
            raise ValueError(
                "give a whole table whose shares rise with the lead time and end at 1, "
                "such as {1h = 0.65, 12h = 1}"
            )
        return error_left


class LearningRules(Settings):
    """What parties expect before they have seen anything, and how fast they forget."""

    half_life_days: Positive = 4
    """The age at which a day's experience counts half."""
    prior_price_eur_mwh: Number = 50
    """The day-ahead price that is expected until one is published."""
    prior_imbalance_cost_share: Share = 0.1
    """The cost of being short or long at first, as a share of the day-ahead price."""
    prior_regulation_share: float = Field(default=0.35, ge=0.01, le=0.5)
    """The chance of up-regulation that is expected at first, and likewise of down-regulation."""
    min_imbalance_cost_share: Share = 0.05
    """The least that a party counts that cost as, since it is bound to plan in balance."""
    prior_call_share: Share = 0.35
    """The share of options that is expected to be called at first."""

    @property
    def kept_per_day(self) -> float:
        return 0.5 ** (1 / self.half_life_days)


class ZoneSettings(Settings):
    """A bidding zone. Given prices make it a replay, in which the parties are price takers."""

    day_ahead_eur_mwh: Quantity | None = None
    """The given day-ahead price."""
    intraday_eur_mwh: Quantity | None = None
    """The given intraday price. In a replay without it, the day-ahead price."""
    imbalance_eur_mwh: Quantity | None = None
    """The given regulating price. In a replay without it, the day-ahead price."""
    reserve_up_mw: NonNegativeQuantity | None = None
    """A fixed need for upward reserve capacity. Without it, past imbalances size the need."""
    reserve_down_mw: NonNegativeQuantity | None = None
    """The same, downwards."""
    initial_reserve_mw: NonNegative = 0
    """The need each way, until the TSO has seen a day of imbalances."""
    fcr_mw: NonNegativeQuantity | None = None
    """The need for FCR capacity, which is held both ways."""
    afrr_up_mw: NonNegativeQuantity | None = None
    """The need for upward aFRR capacity."""
    afrr_down_mw: NonNegativeQuantity | None = None
    """The same, downwards."""

    @property
    def given_prices(self) -> dict[str, float | str]:
        return {key: price for key, price in self if key.endswith("_eur_mwh") and price is not None}

    @model_validator(mode="after")
    def _replay_has_a_day_ahead_price(self) -> Self:
        if self.day_ahead_eur_mwh is None and self.given_prices:
            raise ValueError("a zone with given prices needs day_ahead_eur_mwh too")
        return self
