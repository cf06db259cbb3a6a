"""Runs the shipped experiments, and rewrites the tables and figures of docs/evidence/findings.md.

python -m benchmarks.findings [NAME...] [--only PART...]
"""

import argparse
import sys
import tomllib
from datetime import timedelta
from pathlib import Path
from typing import Any

import gateclosure as gc
from benchmarks.findings import figures, tables
from benchmarks.findings.questions import FINDINGS, Deviant, Doubt
from benchmarks.pages import DOCS, rewrite
from scenarios.experiments.definition import define
from scenarios.experiments.saved import open_comparison
from scenarios.shipped import shipped_experiments

PAGE, RUNS = "evidence/findings.md", Path("runs/findings")
PARTS = "experiment", "page", "doubt", "deviation"


def compared(experiment: Any, folder: str, **options: Any) -> gc.Comparison:
    """Runs that an earlier call has left in the folder are not repeated."""
    result = gc.compare(experiment, out=RUNS / folder, overwrite=True, **options)
    if len(result.failures):
        sys.exit(f"A run of {folder} failed.")
    return result


def saved(name: str) -> gc.Comparison:
    return open_comparison(RUNS / name)


def doubted(name: str, doubt: Doubt) -> gc.Comparison:
    experiment = tomllib.loads(shipped_experiments()[name].read_text(encoding="utf-8"))
    arms = {arm: experiment["arms"][arm] for arm in (doubt.against, doubt.arm)}
    experiment |= {"arms": arms, "contrasts": [], "quick": {}}
    return compared(experiment, f"{name}-doubt", seeds=doubt.seeds, overrides=doubt.keys)


def deviated(name: str, deviant: Deviant) -> gc.Study:
    arms = {arm.name: arm for arm in define(name, {}, {}, (), None, None).arms}
    scenario = arms[deviant.arm].scenario
    return gc.deviate(
        scenario,
        deviant.agent,
        families=[deviant.family],
        markets=deviant.markets,
        warm_up_days=deviant.warm_up_days,
        overrides={"end": scenario.start + timedelta(deviant.days - 1), **deviant.keys},
        out=RUNS / f"{name}-deviation",
        overwrite=True,
    )


def measure(name: str, parts: list[str]) -> None:
    doubt, deviant = FINDINGS[name]
    if "experiment" in parts:
        compared(name, name)
    if "page" in parts:
        result = saved(name)
        for stem, figure in figures.of(name, result).items():
            figure.savefig(DOCS / "figures" / f"{stem}.png", dpi=figures.DOTS_PER_INCH)
        if name not in figures.WITHOUT_TABLE:
            rewrite(PAGE, {name: tables.primary(result)})
    if "doubt" in parts and doubt:
        table = tables.doubted(doubt, saved(name), doubted(name, doubt))
        rewrite(PAGE, {f"{name}-doubt": table})
    if "deviation" in parts and deviant:
        rewrite(PAGE, {f"{name}-deviation": tables.deviation(deviant, deviated(name, deviant))})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FINDINGS))
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(FINDINGS):
        parser.error(f"there is no finding '{name}'. Choose from {', '.join(FINDINGS)}.")
    for name in arguments.names or FINDINGS:
        measure(name, arguments.only)


if __name__ == "__main__":
    main()
