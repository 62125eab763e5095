"""The frames of a grid filter, written by hand."""

import json
import struct

import numpy as np

from microslam.geometry import ORIGIN, between, compose
from microslam.link import frames, messages
from microslam.slam.grid.tuning import LOST_SCANS
from microslam_host.formats.recording import Recorder
from microslam_host.mapping import Run
from microslam_host.mapping.packets import parse
from microslam_host.simulator.robot import reference_settings
from microslam_host.simulator.world import room

COVARIANCE = (0.04, 0.0, 0.0025)
STEP = (0.05, 0.0, 0.0)
BEAMS = np.arange(180) / 180


class Board:
    """It drives straight ahead in the room. A sweep takes 0.1 s, and every fourth is an update."""

    def __init__(self):
        self.packets, self.truths, self.nodes = [], [], {0: ORIGIN}
        self.pose = self.truth = ORIGIN
        self.updates = self.node = self.piece = self.lost = 0
        self.offsets = np.random.default_rng(1).normal(0, (0.2, 0.05, 0.02), (12, 3))
        settings = reference_settings()
        settings["ranger"] |= {"x_mm": 0, "y_mm": 0, "yaw_deg": 0, "upside_down": False}
        self.send(messages.HELLO, tail=json.dumps(settings).encode())

    def send(self, message, *fields, tail=b""):
        head = struct.pack(frames.HEADER, frames.VERSION, message.kind, 0, len(self.packets))
        self.packets.append(parse(head + struct.pack(message.layout, *fields) + tail))

    def say(self, word):
        self.send(messages.NOTICE, 100 * len(self.truths), tail=word.encode())

    def sweep(self):
        self.pose, self.truth = compose(self.pose, STEP), compose(self.truth, STEP)
        number, (x_m, y_m, heading) = len(self.truths), self.truth
        self.truths.append(self.truth)
        ranges_m = room().cast((x_m, y_m), (x_m, y_m), heading + 2 * np.pi * BEAMS, 0.0)
        readings = np.array([BEAMS * 65536, 1000 * np.where(ranges_m < 12, ranges_m, 0)], "<u2")
        self.send(messages.SWEEP, number, 0, *ORIGIN, tail=readings.tobytes())
        counts, odometry = (
            (number, 100 * (number + 1), self.updates, 0, 0),
            (number * STEP[0], 0, 0),
        )
        self.send(messages.POSE, *counts, *self.pose, *odometry, 90, self.lost)

    def update(self):
        self.updates += 1
        number, trusted = self.updates, self.lost != messages.NO_POSE
        self.send(messages.ANCHOR, number, self.node, *self.nodes[self.node], trusted)
        self.send(messages.BELIEF, number, *self.pose, *COVARIANCE, number // 2, self.piece)
        columns = np.vstack([(self.pose + self.offsets).T, np.full(12, 1 / 12)]).astype("<f4")
        tail = columns.tobytes() + bytes(range(12)) + bytes(12)
        self.send(messages.UPDATE, number, len(self.truths) - 1, number % 12, 0, tail=tail)

    def drive(self, updates, node=None):
        """The first update may be at a new node."""
        for at in range(updates):
            for _ in range(4):
                self.sweep()
            if node is not None and not at:
                self.node, self.nodes[node] = node, self.pose
            self.update()
        return self

    def carry(self, truth, piece, node):
        """The wheels know nothing of it."""
        self.truth = truth
        for _ in range(LOST_SCANS):
            self.sweep()
        self.piece, self.node, self.nodes[node] = piece, node, self.pose
        self.update()
        self.lost = messages.UNJOINED
        self.say("lost")
        return self

    def join(self, nodes, piece=0, node=0):
        """Moves a run of nodes as the robot moves to the truth, and goes on at an old one."""
        self.sweep()
        for number in nodes:
            self.nodes[number] = compose(self.truth, between(self.pose, self.nodes[number]))
        self.pose, self.piece, self.node = self.truth, piece, node
        self.lost = messages.UNJOINED if piece else 0
        self.update()
        moved = np.array([self.nodes[number] for number in nodes], "<f4")
        self.send(messages.PLACES, nodes[0], tail=moved.tobytes())
        self.say("found")
        return self

    def lose(self, message, update):
        self.packets = [
            p for p in self.packets if p.message is not message or p["update"] != update
        ]
        return self

    def run(self):
        run = Run()
        for packet in self.packets:
            run.add(packet)
        return run

    def record(self, path):
        with Recorder(path) as recorder:
            for packet in self.packets:
                recorder.add(packet)
        return path


def carried():
    """Put down the other way round at 1.7 s, in update 5. The new piece has nodes 2 and 3."""
    board = Board().drive(2).drive(2, node=1)
    return board.carry((2.0, 1.0, np.pi), piece=1, node=2).drive(2).drive(2, node=3)
