import pytest
from helpers import close, of, producer
from minute_cases import minutes_of, sudden_load

import gateclosure as gc


def leaning(folder, keys=None, **own):
    """From 10:00 the system is 100 MW short. aFRR costs 60, and the plant's next MW 45."""
    plant = producer(30, 45, lean_mw=30, mfrr_limit_mw=0, ramp_minutes=0, **own)
    rules = {"markets.settlement.pricing": "dutch", "learning.prior_stake_share": 1}
    return gc.run(sudden_load(folder, 600, 100, rules | (keys or {}), {"plant": plant}))


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "every", "first"), [(0, 1, 602), (3, 1, 605), (4, 5, 610)])
def test_a_party_answers_a_minute_once_it_is_published_and_it_is_due(tmp_path, delay, every, first):
    # aFRR starts in the second minute, which ends at 10:02.
    keys = {"balancing.publication_delay_minutes": delay}
    run = leaning(tmp_path, keys, reaction_minutes=every)
    imbalance_mw = minutes_of(run).imbalance_mw
    assert imbalance_mw[first - 1 : first + 1].tolist() == close([-100, -70])
    helped_mwh = 30 * (615 - first) / 60
    assert of(run, "plant").imbalance_mwh.iloc[40] == close(helped_mwh)
    assert run.zones.from_intent_mwh[40] == close(helped_mwh)


def test_old_news_counts_for_less(tmp_path):
    # At 31 minutes, under a quarter of the spread of 20 is left, which does not cover the cost.
    run = leaning(tmp_path, {"balancing.publication_delay_minutes": 30}, reaction_minutes=1)
    assert not of(run, "plant").imbalance_mwh.round(9).any()


def test_nobody_reacts_where_helping_is_not_paid(tmp_path):
    keys = {"balancing.publication_delay_minutes": 0, "zones.A.imbalance_pricing": "dual"}
    assert not of(leaning(tmp_path, keys), "plant").imbalance_mwh.round(9).any()


def test_a_strategy_sees_only_minutes_that_have_been_published(tmp_path):
    seen = {}

    class Listening(gc.ProducerStrategy):
        def react(self, period, balance):
            seen[balance.minute] = balance
            return [0]

    leaning(
        tmp_path, {"balancing.publication_delay_minutes": 2}, strategy=Listening, reaction_minutes=1
    )
    assert min(seen) == 3
    assert seen[602] == gc.RunningBalance(602, 599, 0, 40, 40)
    assert seen[603] == gc.RunningBalance(603, 600, -100, 40, 40)
    assert seen[604] == gc.RunningBalance(604, 601, -100, 60, 40)


@pytest.mark.parametrize("answer", [None, [1, 2], [float("inf")]])
def test_a_wrong_answer_names_the_party(tmp_path, answer):
    class Wrong(gc.ProducerStrategy):
        def react(self, period, balance):
            return answer

    with pytest.raises(gc.SimulationError, match=r"'plant'.*react must give a finite number"):
        leaning(tmp_path, strategy=Wrong)


def test_a_fleet_that_chases_the_price_swings_in_step_with_the_delays(tmp_path):
    # 300 MW answer a deficit of 100. Measuring, aFRR and publishing each take a minute.
    plant = producer(300, 45, lean_mw=300, mfrr_limit_mw=0, ramp_minutes=0, reaction_minutes=1)
    keys = {"markets.settlement.pricing": "dutch", "balancing.publication_delay_minutes": 1}
    keys |= {"balancing.afrr_full_minutes": 0.1, "agents.plant.chases_price": True}
    run = gc.run(sudden_load(tmp_path, 0, 100, keys, {"plant": plant}))
    assert minutes_of(run).imbalance_mw[:15].tolist() == close(
        ([-100] * 3 + [200] * 3) * 2 + [-100] * 3
    )
