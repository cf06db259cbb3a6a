"""Units, as headers write them and as names end in them. Currencies are never converted."""

import re

CURRENCIES = ("eur", "nok", "sek", "dkk", "gbp", "usd", "chf", "pln", "aud", "czk", "huf", "bgn")
_CURRENCY = "|".join(CURRENCIES)
# These could be other words, unless a unit follows.
_COINS = "ron|uah|rsd|isk|cad|kr|[oøö]re|ct|cents?|currency"
_SIZES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_ENDING = re.compile(rf"(?:^|_)((?:(?:{_CURRENCY}|{_COINS})_)?[kmg]wh?|wh|{_CURRENCY})$")
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_SIGNS = {"€": "eur", "euro": "eur", "£": "gbp", "$": "usd", "wh/h": "w", " per ": "/"}


def split_name(name: str) -> tuple[str, str]:
    """A name's stem and unit. The unit is empty if it has none."""
    match = _ENDING.search(name.lower())
    return (name[: match.start()], match[1]) if match else (name, "")


def take_unit(header: str) -> tuple[str, str]:
    """The header without a unit in brackets, and that unit."""
    for match in _BRACKETS.finditer(header):
        text = match[1].lower()
        for sign, word in _SIGNS.items():
            text = text.replace(sign, word)
        unit = "_".join(re.findall(r"\w+", text))
        if re.fullmatch(rf"(?:[^\W\d]+_)?[kmg]wh?|wh?|{_CURRENCY}|{_COINS}", unit):
            return f"{header[: match.start()]} {header[match.end() :]}", unit
    return header, ""


def is_energy(unit: str) -> bool:
    return unit in ("wh", "kwh", "mwh", "gwh")


def is_amount(stem: str, unit: str) -> bool:
    """Whether two periods add up, as energy and money do, or average, as power and prices do."""
    return is_energy(unit) or (unit in CURRENCIES and not re.search("price|preis|pris", stem))


def in_mega(unit: str) -> tuple[str, float]:
    """The same unit in MW or MWh, and the factor that takes a value there."""
    if not (match := re.fullmatch(r"(.+_)?([kmg]?)(wh?)", unit)):
        return unit, 1.0
    per, size, kind = match.groups("")
    return f"{per}m{kind}", 1 / _SIZES[size] if per else _SIZES[size]


def converts(given: str, wanted: str) -> bool:
    """Energy per period gives the mean power, too."""
    return in_mega(given)[0] == wanted or (is_energy(given) and wanted == "mw")


def other_currency(name: str) -> str | None:
    """One that the name speaks of, other than the euro."""
    found = re.findall(rf"({_CURRENCY}|(?<![^\W_])(?:{_COINS}))(?![^\W\d_])", name.lower())
    return None if "eur" in found else next(iter(found), None)
