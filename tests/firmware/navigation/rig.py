"""Tasks for the whole firmware, with a Pico's memory."""

import math

import numpy as np

from microslam_host.settings import memory
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import World, box


def parked(world, *, hosted=False, storage=None, seed=1, flaws=None, **tables):
    settings = reference_settings(**tables)
    memory.impose(settings, settings["ranger"]["beams"], "test")
    robot = VirtualRobot(settings, world, seed=seed, flaws=flaws, pilot=lambda *_: (0.0, 0.0))
    return Trip(VirtualBoard(robot, storage=storage), hosted=hosted)


def carry_out(trip, *orders, seconds=200):
    """Each order is a method of `Robot` and its arguments. Returns how each task ended."""
    waiting, ends, board = list(orders), [], trip.board

    def attend():
        if not trip.firmware.busy:
            if len(waiting) < len(orders):
                ends.append(trip.firmware.state)
            if not waiting:
                return board.power_off()
            name, *arguments = waiting.pop(0)
            getattr(trip.firmware, name)(*arguments)
        board.at(board.time_s + 0.2, attend)

    board.at(board.time_s + 1, attend)
    trip.drive(seconds)
    return ends


def off_m(trip, x_m, y_m):
    return math.dist(trip.robot.body.pose[:2], (x_m, y_m))


def seen_share(trip, left, low, right, high):
    xs, ys = np.arange(left, right, 0.1), np.arange(low, high, 0.1)
    return np.mean([trip.firmware.is_free(float(x), float(y)) for x in xs for y in ys])


def two_rooms(*doors, **extras):
    """5 x 4 m, split at x = 1.5 by a wall whose doors are each a least and a greatest y."""
    edges = [-2, *(y for door in doors for y in door), 2]
    walls = box(-1, -2, 4, 2) + box(-1, 1.4, -0.3, 2) + box(3.5, -2, 4, -1.2)
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        walls += box(1.5, low, 1.6, high)
    return World(walls, **extras)
