import numpy as np
import pytest

from relocator import InputError
from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog, Responses
from relocator.history.calls import ASSUMED_BUSY_S, NoDemandError, reported_calls
from relocator.history.demand import find_demand
from relocator.history.periods import CallFilter, parse_priority_weights
from tests.relocator.history.drives import START, at

HOUR = 3600


def log_of(priorities, *responses):
    """A call each hour, a kilometre apart. A response is its call, and minutes after that."""
    count = len(priorities)
    lat, lon = np.array([at(1000 * number) for number in range(count)]).T
    received = START + HOUR * np.arange(count, dtype=float)
    blank = np.full(count, "", object)
    calls = Calls(blank, received, lat, lon, np.array(list(priorities), object), blank)
    call = np.array([number for number, _ in responses], np.intp)
    times = {
        name: received[call] + [60.0 * minutes.get(name, np.nan) for _, minutes in responses]
        for name in RESPONSE_TIMES
    }
    return DispatchLog(calls, Responses(call, blank[call], blank[call], **times))


def weighed(*texts):
    return CallFilter(priority_weights=parse_priority_weights(texts))


def test_calls_weigh_what_their_priority_does_and_else_one():
    demand = find_demand(reported_calls(log_of("ABC")), weighed("a=5, B=0"))
    assert demand.source == "calls"
    assert demand.calls.weight.tolist() == [5, 0, 1]
    assert demand.points.weight.tolist() == [5, 1]
    assert demand.busy_s == 3 * ASSUMED_BUSY_S


def test_each_vehicle_sent_is_busy_and_an_untimed_one_for_the_mean_of_the_others():
    log = log_of(
        "AAA",
        (0, {"dispatched": 1, "on_scene": 10, "left_scene": 25, "at_hospital": 35, "clear": 61}),
        (0, {"dispatched": 2, "on_scene": 15, "clear": 32}),
        (1, {"dispatched": 1}),
    )
    demand = find_demand(reported_calls(log))
    assert demand.busy_s == 60 * (60 + 30 + 45)
    assert demand.on_scene_s.tolist() == [22 * 60] * 3


@pytest.mark.parametrize(("weights", "cause"), [("1=2", "they have A, B"), ("A=0,B=0", "nothing")])
def test_weights_that_leave_nothing_to_plan_for_say_why(weights, cause):
    with pytest.raises(NoDemandError, match=cause):
        find_demand(reported_calls(log_of("AB")), weighed(weights))


@pytest.mark.parametrize("text", ["", "5", "=5", "A=", "A=many", "A=nan", "A=-1", "A=1e308"])
def test_a_bad_weight_is_refused(text):
    with pytest.raises(InputError, match="weight"):
        weighed(text)
