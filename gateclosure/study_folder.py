"""The folder that a study saves: its JSON, its hourly figures and its pictures."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from gateclosure.plots.studies import FIGURES
from gateclosure.plots.style import STYLE, as_bytes
from gateclosure.plots.valuation import VALUE_FIGURES
from scenarios.study_results import Study
from simulator.folders.output_folder import FolderKind, OutputFolder

RESULTS, HOURS = "study.json", "hours.parquet"


def claim(path: Path, name: str, overwrite: bool) -> OutputFolder:
    """Before the work starts. Only the same study's earlier results may be replaced."""

    def objection(folder: OutputFolder) -> str | None:
        if overwrite or not folder.files:
            return None
        return (
            "this folder holds an earlier study. Choose another folder, or replace the study with "
            "--overwrite (overwrite=True in Python)."
        )

    kind = FolderKind(f"study {name}", partial(_usual_files, name))
    return OutputFolder(path, kind, _file_names(name), objection)


def solved(solve: Callable[[], Study], name: str, path: Path | None, overwrite: bool) -> Study:
    """Saved, if there is a path."""
    if path is None:
        return solve()
    with claim(path, name, overwrite) as folder:
        save(study := solve(), folder)
    return study


def as_json(study: Study) -> str:
    return json.dumps(study.as_dict(), indent=2, allow_nan=False)


def save(study: Study, folder: OutputFolder) -> None:
    folder.write(RESULTS, f"{as_json(study)}\n".encode())
    if not study.hours.empty:
        folder.write(HOURS, study.hours.to_parquet(index=False))
    if (figures := FIGURES.get(study.name)) is None:
        figures = {name: draw for name, draw in VALUE_FIGURES.items() if name in study.tables}
    with mpl.rc_context(STYLE):
        for name, draw in figures.items():
            figure = Figure(figsize=(12, 5), layout="constrained")
            figure.suptitle(study.title, fontweight="bold")
            draw(study, figure)
            folder.write(f"{name}.png", as_bytes(figure))
    folder.commit(outdated=folder.files)


def _file_names(name: str) -> list[str]:
    return [RESULTS, HOURS, *(f"{figure}.png" for figure in FIGURES.get(name, VALUE_FIGURES))]


def _usual_files(name: str, folder: Path) -> list[str]:
    """The study's name comes first, so a file that a full disk cut short is known too."""
    opening = json.dumps({"study": name}, indent=2).removesuffix("\n}")
    path = folder / RESULTS
    is_ours = path.is_file() and path.read_text("utf-8", errors="replace").startswith(opening)
    return _file_names(name) if is_ours else []
