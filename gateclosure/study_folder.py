"""The folder that a study saves: its JSON, its hourly figures and its pictures."""

import json
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from gateclosure.figures.studies import FIGURES
from gateclosure.figures.valuation import VALUE_FIGURES
from gateclosure.style import DOTS_PER_INCH, STYLE
from scenarios.studies.study import Study
from simulator.errors import InputError

RESULTS = "study.json"


def check_folder(folder: Path, name: str, overwrite: bool) -> None:
    """Before the work starts. Only the same study's earlier results may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give a new or empty folder.")
    if not folder.exists() or not any(folder.iterdir()):
        return
    try:
        is_ours = json.loads((folder / RESULTS).read_bytes())["study"] == name
    except (OSError, ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
        raise InputError(f"{folder}: this folder holds other files. Choose a new or empty one.")
    if not overwrite:
        raise InputError(
            f"{folder}: this folder holds an earlier study. Choose another folder, or replace the "
            "study with --overwrite (overwrite=True in Python)."
        )


def as_json(study: Study) -> str:
    return json.dumps(study.as_dict(), indent=2, allow_nan=False)


def save(study: Study, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / RESULTS).write_text(as_json(study) + "\n", encoding="utf-8")
    if not study.hours.empty:
        study.hours.to_parquet(folder / "hours.parquet", index=False)
    with mpl.rc_context(STYLE):
        if (figures := FIGURES.get(study.name)) is None:
            for name in VALUE_FIGURES:  # an earlier one may have had more
                (folder / f"{name}.png").unlink(missing_ok=True)
            figures = {name: draw for name, draw in VALUE_FIGURES.items() if name in study.tables}
        for name, draw in figures.items():
            figure = Figure(figsize=(12, 5), layout="constrained")
            figure.suptitle(study.title, fontweight="bold")
            draw(study, figure)
            figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH)
