"""A sensitivity analysis with its folder, for the command and for Python alike."""

from pathlib import Path

import matplotlib as mpl

from gateclosure.plots.sensitivity import ranking
from gateclosure.plots.style import STYLE, as_bytes
from gateclosure.printing.comparison import as_csv
from gateclosure.study_folder import as_json
from scenarios.experiments.folder import RunsFolder
from scenarios.experiments.sensitivity import Sensitivity
from scenarios.experiments.workers import Workers
from scenarios.study_results import Study
from simulator.folders.output_folder import FolderKind

FIGURE = "sensitivity.png"
_RESULTS, _POINTS = "sensitivity.json", "points.csv"


class SensitivityTask:
    """It keeps whole runs, so that another measure needs no new ones."""

    def __init__(self, analysis: Sensitivity) -> None:
        self.name, self._analysis = f"sensitivity-{analysis.name}", analysis

    def claim(self, path: Path | None, overwrite: bool) -> RunsFolder:
        experiment = self._analysis.experiment
        drawn = {
            "seasons": experiment.drawing and experiment.drawing.seasons,
            "ranges": {one.key: [one.low, one.high] for one in self._analysis.ranges},
        }
        kind = FolderKind("sensitivity analysis", lambda _: ())
        return RunsFolder(path, kind, [_RESULTS, _POINTS, FIGURE], experiment, overwrite, drawn)

    def carry_out(self, folder: RunsFolder, workers: Workers) -> Study:
        results, jobs = self._analysis.carry_out(folder, workers)
        if not folder.is_temporary:
            with mpl.rc_context(STYLE):
                files = {FIGURE: as_bytes(ranking(results))}
            files[_RESULTS] = f"{as_json(results)}\n".encode()
            files[_POINTS] = as_csv(results.tables["points"]).encode()
            folder.replace_results(files, map(folder.run_path, jobs))
        return results
