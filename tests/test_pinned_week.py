"""A guard for changes that must leave results alone, such as tuning. It proves no figure right.

After a change that is meant to move them: python tests/test_pinned_week.py
"""

import json
from pathlib import Path

import numpy as np
import pytest

import gateclosure as gc

PINNED = Path(__file__).with_name("pinned_week.json")
COLUMNS = {
    "zones": ("zone", ["day_ahead_eur_mwh", "intraday_eur_mwh", "imbalance_eur_mwh"]),
    "positions": ("agent", ["day_ahead_mwh", "intraday_mwh", "mfrr_mwh", "imbalance_mwh"]),
}


def figures():
    """Each period has a weight of its own, so that changes in two periods do not cancel."""
    run = gc.run(gc.load("norway", {"end": "2021-12-07"}))
    found = {f"{agent} net_cash_eur": eur for agent, eur in run.net_cash_eur().items()}
    weights = np.linspace(1, 2, 7 * 24)
    for table, (label, columns) in COLUMNS.items():
        for name, rows in getattr(run, table).groupby(label, sort=False):
            found |= {f"{name} {c}": weights @ rows[c].fillna(0).abs() for c in columns}
    return found


def test_a_week_of_norway_gives_what_it_gave_before_the_tuning():
    assert figures() == pytest.approx(json.loads(PINNED.read_text()), rel=1e-7, abs=1e-3)


if __name__ == "__main__":
    PINNED.write_text(json.dumps({k: round(v, 4) for k, v in figures().items()}, indent=0) + "\n")
