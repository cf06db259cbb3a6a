"""A search for deviations with its folder, for the command and for Python alike."""

from collections.abc import Callable
from pathlib import Path

from gateclosure.printing.comparison import as_csv
from gateclosure.study_folder import as_json
from scenarios.deviation.deviation import Deviation
from scenarios.deviation.files import HONEST, STRATEGIC, strategic_files
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.workers import Workers
from scenarios.study_results import Study

_DEVIATION, _TRIALS = "deviation.json", "trials.csv"


class DeviationTask:
    """`tell` gets a line now and then on how the search goes."""

    def __init__(self, search: Deviation, tell: Callable[[str], None] = lambda line: None) -> None:
        self.name, self._search, self._tell = f"deviate-{search.name}", search, tell

    def claim(self, path: Path | None, overwrite: bool) -> DigestFolder:
        results = [_DEVIATION, _TRIALS, HONEST, STRATEGIC]
        return DigestFolder(
            path, "search for deviations", self._search.question, results, overwrite
        )

    def carry_out(self, folder: DigestFolder, workers: Workers) -> Study:
        results = self._search.carry_out(folder, workers, self._tell)
        files = strategic_files(self._search.table, results.inputs)
        files |= {_DEVIATION: f"{as_json(results)}\n", _TRIALS: as_csv(results.tables["trials"])}
        folder.replace_results({name: text.encode() for name, text in files.items()})
        return results
