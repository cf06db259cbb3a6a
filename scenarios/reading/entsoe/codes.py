"""Names for the series of ENTSO-E's XML, from the codes of its API."""

import re

from scenarios.reading.columns.curves import Traits
from scenarios.reading.columns.names import Meaning, Name
from scenarios.reading.notation.units import as_unit, is_energy
from scenarios.reading.notation.zones import zone_name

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
_CATEGORIES |= {"A06": "average", "A07": "marginal", "A08": "cross_border_marginal"}
_DIRECTIONS = {"A01": "up", "A02": "down"}
_BOUNDS = {"A60": "least", "A61": "most"}
_AREAS = ("out", "in", "inBiddingZone", "outBiddingZone", "area", "controlArea")

# Documents about reserves. Their product is the business type, or else the process type.
_CAPACITY = {"A15": "capacity", "A81": "capacity", "A89": "capacity"}
_RESERVES = _CAPACITY | {"A24": "bids", "A82": "accepted", "A83": "activated", "A84": "activated"}
_BUSINESSES = {"A95": "fcr", "A96": "afrr", "A97": "mfrr", "A98": "rr"}
_PRODUCTS = {"A52": "fcr", "A51": "afrr", "A47": "mfrr", "A46": "rr"}
_PRODUCTS |= {"A60": "mfrr_scheduled", "A61": "mfrr_direct"}
_PRODUCTS |= {"A67": "afrr_central", "A68": "afrr_local"}
_CONTRACTS = {"A01": "daily", "A02": "weekly", "A03": "monthly", "A04": "yearly"}
_CONTRACTS |= {"A06": "long_term", "A13": "hourly"}


class Codes:
    """What a document, a time series and a point say about one value, whose tag is `tag`."""

    def __init__(self, fields: dict[str, str], tag: str) -> None:
        self._fields, self._tag = {key.lower(): value for key, value in fields.items()}, tag
        self._kind, self._is_price = self["type"], tag.endswith("amount")
        self.direction = self["flowDirection.direction"]
        self.is_provisional = self["docStatus/value"] in ("A01", "A35")
        # The direction of an imbalance is its sign: A01 is a surplus, and A02 a deficit.
        self.is_signed = self._kind == "A86" and tag == "quantity"

    def __getitem__(self, tag: str) -> str:
        return self._fields.get(tag.lower(), "")

    @property
    def meaning(self) -> Meaning:
        unit = self._unit()
        if self._kind in _RESERVES:
            return Meaning(self._name(self._reserve(), unit), unit)
        is_power = is_energy(unit) and self._kind in ("A65", *_GENERATION)
        category = self["imbalance_Price.category"]
        words = [*self._quantity(), _word(_CATEGORIES, category), self._direction_word()]
        return Meaning(self._name(words, "mw" if is_power else unit), unit)

    @property
    def coded_name(self) -> str:
        """A reserve's name in codes, which a scenario may use too."""
        words = [*self._quantity(), self["imbalance_Price.category"], self._direction_word()]
        return str(self._name(words, self._unit())) if self._kind in _RESERVES else ""

    @property
    def traits(self) -> Traits:
        """Codes that enter a name only where two series differ in them."""
        is_named = self._kind in ("A44", "A65", *_GENERATION, *_DOCUMENTS)
        found = {
            "product": self["standard_MarketProduct.marketProductType"]
            or self["original_MarketProduct.marketProductType"],
            "provider": self["mktPSRType.psrType"],
            "process": "" if self._kind in _RESERVES else self["process.processType"],
            "contract": self["type_MarketAgreement.type"],
            "connecting area": zone_name(self["connecting_Domain.mRID"]),
            "acquiring area": zone_name(self["acquiring_Domain.mRID"]),
        }
        return () if is_named else tuple(pair for pair in found.items() if pair[1])

    def _name(self, words: list[str], unit: str) -> Name:
        areas = (self[f"{area}_Domain.mRID"] for area in _AREAS)
        zones = list(dict.fromkeys(zone_name(area) for area in areas if area))
        sequence = self["classificationSequence_AttributeInstanceComponent.position"]
        words = [
            *(f"to_{zone}" for zone in zones[1:2]),
            self["name"].lower(),
            *map(str.lower, words),
            f"sequence_{sequence}" if sequence else "",
            "secondary" * self._tag.startswith("secondary"),
        ]
        quantity = "_".join(re.findall(r"[^\W_]+", " ".join(words)))
        return Name(zones[0] if zones else "", quantity, unit)

    def _direction_word(self) -> str:
        return "" if self.is_signed else _word(_DIRECTIONS, self.direction)

    def _reserve(self) -> list[str]:
        business, process = self["businessType"], self["process.processType"]
        product, variant = _BUSINESSES.get(business, ""), _PRODUCTS.get(process, "")
        return [
            (variant if variant.startswith(product) else product) or f"{business} {process}",
            _word(_DIRECTIONS | {"A03": "symmetric"}, self.direction),
            _word(_CONTRACTS, self["type_MarketAgreement.type"]),
            _RESERVES[self._kind],
            _word(_CATEGORIES, self["imbalance_Price.category"]) * self._is_price,
        ]

    def _quantity(self) -> list[str]:
        """What is not known keeps its codes, so that two series never share a name."""
        kind, business = self._kind, self["businessType"]
        stage = _word(_PROCESSES, self["process.processType"])
        source = _word(_SOURCES, self["MktPSRType/psrType"])
        auction = _word(_AUCTIONS, self["contract_MarketAgreement.type"])
        if kind == "A44":
            return [auction or "day_ahead"]
        if kind == "A65":
            return ["load", stage, _BOUNDS.get(business, "")]
        if kind in _GENERATION and self["outBiddingZone_Domain.mRID"]:
            return [source, "consumption", stage * (stage != "actual")]
        if kind in _GENERATION:
            return [source or "generation", stage]
        if kind == "A86" and business == "B33":
            return ["area_control_error"]
        if kind in _DOCUMENTS:
            return [_DOCUMENTS[kind], auction]
        return [kind, business, source, auction]

    def _unit(self) -> str:
        def named(kind: str) -> str:
            unit = self[f"{kind}_Measure_Unit.name"] or self[f"{kind}_Measurement_Unit.name"]
            return as_unit(unit) or re.sub(r"\W", "", unit.lower())

        if not self._is_price:
            return named("quantity")
        currency = re.sub(r"\W", "", self["currency_Unit.name"].lower()) or "currency"
        return f"{currency}_{'mw' if self._kind in _CAPACITY else named('price') or 'mwh'}"


def _word(words: dict[str, str], code: str) -> str:
    return words.get(code, code)
