"""What the virtual robot does in `microslam demo`: a tour, a task, or an owner's main.py."""

import argparse
import math
import os
import sys

import numpy as np

from microslam.app.checkpoints import NAME, choice, number_of
from microslam.geometry import between
from microslam.link import messages, tasks
from microslam.settings import Settings
from microslam_host.errors import MainError, UserError
from microslam_host.formats import saved_map
from microslam_host.mapping import Run
from microslam_host.mapping.packets import encode
from microslam_host.simulator.owner import owner_main
from microslam_host.viewer.simulation import Build, parked_board, touring_board

_TOUR_S = 61
_LONGEST_TOUR_S = 180  # Another robot may be too wide for the route.
_WATCHING_SPEED = 2.0
_TASK_SPEED = 4.0
_ORDER_S = 1.0
_SETTLE_S = 1.0
# A task's simulated time: at least, for each square metre that the walls span, and at most.
_LEAST_S, _S_PER_M2, _MOST_S = 600, 15, 4 * 3600


class Tour:
    """The robot is driven round the flat."""

    opening = "A virtual robot is mapping a flat of 8 x 6 m."
    layout = "{percentage:3.0f}% {bar} {elapsed}"
    expected_s: float = _TOUR_S
    limit_s: float | None = None
    base: saved_map.SavedMap | None = None  # the map that it starts in

    def __init__(self, options: argparse.Namespace) -> None:
        self.board = touring_board(options.seed, Build.of(options))
        self.board.at(options.seconds or _LONGEST_TOUR_S, self.board.power_off)

    def speed(self, left_s: float) -> float:
        return max(_WATCHING_SPEED, _TOUR_S / left_s)

    def follow(self, run: Run) -> None:
        """The board stops by itself at the end of the route."""

    def outcome(self, run: Run) -> dict[str, object]:
        return {}


class _Parked(Tour):
    """The firmware drives, within its board's memory."""

    layout = "{n} s of the robot's time, in {elapsed}"
    s_per_m2 = _S_PER_M2

    def __init__(self, options: argparse.Namespace) -> None:
        self._build = build = Build.of(options)
        self.board = board = parked_board(options.world, options.seed, build)
        self._home = options.world or "a flat of 8 x 6 m"
        span_m2 = np.ptp(np.reshape(board.robot.world.walls, (-1, 2)), axis=0).prod()
        usual_s = min(_MOST_S, _LEAST_S + round(self.s_per_m2 * span_m2))
        self.limit_s = self.expected_s = options.seconds or usual_s
        slam = board.settings["slam"]
        name, mode = choice(f"{build.storage}/", slam) if build.storage else ("", slam["mode"])
        if build.storage and name:
            self.base = saved_map.load(build.storage / name)
        elif build.storage and mode != "map":
            number = slam["map"] or max(map(number_of, os.listdir(build.storage)), default=0)
            if number or slam["mode"] == "localise":
                self.base = saved_map.load(build.storage / (NAME % (number or 1)))
        elif slam["mode"] == "localise":
            raise UserError(f'{options.robot}: slam.mode is "localise"; add --storage with a map')

    def speed(self, left_s: float) -> float:
        return _TASK_SPEED

    def _outcome(self, succeeded: bool, state: str, reason: str) -> dict[str, object]:
        body = self.board.robot.body
        return {
            "succeeded": succeeded and not body.fell,
            "state": state,
            "reason": f"The robot fell down the stairs. It said: {reason}" if body.fell else reason,
            "touches": body.touches,
            "unseen_touches": body.unseen_touches,
        }


class Task(_Parked):
    """The robot gets one order over the link, and drives by itself."""

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__(options)
        board = self.board
        if not board.settings["board"].get("floor_cells"):
            raise UserError(
                f"{options.robot}: this robot cannot drive by itself, for want of [motors] or of "
                "memory; give --robot alone, to have it driven round the flat"
            )
        self._goal, doing = (0.0, 0.0), "exploring"
        if options.go_to:
            x_m, y_m = options.go_to
            self._goal = (
                (x_m, y_m)
                if self.base
                else between(self.board.robot.world.start, (x_m, y_m, 0.0))[:2]
            )
            doing = f"going to ({x_m:g}, {y_m:g}) in"
        self.opening = f"A virtual robot is {doing} {self._home}."
        self._off_s = math.inf
        # It is told to carry on, because the host's signs of life do not keep up with virtual time.
        kind, goal = (tasks.GO_TO, self._goal) if options.go_to else (tasks.EXPLORE, ())
        board.at(_ORDER_S, lambda: board.usb.send(encode(kind, True, *goal)))

    def follow(self, run: Run) -> None:
        if run.task and run.task.ended and self._off_s == math.inf:
            if self._build.storage and self.board.settings["slam"]["mode"] != "localise":
                self.board.usb.send(encode(messages.SAVE))
            self._off_s = self.board.time_s + _SETTLE_S
        if self.board.time_s >= self._off_s:
            self.board.power_off()

    def outcome(self, run: Run) -> dict[str, object]:
        task = run.task if run.task and run.task.ended else None
        overdue = f"The task had not ended after {self.limit_s:g} s of the robot's time."
        reason = task.sentence if task else overdue
        if task and task.state == "partly_explored":
            left = [notice.sentence for notice in run.notices if notice.word == "floor_left"]
            reason = " ".join([reason, *left[-1:]])
        off_m = round(math.dist(self.board.robot.body.pose[:2], self._goal), 3)
        state = task.state if task else "unfinished"
        outcome = self._outcome(bool(task and task.succeeded), state, reason)
        return outcome | {"goal_error_m": None if resumed(run) else off_m}


class Cover(Task):
    """It explores, and then covers whatever floor it has seen."""

    s_per_m2 = 90

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__(options)
        self.opening = f"A virtual robot is exploring and then covering {self._home}."
        self._explored = 0  # that task's number

    def follow(self, run: Run) -> None:
        if run.task and not self._explored and run.task.state.endswith("explored"):
            self._explored = run.task.number
            self.board.usb.send(encode(tasks.COVER, True, *[0] * 6))
        if not (run.task and run.task.number == self._explored and self._explored):
            super().follow(run)

    def outcome(self, run: Run) -> dict[str, object]:
        """Having explored is no success."""
        covered = bool(run.task and run.task.state == "covered")
        outcome = super().outcome(run) | {"goal_error_m": None}
        return outcome | {"succeeded": outcome["succeeded"] and covered}


class Program(_Parked):
    """The owner's main.py gives the orders. To be still running at the time limit is no failure."""

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__(options)
        self._main = owner_main(options.main, sys.stderr if options.json else None)
        self.board.main = self._run
        self.opening = f"A virtual robot is running {options.main} in {self._home}."
        self._state = "time_limit"
        self._reason = f"{options.main} was stopped after {self.limit_s:g} s of the robot's time."
        self._path = options.main

    def _run(self, settings: Settings) -> None:
        try:
            self._main(settings)
        except MainError as error:
            print(error, file=sys.stderr)
            self._state = "crashed"
            self._reason = f"{self._path} failed: {str(error).splitlines()[-1]}."
        else:
            self._state, self._reason = "ended", f"{self._path} has ended."

    def outcome(self, run: Run) -> dict[str, object]:
        return self._outcome(self._state != "crashed", self._state, self._reason)


def chosen(options: argparse.Namespace) -> Tour:
    if options.main:
        return Program(options)
    if options.cover:
        return Cover(options)
    tasked = options.world or options.start or options.explore or options.go_to or options.storage
    return (Task if tasked else Tour)(options)


def resumed(run: Run) -> bool:
    """Whether it began in a saved map, whose frame the simulator does not know."""
    return len(run.path()) < len(run.odometry())
