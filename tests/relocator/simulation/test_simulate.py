import numpy as np
import pytest

from relocator import InputError, Points, ServiceRules, simulate
from relocator.distances import Straight
from relocator.simulation import geography
from relocator.simulation.calls import Sampler
from tests.relocator.simulation.reference import erlang_b, erlang_c
from tests.relocator.simulation.towns import MONDAY, along_a_road, scatter, timed_calls

HERE = along_a_road([0])
A_KM_A_MINUTE = Straight(60)


@pytest.mark.parametrize(("vehicles", "load", "spread"), [(1, 0.5, 1), (4, 2, 1), (10, 8, 0.3)])
def test_lost_calls_follow_erlang_b_whatever_the_spread(vehicles, load, spread):
    rules = ServiceRules(service_s=3600, spread=spread, when_busy="lose")
    result = simulate(HERE, along_a_road([0], [vehicles]), rules, calls_per_hour=load, days=1000)
    lost = erlang_b(vehicles, load)
    assert result.lost_fraction == pytest.approx(lost, rel=0.02)
    assert result.busy_fraction == pytest.approx(load * (1 - lost) / vehicles, rel=0.01)


@pytest.mark.parametrize(("vehicles", "load"), [(1, 0.5), (4, 2.8)])
def test_queued_calls_follow_erlang_c(vehicles, load):
    rules = ServiceRules(service_s=3600, within_s=1800)
    result = simulate(HERE, along_a_road([0], [vehicles]), rules, calls_per_hour=load, days=1000)
    waits = erlang_c(vehicles, load)
    assert result.lost_fraction == 0
    assert result.queued_fraction == pytest.approx(waits, rel=0.02)
    assert result.mean_response_s == pytest.approx(3600 * waits / (vehicles - load), rel=0.05)
    assert result.late_fraction == pytest.approx(waits * np.exp((load - vehicles) / 2), rel=0.03)


def test_about_95_intervals_in_100_hold_the_true_value():
    rules, layout = ServiceRules(service_s=3600, when_busy="lose"), along_a_road([0], [3])
    intervals = [
        simulate(
            HERE, layout, rules, calls_per_hour=2, days=60, runs=2, seed=seed
        ).lost_fraction_ci95
        for seed in range(100)
    ]
    assert 89 <= sum(low <= erlang_b(3, 2) <= high for low, high in intervals) <= 99


def replay(km, minutes, hospitals=None, **rules):
    calls = along_a_road(km, time=MONDAY + 60 * np.array(minutes))
    rules = ServiceRules(service_s=600, spread=0, turnout_s=60, **rules)
    return simulate(calls, HERE, rules, metric=A_KM_A_MINUTE, hospitals=hospitals)


def test_a_vehicle_on_its_way_back_takes_a_call_from_where_it_is():
    # Clear at km 6 after 17 minutes, so at km 4 when the second call comes.
    result = replay([6, 6], [0, 19])
    assert result.calls == 2
    assert result.mean_response_s == pytest.approx(60 * (7 + 3) / 2, rel=1e-4)


def test_a_transport_holds_the_vehicle_and_ends_at_the_nearest_hospital():
    # At the scene by minute 3, off at 13, at km 5 by 16, clear at 21, at the next scene by 25.
    result = replay([2, 2], [0, 1], along_a_road([-9, 5]), transport=1, handover_s=300)
    assert result.mean_response_s == pytest.approx(60 * (3 + 24) / 2, rel=1e-4)
    assert result.late_fraction == result.queued_fraction == 0.5


def test_a_call_out_of_range_is_lost_or_served_late():
    assert replay([1, 9], [0, 99], when_busy="lose").lost_fraction == 0.5
    assert replay([1, 9], [0, 99]).late_fraction == 0.5


def test_a_call_on_another_continent_is_lost_and_holds_no_vehicle():
    result = replay([3000, 1], [0, 1])
    assert (result.lost_fraction, result.on_time_fraction) == (0.5, 0.5)


def test_no_loss_among_few_calls_is_not_taken_for_proof():
    assert replay([1, 1], [0, 99], when_busy="lose").lost_fraction_ci95[1] > 0.5


def test_the_order_of_the_rows_does_not_matter_and_the_seed_does():
    calls, layout = timed_calls(5, 40), scatter(3, 1)
    assert simulate(calls[::-1], layout) == simulate(calls, layout)
    assert simulate(calls, layout, seed=1) != simulate(calls, layout)


def test_hubs_change_the_figures_little(monkeypatch):
    case = {"calls": scatter(900, 1), "layout": scatter(5, 2), "calls_per_hour": 2, "days": 100}
    by_hubs = simulate(**case)
    monkeypatch.setattr(geography, "MAX_HUBS", 900)
    assert by_hubs.mean_response_s == pytest.approx(simulate(**case).mean_response_s, rel=0.005)


def test_moving_up_refills_the_busy_end_of_the_road():
    calls, layout = along_a_road([0, 12], [9, 1]), along_a_road([0, 12], [1, 2])
    case = {"metric": A_KM_A_MINUTE, "calls_per_hour": 1}
    fixed = simulate(calls, layout, **case)
    table = [along_a_road([0]), along_a_road([0], [2]), along_a_road([0, 12], [2, 1])]
    for policy in ({"move_up": True}, {"table": table}):
        assert simulate(calls, layout, **case, **policy).late_fraction < 0.8 * fixed.late_fraction


def test_an_idle_vehicle_fills_the_gap_only_for_enough_gain():
    # The first call takes the vehicle at km 0 for ten hours; the one at km 9 is a minute too far.
    calls = along_a_road([0, 0], time=MONDAY + np.array([0, 1800]))
    for move_gain, late in ((0.01, 0), (1, 0.5)):
        rules = ServiceRules(service_s=36_000, spread=0, move_gain=move_gain)
        result = simulate(calls, along_a_road([0, 9]), rules, metric=A_KM_A_MINUTE, move_up=True)
        assert result.late_fraction == late


def sample_from(history, days):
    sampler = Sampler(history, np.arange(len(history)), 5, steady=False)
    return sampler, sampler.draw(days * 86_400, ServiceRules(), np.random.default_rng(0))


def test_sampled_calls_keep_the_hours_of_their_zones():
    history = timed_calls(28, 200)
    history = history[history.time % 86_400 < 6 * 3600]
    hour = history.time % 86_400 // 3600
    _, calls = sample_from(history, 700)
    # A run starts at a random hour, so look at how the hours of one group of zones cluster.
    phase = np.exp(2j * np.pi * calls.time / 86_400)
    early, late = (phase[hour[calls.zone] == at].mean() for at in (0, 5))
    assert abs(early) > 0.9
    assert np.angle(late / early) == pytest.approx(2 * np.pi * 5 / 24, abs=0.02)
    assert len(calls.time) == pytest.approx(5 * 24 * 700, rel=0.01)


def test_peaks_that_are_mere_chance_are_not_copied():
    assert sample_from(timed_calls(21, 5), 1)[0].trust < 0.25


DATES = Points(np.full(20, 43.3), np.full(20, 21.9), time=MONDAY + np.arange(20) // 2 * 86_400)
REFUSALS = {
    "needs the time of each call.*`calls_per_hour`": {"calls": HERE},
    "dates only": {"calls": DATES},
    "no times to take their rate": {"calls": HERE, "days": 3},
    "there are no calls": {"calls": HERE[:0]},
    "whole number": {"layout": along_a_road([0], [1.5])},
    "1 to 500 vehicles, not 0": {"layout": along_a_road([0], [0])},
    "`calls_per_hour` must be more than 0": {"calls_per_hour": float("nan")},
    "the limit is 20,000,000": {"calls_per_hour": 1e9},
    "`hospitals`": {"rules": ServiceRules(transport=0.5)},
    "needs travel times": {"metric": Straight()},
    "the table stops at 1": {"layout": along_a_road([0], [2]), "table": [HERE]},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message):
    with pytest.raises(InputError, match=message):
        simulate(**{"calls": timed_calls(1, 5), "layout": HERE} | REFUSALS[message])
