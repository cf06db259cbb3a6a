"""Progress bars, on standard error."""

from collections.abc import Iterable
from typing import Any

from rich.console import Console
from rich.progress import track

from simulator.model import MarketModel
from simulator.results.run_folder import Run


def step_with_progress(model: MarketModel, console: Console) -> Run:
    for day in track(range(len(model.clock.days)), "Trading", console=console):
        while model.days_closed <= day:
            model.step()
    return model.finish()


def replay_with_progress(days: range) -> Iterable[int]:
    errors = Console(stderr=True)
    return track(days, "Replaying", console=errors, transient=True, disable=not errors.is_terminal)


def runs_with_progress(
    console: Console, outcomes: Iterable[Any], total: int, done: int
) -> Iterable[Any]:
    if done:
        console.print(f"Carrying on: {done} of {total} runs were finished before.")
    if done == total:
        return outcomes
    return track(outcomes, f"Running {total - done} runs", total - done, console=console)
