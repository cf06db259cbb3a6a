"""The spaces of observations and actions, which are the same for every party."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from agents.policies.base import Action
from agents.policies.observations import LARGEST, Figures


def observation_space() -> Any:
    return Box(-LARGEST, LARGEST, (len(Figures._fields),), np.float32)


def action_space() -> Box:
    return Box(-1.0, 1.0, (len(Action._fields),), np.float32)
