"""The planner's queue: a binary heap of entries, each a cost above a cell's number."""

import micropython
from micropython import const

from microslam.buffers import ptr32
from microslam.navigation.layout import QUEUED

CELL_BITS = const(14)


@micropython.viper
def find(queue: ptr32, state: ptr32, cell: int) -> int:
    """A cell's place in the queue, or -1. To keep that for every cell would double the floor."""
    at = state[QUEUED] - 1
    while at >= 0 and queue[at] & ((1 << CELL_BITS) - 1) != cell:
        at -= 1
    return at


@micropython.viper
def push(queue: ptr32, state: ptr32, at: int, entry: int) -> int:
    """Add an entry at the end of the queue, or lower the cost of one that is in it."""
    if at == state[QUEUED]:
        state[QUEUED] = at + 1
    while at and queue[(at - 1) >> 1] > entry:
        queue[at] = queue[(at - 1) >> 1]
        at = (at - 1) >> 1
    queue[at] = entry
    return 0


@micropython.viper
def pop(queue: ptr32, state: ptr32) -> int:
    least = queue[0]
    size = state[QUEUED] - 1
    state[QUEUED] = size
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and queue[child + 1] < queue[child]:
            child += 1
        if queue[child] >= queue[size]:
            break
        queue[at] = queue[child]
        at = child
    queue[at] = queue[size]
    return least
