import json

import numpy as np
import pytest
from helpers import close
from scipy import stats
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.studies.newsvendor import Newsvendor

# Bellenbaum et al., tables 2 and 3.
PAPER = {
    "A": ({}, [11.43, 2.71, 114.34, 54.11, 208.84]),
    "B": ({"updated_mean_mw": 2.35}, [11.43, 0, 114.34, 0, 114.72]),
    "C": ({"early_cost": 20}, [0, 14.14, 0, 282.79, 323.18]),
    "D": ({"penalty": 25}, [8.08, 0.67, 80.76, 13.41, 176.39]),
}


@pytest.mark.parametrize("case", PAPER)
def test_it_gives_the_papers_tables_to_the_cent(case):
    keys, figures = PAPER[case]
    study = gc.study("congestion", keys)
    assert list(study.headline.values()) == close(figures, 0.01)
    assert study.tables["cases"].loc[case].tolist() == close(figures, 0.01)


def searched_cost_eur(problem):
    """The best of a grid of both purchases, over 400 updates and 400 errors of equal chance."""
    normal = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    means_mw = problem.mean_mw + np.sqrt(problem.sd_mw**2 - problem.updated_sd_mw**2) * normal
    totals_mw = np.linspace(0, 30, 301)
    margins_mw = np.linspace(-60, 60, 2401)
    short_mw = np.maximum(problem.updated_sd_mw * normal - margins_mw[:, None], 0).mean(axis=1)
    penalty_eur = problem.penalty_eur_mwh * np.interp(
        totals_mw - means_mw[:, None], margins_mw, short_mw
    )
    later_eur = problem.late_eur_mwh * totals_mw + penalty_eur
    best_later_eur = np.minimum.accumulate(later_eur[:, ::-1], axis=1)[:, ::-1].mean(axis=0)
    return (best_later_eur + (problem.early_eur_mwh - problem.late_eur_mwh) * totals_mw).min()


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_cost_that_a_search_finds_and_one_auction_is_never_cheaper(seed):
    rng = np.random.default_rng(seed)
    sd_mw, left = rng.uniform(3, 6), rng.choice([0.01, 0.5, 0.8, 1])
    costs = *rng.choice([5, 10, 20, 40], 2), rng.choice([0, 10, 25, 85])
    problem = Newsvendor(rng.uniform(-4, 10), sd_mw, left * sd_mw, *map(float, costs))
    _, cost_eur = problem.expected(problem.early_mw())
    assert cost_eur == pytest.approx(searched_cost_eur(problem), rel=0.01, abs=0.1)
    assert cost_eur <= min(problem.early_only()[1], problem.expected(0)[1]) + 1e-6


def call(*arguments):
    return CliRunner().invoke(app, ["study", "congestion", *arguments], catch_exceptions=False)


def test_the_command_takes_spare_capacity_and_saves_its_figures(tmp_path):
    keys = "--set", "mean_mw=-60", "--set", "updated_mean_mw=-60"
    printed = json.loads(call(*keys, "--json", "--out", f"{tmp_path}/a").stdout)
    assert [printed[key] for key in ("early_mw", "late_mw", "expected_cost_eur")] == close([0] * 3)
    assert "208.84" in call("--out", f"{tmp_path}/b").stdout
    assert len(list(tmp_path.glob("b/*.png"))) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--set", "sd_mw=2"], "3.45 is more than sd_mw"), (["--data", "x.csv"], "takes no data")],
)
def test_bad_input_is_named(arguments, message):
    result = call(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
