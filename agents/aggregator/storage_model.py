"""The one model of storage in an LP: a state of charge that carries over, less the losses."""

from simulator.common.arrays import Array
from simulator.common.lp import Constraint, Expression, LinearProgram, Parameter


class StorageModel:
    """The variables of some stores, by store and period. The caller gives them their bounds.

    The state of charge is by boundary: the start of the first period, and then the end of each.
    `opening` and `closing` are its values at the two ends of each period.
    """

    def __init__(self, lp: LinearProgram, efficiencies: Array, periods: int, hours: float) -> None:
        """An efficiency holds each way, and `hours` is the length of a period."""
        self._lp, stores = lp, len(efficiencies)
        self.gained_mwh_per_mw = Parameter(hours * efficiencies, "store")
        self.drawn_mwh_per_mw = Parameter(hours / efficiencies, "store")
        self.charge = lp.variable("charge_mw", store=stores, period=periods)
        self.discharge = lp.variable("discharge_mw", store=stores, period=periods)
        self.state_of_charge = state = lp.variable(
            "state_of_charge_mwh", store=stores, boundary=periods + 1
        )
        self.opening = state.select(boundary=slice(None, -1)).rename("boundary", "period")
        self.closing = state.select(boundary=slice(1, None)).rename("boundary", "period")

    def carry_over(self, added: Expression | None = None, kept_share: float = 1.0) -> Constraint:
        """Add the energy balance. `added` is energy that does not pass the meter.

        energy carries over:
            closing = kept_share * opening + hours * (efficiency * charge - discharge / efficiency)
                      + added
        """
        gained = self.charge * self.gained_mwh_per_mw - self.discharge * self.drawn_mwh_per_mw
        carried = self.opening * kept_share + gained
        return self._lp.equal(
            "energy carries over", self.closing, carried if added is None else carried + added
        )
