"""Units that stand outside a column's header: in another column, a title or an attribute."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from scenarios.reading.columns.names import labelled_unit
from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.units import (
    as_unit,
    contradicts,
    is_in_cents,
    is_money,
    is_physical,
    unit_in,
)
from scenarios.reading.table import Table
from simulator.common.errors import InputError

_OF_UNITS = re.compile("units?|measure(ment)?|name|of|code|currency|uom")
_CLAUSE = re.compile(
    r"(?P<subject>.*?)(?:\b(?:in|i|en) |[:=(\[] ?)(?P<unit>[^\s()\[\]]+(?: ?(?:/|per) ?\w+)?)"
    r"(?:[)\]]?\.?$|[)\]]? +[^\W\d])",
    re.I,
)


class Statement(NamedTuple):
    """A unit that a table states outside its headers, and what it is said of."""

    subject: str  # such as price_unit, electricity, or nothing
    unit: str
    is_specific: bool = False  # so it holds only for a column that its subject names


def in_titles(table: Table, headers: Sequence[str]) -> list[Statement]:
    """And in the file's notes. A title of one clause holds for all columns, if none has a unit."""
    found = []
    for key, text in table.notes.items():
        if as_unit(text) and (header.names_a_unit(key) or "unit" in key.lower()):
            subject = re.split("(?i)units? ", key)[-1]
            found.append(Statement(subject, text, is_specific=not header.names_a_unit(subject)))
    for title in table.titles:
        clauses = re.split("[,;]", re.sub(r'["{}]', "", title))
        for subject, unit in _statements(clauses):
            if len(clauses) > 1 and _named(subject, headers):
                found.append(Statement(subject, unit, is_specific=True))
            elif not any(map(unit_in, headers)) and not re.search("(?i)capacity|rated", subject):
                found.append(Statement("price" * header.names_a_price(subject), unit))
    return found


def _statements(clauses: Sequence[str]) -> Iterator[tuple[str, str]]:
    for clause in clauses:
        at = 0
        while match := _CLAUSE.match(clause.strip(), at):
            if as_unit(match["unit"]):
                yield match["subject"].rpartition(":")[2], match["unit"]
            at = match.start("unit")


def units_by_header(
    statements: Sequence[Statement], headers: Sequence[str], label: str
) -> dict[str, str]:
    """`label` is what a long table's rows call the series."""
    headers = [name for name in headers if not header.counts_periods(name)] or headers
    prices = [
        n for n in headers if header.names_a_price(f"{label} {n}".strip()) or is_money(unit_in(n))
    ]
    named: dict[str, list[str]] = defaultdict(list)
    general: dict[str, list[str]] = defaultdict(list)
    for subject, text, is_specific in (s for s in statements if s.unit):
        unit = as_unit(text) or text
        is_price = header.names_a_price(subject) or is_money(unit) or "currency" in subject.lower()
        targets, found = _named(subject, headers), named
        if not targets and not is_specific:
            # A column's own unit yields only if nothing else is there for the statement to mean.
            others = [name for name in headers if name not in prices]
            unitless = [name for name in others if not unit_in(name)]
            only = others * (len(headers) == 1)
            targets = (prices or unitless or only) if is_price else (unitless or only)
            targets = targets or [n for n in prices if not others and not is_physical(unit_in(n))]
            found = general
        for name in targets:
            is_rate = is_physical(unit) and not is_money(unit) and (is_price or name in prices)
            found[name].append(f"/{unit}" if is_rate else unit)
    return {name: _combined(name, named[name], general[name]) for name in headers}


def uncontradicted(origin: str, units: Mapping[str, str]) -> dict[str, str]:
    """A header keeps its own unit. A stated one that then fits no column leaves both in doubt."""
    own = {name: unit_in(name) for name in units}
    kept = {n: u for n, u in units.items() if not contradicts(own[n], labelled_unit(own[n], u))}
    for name, unit in units.items():
        if unit not in kept.values() and not is_in_cents(own[name]):
            raise InputError(
                f"{origin}, column {name}: its header gives the unit {own[name]}, and the file "
                f"elsewhere gives it {unit}. Remove the one that is wrong."
            )
    return kept


def refuse_multipliers(table: Table) -> None:
    """Nothing says which of the columns such a factor is for."""
    for key, text in table.notes.items():
        neutral = r"0(\.0*)?" if "ten" in key.lower() else r"1(\.0*)?"
        if header.names_a_multiplier(key) and not re.fullmatch(f"(?i){neutral}|none|", text):
            raise InputError(
                f"{table.origin}: its {key} is {text}, and the reader scales no values by it. "
                "Remove it, and give the unit that includes it, such as kWh for 1,000 Wh."
            )


def _named(subject: str, headers: Sequence[str]) -> list[str]:
    words = {word for word in header.words(subject) if not _OF_UNITS.fullmatch(word)}
    return [name for name in headers if words and words <= set(header.words(name))]


def _combined(name: str, named: list[str], general: list[str]) -> str:
    """A currency and a unit make a price's unit. Two units that differ make none."""
    currencies = [unit for unit in (*named, *general) if not is_physical(unit)]
    units = {*filter(is_physical, named)} or {*filter(is_physical, general)}
    if len(units) != 1:
        return next(iter(currencies), "")
    unit, own = units.pop(), unit_in(name)
    currency = next(iter(currencies), own.split("_")[0] if is_money(own) else "currency")
    return f"{currency}{unit}" if unit.startswith("/") else unit
