"""Units, as headers write them and as names end in them. Currencies are never converted."""

import re
from functools import lru_cache

from scenarios.reading.notation.header_words import ends_in_price, names_a_price

_CURRENCY = "eur|nok|sek|dkk|gbp|usd|chf|pln|aud|czk|huf|bgn|dollar"
CURRENCIES = tuple(_CURRENCY.split("|"))
_DOLLARS = ("usd", "aud", "cad")  # a bare $ does not say which
OPEN_CURRENCIES = ("dollar", "kr", "currency", "per")  # which leave open whose money it is
_CENTS = "[oøö]re|ct|cents?|pence"
# These could be other words, unless a unit follows.
_COINS = f"ron|uah|rsd|isk|cad|nzd|jpy|inr|brl|kr|zł|kč|{_CENTS}|currency"
_SIZES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_THOUSANDS = ("w", "kw", "mw", "gw", "tw", "thousand_tw")
_FACTOR = re.compile(
    "(?:^|_)(?:in_)?(?:(?P<thousand>thousands?|tausend|tsd|tusen|tusind)|millions?|millionen|mio)$"
)
_ENDING = re.compile(rf"(?:^|_)((?:(?:{_CURRENCY}|{_COINS}|per)_)?[kmg]wh?|wh|{_CURRENCY})$")
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_BARE_RATE = re.compile(r"(?:[^\W\d_]*[€£$]|[^\W\d_]+) ?/ ?[kmg]wh?r?\s*$", re.I)
_SUM_OF_MONEY = re.compile(
    "amount|(?<![a-z])(?:sum|rent)(?![a-z])|total|(?<!marginal_)cost|kost|revenue|income|profit"
    "|payment|cash|erlös|betrag|belø[bp]|belopp"
)
_LEVEL = re.compile(
    "(?<![a-z])soc(?![a-z])|state_of_charge|(?:reservoir|storage)_(?:level|filling)"
)
_SIGNS = {
    r"€|euros?": "eur",
    "£": "gbp",
    "¢": "ct",
    r"us ?\$": "usd",
    r"\bau?\$": "aud",
    r"\bca?\$": "cad",
    r"nz\$": "nzd",
    r"\br\$": "brl",
    r"\$": "dollar",
    r"mega ?watts?|\bmaw\b": "mw",
    r"kilo ?watts?|\bkwt\b": "kw",
    r"(?<=w)[ -]?hours?": "h",
    r"(?<=w)[ ·*]?hr?\b": "h",
    "wh/h": "w",
    " per ": "/",
}


def split_name(name: str) -> tuple[str, str]:
    """A name's stem and unit. The unit is empty if it has none."""
    match = _ENDING.search(name.lower())
    return (name[: match.start()], match[1]) if match else (name, "")


@lru_cache(maxsize=4096)
def as_unit(text: str) -> str:
    """From a text that is nothing but a unit, such as kW or €/MWh. Else it is empty."""
    text = text.lower()
    for sign, word in _SIGNS.items():
        text = re.sub(sign, word, text)
    unit = "_".join(re.findall(r"\w+", text))
    if re.fullmatch(r"[^\w\s/]+ ?/ ?[kmg]wh?", text):  # a sign that is not known, so no energy
        unit = f"per_{unit}"
    money = r"[^\W\d]\w*" if "/" in text else f"{_CURRENCY}|{_COINS}"
    is_unit = re.fullmatch(rf"(?:(?:{money})_)?[kmg]wh?|wh?|{_CURRENCY}|{_COINS}", unit)
    return unit if is_unit else ""


def take_unit(header: str) -> tuple[str, str]:
    """The header without its unit, which is in brackets or a rate at its end, and that unit."""
    for match in _BRACKETS.finditer(header):
        before, _, last = ("", "", match[1]) if as_unit(match[1]) else match[1].rpartition(" ")
        if (unit := as_unit(last)) and (not before or is_physical(unit)) and "/" not in before:
            return f"{header[: match.start()]} {before} {header[match.end() :]}", unit
    if rate := _BARE_RATE.search(header):
        return header[: rate.start()], as_unit(rate[0])
    return header, ""


def unit_in(header: str) -> str:
    return take_unit(header)[1] or split_name("_".join(re.findall(r"[^\W_]+", header)))[1]


def is_physical(unit: str) -> bool:
    """Power or energy, or a price of either."""
    return bool(re.search(r"(?:^|[_/])[kmg]?wh?$", unit))


def is_money(unit: str) -> bool:
    """A currency, or a price in it."""
    return bool(re.fullmatch(rf"{_CURRENCY}|{_COINS}|.+_[kmg]wh?", unit))


def is_energy(unit: str) -> bool:
    return unit in ("wh", "kwh", "mwh", "gwh")


def is_amount(stem: str, unit: str) -> bool | None:
    """Whether two periods add up, as energy and money do, or average, as power and prices do.

    None for money whose name does not say whether it is a price or a sum.
    """
    if unit in CURRENCIES:
        return False if names_a_price(stem) else bool(_SUM_OF_MONEY.search(stem.lower())) or None
    return is_energy(unit) and not _LEVEL.search(stem.lower())


def per_energy(stem: str, unit: str) -> str:
    """A price with a bare kWh is per kWh."""
    is_price = ends_in_price(stem.removesuffix(f"_{unit}"))  # a row of units may repeat it
    return f"per_{unit}" if is_energy(unit) and is_price else unit


def with_factor(stem: str, unit: str) -> tuple[str, str]:
    """The stem without a last word such as thousand, and the unit that includes it."""
    power, factor = unit.removesuffix("h"), _FACTOR.search(stem)
    if not factor or power not in _THOUSANDS[:4]:
        return stem, unit
    size = _THOUSANDS.index(power) + (1 if factor["thousand"] else 2)
    stem, unit = stem[: factor.start()], f"{_THOUSANDS[size]}{unit.removeprefix(power)}"
    return (f"{stem}_{unit}".lstrip("_"), "") if unit.startswith("t") else (stem, unit)


def contradicts(own: str, other: str) -> bool:
    """Whether a second unit for a column changes its first, and does not just complete it."""
    (money, per), (other_money, other_per) = _parts(own), _parts(other)
    is_open = money in ("", *OPEN_CURRENCIES)
    return bool(per and per != other_per) or (not is_open and money != other_money)


def is_in_cents(unit: str) -> bool:
    return bool(re.fullmatch(_CENTS, _parts(unit)[0]))


def _parts(unit: str) -> tuple[str, str]:
    """Its currency, and its power or energy."""
    money, _, per = unit.rpartition("_")
    return (money, per) if is_physical(unit) else (unit, "")


def in_mega(unit: str) -> tuple[str, float]:
    """The same unit in MW or MWh, and the factor that takes a value there."""
    if not (match := re.fullmatch(r"(.+_)?([kmg]?)(wh?)", unit)):
        return unit, 1.0
    per, size, kind = match.groups("")
    return f"{per}m{kind}", 1 / _SIZES[size] if per else _SIZES[size]


def converts(given: str, wanted: str) -> bool:
    """Energy per period gives the mean power, too. Whoever asks for a dollar says whose it is."""
    if "dollar" in given and (currency := wanted.partition("_")[0]) in _DOLLARS:
        given = given.replace("dollar", currency)
    return in_mega(given)[0] == wanted or (is_energy(given) and wanted == "mw")


def other_currency(name: str) -> str | None:
    """One that the name speaks of, other than the euro."""
    found = re.findall(rf"({_CURRENCY}|(?<![^\W_])(?:{_COINS}))(?![^\W\d_])", name.lower())
    return None if "eur" in found else next(iter(found), None)
