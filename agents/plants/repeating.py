"""Most plants meet the same capacity and cost day after day, and need not work them out again."""

from collections.abc import Callable
from typing import Generic, TypeVar

from simulator.common.arrays import Array

Result = TypeVar("Result")


class Repeating(Generic[Result]):
    """A pure function of arrays, which gives its last result again until they change."""

    _result: Result

    def __init__(self, function: Callable[..., Result]) -> None:
        self._function = function
        self._inputs: object = None

    def __call__(self, *arrays: Array) -> Result:
        if (inputs := [(array.shape, array.tobytes()) for array in arrays]) != self._inputs:
            self._result, self._inputs = self._function(*arrays), inputs
        return self._result
