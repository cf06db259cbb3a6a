"""How far the branches of a finished run were overloaded."""

import pandas as pd


def overload_mw(branches: pd.DataFrame, column: str = "flow_mw") -> pd.Series:
    within_mw = branches[column].clip(-branches["reverse_capacity_mw"], branches["capacity_mw"])
    return (branches[column] - within_mw).abs()
