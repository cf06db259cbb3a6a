"""The search for one party's best response, along one key at a time.

A search is a generator. It yields the trials that it wants run, and is sent the party's profit in
each. So the searches of several families go on side by side, and keep all workers busy.
"""

from collections.abc import Generator, Iterable, Mapping, Sequence
from itertools import islice, pairwise
from math import inf, isfinite
from typing import Any, NamedTuple, TypeVar

Trial = Mapping[str, Any]  # values for keys of the party's table
Result = TypeVar("Result")
Search = Generator[list[Trial], list[float], Result]

_GAPS_BY_HALVING = 2, 2, 2, 2, 1, 1
_NEARBY_FACTORS = 0.8, 1.25
_CLIFF_SHARE = 0.6
_DIGITS = 4
_LEAST_GAIN_EUR = 0.5
# A change must add this share of the gain, or the simpler deviation is kept.
_WORTHWHILE_SHARE = 0.005


class Knob(NamedTuple):
    """A key, and the values that are tried first."""

    key: str
    values: Sequence[Any]
    present: Any = 0.0  # its value in the scenario
    is_continuous: bool = True
    is_whole: bool = False


class Family(NamedTuple):
    """A way to deviate."""

    kind: str
    label: str
    knobs: Sequence[Knob]
    starts: Sequence[Trial] = ()  # for keys that gain only together
    borrowed: Sequence[str] = ()  # the keys that another family has too


class Found(NamedTuple):
    """A trial, and the party's profit in it."""

    trial: Trial
    profit_eur: float


class Response(NamedTuple):
    """The best of all, and the best of each family. An empty trial stands for no gain."""

    best: Found
    by_family: dict[str, Found]


class BestResponse:
    """Searches on from the profit that the party has without deviating."""

    def __init__(self, families: Sequence[Family], honest_eur: float) -> None:
        self._families, self._honest = families, Found({}, honest_eur)

    def search(self) -> Search[Response]:
        found = yield from _side_by_side([self._within(family) for family in self._families])
        ranked = sorted((one for one in found if one.trial), key=lambda one: -one.profit_eur)
        best = alone = ranked[0] if ranked else self._honest
        for other in ranked[1:]:
            joined = [{**other.trial, **best.trial}, {**best.trial, **other.trial}]
            best = yield from self._best_of(joined, best)
        if best is not alone:
            knobs = {k.key: k for f in self._families for k in f.knobs if k.key in best.trial}
            best = yield from self._adjust(list(knobs.values()), best)
        labels = (family.label for family in self._families)
        return Response(best, dict(zip(labels, found, strict=True)))

    def _beats(self, one: Found, other: Found) -> bool:
        margin_eur = _WORTHWHILE_SHARE * abs(other.profit_eur - self._honest.profit_eur)
        return one.profit_eur > other.profit_eur + max(margin_eur, _LEAST_GAIN_EUR)

    def _best_of(self, trials: Sequence[Trial], best: Found) -> Search[Found]:
        for found in map(Found, trials, (yield list(trials))):
            best = found if self._beats(found, best) else best
        return best

    def _within(self, family: Family) -> Search[Found]:
        best = self._honest
        if family.starts:
            profits_eur = yield list(family.starts)
            best = max(map(Found, family.starts, profits_eur), key=lambda one: one.profit_eur)
        outdated = 0  # how many keys were chosen before another one changed
        for place, knob in enumerate(family.knobs):
            better = yield from self._along(knob, best)
            best, outdated = better, outdated if better is best else place
        if not self._beats(best, self._honest):
            return self._honest
        best = yield from self._adjust(family.knobs[:outdated], best)
        if family.borrowed:
            borrowed = {key: best.trial[key] for key in family.borrowed if key in best.trial}
            (plainer_eur,) = yield [borrowed]
            if not self._beats(best, Found(borrowed, plainer_eur)):
                return self._honest
        return best

    def _adjust(self, knobs: Sequence[Knob], best: Found) -> Search[Found]:
        """Looks again near the values that were found, and stays within those first tried."""
        for knob in knobs:
            if knob.is_continuous and not knob.is_whole and knob.key in best.trial:
                low, high = min(knob.values), max(knob.values)
                nearby = (rounded(factor * best.trial[knob.key]) for factor in _NEARBY_FACTORS)
                knob = knob._replace(values=[min(max(value, low), high) for value in nearby])
            best = yield from self._along(knob, best)
        return best

    def _along(self, knob: Knob, start: Found) -> Search[Found]:
        def trial(value: Any) -> Trial:
            others = {key: set_to for key, set_to in start.trial.items() if key != knob.key}
            return others if value == knob.present else {**others, knob.key: value}

        profits_eur = {start.trial.get(knob.key, knob.present): start.profit_eur}
        values = [knob.present, *knob.values]
        for gaps in (*_GAPS_BY_HALVING, 0):
            if not (new := [value for value in dict.fromkeys(values) if value not in profits_eur]):
                break
            profits_eur |= zip(new, (yield [*map(trial, new)]), strict=True)
            values = []
            if knob.is_continuous and gaps:
                values = self._midpoints(knob, profits_eur)[:gaps] + self._cliff(knob, profits_eur)

        top_eur = max(profits_eur.values())
        if not self._beats(Found({}, top_eur), start):
            is_needless = profits_eur[knob.present] >= start.profit_eur and knob.key in start.trial
            return Found(trial(knob.present), profits_eur[knob.present]) if is_needless else start
        tops = [value for value, eur in profits_eur.items() if eur > top_eur - _LEAST_GAIN_EUR]
        value = min(tops, key=lambda v: abs(v - (knob.present or 0)) if knob.is_continuous else 0)
        return Found(trial(value), profits_eur[value])

    def _cliff(self, knob: Knob, profits_eur: Mapping[Any, float]) -> list[float]:
        """The middle of a gap with most of the profit's fall, if no gain points to it already.

        A markup can lose some volume at one rival's cost, and only gain again near the next one's.
        """
        known = {v: eur for v, eur in profits_eur.items() if v is not None and isfinite(eur)}
        top_eur, lowest_eur = max(known.values(), default=0.0), min(known.values(), default=0.0)
        has_gain = top_eur > self._honest.profit_eur + _LEAST_GAIN_EUR
        least_fall_eur = max(_CLIFF_SHARE * (top_eur - lowest_eur), _LEAST_GAIN_EUR)
        return [
            _between(low, high, knob.is_whole)
            for low, high in pairwise(sorted(known))
            if abs(known[low] - known[high]) > least_fall_eur
            and not (has_gain and top_eur in (known[low], known[high]))
        ]

    def _midpoints(self, knob: Knob, profits_eur: Mapping[Any, float]) -> list[float]:
        """Of the gaps that could hide most. A gain can grow with a markup right up to a cliff."""
        gains_eur = {
            value: eur - self._honest.profit_eur
            for value, eur in profits_eur.items()
            if value is not None
        }
        top_eur, hopes_eur = max(gains_eur.values()), {}
        for low, high in pairwise(sorted(gains_eur)):
            middle = _between(low, high, knob.is_whole)
            growth = (high - low) / max(abs(low), abs(high))
            hope_eur = max(gains_eur[low], gains_eur[high]) * (1 + growth)
            is_flat = abs(gains_eur[high] - gains_eur[low]) < _LEAST_GAIN_EUR
            if middle not in gains_eur and not is_flat and isfinite(hope_eur):
                hopes_eur[middle] = hope_eur
        worthwhile_eur = max(top_eur * (1 + _WORTHWHILE_SHARE), _LEAST_GAIN_EUR)
        ranked = sorted(hopes_eur, key=lambda middle: -hopes_eur[middle])
        return [middle for middle in ranked if hopes_eur[middle] > worthwhile_eur]


FAILED_EUR = -inf  # the profit of a trial that the rules or the audit refuse


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _between(low: float, high: float, is_whole: bool) -> float:
    return round((low + high) / 2) if is_whole else rounded((low + high) / 2)


def _side_by_side(searches: Sequence[Search[Result]]) -> Search[list[Result]]:
    results: dict[int, Result] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while True:
        wanted: dict[int, list[Trial]] = {}
        for index, answer in answers.items():
            try:
                wanted[index] = searches[index].send(answer)
            except StopIteration as end:
                results[index] = end.value
        if not wanted:
            return [results[index] for index in range(len(searches))]
        profits_eur: Iterable[float] = iter((yield [t for own in wanted.values() for t in own]))
        answers = {index: [*islice(profits_eur, len(own))] for index, own in wanted.items()}
