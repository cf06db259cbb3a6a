"""How much a zone traded intraday, from a finished run."""

import pandas as pd

from simulator.accounting.ledger import EXCHANGE
from simulator.results.run_folder import Run


def traded_mwh(run: Run, zone: str) -> pd.Series:
    """By period: the trades with a side in the zone. An auction counts with its larger side."""
    trades = run.trades[run.trades["market"] == "intraday"]
    parties = run.agents["agent"][run.agents["zone"] == zone]
    trades = trades[trades["seller"].isin(parties) | trades["buyer"].isin(parties)]
    is_sale, is_purchase = trades["buyer"] == EXCHANGE, trades["seller"] == EXCHANGE
    kinds = {"sold": is_sale, "bought": is_purchase, "matched": ~(is_sale | is_purchase)}
    by_gate = pd.DataFrame(kinds).mul(trades["volume_mwh"], axis="index")
    by_gate = by_gate.groupby([trades["time"], trades["traded_at"]]).sum()
    return (by_gate["matched"] + by_gate[["sold", "bought"]].max(axis=1)).groupby("time").sum()
