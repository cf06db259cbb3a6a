"""How long each row lasts, where the file gives only starts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from scenarios.reading.notation.stamps import DAY_MINUTES, Refuse
from simulator.common.arrays import Array

STEPS_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 60)
# Evenly spaced rows are a coarser step, and not gaps, if this many would have to be missing.
_TOO_MANY_FOR_CHANCE = 9
_SHORTEST_RUN = 3


def inferred_minutes(starts: Array, refuse: Refuse, warn: Callable[[int, str], None]) -> Array:
    """For distinct, rising starts. The step may change midway, and rows may be missing."""
    steps = np.diff(starts)
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    lengths = np.diff(firsts, append=len(steps))
    run_length = np.repeat(lengths, lengths)
    is_step = np.isin(steps, STEPS_MINUTES)
    if not is_step.any():
        refuse(
            1,
            f"is {steps[0]:g} minutes after the row before. Give a row every hour or whole part "
            "of one, or add a column 'end'.",
        )
    commonest = pd.Series(steps[is_step]).mode().iloc[0]
    finest = steps[is_step & (run_length >= _SHORTEST_RUN)].min(initial=commonest)
    if (off_grid := np.flatnonzero(steps % finest)).size:
        refuse(off_grid[0] + 1, f"breaks the file's step of {finest:g} minutes. Correct the time.")
    if (steps == finest).mean() < 0.25 and (steps > 60).mean() > 0.5:
        refuse(1, "is hours after the row before, as most rows are. Add a column 'end'.")
    is_coarser = (run_length * (steps / finest - 1) >= _TOO_MANY_FOR_CHANCE) & (run_length > 2)
    is_coarser &= is_step & (starts[:-1] % steps == 0)
    # Publishers move to finer steps. The way back is more often rows that are missing.
    goes_back = is_coarser & (np.cumsum((steps == finest) & (run_length >= _SHORTEST_RUN)) > 0)
    is_coarser &= ~goes_back | (run_length * steps >= DAY_MINUTES)
    for row in np.flatnonzero(goes_back & is_coarser)[:1].tolist():
        warn(
            row,
            f"and the rows after it were read as {steps[row]:g} minutes long, where earlier ones "
            f"have {finest:g}. If rows are missing instead, add a column 'end'.",
        )
    known = np.append(np.where((steps == finest) | is_coarser, steps, np.nan), np.nan)
    # A row before a gap lasts as long as the one before it, if there is room.
    minutes = pd.Series(known).ffill().bfill().to_numpy()
    fits = (starts % minutes == 0) & (minutes <= np.append(steps, np.inf))
    return np.where(fits, minutes, finest)
