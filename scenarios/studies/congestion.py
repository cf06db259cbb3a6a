"""Bellenbaum, Höckner and Weber (2019): what a DSO gains from a second auction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from scenarios.studies.newsvendor import Newsvendor
from scenarios.studies.study import Findings, StudySettings
from scenarios.study_results import Progress
from simulator.common.errors import InputError
from simulator.common.settings import LARGEST_NUMBER, NonNegative, Number

# A cost of zero would buy without end, and a deviation of zero is no distribution.
Size = Annotated[float, Field(ge=0.001, le=LARGEST_NUMBER)]

_CASES: dict[str, dict[str, Any]] = {
    "A": {},
    "B": {"updated_mean_mw": 2.35},
    "C": {"early_cost": 20.0},
    "D": {"penalty": 25.0},
}


class CongestionSettings(StudySettings):
    """The keys of `gateclosure study congestion`. The defaults are the paper's case A."""

    mean_mw: Number = 7
    """The overload that is expected at the first auction. A negative one is spare capacity."""
    sd_mw: Size = 4.65
    """The deviation of its error."""
    updated_mean_mw: Number = 11.65
    """The overload that turns out to be expected at the second auction."""
    updated_sd_mw: Size = 3.45
    """The deviation that is left by then. Deviations and costs are at least 0.001."""
    early_cost: Size = 10
    """The cost of flexibility at the first auction, in EUR/MWh."""
    late_cost: Size = 20
    """The cost at the second."""
    penalty: NonNegative = 85
    """The cost of curtailment, in EUR/MWh."""

    @model_validator(mode="after")
    def _the_error_shrinks(self) -> Self:
        if self.updated_sd_mw > self.sd_mw:
            raise InputError(
                f"updated_sd_mw: {self.updated_sd_mw:g} is more than sd_mw, {self.sd_mw:g}. A "
                "later forecast is no worse, so set both."
            )
        return self

    def findings(self, files: Sequence[Path], progress: Progress) -> Findings:
        if files:
            raise InputError(f"{files[0]}: this study takes no data. Give its figures with --set.")
        cases = {name: CongestionSettings(**keys)._outcome() for name, keys in _CASES.items()}
        sensitivities = {
            (name, round(ratio, 6)): {
                f"{design}_{figure}": value
                for design, figures in _designs(problem).items()
                for figure, value in figures.items()
            }
            for name, ratio, problem in _varied(self._problem())
        }
        tables = {
            "cases": pd.DataFrame({"these keys": self._outcome(), **cases}).T.rename_axis("case"),
            "auctions": pd.DataFrame(_designs(self._problem())).T.rename_axis("auctions"),
            "sensitivities": pd.DataFrame(sensitivities).T.rename_axis(["varied", "ratio"]),
        }
        title = (
            f"An expected overload of {self.mean_mw:g} MW, updated to {self.updated_mean_mw:g} MW"
        )
        return Findings(title, self._outcome(), tables, pd.DataFrame())

    def _problem(self) -> Newsvendor:
        costs = self.early_cost, self.late_cost, self.penalty
        return Newsvendor(self.mean_mw, self.sd_mw, self.updated_sd_mw, *costs)

    def _outcome(self) -> dict[str, float]:
        """Tables 2 and 3: what is bought and expected, once the update is known."""
        problem = self._problem()
        early_mw = problem.early_mw()
        late_mw = problem.late_mw(early_mw, self.updated_mean_mw)
        return {
            "early_mw": early_mw,
            "late_mw": late_mw,
            "early_cost_eur": early_mw * self.early_cost,
            "late_cost_eur": late_mw * self.late_cost,
            "expected_cost_eur": problem.cost_eur(early_mw, late_mw, self.updated_mean_mw),
        }


def _designs(problem: Newsvendor) -> dict[str, dict[str, float]]:
    """Expected values over all updates, with both auctions and with each alone."""
    early_mw, (only_mw, only_eur) = problem.early_mw(), problem.early_only()
    designs = {
        "both": (early_mw, *problem.expected(early_mw)),
        "first": (only_mw, 0.0, only_eur),
        "second": (0.0, *problem.expected(0.0)),
    }
    names = "early_mw", "late_mw", "cost_eur"
    return {design: dict(zip(names, row, strict=True)) for design, row in designs.items()}


def _varied(base: Newsvendor) -> Iterator[tuple[str, float, Newsvendor]]:
    """Figures 6 and 7. Each ratio moves its numerator."""
    for ratio in np.linspace(0.25, 1, 16).tolist():
        yield "early_to_late_cost", ratio, replace(base, early_eur_mwh=ratio * base.late_eur_mwh)
    for ratio in np.linspace(1, 5, 17).tolist():
        yield (
            "penalty_to_late_cost",
            ratio,
            replace(base, penalty_eur_mwh=ratio * base.late_eur_mwh),
        )
    for ratio in np.linspace(0.1, 1, 10).tolist():
        yield "updated_to_first_sd", ratio, replace(base, updated_sd_mw=ratio * base.sd_mw)
    for ratio in np.linspace(0, 3, 13).tolist():
        yield "mean_to_sd", ratio, replace(base, mean_mw=ratio * base.sd_mw)
