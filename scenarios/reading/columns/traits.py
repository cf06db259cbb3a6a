"""Keeps apart series that would get one name, by what else their files say of them.

A trait, such as a region in a column of its own, enters a name only where traits differ.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scenarios.reading.columns.curves import Column, Traits, are_equal
from scenarios.reading.columns.names import Name, dropped_symbols, spelt
from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.units import as_unit
from scenarios.reading.notation.zones import ZONE_IN_TEXT, zone_name
from simulator.common.errors import InputError

_SYMBOLS = "symbols"
_IN_FILE_NAMES = {
    "source": "(?:wind )?o(?:n|ff)shore|wind|solar|pv|hydro|nuclear|biomass|load|consumption",
    "shore": "onshore|offshore",
    "stage": "forecast|actual|prognose|hochrechnung",
    "market": "day ?ahead|intraday|ida ?[1-3]|imbalance|dam|rtm|real ?time",
    "reserve": "a ?frr|m ?frr|fcr(?: ?[nd])?|ffr|rr|[psm]rl|(?:primaer|sekundaer|minuten)reserve",
    "direction": "up|down|pos|neg|import|export",
}
# Cells that tell of a row's quality, its place in the calendar or its download.
_REMARK = re.compile(
    r"y|n|yes|no|true|false|ok|good|bad|today|tomorrow|(off.?|on.?)?peak|[hn]t|day|night"
    r"|(final|intermediate|provisional|preliminary|estimat|measur|validat|interpolat|correct).*"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun|week|work|holi)(day)?|weekend|summer|winter"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sep|oct|nov|dec)(\w*ber)?"
    r"|[-+]?[$€£] ?-?\d.*|[-+]?\d[\d ,.]*([$€£%]|[kmg]wh?)"
    r"|.*(\d:\d\d|\b20\d\d-\d\d\b|\d\.\d\d\.20\d\d|[0-9a-f]{8}-[0-9a-f]{4}-|://).*|.{80,}|",
    re.I | re.S,
)


def may_identify(name: str, cells: Sequence[str]) -> bool:
    """Whether texts under this header could name a series."""
    if header.names_a_remark(name) or header.names_a_season(name) or header.counts_periods(name):
        return False
    if header.names_an_area(name):
        return all(cells)
    return not any(map(_REMARK.fullmatch, cells))


def traits_in_notes(notes: dict[str, str]) -> Traits:
    return tuple(
        (key, text)
        for key, text in notes.items()
        if (header.names_a_series(key) or header.names_an_id(key))
        and may_identify(key, [text])
        and not as_unit(text)
    )


def traits_in_header(*texts: str) -> Traits:
    """The symbols that a name leaves out, as in A+ and A-."""
    return ((_SYMBOLS, " ".join(word for text in texts for word in dropped_symbols(text))),)


def traits_in_file_name(file_name: str, own: Name) -> Traits:
    """One word of the trade of each kind that the column's own name leaves open."""
    text, known = " ".join(header.words(file_name)), str(own).lower().replace("_", " ")
    if "wind or solar" in known:
        text, known = text.replace("wind solar", ""), known.replace("wind or solar", "")
    found = {
        kind: {word.replace(" ", "") for word in re.findall(rf"\b(?:{words})\b", text)}
        for kind, words in _IN_FILE_NAMES.items()
        if not re.search(rf"\b(?:{words})\b", known)
    }
    if not own.zone:
        found["area"] = set(map(zone_name, ZONE_IN_TEXT.findall(file_name)))
    return tuple((f"file {kind}", min(words)) for kind, words in found.items() if len(words) == 1)


def told_apart(columns: Sequence[Column]) -> list[Column]:
    by_name: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        by_name[column.name.stem.casefold()].append(column)
    kinds = {stem: _differing(same) for stem, same in by_name.items()}
    return [_with_traits(column, kinds[column.name.stem.casefold()]) for column in columns]


def _differing(columns: list[Column]) -> list[str]:
    """The kinds of traits that it takes to tell them apart."""
    traits = [{header.squeezed(k): spelt(text) for k, text in c.traits} for c in columns]
    needed: list[str] = []
    for kind in dict.fromkeys(kind for own in traits for kind in own):
        seen = {(*map(own.get, needed), own[kind]) for own in traits if kind in own}
        if len(seen) > len({texts[:-1] for texts in seen}):
            needed.append(kind)
    if needed and _SYMBOLS not in needed and _are_copies(columns):
        return []
    return needed


def _are_copies(columns: list[Column]) -> bool:
    """Such as the same prices in the files of two plants."""
    try:
        return all(are_equal(columns[0], other) for other in columns[1:])
    except InputError:  # which counts only if the column is used
        return False


def _with_traits(column: Column, kinds: list[str]) -> Column:
    zone, before, after = column.name.zone, "", ""
    for key, text in column.traits:
        if header.squeezed(key) not in kinds:
            continue
        if key == _SYMBOLS:
            after = spelt(text)
        elif header.names_an_area(key) and not zone:
            zone = zone_name(text)
        else:
            before += f"_{spelt(text)}"
    if (zone, before, after) == (column.name.zone, "", ""):
        return column
    quantity = "_".join(filter(None, (before.strip("_"), column.name.quantity, after)))
    return replace(column, name=Name(zone, quantity, column.name.unit), has_traits_in_name=True)
