"""A backtest and a fit with their folders, for the commands and for Python alike."""

from collections.abc import Callable
from pathlib import Path

from gateclosure.printing.comparison import as_csv
from gateclosure.reports.page import backtest_page
from gateclosure.study_folder import HOURS, as_json
from scenarios.backtesting.backtest import Backtest
from scenarios.backtesting.spans import Spans, as_spans
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.workers import Workers
from scenarios.fitting.files import BEST, GOOD_FITS, fitted_files
from scenarios.fitting.fit import Fit
from scenarios.study_results import Study
from simulator.results.run_folder import REPORT

_BACKTEST, _FIT, _TRIALS = "backtest.json", "fit.json", "trials.csv"


class BacktestTask:
    """Checks all input when it is made."""

    def __init__(self, backtest: Backtest, spans: Spans) -> None:
        self.name, self._backtest = f"backtest-{backtest.name}", backtest
        self._spans = as_spans(spans, "span") or backtest.default_spans()
        self._jobs = backtest.jobs(self._spans)

    def claim(self, path: Path | None, overwrite: bool) -> DigestFolder:
        question = self._backtest.question(self._spans)
        return DigestFolder(path, "backtest", question, [_BACKTEST, HOURS, REPORT], overwrite)

    def carry_out(self, folder: DigestFolder, workers: Workers) -> Study:
        results = self._backtest.score(self._jobs, folder, workers)
        if not folder.is_temporary:
            files = {
                _BACKTEST: f"{as_json(results)}\n".encode(),
                HOURS: results.hours.to_parquet(index=False),
                REPORT: backtest_page(results).encode(),
            }
            folder.replace_results(files)
        return results


class FitTask:
    """`tell` gets a line after each round of trials."""

    def __init__(self, fit: Fit, tell: Callable[[str], None] = lambda line: None) -> None:
        self.name, self._fit, self._tell = f"fit-{fit.backtest.name}", fit, tell

    def claim(self, path: Path | None, overwrite: bool) -> DigestFolder:
        results = [_FIT, _TRIALS, BEST, GOOD_FITS]
        return DigestFolder(path, "fit", self._fit.question, results, overwrite)

    def carry_out(self, folder: DigestFolder, workers: Workers) -> Study:
        results = self._fit.carry_out(folder, workers, self._tell)
        files = fitted_files(self._fit.backtest.without_data, results.inputs["changes"])
        files |= {_FIT: f"{as_json(results)}\n", _TRIALS: as_csv(results.tables["trials"])}
        folder.replace_results({name: text.encode() for name, text in files.items()})
        return results
