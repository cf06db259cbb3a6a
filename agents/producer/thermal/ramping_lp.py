"""The output of a plant with a ramp limit, once it is known in which hours it runs."""

import numpy as np

from simulator.common.arrays import Array
from simulator.common.lp import LinearProgram


class RampingProblem:
    """The LP for a day. `output_mw` has the last hour of the day before in front.

    steps add up:
        sum over steps of step_mw = output_mw
    ramp up:
        output_mw - output_mw an hour before <= ramp_limit_mw
    ramp down:
        output_mw an hour before - output_mw <= ramp_limit_mw
    """

    def __init__(self, steps: int, hours: int) -> None:
        self.hours = hours
        self._lp = lp = LinearProgram("ramping")
        self._step = lp.variable("step_mw", step=steps, hour=hours)
        self._output = lp.variable("output_mw", hour=hours + 1)
        self._limit = lp.variable("ramp_limit_mw", hour=hours)
        before, now = (self._output.select(hour=np.arange(hours) + shift) for shift in (0, 1))
        lp.equal("steps add up", self._step.sum("step"), now)
        lp.at_most("ramp up", now - before, self._limit)
        lp.at_most("ramp down", before - now, self._limit)

    def output_mw(
        self, widths_mw: Array, margins_eur_mwh: Array, range_mw: Array, limits_mw: Array
    ) -> Array:
        """`range_mw` has the lowest and the highest output, also for the hour before the day."""
        self._step.between(0, widths_mw)
        self._output.between(range_mw[0], range_mw[1])
        self._limit.fix(limits_mw)
        return self._lp.maximise({self._step: margins_eur_mwh})[self._output]


def safe_band_mw(output_mw: Array, range_mw: Array, limits_mw: Array) -> Array:
    """The lowest and the highest outputs around this path, of which any mix keeps the ramps.

    Two neighbouring hours share the slack between them equally, unless one of them needs less.
    """
    room_mw = np.array([output_mw - range_mw[0], range_mw[1] - output_mw]).clip(min=0)
    band_mw = room_mw.copy()
    for way, sign in enumerate((-1, 1)):
        slack_mw = (limits_mw - sign * np.diff(output_mw)).clip(min=0)
        later_mw = np.minimum(
            room_mw[way, 1:], np.maximum(slack_mw / 2, slack_mw - room_mw[1 - way, :-1])
        )
        band_mw[way, 1:] = np.minimum(band_mw[way, 1:], later_mw)
        band_mw[1 - way, :-1] = np.minimum(band_mw[1 - way, :-1], slack_mw - later_mw)
    return np.array([output_mw - band_mw[0], output_mw + band_mw[1]])
