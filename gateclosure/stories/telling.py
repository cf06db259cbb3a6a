"""From a run, a party and a time to a story."""

import warnings
from datetime import datetime
from pathlib import Path

from gateclosure.stories.period import Period
from gateclosure.stories.story import Story, check_agent
from scenarios.config.loading import Files, listed_data
from scenarios.history.moments import clock_of, period_at
from scenarios.history.replay import ReplayError, Watcher, replayed_records
from scenarios.history.stored import rows_between, stored_records
from simulator.common.errors import InputError, InputWarning
from simulator.results.run_folder import Run

# A later example would take longer to replay.
_EXAMPLE_DAYS = 2


def tell(
    run: Run,
    agent: str | None = None,
    at: str | datetime | None = None,
    data: Files = (),
    run_code: bool = False,
    watch: Watcher = iter,
) -> Story:
    """What is left open is chosen as an example: a large imbalance, of wind if there is any."""
    clock = clock_of(run)
    if agent is not None:
        check_agent(run, agent)
    index = None if at is None else period_at(clock, at)
    if agent is None or index is None:
        agent, time = _example(run, agent, index)
        index = period_at(clock, time)
    files = [Path(file) if isinstance(file, str) else file for file in listed_data(data)]
    if missing := [file for file in files if isinstance(file, Path) and not file.is_file()]:
        raise InputError(f"{missing[0]}: there is no such file. Check the path.")
    records, notice = stored_records(run, index), None
    try:
        records = replayed_records(
            run, index, records, moved_files=files, run_code=run_code, watch=watch
        )
    except ReplayError as error:
        notice = str(error)
        warnings.warn(f"only what is stored can be told: {notice}", InputWarning, stacklevel=3)
    return Story(Period(run, index, records, notice), agent)


def _example(run: Run, agent: str | None, index: int | None) -> tuple[str, datetime]:
    clock = clock_of(run)
    early = range(clock.days[:_EXAMPLE_DAYS][-1].periods.stop)
    times = clock.times(early if index is None else range(index, index + 1))
    rows = rows_between(run, "positions", times[0], times[-1])
    kinds = run.agents.set_index("agent")["kind"]
    choices = [
        [agent],
        *(kinds.index[kinds == kind] for kind in ("wind_brp", "portfolio", "retailer")),
        kinds.index,
    ]
    fitting = next(f for names in choices if len(f := rows[rows["agent"].isin(names)]))
    largest = fitting.loc[fitting["imbalance_mwh"].abs().round(6).idxmax()]
    return largest["agent"] if agent is None else agent, largest["time"]
