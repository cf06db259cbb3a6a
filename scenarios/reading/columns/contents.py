"""What was found in one table or XML document."""

from collections.abc import Callable
from dataclasses import dataclass, field

from scenarios.reading.columns.curves import Column
from scenarios.reading.columns.spans import Span


@dataclass
class Contents:
    """The series of one table or XML document, and how it was read."""

    origin: str
    layout: str
    timezone: str
    columns: list[Column]
    spans: list[Span]
    periods: str = ""  # how they are given, if not by their start
    # Each with a call that refuses its first cell, for whoever takes it for numbers.
    text_columns: dict[str, Callable[[], object]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
