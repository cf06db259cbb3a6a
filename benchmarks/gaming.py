"""Rewrites the tables of exploits in docs/evidence/gaming.md.

python -m benchmarks.gaming [--only NAME...]
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import gateclosure as gc
from benchmarks.exploits import EXPLOITS, Exploit
from benchmarks.pages import rewrite_chosen

PAGE = "evidence/gaming.md"


def scripted(exploit: Exploit, overrides: dict[str, Any], seeds: list[int]) -> tuple[float, str]:
    """Its gain, and in how many runs it is flagged."""
    agent, arms = exploit.agent, {"honest": {}, "scripted": exploit.scripted}
    experiment = {"scenario": exploit.scenario, "arms": arms}
    both = gc.compare(experiment, seeds=len(seeds), overrides={**overrides, "seed": seeds[0]})
    profits_eur = {arm: [both.run(arm, s).profit_eur()[agent] for s in seeds] for arm in arms}
    flags = [both.run("scripted", seed).flags for seed in seeds]
    flags = [own[own["agent"] == agent] for own in flags]
    patterns = sorted({pattern for own in flags for pattern in own["pattern"]})
    counts = [f"`{p}` in {sum(p in set(own['pattern']) for own in flags)}" for p in patterns]
    if false_alarms := sum(len(both.run("honest", seed).flags) for seed in seeds):
        counts.append(f"{false_alarms} in the honest runs")
    gain_eur = np.mean(profits_eur["scripted"]) - np.mean(profits_eur["honest"])
    return float(gain_eur), ", ".join(counts) or "none"


def gain(found: gc.Study) -> str:
    row = found.tables["parties"].iloc[0]
    if row["verdict"] == "no gain":
        return "none"
    share = f", {row['gain_eur'] / row['honest_eur']:.2%}" if row["honest_eur"] > 1 else ""
    return f"{row['gain_eur']:z,.0f} ({row['low_eur']:z,.0f} to {row['high_eur']:z,.0f}){share}"


def exploit_rows(is_protected: bool) -> list[list[str]]:
    rows = []
    for name, exploit in EXPLOITS.items():
        overrides = exploit.setting | ({} if is_protected else exploit.unprotected)
        scope: dict[str, Any] = {"families": exploit.families, "markets": [exploit.market]}
        scope |= {"out": f"runs/gaming/{name}{'-protected' * is_protected}", "overwrite": True}
        found = gc.deviate(exploit.scenario, exploit.agent, overrides=overrides, **scope)
        scripted_eur, flagged = scripted(exploit, overrides, found.inputs["seeds"])
        cells = [exploit.label, f"{scripted_eur:z,.0f}", gain(found), found.headline["does"]]
        rows.append(cells if is_protected else [*cells, flagged])
        print(rows[-1], flush=True)
    return rows


def whole_search_rows() -> list[list[str]]:
    """With every family, as a user who knows of no exploit would search."""
    exploit, started = EXPLOITS["false_plan"], perf_counter()
    found = gc.deviate(exploit.scenario, exploit.agent, overrides=exploit.unprotected)
    effort = str(len(found.tables["trials"])), f"{(perf_counter() - started) / 60:.1f}"
    return [[gain(found), found.headline["does"], *effort]]


def main() -> None:
    tables: dict[str, Callable[[], list[list[str]]]] = {
        "unprotected": partial(exploit_rows, is_protected=False),
        "protected": partial(exploit_rows, is_protected=True),
        "whole": whole_search_rows,
    }
    rewrite_chosen(PAGE, tables, __doc__)


if __name__ == "__main__":
    main()
