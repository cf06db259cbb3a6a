"""Names for the series of ENTSO-E's XML, from the codes of its API."""

import re

from scenarios.reading.names import Meaning, Name
from scenarios.reading.units import is_energy
from scenarios.reading.zones import zone_name

_SOURCES = {
    "B01": "biomass",
    "B02": "lignite",
    "B03": "coal_derived_gas",
    "B04": "gas",
    "B05": "hard_coal",
    "B06": "oil",
    "B07": "oil_shale",
    "B08": "peat",
    "B09": "geothermal",
    "B10": "pumped_hydro",
    "B11": "run_of_river",
    "B12": "reservoir",
    "B13": "marine",
    "B14": "nuclear",
    "B15": "other_renewable",
    "B16": "solar",
    "B17": "waste",
    "B18": "wind_offshore",
    "B19": "wind_onshore",
    "B20": "other",
    "B25": "energy_storage",
}
_PROCESSES = {
    "A16": "actual",
    "A01": "forecast",
    "A40": "forecast_intraday",
    "A18": "forecast_current",
}
_AUCTIONS = {"A01": "day_ahead", "A07": "intraday"}
_DOCUMENTS = {"A11": "flow", "A09": "schedule", "A85": "imbalance", "A86": "imbalance"}
_GENERATION = ("A69", "A71", "A73", "A74", "A75")
_CATEGORIES = {"A04": "long", "A05": "short"}
_DIRECTIONS = {"A01": "up", "A02": "down"}
_BOUNDS = {"A60": "least", "A61": "most"}
_AREAS = ("out", "in", "inBiddingZone", "outBiddingZone", "area", "controlArea")


def series_name(fields: dict[str, str], tag: str, category: str) -> Meaning:
    """`fields` are those of the document and the series, and `tag` is the point's value."""
    lowered = {key.lower(): value for key, value in fields.items()}
    areas = [lowered.get(f"{area.lower()}_domain.mrid") for area in _AREAS]
    zones = list(dict.fromkeys(zone_name(area) for area in areas if area))
    sequence = lowered.get("classificationsequence_attributeinstancecomponent.position")
    direction = fields.get("flowDirection.direction", "")
    words = [
        *(f"to_{zone}" for zone in zones[1:2]),
        fields.get("name", "").lower(),
        *_quantity(fields, lowered.get("contract_marketagreement.type", "")),
        _CATEGORIES.get(category, category.lower()),
        _DIRECTIONS.get(direction, direction.lower()),
        f"sequence_{sequence}" if sequence else "",
        "secondary" * tag.startswith("secondary"),
    ]
    quantity = "_".join(re.findall(r"[^\W_]+", " ".join(words)))
    unit = _unit(lowered, is_price=tag.endswith("amount"))
    is_power = is_energy(unit) and fields.get("type") in ("A65", *_GENERATION)
    return Meaning(Name(zones[0] if zones else "", quantity, "mw" if is_power else unit), unit)


def _quantity(fields: dict[str, str], contract: str) -> list[str]:
    """What is not known keeps its codes, so that two series never share a name."""
    kind, business = fields.get("type", ""), fields.get("businessType", "")
    process, source = fields.get("process.processType", ""), fields.get("MktPSRType/psrType", "")
    stage, source = _PROCESSES.get(process, process.lower()), _SOURCES.get(source, source.lower())
    auction = _AUCTIONS.get(contract, contract.lower())
    if kind == "A44":
        return [auction or "day_ahead"]
    if kind == "A65":
        return ["load", stage, _BOUNDS.get(business, "")]
    if kind in _GENERATION and "outBiddingZone_Domain.mRID" in fields:
        return [source, "consumption", stage * (stage != "actual")]
    if kind in _GENERATION:
        return [source or "generation", stage]
    if kind in _DOCUMENTS:
        return [_DOCUMENTS[kind], auction]
    return [kind.lower(), business.lower(), source, auction]


def _unit(fields: dict[str, str], is_price: bool) -> str:
    def named(kind: str) -> str:
        tags = (f"{kind}_measure_unit.name", f"{kind}_measurement_unit.name")
        unit = next((fields[tag] for tag in tags if tag in fields), "").lower()
        return re.sub(r"\W", "", {"maw": "mw", "kwt": "kw"}.get(unit, unit))

    if not is_price:
        return named("quantity")
    currency = re.sub(r"\W", "", fields.get("currency_unit.name", "currency").lower())
    return f"{currency}_{named('price') or 'mwh'}"
