"""What is shown of a comparison, and what its arms and verdicts are called."""

import pandas as pd

from gateclosure.labels import measures as names
from scenarios.config.overrides import as_written
from scenarios.experiments.file import MOST_SEEDS
from scenarios.experiments.intervals import (
    HIGHER,
    LOWER,
    ROBUST_SHARE,
    SAME,
    UNCLEAR,
    UNDEFINED,
)
from scenarios.experiments.results import Comparison

MOST_IN_FULL = 4  # contrasts for which every measure is shown
_BY_DEFAULT = "mean_imbalance_mw", "balancing_cost_eur", "resource_cost_eur"
_MARKS = {HIGHER: "up", LOWER: "down", SAME: "same", UNCLEAR: "?", UNDEFINED: ""}


def title(comparison: Comparison) -> str:
    seeds, days, draws = len(comparison.seeds), comparison.warm_up_days, comparison.draws
    counts = [
        (seeds, "seed"),
        *((draws[key].nunique(), key) for key in ("season", "draw") if key in draws),
    ]
    counted = ", ".join(f"{count} {word}{'s' * (count > 1)}" for count, word in counts)
    warm_up = f", after {days} day{'s' * (days > 1)} of warm-up" * bool(days)
    return f"{comparison.name}: {counted}{warm_up}"


def is_in_full(comparison: Comparison) -> bool:
    return not comparison._framing.primary and len(comparison._pairs) <= MOST_IN_FULL


def shown(comparison: Comparison) -> dict[str, str]:
    """The measures of the terminal and the figures, with their labels."""
    own, measures = comparison._framing.own_labels, comparison.measures
    usual = names.headline_and_profits(measures) if is_in_full(comparison) else _BY_DEFAULT
    chosen = comparison._framing.primary or [*own, *usual]
    return {name: names.label(name, own) for name in chosen if name in measures}


def pair_labels(comparison: Comparison) -> tuple[list[str], str]:
    """Short names for the contrasts, and what they stand for. A grid's keys are written once."""
    varied, arms = comparison.varied, comparison.arms
    short, heading = dict(zip(arms, arms, strict=True)), ""
    values = [[cell(value) for value in row] for row in varied.to_numpy(object)]
    spelt = [", ".join(map("=".join, zip(varied.columns, row, strict=True))) for row in values]
    if spelt == arms:
        short = {arm: ", ".join(row) for arm, row in zip(arms, values, strict=True)}
        heading = ", ".join(varied.columns)
    if len(against := {other for _, other in comparison._pairs}) == 1:
        heading = f"{heading or 'Each arm'}, against {short[against.pop()]}"
        return [short[arm] for arm, _ in comparison._pairs], heading
    return [f"{short[arm]} vs {short[other]}" for arm, other in comparison._pairs], heading


def cell(value: object) -> str:
    """A column of numbers may have made a whole one a float."""
    return as_written(int(value) if isinstance(value, float) and value.is_integer() else value)


def mark(row: pd.Series, comparison: Comparison) -> str:
    """A clear mean is still open if too many draws of the assumptions have the other sign."""
    is_shaky = "draw" in comparison.draws and row["sign_share"] < ROBUST_SHARE
    is_clear = row["verdict"] in (HIGHER, LOWER)
    return "open" if is_clear and is_shaky else _MARKS.get(row["verdict"], row["verdict"])


def more_seeds(row: pd.Series) -> str:
    if row["verdict"] != UNCLEAR or pd.isna(count := row["more_seeds"]):
        return ""
    return f"{count:.0f}" if count < MOST_SEEDS else "many"
