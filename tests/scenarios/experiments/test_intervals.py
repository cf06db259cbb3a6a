"""Intervals and verdicts do what they claim, on figures whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scipy import stats

from scenarios.experiments.design import Design
from scenarios.experiments.intervals import SHARES, Intervals

REPEATS = 4000
SEASON_EFFECTS = np.array([-6.0, 0.0, 1.0, 5.0])


def design(seeds, seasons=1, per_draw=0, most_draws=None):
    columns = {"season": np.arange(seeds) % seasons}
    if per_draw:
        columns["draw"] = np.arange(seeds) // per_draw % (most_draws or seeds)
    return Design(pd.DataFrame(columns), most_draws)


def contrast(gaps, of=None, **keys):
    """Each column of the gaps stands for a measure."""
    table = pd.concat({"a": pd.DataFrame(0 * gaps), "b": pd.DataFrame(gaps)}, names=["arm", "seed"])
    return Intervals(table, of, **keys).between("b", "a")


def simulated(seeds, seasons, per_draw, truth=3.0, repeats=REPEATS):
    """The weather has a deviation of 2, and the assumptions one of 3."""
    rng, numbers = np.random.default_rng(1), np.arange(seeds)
    gaps = truth + rng.normal(0, 2, (seeds, repeats))
    if seasons > 1:
        gaps += SEASON_EFFECTS[numbers % seasons, None]
    if per_draw:
        gaps += rng.normal(0, 3, (seeds, repeats))[numbers // per_draw]
    return gaps


@pytest.mark.parametrize(
    ("seeds", "seasons", "per_draw"),
    [(8, 1, 0), (8, 4, 0), (10, 4, 0), (12, 1, 2), (24, 4, 4), (23, 4, 4)],
)
def test_an_interval_covers_the_truth_in_95_of_100_repeats(seeds, seasons, per_draw):
    rows = contrast(simulated(seeds, seasons, per_draw), design(seeds, seasons, per_draw))
    assert ((rows.low < 3) & (rows.high > 3)).mean() == close(0.95, 0.012)


def test_an_interval_that_took_the_seeds_of_a_draw_for_independent_would_not():
    rows = contrast(simulated(24, 1, 4))
    assert ((rows.low < 3) & (rows.high > 3)).mean() < 0.8


@pytest.mark.parametrize(("shared", "lowest"), [(0, 0.04), (0.7, 0.025)])
def test_a_null_experiment_gives_any_false_primary_verdict_in_about_5_of_100(shared, lowest):
    """Three arms and four measures. Measures that move together make the correction cautious."""
    rng, shape = np.random.default_rng(2), (4 * 8, REPEATS, 4)
    values = np.sqrt(1 - shared) * rng.normal(size=shape)
    values += np.sqrt(shared) * rng.normal(size=(*shape[:2], 1))
    index = pd.MultiIndex.from_product([list("abcd"), range(8)], names=["arm", "seed"])
    table = pd.DataFrame(values.reshape(len(index), -1), index)
    family = [(arm, "a") for arm in "bcd"]
    one = Intervals(table.iloc[:, :4], primary=range(4), family=family).between("b", "a")
    plain = Intervals(table).from_baseline()
    widening = ((one.high - one.low) / (plain.high - plain.low)["b"][:4]).mean()

    def false_share(factor):
        is_false = plain.difference.abs() > factor * (plain.high - plain.difference)
        return is_false.to_numpy().reshape(3, REPEATS, 4).any(axis=(0, 2)).mean()

    assert lowest < false_share(widening) < 0.06
    assert false_share(1) > 0.25


def test_a_primary_interval_is_sidaks_and_the_others_stay_as_they_are():
    gaps = simulated(8, 1, 0, repeats=3)
    rows = contrast(gaps, primary=[0, 1], family=[("b", "a")])
    for column, level in enumerate([0.95**0.5, 0.95**0.5, 0.95]):
        interval = stats.ttest_1samp(gaps[:, column], 0).confidence_interval(level)
        assert rows.loc[column, ["low", "high", "confidence"]].tolist() == close([*interval, level])


def test_the_spread_is_shared_out_as_it_was_made():
    variances = np.array([2**2, SEASON_EFFECTS.var(), 3**2])
    rows = contrast(simulated(400, 4, 4, repeats=200), design(400, 4, 4))
    assert rows[SHARES].mean().tolist() == close(variances / variances.sum(), 0.01)


def test_the_sign_is_counted_by_draw():
    gaps = np.array([[5.0], [-1], [3], [3], [-4], [2], [1], [0]])
    assert contrast(gaps, design(8, per_draw=2)).sign_share[0] == 3 / 4
    assert contrast(gaps).sign_share[0] == 5 / 8


def test_so_many_more_seeds_settle_a_verdict_four_times_in_five():
    gaps = np.resize([1.0, -1.0], (8, 1)) * np.sqrt(7 / 8) * 2 + 1  # a mean of 1, a deviation of 2
    row = contrast(gaps).iloc[0]
    assert (row.verdict, 8 + row.more_seeds) == (
        "too few seeds",
        34,
    )  # as in Cohen's table, d = 0.5
    again = contrast(simulated(34, 1, 0, truth=1))
    assert (again.verdict == "higher").mean() == close(0.8, 0.025)
    assert not again.more_seeds[again.verdict == "higher"].any()


def test_no_number_of_seeds_settles_what_a_used_up_set_of_fits_leaves_open():
    gaps = np.repeat([-3.0, -1, 2, 4], 2)[:, None] + np.resize([0.1, -0.1], (8, 1))
    assert contrast(gaps, design(8, per_draw=2, most_draws=4)).more_seeds[0] == np.inf
    assert contrast(gaps, design(8, per_draw=2)).more_seeds[0] < 1000
