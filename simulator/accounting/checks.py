"""What a check of the audit is."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from simulator.common.arrays import Array

# Orders under 1e-6 MW are dropped, and a zone may have many of them.
TOLERANCE = {"MW": 1e-4, "MWh": 1e-4, "EUR": 0.005}


class Check(NamedTuple):
    """A claim that each day of a run must bear out, or the run fails.

    Attributes:
        claim: What should hold, in words.
        subjects: The parties, zones or lines that it is about.
        excess: By subject and period: how far it is broken. It holds where this is 0 or less.
        unit: The unit of `excess`, which sets the tolerance.
    """

    claim: str
    subjects: Sequence[str]
    excess: Array
    unit: Literal["MW", "MWh", "EUR"] = "MW"


def outside(values: Array, lowest: Array | float, highest: Array | float) -> Array:
    return np.maximum(values - highest, lowest - values)
