"""From a header to a name of the form ZONE_quantity_unit."""

import re
from typing import NamedTuple
from unicodedata import category, normalize
from unicodedata import name as unicode_name

from scenarios.reading.notation.units import (
    CURRENCIES,
    OPEN_CURRENCIES,
    is_energy,
    is_money,
    per_energy,
    split_name,
    take_unit,
    with_factor,
)
from scenarios.reading.notation.zones import take_leading_zone, zone_name
from scenarios.reading.publishers import PLAIN, SYNONYMS, Publisher
from simulator.common.errors import InputError

_SPOKEN = {r"\(\+\)|^\+ ": " plus ", r"\(-\)|^- ": " minus ", "-?>": " to ", "%": " percent "}
_SYMBOLS = {"+": "plus", "-": "minus", "\N{MINUS SIGN}": "minus", "\N{EN DASH}": "minus"}
_SYMBOLS |= {"<": "from", "↑": "up", "↓": "down", "*": "star", "'": "prime", "|": "", "°": ""}
# A dash between words, or between spaces, is no sign.
_DASH = re.compile(r"(?<=\w)[-\N{EN DASH}](?=\w)|(?<=\S )[-\N{EN DASH}](?= +\w)")
_CAMEL_WORD = re.compile(r"[am]FRR|[KkMG]Wh?|[A-Z]+(?![a-z])|[A-Z]?[a-z]+?(?=kW|[^a-z]|$)|\d+")


class Name(NamedTuple):
    """A series' name in its three parts, written as ZONE_quantity_unit."""

    zone: str
    quantity: str
    unit: str

    def __str__(self) -> str:
        return "_".join(filter(None, self)) or "value"

    @property
    def stem(self) -> str:
        return str(self._replace(unit=""))


class Labels(NamedTuple):
    """What the other cells of a long table's row say about its values."""

    zone: str = ""
    unit: str = ""
    words: tuple[str, ...] = ()


class Meaning(NamedTuple):
    """What a header stands for: the series' name, and the unit that its cells are in."""

    name: Name
    written_unit: str  # where this is energy and the name's is MW, the values are converted


def meaning(header: str, labels: Labels, publisher: Publisher, stage: str = "") -> Meaning:
    text = normalize("NFC", header)  # macOS stores an accent apart from its letter
    text = re.sub(publisher.noise, "", text, flags=re.I) if publisher.noise else text
    zone, text = _take_zone(" ".join(text.split()), publisher)
    text, unit = take_unit(text)
    if publisher is PLAIN and labels.words and text.strip().lower() in ("value", "values"):
        text = ""
    text = " ".join([*labels.words, text]).strip()
    if publisher is PLAIN and not labels.zone:
        zone, text = _take_own_zone(text)
    if not unit:
        text, unit = take_unit(text)  # a label may carry it
    words = _words(text, publisher)
    if not unit:
        stem, unit = split_name("_".join(words))
        words = stem.split("_")
    unit = labelled_unit(unit, labels.unit)
    zone = zone or (labels.zone and zone_name(labels.zone))
    phrase = " ".join(words)
    if publisher is not PLAIN:
        for pattern, synonym in SYNONYMS.items():
            phrase = re.sub(rf"\b(?:{pattern})\b", synonym, phrase)
        phrase = " ".join(phrase.split())
        for rule in publisher.rules:
            if match := re.fullmatch(rule.pattern, f"{phrase} {stage}".strip()):
                quantity = "_".join(re.findall(r"[^\W_]+", match.expand(rule.name)))
                return _by_rule(Name(zone, quantity, unit), rule.unit)
    quantity = "_".join(phrase.split())
    quantity, unit = with_factor(quantity, unit)
    unit = per_energy(quantity, unit)
    return Meaning(Name(zone, quantity, unit), unit)


def dropped_symbols(text: str) -> list[str]:
    """Words for the symbols that a name made from this text leaves out."""
    rest = _DASH.sub(" ", re.sub("|".join(_SPOKEN), " ", text))
    symbols = [s for s in rest if s in _SYMBOLS or category(s) in ("Sm", "So")]
    return [word for s in symbols if (word := _SYMBOLS.get(s, unicode_name(s, "").lower()))]


def spelt(text: str) -> str:
    """As part of a name, with its symbols. Letter case and punctuation do not count."""
    text = normalize("NFKC", text)
    return "_".join(_words(" ".join([text, *dropped_symbols(text)]), PLAIN))


def renamed(name: Name, changes: dict[str, str]) -> Name:
    """A new name may give a unit to a column without one, but never change a unit."""
    text = str(name)
    for old, new in changes.items():
        new = "_".join(re.findall(r"[^\W_]+", new))
        text = re.sub(rf"(?<![^_]){re.escape(old)}(?![^_])", new, text, flags=re.I)
    if text == str(name):
        return name
    stem, unit = split_name("_".join(filter(None, text.split("_"))))
    # A currency that the file leaves open may be named.
    is_open = re.fullmatch(f"(?:{'|'.join(OPEN_CURRENCIES)})(_.+)?", name.unit)
    names_currency = (
        is_open and is_money(unit) and unit.partition("_")[2] == (is_open[1] or " ")[1:]
    )
    says_per_what = name.unit in CURRENCIES and unit.startswith(f"{name.unit}_")
    if name.unit and unit != name.unit and not (names_currency or says_per_what):
        raise InputError(
            f"rename: {name} would become {text}, and a new name does not convert the values. "
            f"End it in _{name.unit}."
        )
    zone, rest = (
        (name.zone, stem[len(name.zone) :]) if _starts(stem, name.zone) else _take_own_zone(stem)
    )
    return Name(zone, rest.strip("_"), unit)


def _starts(stem: str, zone: str) -> bool:
    return bool(zone) and stem.startswith(f"{zone}_")


def _by_rule(name: Name, usual: str) -> Meaning:
    if usual.startswith("/"):
        unit = f"{name.unit}_{usual[1:]}" if re.fullmatch("(?!.w)[^_]+", name.unit) else name.unit
        quantity = name.quantity if unit else f"{name.quantity}_price"
        return Meaning(Name(name.zone, quantity, unit), unit)
    unit = "mw" if usual == "mw" and is_energy(name.unit) else name.unit or usual
    return Meaning(name._replace(unit=unit), name.unit or unit)


def labelled_unit(unit: str, label: str) -> str:
    """The label overrules the header, which in a publisher's layout is often only a template."""
    given = take_unit(f"[{label}]")[1] or "_".join(re.findall(r"[^\W_]+", label.lower()))
    currency, _, per = unit.rpartition("_")
    if given and not re.search("[kmg]wh?$", given):
        return f"{given}_{per}" if currency else unit if re.match("[kmg]w", unit) else given
    return given or unit


def _take_zone(text: str, publisher: Publisher) -> tuple[str, str]:
    if not publisher.zone_in_header or not (
        match := re.search(publisher.zone_in_header, text, re.I)
    ):
        return "", text
    zone = zone_name(match[0])
    if publisher.zone and zone not in publisher.places:  # then it is a price of another kind
        return "", text
    rest = re.sub(
        r"(?i)(BZN|CTA|CTY|MBA|SCA)\|", "", f"{text[: match.start()]} {text[match.end() :]}"
    )
    return publisher.places.get(zone, zone), rest


def _take_own_zone(text: str) -> tuple[str, str]:
    """A user's zone may have any name, and keeps its spelling."""
    zone, rest = take_leading_zone(text)
    if not zone and (match := re.fullmatch(r"([^\W_]+)(_[a-z0-9_]+_[a-z]+)", text)):
        return (match[1], match[2]) if match[1] != match[1].lower() else ("", text)
    return zone, rest


def _words(text: str, publisher: Publisher) -> list[str]:
    for sign, word in _SPOKEN.items():
        text = re.sub(sign, word, text)
    chunks = re.findall(r"[^\W_]+", text)
    if publisher is PLAIN:
        return [chunk.lower() for chunk in chunks]
    return [word.lower() for chunk in chunks for word in _parted(chunk, publisher.vocabulary)]


def _parted(chunk: str, vocabulary: str) -> list[str]:
    """Known words come apart in any letter case, and others at their capitals."""
    known = "|".join(sorted(vocabulary.split(), key=len, reverse=True))
    for words in (re.findall(known, chunk.lower()), _CAMEL_WORD.findall(chunk)):
        if "".join(words).lower() == chunk.lower() and not re.fullmatch(r"(?i)[a-z]{2}\d", chunk):
            return words
    return [chunk]
