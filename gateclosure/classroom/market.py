"""The scenario of a game: a seat for each player, in a market that grows with the class."""

from enum import StrEnum
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from gateclosure.classroom.lessons import LESSONS

# Far enough apart that each is settled before the next one's gates.
HOURS = 1, 4, 7
ZONE, FLEET, DSO, TRANSFORMER = "home", "fleet", "dso", "valley"
WIND_MW, HYDRO_MW, HYDRO_SHORT_NOTICE_MW, BATTERY_MW, BATTERY_MWH = 200, 60, 15, 10, 20
MOST_LOAD_MW, CUT_EUR_MWH = 300, 85
WEAR_EUR_MWH, STORED_EUR_MWH, FEE_EUR_MWH = 2, 50, 1.15
_WATER_VALUES_EUR_MWH = 44, 50, 38
_LEAST_GROUPS, _SPARE_SEATS = 3, 2


class Role(StrEnum):
    """What a player trades for. The value is what they see it called."""

    WIND = "wind farm"
    RETAILER = "retailer"
    HYDRO = "hydro plant"
    BATTERY = "battery"


_GROUP = Role.WIND, Role.RETAILER, Role.HYDRO, Role.WIND, Role.BATTERY, Role.RETAILER


class Seat(int):
    """A party that a player can take. It has the same weather in a market of any size."""

    @property
    def role(self) -> Role:
        return _GROUP[self % len(_GROUP)]

    @property
    def party(self) -> str:
        return f"{self.role.name.lower()}_{self + 1}"

    @property
    def water_value_eur_mwh(self) -> float:
        return _WATER_VALUES_EUR_MWH[self // len(_GROUP) % len(_WATER_VALUES_EUR_MWH)]

    @classmethod
    def first_of(cls, role: Role) -> "Seat":
        return cls(_GROUP.index(role))


class Setup(NamedTuple):
    """All that decides a game, beside its moves."""

    lesson: str
    weather: int
    seat_count: int

    @property
    def seats(self) -> list[Seat]:
        return list(map(Seat, range(self.seat_count)))

    @property
    def transformer_mw(self) -> float:
        """In the lesson that has one."""
        return 260 * self.seat_count // len(_GROUP)


def seats_for(players: int) -> int:
    """Whole groups of the roles, with room for latecomers."""
    return len(_GROUP) * max(ceil((players + _SPARE_SEATS) / len(_GROUP)), _LEAST_GROUPS)


def scenario_table(setup: Setup) -> dict[str, Any]:
    """Every figure is assumed. What is no seat grows with the number of groups."""
    groups, lesson = setup.seat_count // len(_GROUP), LESSONS[setup.lesson]
    agents = _background(groups) | {seat.party: _party(seat) for seat in setup.seats}
    series = {seat.party: own for seat in setup.seats if (own := _SERIES.get(seat.role))}
    city = {"mean_mw": 700 * groups, "seasonal_swing": 0, "daily_swing": 0.3}
    table: dict[str, Any] = {
        "format": 1,
        "description": f"A classroom game: {lesson.title}",
        "start": "2024-03-05",
        "end": "2024-03-05",
        "seed": setup.weather,
        "zones": {ZONE: {}},
        "generator": {"city": {"load": city}} | series,
        "markets": _markets(),
        "balancing": {"automatic_reserve_mw": 1000 * groups, "automatic_premium_eur_mwh": 40},
        # With one day there is nothing to learn from, so parties start by expecting this.
        "learning": {"prior_imbalance_cost_share": 0.4, "prior_price_eur_mwh": STORED_EUR_MWH},
        "agents": {name: {"zone": ZONE, **keys} for name, keys in agents.items()},
    }
    if lesson.has_transformer:
        table["transformers"] = {
            TRANSFORMER: {"operator": DSO, "capacity_mw": setup.transformer_mw}
        }
        table["agents"][DSO] = {"kind": "dso", "zone": ZONE, "penalty_eur_mwh": CUT_EUR_MWH}
        for seat in (seat for seat in setup.seats if seat.role is not Role.RETAILER):
            table["agents"][seat.party]["transformer"] = TRANSFORMER
    return table


_SERIES = {
    Role.WIND: {
        "wind": {
            "capacity_mw": WIND_MW,
            "capacity_factor": 0.45,
            "error_share": 0.22,
            "shared_weather": 0.85,
            "shared_error": 0.4,
        }
    },
    Role.RETAILER: {
        "load": {
            "mean_mw": 150,
            "seasonal_swing": 0,
            "daily_swing": 0.2,
            "error_share": 0.1,
            "shared_error": 0.3,
        }
    },
}


def _markets() -> dict[str, Any]:
    options = {"call_gate": "T-15min", "energy_price_share": 1}
    return {
        "day_ahead": {},
        "preflex": {"enabled": False, **options},
        "congestion": {"enabled": False, "gates": ["T-90min"]},
        "intraday": {"rounds": []},
        "mfrr": {},
        "settlement": {"fee_eur_mwh": FEE_EUR_MWH},
    }


def _background(groups: int) -> dict[str, dict[str, Any]]:
    """A city with no forecast error, and the plants that set the price and quote intraday."""
    load_mw = "city_load_forecast_mw"
    return {
        "city": {"kind": "retailer", "forecast_mw": load_mw, "actual_mw": load_mw},
        FLEET: {
            "kind": "producer",
            "capacity_mw": 1500 * groups,
            "marginal_cost_eur_mwh": 50,
            "steps": np.linspace(0.1, 2, 96).round(2).tolist(),
            "intraday_limit_mw": 80 * groups,
            "mfrr_limit_mw": 120 * groups,
            "moving_costs": [0.15, 0.3, 0.5, 0.8, 1.2],
            "moving_step_mw": 12 * groups,
            "half_cost_notice_hours": 1,
        },
    }


def _party(seat: Seat) -> dict[str, Any]:
    what = "wind" if seat.role is Role.WIND else "load"
    series = {f"{key}_mw": f"{seat.party}_{what}_{key}_mw" for key in ("forecast", "actual")}
    battery = {
        "kind": "battery",
        "power_mw": BATTERY_MW,
        "energy_mwh": BATTERY_MWH,
        "efficiency": 1,
        "cost_eur_mwh": WEAR_EUR_MWH,
        "hours": [*HOURS, *range(HOURS[-1] + 1, 24)],  # it rests between the game's hours
    }
    parties: dict[Role, dict[str, Any]] = {
        Role.WIND: {"kind": "wind_brp", "capacity_mw": WIND_MW, "min_bid_share": 1, **series},
        Role.RETAILER: {"kind": "retailer", **series},
        Role.HYDRO: {
            "kind": "producer",
            "capacity_mw": HYDRO_MW,
            "marginal_cost_eur_mwh": seat.water_value_eur_mwh,
            "intraday_markup": 0.1,
            "intraday_limit_mw": HYDRO_SHORT_NOTICE_MW,
            "mfrr_markup": 0.25,
            "mfrr_limit_mw": HYDRO_SHORT_NOTICE_MW,
        },
        Role.BATTERY: {"kind": "der_aggregator", "assets": {"battery": battery}},
    }
    return parties[seat.role]
