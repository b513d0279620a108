"""The calls that wait for a vehicle: a linked list for each priority, oldest first."""

from typing import NamedTuple

import numpy as np

from relocator.base.compiling import inlined
from relocator.base.geo import Ints
from relocator.simulation.fleet import NO_CALL


class Queue(NamedTuple):
    first: Ints  # for each priority
    last: Ints
    behind: Ints  # for each call that waits, the next


def new_queue(calls: int, priorities: int) -> Queue:
    first, last = np.full((2, priorities), NO_CALL)
    return Queue(first, last, np.empty(calls, np.int64))


@inlined
def enqueue(queue: Queue, call: int, priority: int) -> None:
    """A call that lost its vehicle to a more urgent one gets its old place back."""
    first, last, behind = queue
    if first[priority] == NO_CALL or call < first[priority]:
        behind[call], first[priority] = first[priority], call
    else:
        before = last[priority] if call > last[priority] else first[priority]
        while behind[before] != NO_CALL and behind[before] < call:
            before = behind[before]
        behind[call], behind[before] = behind[before], call
    if behind[call] == NO_CALL:
        last[priority] = call


@inlined
def take_next(queue: Queue, priorities: int) -> int:
    """The most urgent call among the priorities whose bits are set, or NO_CALL."""
    for priority in range(len(queue.first)):
        call = int(queue.first[priority])
        if call != NO_CALL and priorities >> priority & 1:
            queue.first[priority] = queue.behind[call]
            return call
    return NO_CALL
