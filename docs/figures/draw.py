"""Draws the manual's figures that come from a run: `make docs`."""

from pathlib import Path

import gateclosure as gc

FOLDER = Path(__file__).parent

story = gc.explain(gc.run(gc.load("classroom"), seed=1), "wind", "2024-03-05 05:00")
gc.plots.forecast(story).savefig(FOLDER / "one-hour.png", dpi=85)

every_market = gc.run(gc.load("norway", {"end": "2021-12-01"}))
gc.plots.timetable(every_market).savefig(FOLDER / "timetable.png", dpi=110)
