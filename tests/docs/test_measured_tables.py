"""`make cases` measures the tables that the pages on evidence have."""

import re

import pytest
from helpers import EMPTY, wind

import gateclosure as gc
from benchmarks import cases, pages


@pytest.mark.parametrize("name", [name for name in cases.CASES if name != "portfolios"])
def test_a_table_of_norway_has_the_rows_and_columns_of_its_page(name, norway):
    page, measure = cases.CASES[name]
    text = (pages.DOCS / page).read_text(encoding="utf-8")
    table = re.search(f"<!-- measured: {name} -->(.*?)<!-- end -->", text, re.DOTALL)[1]
    labels = [line.split("|")[1].strip() for line in table.strip().splitlines()[2:]]

    def run(scenario, keys):
        gc.load(scenario, keys)  # the keys must be valid
        return norway

    rows = list(measure(run))
    assert [row[0] for row in rows] == labels
    assert {len(row) for row in rows} == {len(pages.headings(page, name))}


def test_the_table_of_portfolios_has_the_mean_over_seeds_of_each_pricing_rule():
    """A farm sells 100 MW at 50 EUR/MWh for a day, and delivers 0, 10 or 20 MW more."""
    strategies = ["internal", "mfrr", "combined"]
    replay = {
        "zones.A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": 100},
        "markets.day_ahead": {},
    }

    def run(_, keys):
        farms = {name: wind(100, 100 + 10 * keys["seed"]) for name in strategies}
        return gc.run(gc.load(EMPTY, {"agents": farms, **replay, **keys}))

    single_keur, dual_keur = 24 * (5000 + 10 * 100) // 1000, 24 * (5000 + 10 * 50) // 1000
    figures = [str(single_keur), "240", str(dual_keur), "240"]
    assert list(cases.portfolios(run)) == [[f"`{name}`", *figures] for name in strategies]
