"""What headers say about their columns, in the languages of the markets' publishers."""

import re
from collections.abc import Callable
from functools import cache

_CAMEL_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|I[Dd]\b)|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})")


def squeezed(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", _CAMEL_BREAK.sub(" ", header).casefold())


def _whole(pattern: str) -> Callable[[str], bool]:
    """A test of the whole header, without its spaces and marks."""
    return cache(lambda header: bool(re.fullmatch(pattern, squeezed(header))))


def _any_word(pattern: str) -> Callable[[str], bool]:
    return cache(lambda header: any(re.fullmatch(pattern, word) for word in words(header)))


# Times

_ZONE = r"(?:utc\d*|gmt\d*|[cew]es?t|dk|local|loc)*"
_WHEN = "(?:delivery|period|interval|hour|time|date|datum|dato|zeit|tid|tidspunkt|tidpunkt|aika)*"
_FROM = "start|begin|beginn|beginning|from|von|fra|från|alku"
_UNTIL = "end|ending|ende|bis|to|until|stop|till?|slutt?|loppu|tot"
_MORE_FROM = "starting|anfang|ab|van|début|debut|inicio|inizio|desde|od|hb"
_MORE_UNTIL = "ended|einde?|fin|fine|hasta|koniec|konec|he"

says_start = _any_word(f"{_WHEN}(?:{_FROM}|{_MORE_FROM}){_WHEN}")
says_end = _any_word(f"{_WHEN}(?:{_UNTIL}|{_MORE_UNTIL}){_WHEN}")
names_an_end = _whole(f"(?:valid)?{_ZONE}{_WHEN}(?:{_UNTIL}){_WHEN}{_ZONE}")
# A period is settled once it is over, so a settlement date with a clock is its end.
says_settled = _whole("settlementdate(?:time)?")
_TIME_NAMES = [
    _whole(f"(?:{names}){_ZONE}")
    for names in (
        f"(?:valid|target){_WHEN}|delivery(?:time|datetime)?",
        "time",
        r"hour|minutes?\d+|quarter|mtu|isp|datetime|balancingtimeunit|timeinterval",
        f"(?:valid)?{_WHEN}(?:{_FROM}){_WHEN}",
        "timestamp|date|datum|dato|day|deliverydate|deliveryperiod|zeit|tid|aika|utc",
    )
]
UNNAMED = len(_TIME_NAMES)


def time_rank(header: str) -> int:
    """How surely it names the time of delivery. 0 is the surest."""
    return next((rank for rank, fits in enumerate(_TIME_NAMES) if fits(header)), UNNAMED)


def names_a_time(header: str) -> bool:
    return time_rank(header) < UNNAMED


def without_side(header: str) -> list[str]:
    """What the headers of a start and of its end have in common."""
    return [word for word in words(header) if not says_start(word) and not says_end(word)]


is_not_delivery = _whole(
    ".*(issue|creat|updat|publi|modifi|changed|origin|reference).*|(run|init).*"
)
is_in_utc = _whole(".*(utc|gmt).*")
names_a_time_zone = _whole(
    f"(time?zone|tz|(utc|gmt|tz)offset|tidszone?|tidssone|zeitzone)({_FROM}|{_UNTIL})?"
)
names_a_season = _whole(".*(dst|repeatedhour|daylight|summertime|sommerzeit).*")
names_a_resolution = _whole("resolution(code)?")

names_a_year = _whole("year|yr|yyyy|jahr|år|vuosi|año|ano|anno|année|annee|jaar|rok")
names_a_month = _whole("month|mo|mm|monat|måned|månad|kuukausi|mes|mês|mese|mois|maand|miesiąc")
names_a_day = _whole("day(ofmonth)?|dy|dd|tag|dag|päivä|día|dia|giorno|jour|dzień|den")
names_a_minute = _whole("min(ute|ut|uto)?|mi")
_OF_DELIVERY = "(?:delivery|settlement|trading|trade|market|opr|operating|time|liefer|local)?"
_NUMBERED = rf"(?:{_FROM}|{_UNTIL}|number|num|no|nr|id|index|ofday|\d)*(?:{_ZONE}|[ecmp][sp]t)"
names_an_hour = _whole(
    f"{_OF_DELIVERY}(?:hours?|hr|h[heb]?|stunde|hora|ora|heures?|uur|timme|tunti|godzina|godz"
    f"|hodina|timer?|timeofday|uhrzeit|zeit|tid|klokkeslett|klo?|tijd|czas|hhmm)"
    f"{_NUMBERED}"
)
names_a_period = _whole(
    f"{_OF_DELIVERY}(?:period[oe]?|période|perioda|interval+[eo]?|sp|ptu|pte|isp|mtu|slot|block"
    f"|quarter(?:hour)?|qh|viertelstunde|kwartier|kvarter|halfhour|okres|oreb|position){_NUMBERED}"
)
names_a_product = _whole("produ[ck]t(name)?|zeitscheibe|timeslice")


def counts_periods(header: str) -> bool:
    return names_an_hour(header) or names_a_period(header)


# Series

_AREA = "regions?|regione|région|area|zone|zona|country|gebiet|regelzone|område|périmètre"
_PLACE = (
    f"{_AREA}|p?node|hub|location|site|station|plant|park|farm|turbine|meter|asset|device|sensor"
    "|customer|point|geo|anlage|standort|zähler|måler|målepunkt|tso"
)
names_a_zone = _whole("(price|bidding|delivery|out)?(area|zone)|mba|mapcode")
_SUBJECT = "type|product|name|series|dataset|indicator|reserve|direction|fuel|unit|owner|party"
_CALLED = "(?:id|name|code|nummer)?"
names_an_area = _whole(f".*(?:{_AREA}){_CALLED}")
names_only_a_place = _whole(f"(?:{_PLACE}){_CALLED}")
names_a_series = _whole(f".*(?:{_PLACE}|{_SUBJECT}){_CALLED}|(?:{_SUBJECT})s?of.*|id")
# Its cells name something, even if they are all digits.
names_an_id = _whole(
    f".*(?:{_PLACE}|unit|series|dataset|serial)s?(?:id|no|nr|number|nummer|code)"
    "|ptid|mrid|ean|gsrn|mpan|zählpunkt"
)
names_a_direction = _whole(
    "(?!.*wind).*(direction|richtung|retning|riktning|sign|sens|sentido)"
    "|(trade|order)?side|buy(or)?sell"
)
names_a_unit = _whole(
    ".*(unit(name|ofmeasure(ment)?)?|units|currency(code)?)|uom|unité|unidad|eenheid|enhe[dt]"
    "|(maß|mass)?einheit|yksikkö|valuta|währung|valuutta"
)
names_a_multiplier = _whole("(poweroften|unit|value)?multiplier|scal(e|ing)factor")
_PRICE = "price|preis|pris|prijs|prix|precio|prezzo|preço|cena|hinta"
names_a_price = _whole(f".*(?:{_PRICE}).*|rrp|lb?mp")
_PRICES = "prices|preise|priser|prijzen|precios|prezzi|preços|ceny|hinnat"
# A volume "at" a price is energy.
ends_in_price = re.compile(f"(?<!at_)(?:{_PRICE}|{_PRICES})$", re.I).search
# It tells of a row's quality, its place in the calendar or its download, and not of its series.
names_a_remark = _whole(
    ".*(status|quality|qualit[äée]|[kq]valit|flag|valid|version|revision|comment|remark|note"
    "|bemerk|kommentar|datentyp|nature|method|derivation|estimat|message|condition|weather|mode$"
    "|.state$|tarif|season|holiday|weekday|dayof|dayname|daytype|month|resolution|^file|url"
    "|request|conversation|colou?r|winddir).*|mrid|day|.*[dt]ag|wt|dow|monat|måned|månad"
)
