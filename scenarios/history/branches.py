"""How far the branches of a finished run were overloaded."""

import pandas as pd


def overload_mw(branches: pd.DataFrame) -> pd.Series:
    """At delivery, either way."""
    flow_mw = branches["flow_mw"]
    within_mw = flow_mw.clip(-branches["reverse_capacity_mw"], branches["capacity_mw"])
    return (flow_mw - within_mw).abs()
