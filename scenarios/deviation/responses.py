"""Parties answer each other's deviations in turn, until none has a better one."""

from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any, Literal

from scenarios.deviation.search import FAILED_EUR, BestResponse, Family, Response, Trial
from scenarios.deviation.trials import Profile, Trials
from scenarios.deviation.words import described

Ending = Literal["settled", "cycling", "unsettled"]

# A party keeps its answer unless another adds this share of its profit, and at least this much.
_WORTH_CHANGING_SHARE, _WORTH_CHANGING_EUR = 0.002, 1.0
_SECONDS_BETWEEN_LINES = 20


class Responses:
    """The search, with a record of all that it tried."""

    def __init__(
        self, families: Mapping[str, Sequence[Family]], trials: Trials, tell: Callable[[str], None]
    ) -> None:
        self._families, self._trials, self._tell = families, trials, tell
        self.profile: dict[str, Trial] = {name: {} for name in families}
        self.latest: dict[str, Response] = {}
        self.turns: list[dict[str, Any]] = []
        self.tried: dict[str, dict[str, Any]] = {}
        self._told_at = monotonic()

    def play(self, rounds: int) -> Ending:
        """It has settled once each party's answer is the best to all the others'."""
        names, seen, content = list(self._families), [], 0
        for number in range(1, rounds + 1):
            for name in names:
                content = 1 if self._answer(name, number) else content + 1
                if content == len(names):
                    return "settled"
            if self.profile in seen:
                return "cycling"
            seen.append(dict(self.profile))
        return "unsettled"

    def _answer(self, name: str, number: int) -> bool:
        """True if the party has changed what it does."""
        honest_eur, present_eur = self._profits_eur(name, number, [{}, self.profile[name]])
        search, profits_eur = BestResponse(self._families[name], honest_eur).search(), None
        try:
            while True:
                wanted = next(search) if profits_eur is None else search.send(profits_eur)
                profits_eur = self._profits_eur(name, number, wanted)
        except StopIteration as end:
            self.latest[name] = end.value
        best = self.latest[name].best
        least_eur = max(_WORTH_CHANGING_SHARE * abs(present_eur), _WORTH_CHANGING_EUR)
        changes = best.profit_eur > present_eur + least_eur * bool(self.profile[name])
        if changes:
            self.profile[name] = best.trial
        gain_eur = (best.profit_eur - present_eur) if changes else 0.0
        does = described(self.profile[name])
        self.turns.append({"round": number, "agent": name, "gain_eur": gain_eur, "does": does})
        if len(self._families) > 1:
            self._tell(f"Round {number}, {name}: {does}")
        return changes

    def _profits_eur(self, name: str, number: int, wanted: Sequence[Trial]) -> list[float]:
        profiles: list[Profile] = [{**self.profile, name: trial} for trial in wanted]
        profits_eur = []
        for trial, found in zip(wanted, self._trials.profits_eur(profiles), strict=True):
            error = found if isinstance(found, str) else ""
            profit_eur = FAILED_EUR if isinstance(found, str) else float(found[name].mean())
            profits_eur.append(profit_eur)
            row = {"round": number, "agent": name, "profit_eur": profit_eur, "error": error}
            self.tried[repr((number, name, sorted(trial.items())))] = {**row, **trial}
        if monotonic() > self._told_at + _SECONDS_BETWEEN_LINES:
            self._told_at = monotonic()
            self._tell(f"{self._trials.run_count} runs so far.")
        return profits_eur
