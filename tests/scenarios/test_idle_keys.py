import pytest
from helpers import aggregator, pencil, supplier

import gateclosure as gc

GRID = {
    "transformers.hill": {"operator": "dso", "capacity_mw": 50},
    "agents.dso": {"kind": "dso", "zone": "A"},
}


@pytest.mark.parametrize(
    ("overrides", "notice"),
    [
        ({"markets": {"reserve_capacity": {}}}, "does not run without mFRR"),
        ({"markets.reserve_capacity": {}}, "none for the first two days"),
        ({"zones.A.reserve_up_mw": 5}, "its reserve is not bought"),
        (
            {"agents.cell": aggregator("battery", 1, 1, markets=["reserve_capacity"])},
            "without mfrr",
        ),
        ({"markets.intraday.gate": "T-5min"}, "the last round has none of their offers"),
        (GRID, "nothing lies behind it"),
        (
            {
                **GRID,
                "markets.congestion": {},
                "agents.slow": supplier(5, up_mw=1, lead_minutes=181),
            },
            "misses every auction",
        ),
    ],
)
def test_a_key_that_does_nothing_gets_a_warning(overrides, notice):
    with pytest.warns(gc.InputWarning, match=notice):
        gc.build(pencil(overrides))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["norway", "portfolio", "starter", "transformer"])
def test_the_shipped_scenarios_get_none(name):
    gc.build(gc.load(name))


@pytest.mark.parametrize(
    ("overrides", "mend"),
    [
        ({"markets.reserve_capacity.reserve_up_mw": 5}, "zones.NAME.reserve_up_mw"),
        ({"agents.grid": {"kind": "tso", "zone": "A"}}, "the tso always exists"),
    ],
)
def test_a_key_in_the_wrong_place_is_pointed_to_the_right_one(overrides, mend):
    with pytest.raises(gc.InputError, match=mend):
        pencil(overrides)
