"""A fit's values as files that the other commands take."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import tomli_w

from scenarios.config.loading import change, expanded
from scenarios.config.writing import as_toml

BEST, GOOD_FITS = "best.toml", "fits.toml"


def fitted_files(table: dict[str, Any], changes: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """The scenario with the best values, and an experiment with an arm for each good fit."""
    change(best := deepcopy(expanded(table)[0]), changes["best"])
    experiment = {
        "format": 1,
        "description": "Values that fit about equally well",
        "scenario": BEST,
        "arms": changes,
    }
    return {BEST: as_toml(best), GOOD_FITS: tomli_w.dumps(experiment)}
