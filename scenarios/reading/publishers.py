"""What each publisher's headers mean. A new layout needs a description here, and no code."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scenarios.reading.notation.header_words import squeezed


class Rule(NamedTuple):
    """Names a column whose words, in lower case and without zone and unit, fit the pattern."""

    pattern: str
    name: str
    # Stands in for a missing unit. `mw` also turns energy into power, and `/mwh` is per currency.
    unit: str = ""


@dataclass(frozen=True)
class Publisher:
    """How to recognise one publisher's tables, and what their headers and times mean."""

    name: str
    # Looked for in the headers, each in lower case without spaces or marks and on its own line.
    sign: str
    spelling: str = ""  # likewise, in the headers with their spaces and marks
    rules: Sequence[Rule] = ()
    timezone: str | None = None
    day_first: str = "."  # the separators of dates that have the day first
    groups_thousands: bool = False  # and never writes three decimals
    zone: str = ""
    zone_in_header: str = ""
    places: Mapping[str, str] = field(default_factory=dict)
    labels: str = ""  # columns that tell a long table's series apart
    noise: str = ""
    vocabulary: str = ""  # for headers that run their words together
    # Words that the columns leave open, for a file with such a header. Its name is the last line.
    stages: Mapping[str, str] = field(default_factory=dict)
    unit_in_title: bool = False

    def stage(self, headers: Sequence[str], file_name: str) -> str:
        text = "\n".join([*map(squeezed, headers), f"file:{squeezed(file_name)}"])
        found = ((re.search(sign, text, re.MULTILINE), word) for sign, word in self.stages.items())
        return next((match.expand(word) for match, word in found if match), "")


# Applied in order, to the words of every publisher.
SYNONYMS = {
    r"(on|off)shore wind( power)?": r"wind \1shore",
    r"photovoltaics?|photovoltaik|solar power": "solar",
    r"fossil brown coal lignite|braunkohle": "lignite",
    r"fossil hard coal|steinkohle": "hard coal",
    r"erdgas": "gas",
    r"fossil (gas|oil|peat|coal)": r"\1",
    r"hydro pumped storage|pumpspeicher": "pumped hydro",
    r"hydro run of river and pou?ndage": "run of river",
    r"hydro water reservoir": "reservoir",
    r"wasserkraft|hydropower": "hydro",
    r"biomasse": "biomass",
    r"kernenergie": "nuclear",
    r"sonstige erneuerbare": "other renewable",
    r"sonstige konventionelle": "other conventional",
    r"gesamt netzlast|total grid load|netzlast|grid load": "load",
    r"residuallast": "residual load",
    r"without sequence": "",
    r"sequence sequence": "sequence",
}
_SOURCE = (
    r"(wind|wind o(?:n|ff)shore|solar|hydro|nuclear|thermal|biomass|lignite|hard coal|gas|oil|peat"
    r"|pumped hydro|other|other renewable|other conventional|energy storage|(?:residual )?load)"
)

ENERGINET = Publisher(
    "Energinet",
    sign=r"^(hour|minutes\d+|time)dk$|^(hour|minutes\d+)utc$|^timeutc$(?s:.*)^pricearea$",
    timezone="Europe/Copenhagen",
    labels=r".*(type|name|code|area|category)|.*(municipality|company)no",
    vocabulary=(
        "mfrr afrr fcr up down act activated bal spec purchased expected cap price spot day ahead "
        "imbalance balancing power demand dominating direction vwa marginal forecast intraday "
        "current hour 1 5 eur dkk mwh mw"
    ),
    rules=[
        Rule("(spot|day ahead) price", "day_ahead", "/mwh"),
        Rule("imbalance price", "imbalance", "/mwh"),
        Rule("(?:balancing power|mfrr marginal) price (up|down)", r"\1", "/mwh"),
        Rule("afrr vwa (up|down)", r"afrr_\1", "/mwh"),
        Rule("mfrr (up|down) act bal", r"mfrr_\1", "mwh"),
        Rule("mfrr (up|down) act spec", r"mfrr_\1_special", "mwh"),
        Rule("afrr (up|down) activated", r"afrr_\1", "mwh"),
        Rule("(.frr) (up|down) (purchased|expected)", r"\1_\2_\3", "mw"),
        Rule("(.frr) (up|down)(?: cap)? price", r"\1_\2_capacity", "/mw"),
        Rule("balancing demand", "balancing_demand", "mw"),
        Rule("(.*)forecast day ahead", r"\1forecast", "mw"),
        Rule("(.*forecast (?:intraday|current|. hour))", r"\1", "mw"),
        Rule("(wind o(?:n|ff)shore|solar)", r"\1_actual", "mw"),
    ],
)

_ENTSOE_RULES = [
    Rule("(.*)(day ahead|intraday) price", r"\2_\1", "/mwh"),
    Rule("day ahead total load forecast|forecasted load", "load_forecast", "mw"),
    Rule("actual (total )?load", "load_actual", "mw"),
    Rule("(.+) (?:actual aggregated|generation)", r"\1_actual", "mw"),
    Rule("(.+?) (?:actual )?consumption", r"\1_consumption", "mw"),
    Rule("generation (.+) day ahead", r"\1_forecast", "mw"),
    Rule("generation (.+) (intraday|current)", r"\1_forecast_\2", "mw"),
    Rule("(?:plus|positive) imbalance price|long", "imbalance_long", "/mwh"),
    Rule("(?:minus|negative) imbalance price|short", "imbalance_short", "/mwh"),
    # These files hold one kind of generation, and only the file's name says which.
    Rule("day ahead", "wind_or_solar_forecast", "mw"),
    Rule("(intraday|current)", r"wind_or_solar_forecast_\1", "mw"),
    Rule("actual", "wind_or_solar_actual", "mw"),
]

ENTSOE = Publisher(
    "ENTSO-E",
    sign=(
        r"^(mtu|imbalancesettlementperiod|balancingtimeunit)(utc|[cew]et\w*)?$"
        r"|\Aisp$|^isp(utc|[cew]et\w*)$|bzn|totalloadf"
    ),
    day_first="./",
    zone_in_header=r"(?:BZN|CTA|CTY|MBA|SCA)\|[\w-]+(?:\(\w+\))?|(?<=[-/] )\w[\w ]+ \([A-Z]{2}\)$",
    labels="sequence|productiontype|inarea|direction|reservetype",
    rules=_ENTSOE_RULES,
)

ENTSOE_PY = Publisher(
    "entsoe-py",
    sign=r"\A\n(?s:.*)(actual(aggregated|consumption|load)|^forecastedload|^windo(n|ff)shore)$",
    rules=[*_ENTSOE_RULES, Rule(_SOURCE, r"\1", "mw")],
)

ESETT = Publisher(
    "eSett",
    sign="^mba$",
    timezone="Europe/Stockholm",
    rules=[
        Rule("(?:imbalance|imbl) (sales|purchase) price", r"imbalance_\1", "/mwh"),
        Rule("(up|down) reg(?:ulation)? price", r"\1", "/mwh"),
        Rule("production total", "production_actual", "mw"),
        Rule(_SOURCE, r"\1_actual", "mw"),
    ],
)

FINGRID = Publisher(
    "Fingrid",
    sign="^(start|end)time(utc)?\n(start|end)time(utc)?$",
    spelling=r"\A(\n|datasetid\n)*(start|end)(time| time utc)$",
    zone="FI",
    labels="datasetid",
    rules=[
        Rule("wind power generation forecast updated once a day", "wind_forecast", "mw"),
        Rule("wind power generation forecast updated every .*", "wind_forecast_current", "mw"),
        Rule("wind power (generation 15 min|production real time) data", "wind_actual", "mw"),
        Rule(r"(\d+) value", r"dataset_\1"),
    ],
)

NORD_POOL = Publisher(
    "Nord Pool",
    sign="^deliverystart([cew]es?t|utc)$",
    zone_in_header=r"^(?:[A-Z]{2}\d?|SYS(?:TEM)?|GER|DE-LU)(?=\s)",
    stages={r"^file:.*(?:intradayauction|ida)([1-3])": r"intraday auction \1"},
    rules=[
        Rule("price", "day_ahead", "/mwh"),
        Rule("price (intraday auction .)", r"\1", "/mwh"),
        Rule("(up|down|imbalance) price", r"\1", "/mwh"),
        Rule("activated (up|down) volume", r"mfrr_\1"),
        Rule("accepted (up|down) volume", r"mfrr_\1_accepted"),
        Rule("average price", "intraday", "/mwh"),
        Rule("(high|low|open|close|average) price(.*)", r"intraday_\1\2", "/mwh"),
    ],
)

NORD_POOL_ARCHIVE = Publisher(
    "Nord Pool",
    sign=r"\A(date)?\nhours\n(sys|se\d?|no\d?|dk\d?|fi|oslo)(up|down)?$",
    timezone="Europe/Oslo",
    day_first=".-",
    zone_in_header=r"^[^\s]+",
    places={"OSLO": "NO1", "KR_SAND": "NO2", "TR_HEIM": "NO3", "TROMSØ": "NO4", "BERGEN": "NO5"},
    unit_in_title=True,
    rules=[
        Rule("elspot prices", "day_ahead", "/mwh"),
        Rule("(up|down) regulating prices", r"\1", "/mwh"),
    ],
)

SMARD = Publisher(
    "SMARD",
    sign=(
        r"(original|berechnete)auflösung(en)?$|(original|calculated)resolutions?$"
        r"|^datumvon\n(datumbis\n)?.*mwh?$|^datum\nuhrzeit\n.*(biomasse|luxemburg|netzl)"
    ),
    timezone="Europe/Berlin",
    groups_thousands=True,
    zone="DE",
    zone_in_header=r"^[^\[]+(?=\[(?:€|Euro?)/MWh)",
    places={
        name: zone
        for zone, names in {
            "DE_LU": "DEUTSCHLAND_LUXEMBURG GERMANY_LUXEMBOURG",
            "DE_AT_LU": "DE_AT_LU DEUTSCHLAND_ÖSTERREICH_LUXEMBURG GERMANY_AUSTRIA_LUXEMBOURG",
            "DE_LU_NEIGHBOURS": "ANRAINER_DE_LU DE_LU_NEIGHBOURS",
            "AT": "ÖSTERREICH AUSTRIA",
            "BE": "BELGIEN BELGIUM",
            "CH": "SCHWEIZ SWITZERLAND",
            "CZ": "TSCHECHIEN CZECH_REPUBLIC",
            "DK1": "DÄNEMARK_1 DENMARK_1",
            "DK2": "DÄNEMARK_2 DENMARK_2",
            "FR": "FRANKREICH FRANCE",
            "HU": "UNGARN HUNGARY",
            "IT_NORTH": "ITALIEN_NORD NORTHERN_ITALY",
            "NL": "NIEDERLANDE NETHERLANDS",
            "NO2": "NORWEGEN_2 NORWAY_2",
            "PL": "POLEN POLAND",
            "SE4": "SCHWEDEN_4 SWEDEN_4",
            "SI": "SLOWENIEN SLOVENIA",
        }.items()
        for name in names.split()
    },
    noise=r"(original|berechnete|calculated)\s*(auflösung(en)?|resolutions?)",
    stages={
        "^file:.*(prognos|forecast).*intraday": "forecast intraday",
        "^file:.*install": "installed",
        "photovoltaikundwind|photovoltaicsandwind": "forecast",
        r"(netzlast|gridload)(?s:.*)^(?!file:).*(pumpspeicher|pumpedstorage)": "consumed",
        "^(?!file:).*(biomass|pumpspeicher|pumpedstorage)": "actual",
        # The table of actual consumption has the pumps too.
        r"^file:.*(prognos|forecast)|^residual(?s:(?!.*^file:.*(realis|actual)))": "forecast",
    },
    rules=[
        Rule("", "day_ahead", "/mwh"),
        Rule("pumped hydro consumed", "pumped_hydro_consumption", "mw"),
        Rule(f"{_SOURCE} consumed", r"\1_actual", "mw"),
        Rule(rf"{_SOURCE}( actual| installed| forecast(?: intraday)?)?", r"\1\2", "mw"),
    ],
)

# Anyone's table: tidy, long, or written by pandas.
PLAIN = Publisher("plain", sign="", labels="series|variable|quantity|metric")

_PUBLISHERS = (ENERGINET, ESETT, FINGRID, NORD_POOL, NORD_POOL_ARCHIVE, SMARD, ENTSOE, ENTSOE_PY)


def recognise(headers: Sequence[str]) -> Publisher:
    plain, written = "\n".join(map(squeezed, headers)), "\n".join(headers).lower()
    fitting = (p for p in _PUBLISHERS if re.search(p.sign, plain, re.MULTILINE))
    return next((p for p in fitting if re.search(p.spelling, written, re.MULTILINE)), PLAIN)
