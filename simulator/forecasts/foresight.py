"""Notices when a party is told in advance of a column that the run treats as an outcome."""

from collections import defaultdict

from simulator.forecasts.series import Series, SeriesSource


class Foresight:
    """The keys that use each column, as a known input and as an outcome, in whichever order."""

    def __init__(self, source: SeriesSource) -> None:
        self._source = source
        self._known_by: dict[str, list[str]] = defaultdict(list)
        self._outcome_of: dict[str, str] = {}

    def note_known(self, quantity: float | str, series: Series, key: str) -> None:
        if isinstance(quantity, str):
            self._known_by[series.place].append(key)
            self._warn(series)

    def note_outcome(self, quantity: float | str, series: Series, key: str) -> None:
        if isinstance(quantity, str):
            self._outcome_of.setdefault(series.place, key)
            self._warn(series)

    def _warn(self, series: Series) -> None:
        if outcome := self._outcome_of.get(series.place):
            for key in self._known_by[series.place]:
                self._source.notify(
                    f"{key}: this gives the party the whole future of the column '{series.name}', "
                    f"which is {outcome}. Unless you mean perfect foresight, name a forecast "
                    "there. A class of your own can use inputs.forecast or inputs.trailing_mean."
                )
