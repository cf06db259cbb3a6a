"""Keys with a range of values, for a fit to tune or an experiment to draw."""

from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from math import ceil, floor, isfinite, log10
from numbers import Real
from typing import Any, NamedTuple

from scenarios.config.overrides import leaves
from scenarios.config.schema import Scenario
from simulator.common.errors import InputError, suggest

_MOST_KEYS = 40
_DIGITS, _EVEN_DIGITS = 3, 5  # of the range's width


class Range(NamedTuple):
    """A key's values, or the factors for what it has in the scenario."""

    key: str
    low: float
    high: float
    scaled: dict[str, Any] | None = None  # the keys that a factor multiplies, with their values
    is_whole: bool = False

    @property
    def name(self) -> str:
        return self.key if self.scaled is None else f"{self.key} (factor)"

    def value_at(self, place: float) -> float:
        """From 0 to 1. A range above zero is stepped through by equal factors."""
        low, high = self.low, self.high
        value = low * (high / low) ** place if low > 0 else low + place * (high - low)
        if self.is_whole:
            return round(value)
        digits = _DIGITS + max(len(str(int(max(abs(low), abs(high)) / (high - low)))) - 1, 0)
        return min(max(_rounded(value, digits), low), high)

    def evenly_at(self, place: float) -> float:
        """From 0 up to 1, where every value of the range is as likely."""
        if self.is_whole:
            return min(floor(self.low + place * (self.high - self.low + 1)), round(self.high))
        decimals = _EVEN_DIGITS - ceil(log10(self.high - self.low))
        value = round(self.low + place * (self.high - self.low), decimals)
        return min(max(value, self.low), self.high)

    def changes(self, value: float) -> dict[str, Any]:
        def times(old: Any) -> Any:
            return [*map(times, old)] if isinstance(old, list) else _rounded(old * value, 6)

        if self.scaled is None:
            return {self.key: value}
        return {key: times(old) for key, old in self.scaled.items()}


def parse_ranges(options: Iterable[str], flag: str) -> dict[str, tuple[float, float]]:
    """Split each `KEY=LOW..HIGH`."""
    ranges = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        try:
            low, high = map(float, text.split(".."))
        except ValueError:
            raise InputError(
                f"{flag} {option}: write KEY=LOW..HIGH, as in "
                f"{flag} markets.mfrr.deadband_mw=0.5..2, with a point for decimals."
            ) from None
        if key in ranges:
            raise InputError(f"{flag} {key}: it is given twice. Give one range.")
        ranges[key] = low, high
    return ranges


def ranges_of(
    keys: Mapping[str, Any],
    scales: Mapping[str, Any],
    scenario: Scenario,
    check: Callable[[Mapping[str, Any]], Scenario],
    verb: str = "fit",
    flag: str = "--key",
) -> list[Range]:
    """`check` gives the scenario with some changes, or refuses them."""
    if not 1 <= len(keys) + len(scales) <= _MOST_KEYS:
        raise InputError(
            f"name 1 to {_MOST_KEYS} keys to {verb}, as in {flag} markets.mfrr.deadband_mw=0..100."
        )
    values = values_of(scenario)
    ranges = [Range(key, *range_ends(key, ends)) for key, ends in keys.items()]
    ranges += [
        Range(key, *range_ends(key, ends), _scaled(key, values)) for key, ends in scales.items()
    ]
    owners: dict[str, Range] = {}
    for index, given in enumerate(ranges):
        try:
            ranges[index] = one = given._replace(is_whole=_takes_whole_numbers(given, check))
            low, high = (values_of(check(one.changes(one.value_at(end)))) for end in (0, 1))
        except InputError as error:
            raise InputError(f"{given.key}={given.low:g}..{given.high:g}: {error}") from error
        for key in (key for key in high if low.get(key) != high[key]):
            if key == "seed":
                raise InputError(
                    "seed: a fit to chance would not hold, and --seeds varies it. Drop it."
                )
            if owners.setdefault(key, one) is not one:
                raise InputError(f"{owners[key].name} and {one.name} both change {key}. Drop one.")
    return ranges


def value_of(key: str, values: Mapping[str, Any]) -> Any:
    """Of the first key that fits, among those of `values_of`. None if none does."""
    return values.get(key, next((v for name, v in values.items() if fnmatchcase(name, key)), None))


def values_of(scenario: Scenario) -> dict[str, Any]:
    return dict(leaves(scenario.model_dump(by_alias=True, warnings=False)))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def range_ends(key: str, ends: Any) -> tuple[float, float]:
    is_a_pair = isinstance(ends, list | tuple) and len(ends) == 2 and all(map(_is_number, ends))
    if not is_a_pair or not ends[0] < ends[1]:
        raise InputError(f"{key}: {ends!r} is no range. Give two numbers, the lower one first.")
    return float(ends[0]), float(ends[1])


def _scaled(pattern: str, values: Mapping[str, Any]) -> dict[str, Any]:
    keys = [pattern] if pattern in values else [key for key in values if fnmatchcase(key, pattern)]
    if not keys:
        raise InputError(f"{pattern}: no key of the scenario fits. {suggest(pattern, values)}")
    listed = {key: values[key] if isinstance(values[key], list) else [values[key]] for key in keys}
    scaled = {
        key: values[key] for key, its in listed.items() if all(map(_is_number, its)) and any(its)
    }
    if not scaled:
        raise InputError(f"{pattern}: it has no number but 0 to scale. Give its range with --key.")
    return scaled


def _takes_whole_numbers(given: Range, check: Callable[[Mapping[str, Any]], Scenario]) -> bool:
    if given.scaled is not None or not (given.low.is_integer() and given.high.is_integer()):
        return False
    try:
        check({given.key: given.low + 0.5})
    except InputError:
        return True
    return False


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
