import re
from base64 import b64decode
from gc import collect
from xml.etree import ElementTree

import pandas as pd
import pytest
from helpers import close, pencil, producer, retailer, run_pencil
from random_systems import with_operators
from test_explain import AT, call

import gateclosure as gc
from gateclosure.labels.markets import market_colour
from gateclosure.reports.recheck import recheck
from scenarios.experiments.saved import open_comparison

NAME = "<script>alert(1)</script>$a_$ & 風"


def line(figure, label):
    return next(x for axes in figure.axes for x in axes.lines if x.get_label().startswith(label))


def bars(axes):
    labels = [label.get_text() for label in axes.get_yticklabels()]
    return dict(zip(labels, (bar.get_width() for bar in axes.patches), strict=True))


@pytest.fixture(scope="module")
def run():
    return run_pencil()


@pytest.fixture(scope="module")
def story(run):
    return gc.explain(run, "wind", AT)


def test_supply_meets_demand_where_the_pencil_has_it(story):
    figure = gc.plots.supply_and_demand(story)
    corners = line(figure, "Supply").get_xydata()[:8].tolist()
    assert corners == [
        [0, 0],
        [40, 0],
        [40, 20],
        [90, 20],
        [90, 40],
        [105, 40],
        [105, 60],
        [205, 60],
    ]
    assert line(figure, "Cleared").get_xydata().tolist() == [[100, 40]]


def test_exports_count_as_demand():
    two_zones = {
        "zones.B": {},
        "lines": [{"from": "A", "to": "B", "capacity_mw": 3}],
        "agents.city": retailer(50, 50, "B"),
        "agents.oil": producer(100, 90, "B"),
    }
    story = gc.explain(run := run_pencil(two_zones), "wind", AT)
    figure = gc.plots.supply_and_demand(story)
    assert line(figure, "Demand").get_label() == "Demand, with 3 MW of exports"
    assert line(figure, "Cleared").get_xydata().tolist() == [[103, 40]]
    figure = gc.plots.supply_and_demand(story.of("city"))
    assert line(figure, "Cleared").get_xydata().tolist() == [[50, 90]]
    texts = [text.get_text() for text in gc.plots.zones(run).axes[0].texts]
    assert "3 MW\nfull 100%" in texts


def test_the_merit_order_marks_what_the_tso_took(story):
    assert line(gc.plots.merit_order(story), "Taken").get_xydata().tolist() == [[10, 60]]


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_the_forecast_ends_at_the_meter_and_the_position_stays(step_minutes):
    figure = gc.plots.forecast(run_pencil({"step_minutes": step_minutes}))
    assert line(figure, "Forecast").get_ydata()[[0, -1]].tolist() == [40, 30]
    assert set(line(figure, "Position").get_ydata()) == {40}
    assert "Imbalance: 10 MW short" in [text.get_text() for text in figure.legends[0].texts]


def test_the_payments_are_the_pencils(run, story):
    panels = {axes.get_title("left"): axes for axes in gc.plots.payments(story).axes}
    assert bars(panels["mFRR"]) == {"tso → mid": 300, "tso → peak": 300}
    assert bars(panels["Imbalance"]) == {"wind → tso": 600}
    panels = {axes.get_title("left"): axes for axes in gc.plots.payments(run).axes}
    assert bars(panels["Imbalance fee"]) == {"wind → tso": close(24 * 11.5)}


def test_the_imbalance_is_the_pencils_until_mfrr_ends_it(run):
    left_mwh = bars(gc.plots.imbalance(run).axes[0])
    assert left_mwh == {"After day-ahead": 240, "At delivery": 240, "After mFRR": 0}


def test_a_long_run_is_drawn_in_daily_means_and_in_the_markets_colours():
    figure = gc.plots.prices(run_pencil({"end": "2024-02-03"}))
    assert line(figure, "Day-ahead").get_ydata().tolist() == [40] * 21
    assert line(figure, "Imbalance").get_ydata().tolist() == [60] * 21
    assert line(figure, "Imbalance").get_color() == market_colour("settlement")


def test_the_page_keeps_names_as_text_and_loads_nothing(tmp_path, page):
    keys = {"zones": {NAME: {}}, "description": NAME}
    agents = {NAME: retailer(100, 90, NAME), "_plant": producer(200, 30, NAME)}
    gc.run(pencil(keys | {"agents": agents}), out=tmp_path / "run")
    assert call("report", tmp_path / "run").exit_code == 0
    page.goto((tmp_path / "run/report.html").as_uri())
    assert page.locator("script").count() == 0
    assert NAME in page.locator("#period").inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 8
    assert page.requests == [(tmp_path / "run/report.html").as_uri()]
    assert page.errors == []


def test_a_dollar_sign_in_a_name_is_no_formula():
    run = run_pencil({"agents.$a_$": retailer(5, 6)})
    html = gc.report(run, "$a_$").read_text(encoding="utf-8")
    figures = [ElementTree.fromstring(b64decode(svg)) for svg in re.findall('base64,(.*?)"', html)]
    assert (
        sum("$a_$" in "".join(figure.itertext()) for figure in figures) == 2 * 2
    )  # and for phones


def test_on_a_phone_the_text_of_every_figure_is_readable_and_the_page_fits(page):
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(gc.report(run_pencil()).as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    shown = page.evaluate("[...document.images].map(image => [image.currentSrc, image.width])")
    assert len(shown) == 8
    for source, width_px in shown:
        svg = b64decode(source.partition(",")[2]).decode()
        width_points = float(re.search(r'width="([\d.]+)pt"', svg)[1])
        sizes = [float(size) for size in re.findall(r"font(?:-size)?: (?:\d+ )?([\d.]+)px", svg)]
        assert min(sizes) * width_px / width_points >= 9


@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_any_run_has_a_report_whose_sums_hold(seed):
    html = gc.report(run := gc.run(with_operators(seed))).read_text(encoding="utf-8")
    assert html.count(">holds<") == 4 + bool(len(run.flows))


@pytest.mark.parametrize(
    ("table", "column", "claim"),
    [
        ("positions", "metered_mwh", "Each imbalance"),
        ("zones", "imbalance_mwh", "A zone's imbalance"),
        ("flows", "day_ahead_mw", "A zone's net"),
        ("flows", "flow_mw", "Each line"),
    ],
)
def test_the_reports_audit_finds_an_edited_table(norway, table, column, claim):
    run = gc.open_run(norway.path)
    getattr(run, table).loc[3, column] += 1e5
    (failed,) = [finding for finding in recheck(run) if not finding.holds]
    assert failed.claim.startswith(claim)


def test_the_report_of_a_run_without_a_folder_outlives_the_run():
    page = gc.report(gc.run(pencil()))
    collect()
    assert "</html>" in page.read_text(encoding="utf-8")


def test_a_new_run_takes_the_old_report_away(tmp_path):
    page = gc.report(gc.run(pencil(), out=tmp_path / "run"))
    gc.run(pencil(), out=tmp_path / "run", overwrite=True)
    assert not page.exists()


@pytest.mark.slow
def test_an_experiment_has_a_report_wherever_its_folder_goes(tmp_path):
    fees = {"markets.settlement.fee_eur_mwh": [1.15, 2.15]}
    comparison = gc.compare(pencil(), fees, seeds=5, jobs=1, out=tmp_path / "fees")
    moved = (tmp_path / "fees").rename(tmp_path / "moved")
    pd.testing.assert_frame_equal(open_comparison(moved).differences, comparison.differences)
    assert call("report", moved).exit_code == 0
    html = (moved / "report.html").read_text(encoding="utf-8")
    assert re.search(r"Profit of wind_brp, EUR</th><td>23,724</td><td><b>-240 ± 0</b>", html)
    assert "988.50" in html

    (moved / "comparison.json").unlink()
    result = call("report", moved)
    assert result.exit_code == 2
    assert "Repeat the compare command" in result.stderr


IDLE_ZONES = {
    "zones": {"A": {}, "dear": {}, "cut off": {}, "empty": {}},
    "lines": [{"from": "A", "to": "dear", "capacity_mw": 100}],
    "agents.unused": producer(100, 900, "dear"),
    "agents.nobody": retailer(0, 0, "cut off"),
}


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["unused", "nobody"])
def test_a_zone_in_which_nothing_happens_has_a_report(agent):
    run = run_pencil(IDLE_ZONES)
    html = gc.report(run, agent).read_text(encoding="utf-8")
    assert f"{agent}, in the hour" in html
    assert html.count(">holds<") == 5
