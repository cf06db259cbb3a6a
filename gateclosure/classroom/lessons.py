"""The lessons. Each changes one rule of the usual market, and keeps its weather."""

from collections.abc import Mapping
from typing import Any, NamedTuple

# Each lesson has its usual effect in it: `docs/evidence/classroom.md`.
USUAL_WEATHER = 35
USUAL = "usual"


class Lesson(NamedTuple):
    """A rule, with the question that a class should answer by playing it."""

    title: str
    rule: str
    question: str
    changes: Mapping[str, Any] = {}
    has_transformer: bool = False


LESSONS = {
    USUAL: Lesson(
        "The usual market",
        "Day-ahead, then intraday and mFRR for each hour, and a single imbalance price.",
        "Why is the system out of balance, if everyone tries not to be?",
    ),
    "no-intraday": Lesson(
        "No intraday",
        "There is no intraday market, so nobody can mend what they did day-ahead.",
        "What is it worth to trade on a newer forecast?",
        {"markets.intraday.enabled": False},
    ),
    "dual-pricing": Lesson(
        "Dual pricing",
        "An imbalance that helps the system gets only the day-ahead price.",
        "Who gains when no imbalance is ever rewarded?",
        {"markets.settlement.pricing": "dual"},
    ),
    "preflex": Lesson(
        "PreFlex",
        "Wind farms can buy options from batteries, and call them after intraday has closed.",
        "What is insurance against a late forecast error worth, and to whom?",
        {"markets.preflex.enabled": True},
    ),
    "transformer": Lesson(
        "A full transformer",
        "Wind, hydro and batteries share one transformer, and a DSO pays them to relieve it.",
        "Who pays when the market sells more than the grid can carry?",
        {"markets.congestion.enabled": True},
        has_transformer=True,
    ),
}
