"""Energinet's and ENTSO-E's APIs, with the limits and habits that the real ones have.

Each answers a path and a query with a status, a body and perhaps headers. Every value follows from
its period's start, so a value that is lost, repeated or moved shows in the table.
"""

import io
import json
import random
import zipfile
from itertools import pairwise

import pandas as pd

from scenarios.reading.notation.zones import zone_name

TOKEN = "0a1b-secret-2c3d"
CET = "Europe/Copenhagen"
QUARTERS_BEGIN = pd.Timestamp("2025-10-01", tz=CET)
EXAA_MORE, INTRADAY_MORE, INTERMEDIATE_MORE = 0.25, 0.5, 0.75


def value_at(times):
    """The hour of the year, in UTC."""
    return (times.day_of_year - 1) * 24 + times.hour


class Energinet:
    """Rows that `sort` leaves tied come in another order each time, as a database may give them."""

    def __init__(self):
        self._chance = random.Random(0)
        self.longest_page = None  # in records, however many are asked for

    def __call__(self, path, query):
        start, stop = (pd.Timestamp(query[key], tz=CET) for key in ("start", "end"))
        areas = json.loads(query.get("filter", "{}")).get("PriceArea", ["DK1", "DK2"])
        rows = self._rows(path.removeprefix("/dataset/"), start, stop, areas)
        if rows is None:
            return 404, "Not found"
        self._chance.shuffle(rows)
        if rows:
            # With no `sort`, the newest come first.
            for term in reversed(query.get("sort", f"{next(iter(rows[0]))} desc").split(",")):
                column, *direction = term.split()
                if column not in rows[0]:
                    return 400, f"Invalid column {column}"
                rows.sort(key=lambda row, key=column: row[key], reverse=direction == ["desc"])
        page = rows[int(query.get("offset", 0)) :][: int(query["limit"]) or None][
            : self.longest_page
        ]
        return 200, json.dumps({"total": len(rows), "records": page})

    def _rows(self, name, start, stop, areas):
        imbalance_change = pd.Timestamp("2025-03-04 13:00", tz=CET)
        kinds = [{"ForecastType": kind} for kind in ("Solar", "Onshore Wind", "Offshore Wind")]
        sets = {  # the stamp, its minutes, the value, the span that is published, and other keys
            "Elspotprices": ("Hour", 60, "SpotPriceEUR", start, QUARTERS_BEGIN, [{}]),
            "DayAheadPrices": ("Time", 15, "DayAheadPriceEUR", QUARTERS_BEGIN, stop, [{}]),
            "RegulatingBalancePowerdata": (
                *("Hour", 60, "ImbalancePriceEUR"),
                *(start, imbalance_change, [{}]),
            ),
            "ImbalancePrice": ("Time", 15, "ImbalancePriceEUR", imbalance_change, stop, [{}]),
            "Forecasts_Hour": ("Hour", 60, "ForecastDayAhead", start, stop, kinds),
            "Forecasts_5Min": ("Minutes5", 5, "ForecastDayAhead", start, stop, kinds),
        }
        if name not in sets:
            return None
        stamp, minutes, column, begins, ends, others = sets[name]
        span = max(start, begins), min(stop, ends)
        times = pd.date_range(*span, freq=f"{minutes}min")[:-1].tz_convert("UTC")
        utc, danish = (
            times.tz_convert(zone).strftime("%Y-%m-%dT%H:%M:%S") for zone in ("UTC", CET)
        )
        return [
            {f"{stamp}UTC": at, f"{stamp}DK": local, "PriceArea": area, **other, column: value}
            for at, local, value in zip(utc, danish, value_at(times).tolist(), strict=True)
            for area in areas
            for other in others
        ]


class Entsoe:
    """Prices come by whole market days and in pages, and imbalance prices as an archive."""

    def __init__(self):
        self.longest = {"A44": "P1Y", "A85": "P1Y", "A65": "P1M", "A69": "P1M", "A75": "P1M"}
        self.price_hours = 24  # in each time series
        self.coupled_until = self.final_until = pd.Timestamp("2100", tz="UTC")
        self.has_intermediate = False

    def __call__(self, _, query):
        if query["securityToken"] != TOKEN:
            return 401, f"Unauthorized: {query['securityToken']}"
        kind = query["documentType"]
        start, stop = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
        count, unit = int(self.longest[kind][1:-1]), self.longest[kind][-1]
        if stop > start + pd.DateOffset(
            **{{"Y": "years", "M": "months", "D": "days"}[unit]: count}
        ):
            # The wording is that of entsoe-py's issues 546 and 547.
            return 400, reason(
                f"Provided time interval ({start:%Y-%m-%dT%H:%M:%SZ} - {stop:%Y-%m-%dT%H:%M:%SZ}) "
                f"is larger than maximum allowed period '{self.longest[kind]}' for "
                f"'{_EXPORTS.get(kind, 'ENERGY_PRICES')}:XML' export."
            )
        if kind == "A44":
            return self._prices(query, start, stop)
        if kind == "A85":
            return self._imbalance_prices(query, start, stop)
        return self._power(query, start, stop)

    def _prices(self, query, start, stop):
        zone = query["in_Domain"]
        if query["out_Domain"] != zone:
            return 400, reason("in_Domain and out_Domain must be the same")
        auctions = [("A01", None, 0), ("A07", 1, INTRADAY_MORE)]
        if zone_name(zone) in ("DE_LU", "AT"):
            auctions[:1] = [("A01", 2, EXAA_MORE), ("A01", 1, 0)]
        days = pd.date_range(start.tz_convert(CET).floor("D"), stop.tz_convert(CET).ceil("D"))
        edges = days if self.price_hours == 24 else pd.date_range(days[0], days[-1], freq="h")
        series = [
            _series(
                _PRICE_UNIT
                | {"in_Domain.mRID": zone, "out_Domain.mRID": zone}
                | {"contract_MarketAgreement.type": contract, _SEQUENCE: sequence},
                *span,
                minutes=15 if more or span[0] >= QUARTERS_BEGIN else 60,
                tag="price.amount",
                more=more,
            )
            for span in pairwise(edges)
            for contract, sequence, more in auctions
            if query.get("contract_MarketAgreement.type", contract) == contract
            if more or span[0] < self.coupled_until
        ][int(query.get("offset", 0)) :][:100]
        return 200, _document("Publication", {"type": "A44"}, series) if series else NO_DATA

    def _imbalance_prices(self, query, start, stop):
        versions = [("A02", min(stop, self.final_until.tz_convert("UTC")), 0)]
        versions += [("A01", stop, INTERMEDIATE_MORE)] * self.has_intermediate
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for status, end, more in (version for version in versions if start < version[1]):
                head = {"type": "A85", "area_Domain.mRID": query["controlArea_Domain"]}
                head |= {"docStatus": f"<value>{status}</value>"}
                series = [
                    _series(_PRICE_UNIT, start, end, 60, "imbalance_Price.amount", more, category)
                    for category in ("A04", "A05")
                ]
                archive.writestr(f"{status}.xml", _document("Balancing", head, series))
        if not archive.namelist():
            return 200, NO_DATA
        return 200, content.getvalue(), ("content-type", "application/zip")

    def _power(self, query, start, stop):
        head = {"type": query["documentType"], "process.processType": query["processType"]}
        if head["type"] == "A65":
            kinds = [{"outBiddingZone_Domain.mRID": query["outBiddingZone_Domain"]}]
        else:
            zone = {"inBiddingZone_Domain.mRID": query["in_Domain"]}
            kinds = [zone | {"MktPSRType": f"<psrType>{n}</psrType>"} for n in ("B16", "B19")]
        unit = {"quantity_Measure_Unit.name": "MAW"}
        series = [_series(kind | unit, start, stop, 60, "quantity") for kind in kinds]
        return 200, _document("GL", head, series)


def reason(text):
    root = "Acknowledgement_MarketDocument"
    return f"<{root}><Reason><code>999</code><text>{text}</text></Reason></{root}>"


NO_DATA = reason("No matching data found")
_EXPORTS = {"A65": "ACTUAL_TOTAL_LOAD_R3", "A75": "AGGREGATED_GENERATION_PER_TYPE_R3"}
_PRICE_UNIT = {"currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def _elements(fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items() if text is not None)


def _document(kind, head, series):
    root = f"{kind}_MarketDocument"
    return f'<{root} xmlns="urn:iec62325.351">{_elements(head)}{"".join(series)}</{root}>'


def _series(fields, start, stop, minutes, tag, more=0, category=None):
    """Of curve type A03, which leaves out a value that repeats the one before."""
    times = pd.date_range(start, stop, freq=f"{minutes}min").tz_convert("UTC")
    values = (value_at(times[:-1]) + more).tolist()
    points = [
        {"Point": _elements({"position": at + 1, tag: value, "imbalance_Price.category": category})}
        for at, value in enumerate(values)
        if at == 0 or value != values[at - 1]
    ]
    interval = {"start": f"{times[0]:%Y-%m-%dT%H:%MZ}", "end": f"{times[-1]:%Y-%m-%dT%H:%MZ}"}
    period = _elements({"timeInterval": _elements(interval), "resolution": f"PT{minutes}M"})
    period += "".join(map(_elements, points))
    return _elements({"TimeSeries": _elements(fields | {"curveType": "A03", "Period": period})})
