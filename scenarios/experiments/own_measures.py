"""Measures of the user's own, as a function or a class."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from inspect import isabstract
from math import isinf, nan
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.config.plugins import names_in, own_file
from simulator.common.errors import InputError, suggest
from simulator.results.run_folder import Run


class Measure(ABC):
    """A figure of your own by which `compare` and `sensitivity` judge each run.

    Attributes:
        name: Its column in the results. It should end in its unit, as in `_eur`. The default is
            the class's name, in lower case with underscores.
        label: What tables and figures call it.
    """

    name: str = ""
    label: str = ""

    @abstractmethod
    def value(self, run: Run) -> float | Mapping[str, float]:
        """One number, or several by name. The run's tables start when the warm-up has ended."""


class OwnMeasure(NamedTuple):
    """One that has been found and checked."""

    name: str
    label: str
    value: Callable[[Run], Any]
    source: int  # tells whether the same one was given twice

    def figures(self, run: Run) -> dict[str, float]:
        try:
            found = self.value(run)
        except Exception as error:
            raise InputError(
                f"measure '{self.name}' failed ({type(error).__name__}: {error}). Mend it, and "
                "repeat the comparison. The runs in its folder are kept."
            ) from error
        if isinstance(found, Mapping | pd.Series):
            return {f"{self.name}.{key}": self._number(value) for key, value in found.items()}
        return {self.name: self._number(found)}

    def _number(self, value: Any) -> float:
        if not isinstance(value, Real | np.bool_):
            raise InputError(
                f"measure '{self.name}' gave a {type(value).__name__}. Return a number, or a dict "
                "of numbers. Where there is no figure, return NaN."
            )
        return nan if isinf(value) else float(value)


def own_measure(given: Any, folder: Path | None, name: str = "") -> OwnMeasure:
    """From a function, a class, an instance or `file.py:name`, with a path from `folder`."""
    found = _in_file(given, folder or Path.cwd()) if isinstance(given, str) else given
    source = id(found)
    if isinstance(found, type):
        if not issubclass(found, Measure) or isabstract(found):
            raise InputError(
                f"measure: {found.__name__} does not fit. Derive it from gateclosure.Measure, and "
                "define value(self, run)."
            )
        found = found()
    if isinstance(found, Measure):
        default = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(found).__name__).lower()
        return OwnMeasure(name or found.name or default, found.label, found.value, source)
    name = name or getattr(found, "__name__", "<")
    if not callable(found) or name.startswith("<"):
        raise InputError(
            "measure: give a function with a name, or name it in a dict, as in "
            "measures={'peak_mw': lambda run: ...}."
        )
    return OwnMeasure(name, "", found, source)


def _in_file(given: str, folder: Path) -> Any:
    if not (file := own_file(given)):
        raise InputError(
            f"measure: '{given}' is not written as file.py:name. All built-in measures are taken "
            "anyway, and --primary singles one out."
        )
    names = {n: v for n, v in names_in(folder / file, "measure").items() if callable(v)}
    if (name := given.rpartition(":")[2]) not in names:
        raise InputError(
            f"measure: {file} has no function or class '{name}'. {suggest(name, names)}"
        )
    return names[name]
