"""The scenarios, experiments, valuations and regimes that come with the package."""

from pathlib import Path


def shipped_scenarios() -> dict[str, Path]:
    return _files_in(Path(__file__).parent)


def shipped_experiments() -> dict[str, Path]:
    return _files_in(Path(__file__).parent / "experiments")


def shipped_valuations() -> dict[str, Path]:
    return _files_in(Path(__file__).parent / "valuations")


def shipped_regimes() -> dict[str, Path]:
    return _files_in(Path(__file__).parent / "regimes")


def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
