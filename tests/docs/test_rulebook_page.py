"""The defaults in docs/reference/rules.md are those of the code."""

import json
import re
from pathlib import Path

from helpers import EMPTY, aggregator, producer, wind

import gateclosure as gc
from simulator.markets.mesh.redispatch import RedispatchRules

PAGE = Path(__file__).parents[2] / "docs/reference/rules.md"
MARKETS = [
    "reserve_capacity",
    "day_ahead",
    "preflex",
    "intraday",
    "congestion",
    "mfrr",
    "settlement",
]


def test_each_rule_has_the_default_that_the_page_gives():
    agents = {"a": producer(1, 1), "b": wind(1, 1), "c": aggregator("battery", 1, 1)}
    table = gc.load(EMPTY, {"markets": {m: {} for m in MARKETS}, "agents": agents}).model_dump()
    table["markets"]["redispatch"] = RedispatchRules().model_dump()  # loading it takes a mesh
    table["zones"]["NAME"] = table["zones"]["A"]
    table["agents"]["NAME"] = {k: v for agent in table["agents"].values() for k, v in agent.items()}
    rows = re.findall(r"^\|[^|]+\| `(\w+\.[\w.]+)` \| `?([^|`]+)`? \|", PAGE.read_text(), re.M)
    assert len(rows) > 45
    for key, default in rows:
        value = table
        for part in key.split("."):
            value = value[part]
        assert value == (None if default == "none" else json.loads(default)), key
