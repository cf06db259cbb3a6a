"""The figures of the report. Each function returns a Matplotlib figure.

Those of one delivery period take a story from `gateclosure.explain`. Given a run, they choose one.
"""

from gateclosure.plots.comparison import differences, imbalance_sources
from gateclosure.plots.curves import merit_order, supply_and_demand
from gateclosure.plots.gates import forecast, timetable
from gateclosure.plots.grid import zones
from gateclosure.plots.money import payments
from gateclosure.plots.realtime import minutes
from gateclosure.plots.response import response
from gateclosure.plots.sensitivity import ranking
from gateclosure.plots.series import imbalance, prices

__all__ = [
    "differences",
    "forecast",
    "imbalance",
    "imbalance_sources",
    "merit_order",
    "minutes",
    "payments",
    "prices",
    "ranking",
    "response",
    "supply_and_demand",
    "timetable",
    "zones",
]
