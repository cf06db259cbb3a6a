import numpy as np
import pytest
from helpers import close

from simulator.common.lp import LinearProgram, UnsolvedError


@pytest.fixture
def dispatch():
    lp = LinearProgram("dispatch")
    output, demand = lp.variable("output_mw", 3), lp.variable("demand_mw")
    balance = lp.equal("balance", output.sum(), demand)
    output.between(0, np.array([50.0, 15, 100]))

    def solve(demand_mw, cost_eur_mwh=(20.0, 40, 60)):
        demand.fix(demand_mw)
        solution = lp.minimise({output: np.array(cost_eur_mwh)})
        return [*solution[output], solution.objective, *solution.shadow_price(balance)]

    return solve


def test_one_lp_is_solved_again_with_other_bounds_and_costs(dispatch):
    assert dispatch(60) == close([50, 10, 0, 1400, 40])
    assert dispatch(70) == close([50, 15, 5, 1900, 60])
    assert dispatch(70, (20.0, 40, 10)) == close([0, 0, 70, 700, 10])


def test_an_infeasible_lp_is_an_error(dispatch):
    with pytest.raises(UnsolvedError, match="'dispatch' has no solution: infeasible"):
        dispatch(200)


def test_a_nan_is_an_error_that_names_the_variable(dispatch):
    with pytest.raises(UnsolvedError, match="on demand_mw"):
        dispatch(np.nan)
