import numpy as np
import pytest
from helpers import close

from simulator.common.lp import Grouping, LinearProgram, Parameter, UnsolvedError, slots_within


@pytest.fixture
def dispatch():
    lp = LinearProgram("dispatch")
    output, demand = lp.variable("output_mw", plant=3), lp.variable("demand_mw")
    balance = lp.equal("balance", output.sum(), demand)
    output.between(0, np.array([50.0, 15, 100]))

    def solve(demand_mw, cost_eur_mwh=(20.0, 40, 60)):
        demand.fix(demand_mw)
        solution = lp.minimise({output: np.array(cost_eur_mwh)})
        return [*solution[output], solution.objective, float(solution.shadow_price(balance))]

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


def test_bounds_costs_and_solutions_have_the_shape_of_their_dimensions():
    lp = LinearProgram("dispatch")
    output = lp.variable("output_mw", period=3, plant=2)
    output.between(0, np.array([50.0, 100]))  # and these hold when more variables follow
    demand = lp.variable("demand_mw", period=3)
    balance = lp.equal("balance", output.sum("plant"), demand)
    demand.fix(np.array([30.0, 70, 40]))
    solution = lp.minimise({output: np.array([20.0, 60])})
    assert solution[output] == close(np.array([[30, 0], [50, 20], [40, 0]]))
    assert solution.shadow_price(balance) == close([20, 60, 20])


def test_a_solution_keeps_its_objective_and_a_cost_does_not_outlast_its_solve():
    lp = LinearProgram("two")
    first, second = lp.variable("first"), lp.variable("second")
    first.fix(2)
    second.fix(3)
    solutions = lp.minimise({first: 10.0}), lp.minimise({second: 100.0})
    assert [solution.objective for solution in solutions] == [20, 300]


RNG = np.random.default_rng(0)
X, Y, Z = RNG.normal(size=(2, 3, 4)), RNG.normal(size=(4, 2)), RNG.normal(size=5)
WEIGHTS = RNG.normal(size=(5, 3))
AREA = Grouping("plant", "area", np.array([2, 0, 2]), 4)
OWNER = Grouping("plant", "owner", np.array([1, 1, 0]), 2)
IN_AREA, OF_OWNER = np.eye(4)[AREA.group_of_member], np.eye(2)[OWNER.group_of_member]
FEEDS = np.array([[1, 1, 1], [0, 1, 0], [0, 1, 1]], dtype=bool)
BAND = np.tri(4) - np.tri(4, k=-2)


def evaluated(build):
    """The dimensions and the value of an expression in three variables, which are fixed."""
    lp = LinearProgram("algebra")
    x = lp.variable("x", zone=2, plant=3, period=4)
    y, z = lp.variable("y", period=4, zone=2), lp.variable("z", outcome=5)
    for variable, values in ((x, X), (y, Y), (z, Z)):
        variable.fix(values)
    expression = build(x, y, z)
    result = lp.variable("result", **expression.dimensions)
    result.between(-np.inf, np.inf)
    lp.equal("definition", result, expression)
    return " ".join(expression.dimensions), lp.minimise({})[result]


@pytest.mark.parametrize(
    ("build", "dimensions", "expected"),
    [
        (lambda x, y, z: y - x, "zone plant period", Y.T[:, None] - X),
        (lambda x, y, z: y + x.sum("plant"), "period zone", Y + X.sum(axis=1).T),
        (lambda x, y, z: z + y, "period zone outcome", Y[..., None] + Z),
        (lambda x, y, z: -x * 3.0 + x, "zone plant period", -2 * X),
        (
            lambda x, y, z: x * Parameter(WEIGHTS, "outcome", "plant"),
            "zone plant period outcome",
            np.einsum("zpt,op->zpto", X, WEIGHTS),
        ),
        (lambda x, y, z: x.sum("period", "zone"), "plant", X.sum(axis=(0, 2))),
        (lambda x, y, z: x.sum(), "", X.sum()),
        (lambda x, y, z: x.select(zone=1, period=slice(1, 3)), "plant period", X[1, :, 1:3]),
        (lambda x, y, z: y.select(period=np.array([3, 3, 0])), "period zone", Y[[3, 3, 0]]),
        (lambda x, y, z: y.rename("period", "hour"), "hour zone", Y),
        (lambda x, y, z: z.shift("outcome", 2), "outcome", [0, 0, *Z[:3]]),
        (lambda x, y, z: z.shift("outcome", -1), "outcome", [*Z[1:], 0]),
        (lambda x, y, z: x.rolling_sum("period", 2), "zone plant period", X @ BAND.T),
        (lambda x, y, z: y.rolling_sum("period", 9), "period zone", Y.cumsum(axis=0)),
        (lambda x, y, z: x.sum_by(AREA), "zone area period", IN_AREA.T @ X),
        (
            lambda x, y, z: x.sum_by(OWNER, AREA),
            "zone owner area period",
            np.einsum("zpt,po,pa->zoat", X, OF_OWNER, IN_AREA),
        ),
        (lambda x, y, z: x.sum_through("plant", FEEDS), "zone plant period", FEEDS @ X),
        (
            lambda x, y, z: y.for_members(OWNER._replace(group="zone")),
            "period plant",
            Y[:, [1, 1, 0]],
        ),
    ],
)
def test_an_expression_has_the_value_that_numpy_gives(build, dimensions, expected):
    assert evaluated(build) == (dimensions, close(np.array(expected)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x, y, z: x.sum("hour"), r"no dimension 'hour' among \['zone', 'plant', 'period'"),
        (lambda x, y, z: x + z.rename("outcome", "zone"), "'zone' has 2 entries and 5"),
        (lambda x, y, z: x + y.select(period=slice(1)), "'period' has 4 entries and 1"),
        (lambda x, y, z: y.rename("period", "zone"), "a dimension 'zone' already"),
        (lambda x, y, z: x.sum_by(AREA._replace(member="zone")), "'zone' has 2 entries and 3"),
        (lambda x, y, z: x.sum_by(AREA, OWNER._replace(member="zone")), "in two sums"),
        (lambda x, y, z: z * Z, "name the axes"),
    ],
)
def test_dimensions_that_do_not_fit_are_an_error(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        evaluated(build)


def test_the_members_of_a_group_get_its_slots_in_their_order():
    assert slots_within(np.array([2, 0, 2, 2, 0, 5])).tolist() == [0, 0, 1, 2, 1, 0]
