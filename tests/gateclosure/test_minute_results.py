import json

import numpy as np
import pandas as pd
import pytest
from helpers import close, pencil, producer, run_pencil
from minute_cases import BY_THE_MINUTE, sudden_load

import gateclosure as gc
from gateclosure.printing.comparison import findings
from gateclosure.reports.recheck import recheck
from scenarios.experiments.minute_measures import minute_measures


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    keys = {"markets.mfrr": {"direct_activation": True}}
    folder = tmp_path_factory.mktemp("minutes")
    return gc.run(
        sudden_load(folder, 603, 100, keys, {"peak": producer(300, 60)}), out=folder / "run"
    )


def test_the_table_starts_with_the_promised_columns(run):
    first = ["time", "zone", "imbalance_mw", "mfrr_mw", "afrr_mw", "fcr_mw", "frequency_hz"]
    assert list(gc.open_run(run.path).realtime)[:7] == first


def test_a_story_shows_its_period_minute_by_minute(run):
    story = gc.explain(run, "tso", "2024-01-15 10:00")
    assert story.notice is None
    assert story.minutes.imbalance_mw.tolist() == close([0] * 3 + [-100] * 12)
    text = " ".join(str(story).split())
    assert "10:04 -100.0 0.0 60.0 40.0 49.993" in text
    assert "At 10:04 it expected the zones to be 100 MW short" in text
    assert "ordered 100 MW up more, directly" in text
    assert "At 09:52 it expected" in text
    assert "from 10:15" not in text
    minutes = json.loads(json.dumps(story.as_dict(), allow_nan=False))["minutes"]
    assert (minutes[3]["time"], minutes[3]["fcr_mw"]) == ("2024-01-15T10:03:00+01:00", close(100))


def test_the_report_draws_the_minutes_and_checks_them_again(run):
    assert "the frequency in each minute" in gc.report(run).read_text("utf-8")
    checks = {finding.claim: finding.holds for finding in recheck(run)}
    assert checks["The minutes add up to each zone's imbalance"]
    assert all(checks.values())


def test_a_run_without_minutes_replaces_the_whole_of_one_with_them(tmp_path):
    gc.run(pencil(BY_THE_MINUTE), out=tmp_path)
    gc.run(pencil(), out=tmp_path, overwrite=True)
    assert not (gc.open_run(tmp_path).path / "realtime.parquet").exists()


def test_a_story_without_minutes_has_none():
    story = gc.explain(run_pencil())
    assert story.minutes is None
    assert "minutes" not in story.as_dict()


def test_the_measures_by_pencil():
    minute = np.arange(0, 3000, 3)
    swing_mw = 80 * np.where(minute % 6, 1, -1)
    sawtooth_mw = np.where(minute % 60 < 30, 500, -500)
    rows = {
        "time": pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(minute, "min"),
        "imbalance_mw": 1000 + swing_mw + sawtooth_mw,
        "structural_mw": sawtooth_mw,
        "afrr_mw": swing_mw,
        "afrr_shortfall_mw": 5.0 * (minute < 12),
        "frequency_hz": np.select([minute < 6, minute < 30], [49.89, 50.1], 50),
    }
    measures = minute_measures(pd.DataFrame(rows), 3)
    # The trend is over 11 rows, of which one more has the other sign.
    assert measures.pop("oscillation_mw") == pytest.approx(80 * 12 / 11, rel=0.01)
    assert measures == close(
        {
            "frequency_outside_minutes": 6,
            "frequency_deviation_mhz": np.sqrt((2 * 110**2 + 8 * 100**2) / 1000),
            "afrr_energy_mwh": 80 * 50,
            "afrr_saturated_minutes": 12,
            "minute_imbalance_mw": 1000,
            "structural_imbalance_mw": 500,
        }
    )


@pytest.mark.filterwarnings("ignore:One seed")
def test_an_arm_without_minutes_leaves_their_measures_undefined():
    arms = {"flat": {}, "fine": {"balancing.resolution_minutes": 15}}
    comparison = gc.compare({"format": 1, "scenario": "starter", "arms": arms}, seeds=1, jobs=1)
    verdicts = comparison.differences.loc["fine"].verdict
    assert verdicts["oscillation_mw"] == "undefined"
    assert verdicts["from_ramping_mwh"] != "undefined"
    assert "Oscillation, MW" in findings(comparison)


def test_keys_of_the_minutes_say_that_they_need_them():
    with pytest.warns(gc.InputWarning, match=r"direct_activation: this counts only with balancing"):
        gc.build(pencil({"markets.mfrr.direct_activation": True}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"balancing.resolution_minutes": 2}, "balancing.resolution_minutes.*1, 3, 5 or 15"),
        ({"balancing.resolution_minutes": True}, "balancing.resolution_minutes.*1, 3, 5 or 15"),
        ({"balancing.areas.nordic.fcr_full_hz": 100}, "in Hz, such as 0.1"),
        ({"balancing.areas.nordik.fcr_mw": 1}, "balancing.areas.nordik.*nordic"),
        ({"balancing.areas.nordic.fcr_full_hz": 0.6}, "disturbance_full_hz"),
        ({"agents.base.ramp_minutes": 90}, "agents.base.ramp_minutes"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(gc.InputError, match=message):
        pencil(BY_THE_MINUTE | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"zones.A.synchronous_area": "continentl"}, "Did you mean 'continental'"),
        ({"markets.mfrr.activation": "forecast"}, "activation: it is not used with minutes"),
    ],
)
def test_a_likely_slip_in_a_run_with_minutes_gets_a_warning(keys, message):
    with pytest.warns(gc.InputWarning, match=message):
        gc.build(pencil({"balancing.resolution_minutes": 1} | keys))


@pytest.mark.parametrize("off", ["none", False])
def test_the_minutes_can_be_switched_off_from_the_command_line(off):
    assert pencil({"balancing.resolution_minutes": off}).balancing.resolution_minutes is None
