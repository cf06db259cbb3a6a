"""The names of bidding zones, as this project writes them: NO1, DK2, DE_LU."""

import re

_COUNTRIES = "AT BE BG CH CZ DE DK EE ES FI FR GB GR HR HU IE IT LT LV NL NO PL PT RO RS SE SI SK"
_KNOWN = (
    r"NO[-_ ]?[1-5](?!\d)|SE[-_ ]?[1-4](?!\d)|DK[-_ ]?[12](?!\d)|DE[-_/ ]AT[-_/ ]LU|DE[-_/ ]LU"
    rf"|IT[-_ ]NORTH|SYS(?:TEM)?|GER|{'|'.join(_COUNTRIES.split())}"
)
_LEADING = re.compile(rf"({_KNOWN})(?![^\W_])", re.I)
# In a file's name, a country must be in capitals to differ from a word.
ZONE_IN_TEXT = re.compile(rf"(?<![^\W_])((?i:NO[1-5]|SE[1-4]|DK[12])|{_KNOWN})(?![^\W_])")
_OTHER_NAMES = {"SYSTEM": "SYS", "GER": "DE_LU", "IT_NORD": "IT_NORTH"}

# ENTSO-E's Energy Identification Codes. Another area goes by its code.
_BY_CODE = {
    "10YNO-1--------2": "NO1",
    "10YNO-2--------T": "NO2",
    "10YNO-3--------J": "NO3",
    "10YNO-4--------9": "NO4",
    "10Y1001A1001A48H": "NO5",
    "10YNO-0--------C": "NO",
    "10Y1001A1001A44P": "SE1",
    "10Y1001A1001A45N": "SE2",
    "10Y1001A1001A46L": "SE3",
    "10Y1001A1001A47J": "SE4",
    "10YSE-1--------K": "SE",
    "10YDK-1--------W": "DK1",
    "10YDK-2--------M": "DK2",
    "10Y1001A1001A65H": "DK",
    "10YFI-1--------U": "FI",
    "10Y1001A1001A39I": "EE",
    "10YLV-1001A00074": "LV",
    "10YLT-1001A0008Q": "LT",
    "10Y1001A1001A82H": "DE_LU",
    "10Y1001A1001A63L": "DE_AT_LU",
    "10Y1001A1001A83F": "DE",
    "10YAT-APG------L": "AT",
    "10YBE----------2": "BE",
    "10YCA-BULGARIA-R": "BG",
    "10YCH-SWISSGRIDZ": "CH",
    "10YCZ-CEPS-----N": "CZ",
    "10YES-REE------0": "ES",
    "10YFR-RTE------C": "FR",
    "10YGB----------A": "GB",
    "10YGR-HTSO-----Y": "GR",
    "10YHR-HEP------M": "HR",
    "10YHU-MAVIR----U": "HU",
    "10Y1001A1001A59C": "IE_SEM",
    "10Y1001A1001A73I": "IT_NORTH",
    "10Y1001A1001A70O": "IT_CENTRE_NORTH",
    "10Y1001A1001A71M": "IT_CENTRE_SOUTH",
    "10Y1001A1001A788": "IT_SOUTH",
    "10Y1001C--00096J": "IT_CALABRIA",
    "10Y1001A1001A74G": "IT_SARDINIA",
    "10Y1001A1001A75E": "IT_SICILY",
    "10YNL----------L": "NL",
    "10YPL-AREA-----S": "PL",
    "10YPT-REN------W": "PT",
    "10YRO-TEL------P": "RO",
    "10YCS-SERBIATSOV": "RS",
    "10YSI-ELES-----O": "SI",
    "10YSK-SEPS-----K": "SK",
}
CODES = {zone: code for code, zone in _BY_CODE.items()}


def zone_name(text: str) -> str:
    """From 'BZN|DK1', 'Denmark (DK)', 'NO_1', 'DE-LU' or a code."""
    text = text.upper().rpartition("|")[2].strip()
    if country := re.fullmatch(r"[^(]{4,}\(([A-Z]{2})\)", text):
        text = country[1]
    name = "_".join(re.findall(r"[^\W_]+", _BY_CODE.get(text, text)))
    name = re.sub(r"^(NO|SE|DK)_(\d)$", r"\1\2", name)
    return _OTHER_NAMES.get(name, name)


def take_leading_zone(header: str) -> tuple[str, str]:
    """The known zone that a header starts with, if any, and the rest."""
    match = _LEADING.match(header)
    return (zone_name(match[1]), header[match.end() :]) if match else ("", header)
