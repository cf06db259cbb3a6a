"""Fills the templates of the pages."""

import re
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gateclosure import plots
from gateclosure.analysis import mesh, summary
from gateclosure.labels import experiments as experiment_words
from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.labels.scores import LEGEND
from gateclosure.plots.backtest import duration_curves, score_map
from gateclosure.plots.canvas import as_picture
from gateclosure.plots.response import has_response
from gateclosure.printing import scores
from gateclosure.printing.comparison import overview
from gateclosure.reports.recheck import recheck
from gateclosure.stories.story import Story, title
from gateclosure.stories.telling import tell
from scenarios.backtesting.figures import OBSERVED
from scenarios.config.loading import Files
from scenarios.experiments.folder import DEFINITION, EXPERIMENT
from scenarios.experiments.results import Comparison
from scenarios.experiments.saved import open_comparison
from scenarios.history.moments import markets_of
from scenarios.history.replay import Watcher
from scenarios.study_results import Study
from simulator.common.errors import InputError
from simulator.folders.output_folder import OutputFolder
from simulator.results.run_folder import REPORT, Run, open_run
from simulator.results.run_writer import RUN

_TEMPLATES = Environment(
    loader=PackageLoader("gateclosure.reports", "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "colour": market_colour,
    "amount": "{:z,.2f}".format,
    # A dotted key may wrap after its parts, and no word within itself.
    "wrappable": lambda name: Markup("<wbr>").join(re.split(r"(?<=[a-z][.=])", str(name))),
}
_CURVES = (
    ("day_ahead_eur_mwh", "Day-ahead price, EUR/MWh", 0),
    ("gap_eur_mwh", "Imbalance price less day-ahead, EUR/MWh. Logarithmic beyond 10.", 10),
    ("mfrr_up_mw", "mFRR up, MW", 0),
    ("mfrr_down_mw", "mFRR down, MW", 0),
    ("intraday_gap_eur_mwh", "Intraday price less day-ahead, EUR/MWh", 0),
)
# What holds each temporary folder with a report. Its path must open after the result is gone.
_REPORTED: list[object] = []


def write_report(
    source: Run | Comparison | str | PathLike[str],
    agent: str | None,
    at: str | datetime | None,
    data: Files,
    run_code: bool,
    watch: Watcher = iter,
) -> Path:
    results = source if isinstance(source, Run | Comparison) else _open(Path(source))
    kind = RUN if isinstance(results, Run) else EXPERIMENT
    with OutputFolder(results.path, kind, [REPORT]) as folder:
        if isinstance(results, Run):
            run, experiment = results, None
        else:
            run, experiment = _experiment_parts(results)
        parts = _run_parts(run, tell(run, agent, at, data, run_code, watch))
        page = _TEMPLATES.get_template("report.html").render(experiment=experiment, **parts)
        folder.write(REPORT, page.encode())
        folder.commit()
    if results._keep_alive is not None:
        _REPORTED.append(results._keep_alive)
    return results.path / REPORT


def backtest_page(backtest: Study) -> str:
    curves = {
        caption: as_picture(duration_curves(backtest, outcome, caption, linear_within))
        for outcome, caption, linear_within in _CURVES
        if backtest.hours[OBSERVED + outcome].notna().any()
    }
    return _TEMPLATES.get_template("backtest.html").render(
        title=backtest.title,
        method=scores.method(backtest),
        notices=backtest.inputs["notices"],
        repairs=backtest.inputs["repairs"],
        headline=scores.headline(backtest),
        map=as_picture(score_map(backtest), is_map=True),
        curves=curves,
        legend=LEGEND,
        tables=list(scores.score_tables(backtest)),
    )


def _open(folder: Path) -> Run | Comparison:
    return open_comparison(folder) if (folder / DEFINITION).is_file() else open_run(folder)


def _run_parts(run: Run, story: Story) -> dict[str, Any]:
    figures = {
        "timetable": plots.timetable(story),
        "zones": plots.zones(run),
        "prices": plots.prices(run),
        "forecast": plots.forecast(story),
        "imbalance": plots.imbalance(run),
        "payments": plots.payments(run),
    }
    if story.minutes is not None:
        figures["minutes"] = plots.minutes(story)
    markets = markets_of(run)
    for market in markets if not story.notice else ():
        if market.is_open and market.figure:
            figures[market.figure] = getattr(plots, market.figure)(story)
    return {
        "title": summary.title(run),
        "manifest": run.manifest,
        "payment_names": names.payments(markets),
        "figures": {name: as_picture(figure, name == "zones") for name, figure in figures.items()},
        "mean_prices": summary.mean_prices_eur_mwh(run).dropna(axis=1, how="all"),
        "net_cash_eur": summary.net_cash_by_kind_eur(run),
        "elements": mesh.binding_elements(run),
        "branches": mesh.overloaded_branches(run),
        "gaming_flags": summary.gaming_flags(run),
        "story": story,
        "story_title": title(story),
        "chapters": [chapter for chapter in story._chapters if chapter.is_eventful],
        "findings": list(recheck(run)),
    }


def _experiment_parts(comparison: Comparison) -> tuple[Run, dict[str, Any]]:
    """The first run that did not fail stands as the example."""
    finished = comparison.measures.dropna(how="all").index
    if finished.empty:
        raise InputError(f"{comparison.path}: every run failed. runs.csv gives the causes.")
    arm, seed = finished[0]
    return comparison.run(arm, seed), {
        "title": experiment_words.title(comparison),
        "comparison": comparison,
        "overview": overview(comparison),
        "response": has_response(comparison) and as_picture(plots.response(comparison)),
        "differences": as_picture(plots.differences(comparison)),
        "sources": as_picture(plots.imbalance_sources(comparison)),
        "example_arm": arm,
        "finished": len(finished),
    }
