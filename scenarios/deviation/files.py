"""The strategies that a search found, as files that `compare` takes."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from scenarios.config.writing import as_toml

HONEST, STRATEGIC = "honest.toml", "strategic.toml"


def strategic_files(table: dict[str, Any], inputs: Mapping[str, Any]) -> dict[str, str]:
    """The scenario as it was searched, and an experiment on the seeds that were measured."""
    experiment = {
        "format": 1,
        "description": "Honest against strategic parties",
        "scenario": HONEST,
        "seeds": len(inputs["seeds"]),
        "warm_up_days": inputs["warm_up_days"],
        "set": {"seed": inputs["seeds"][0]},
        "arms": {"honest": {}, "strategic": inputs["changes"]},
    }
    return {HONEST: as_toml(table), STRATEGIC: tomli_w.dumps(experiment)}
