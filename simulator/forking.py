"""Where a model's results go, and how it is copied along with them."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import mesa
import pyarrow as pa

from simulator.common.copying import copied, packed
from simulator.common.errors import SimulationError
from simulator.common.lp.solver import Request, Rows
from simulator.folders.output_folder import OutputFolder
from simulator.inputs import Feeds
from simulator.physics.transmission import Grid
from simulator.results.run_writer import RunWriter, WrittenSoFar, claim_for_run
from simulator.rulebook import Rulebook
from simulator.state import MarketState
from simulator.time.clock import Clock
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

# Nothing changes these once a run has begun, so a fork shares them with its original.
_UNCHANGING = Rulebook, Clock, Stage, Gate, Grid, Request, Rows, WrittenSoFar


@contextmanager
def _naming_what_resists() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
        raise SimulationError(
            f"the model cannot be forked: {error}. A class of your own must not keep such an "
            "object between gates, or must leave it out in __getstate__"
        ) from error


class ForkableModel(mesa.Model):
    """It writes a run folder, unless a game or an episode has asked it to keep nothing."""

    running: bool
    feeds: Feeds
    _inherited: WrittenSoFar  # by a fork, until it has a folder
    _tally: Callable[[MarketState, Gate], None] | None = None

    def _tally_in_place_of_results(self, tally: Callable[[MarketState, Gate], None]) -> None:
        """From here on, it and its forks write nothing, and call `tally` with each settled day."""
        self._writer.abandon("its results are not kept")
        self._tally = tally
        del self._writer

    def abandon(self, reason: str) -> None:
        """End the run early. Its folder keeps an earlier run, or is marked as incomplete."""
        if self.running:
            self.running = False
            if not self._tally:
                self._writer.abandon(reason)

    def fork(self, *, out: str | PathLike[str] | None = None, overwrite: bool = False) -> Self:
        """An independent copy, which goes on exactly as this model would.

        Its results include the days so far. They go to the folder `out`, or to a temporary one.
        """
        state = self._state_to_copy()
        with _naming_what_resists():
            fork: Self = copied(self, state, (*_UNCHANGING, type(self.feeds.source)))
        if out is not None:
            fork._writer = fork._continued(claim_for_run(Path(out), overwrite))
        return fork

    def __reduce__(self) -> tuple[Any, ...]:
        """What a worker gets is a fork, with a temporary folder."""
        state = self._state_to_copy()
        with _naming_what_resists():
            return pickle.loads, (packed(self, state),)

    def _state_to_copy(self) -> dict[str, Any]:
        if not self.running:
            raise SimulationError(
                "the run has ended, so its model cannot be forked or sent. Fork it earlier, or "
                "send the Run that finish() gives"
            )
        state = vars(self).copy()
        if writer := state.pop("_writer", None):
            state["_inherited"] = writer.so_far(state.get("gate"))
        return state

    @cached_property
    def _writer(self) -> RunWriter:
        """A fork makes its temporary folder only when it has something to write."""
        return self._continued(claim_for_run(None))

    def _continued(self, folder: OutputFolder) -> RunWriter:
        writer = self._inherited.continued(folder)
        del self._inherited
        return writer

    def _keep(self, tables: Mapping[str, pa.Table]) -> None:
        if not self._tally:
            self._writer.append(tables)

    def _complete(self) -> None:
        if not self._tally:
            self._writer.complete()
        self.running = False
