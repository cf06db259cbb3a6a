"""What markets and gates are called wherever a reader sees them."""

from datetime import timedelta

from simulator.time.timetable import Gate, GateKind

# In the order of a period's life. These are the values of `market` in the table of cash.
PAYMENTS = {
    "reserve_capacity": "Reserve capacity",
    "fcr_capacity": "FCR capacity",
    "afrr_capacity": "aFRR capacity",
    "day_ahead": "Day-ahead",
    "congestion_rent": "Congestion rent",
    "preflex": "PreFlex",
    "intraday": "Intraday",
    "intraday_rent": "Intraday rent",
    "congestion": "Congestion",
    "reserve_penalty": "Reserve penalty",
    "mfrr": "mFRR",
    "automatic_reserves": "Automatic reserves",
    "shedding": "Shedding",
    "support": "Support",
    "compensation": "Compensation for shifted load",
    "imbalance": "Imbalance",
    "imbalance_fee": "Imbalance fee",
    "volume_fee": "Volume fee",
}
# The markets that move energy, in the order in which it is traded.
VOLUMES = {
    market: PAYMENTS[market] + " calls" * (market == "preflex")
    for market in ("day_ahead", "intraday", "preflex", "congestion", "mfrr")
}
_GATES = {
    GateKind.RESERVE_CAPACITY: "Reserve capacity",
    GateKind.DAY_AHEAD: "Day-ahead",
    GateKind.PREFLEX: "PreFlex",
    GateKind.INTRADAY: "Intraday",
    GateKind.CONGESTION: "Congestion",
    GateKind.PREFLEX_CALL: "PreFlex call",
    GateKind.PREFLEX_RELEASE: "PreFlex release",
    GateKind.MFRR: "mFRR bids",
    GateKind.MFRR_FORECAST: "TSO's forecast",
    GateKind.DELIVERY: "Delivery",
    GateKind.SETTLEMENT: "Settlement",
}


def gate_name(gate: Gate) -> str:
    return _GATES[gate.kind] + " auction" * gate.is_intraday_auction


def gate_clock(gate: Gate) -> str:
    """As a timetable writes it, such as 'D-1 12:00'."""
    days = (gate.time.date() - gate.day.date) // timedelta(days=1)
    return f"D{f'{days:+}' * bool(days)} {gate.time:%H:%M}"


def duration(minutes: int) -> str:
    hours, rest = divmod(minutes, 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{rest} min"] * bool(rest or not hours))
