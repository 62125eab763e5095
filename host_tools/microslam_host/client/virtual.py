"""A simulated robot, whose board runs only while its script waits for it."""

import math
import threading
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from microslam.geometry import ORIGIN, Pose, compose
from microslam.link import messages
from microslam.link.messages import Message
from microslam.settings import Settings
from microslam_host.client.robot import Robot
from microslam_host.client.session import RobotError, Session
from microslam_host.link.connection import Connection, Event
from microslam_host.link.logger import Logger
from microslam_host.mapping.packets import encode
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.flaws import named_flaws
from microslam_host.simulator.owner import owner_main
from microslam_host.simulator.world import World
from microslam_host.viewer.simulation import Build, parked_board, robot_settings

_TURN_S = 0.04  # of the board's time; under half a sweep
_PRESENT_S = 1.0

_Path = str | PathLike[str]


def simulate(
    world: _Path | World | None = None,
    robot: _Path | None = None,
    *,
    storage: _Path | None = None,
    start: Pose = ORIGIN,
    seed: int = 1,
    flaws: str | list[str] | None = None,
    physics: bool = False,
    main: _Path | None = None,
    record: _Path | None = None,
) -> "SimulatedRobot":
    """The real firmware in a Nav2 map, or else in the demo's flat, as fast as it can go.

    `robot` is a robot file, and `main` the board's main.py. `storage` is a folder for the board's
    flash. `start` is in the world's frame. `flaws` are as for `--flaws`. A seed repeats its run.
    """
    x_m, y_m, heading_rad = map(float, start)
    build = Build(
        None if robot is None else robot_settings(Path(robot)),
        None
        if flaws is None
        else named_flaws(flaws if isinstance(flaws, str) else ",".join(flaws)),
        physics,
        (x_m, y_m, heading_rad),
        None if storage is None else Path(storage),
    )
    board = parked_board(Path(world) if isinstance(world, str | PathLike) else world, seed, build)
    cable = _Cable(board, owner_main(Path(main)) if main else None)
    logger = Logger(cable, None if record is None else Path(record))
    return SimulatedRobot(_Lockstep(logger, board), board, board.robot.world.start)


class SimulatedRobot(Robot):
    def __init__(self, session: Session, board: VirtualBoard, start: Pose) -> None:
        self._board, self._origin = board, start
        super().__init__(session)

    @property
    def true_pose(self) -> Pose:
        """Where the robot really is, in the world's frame."""
        x_m, y_m, heading_rad = map(float, compose(self._origin, self._board.robot.body.pose))
        return x_m, y_m, heading_rad


class _Lockstep(Session):
    def __init__(self, logger: Logger, board: VirtualBoard) -> None:
        self._board = board
        super().__init__(logger)

    @property
    def time_s(self) -> float:
        return self._board.time_s

    def start(self) -> None:
        """It needs no thread of its own."""

    def tick(self) -> None:
        self.take(self.logger.poll())


class _Cable(Connection):
    """The board has a thread, for its stack's sake. It and the caller of `poll` take turns."""

    def __init__(self, board: VirtualBoard, main: Callable[[Settings], None] | None) -> None:
        self._board, self._main, self._output = board, main, bytearray()
        self._boards_turn, self._hosts_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._until_s = self._present_s = 0.0
        self._ended: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)
        board.usb.deliver, board.on_sleep = self._output.extend, self._give_way
        super().__init__("the virtual robot")

    @property
    def connected(self) -> bool:
        return not self._ended

    def poll(self) -> list[Event]:
        if self._board.time_s >= self._present_s:
            self._present_s = self._board.time_s + _PRESENT_S
            self.send(messages.PRESENT)
        if self._ended:
            raise RobotError(f"{self.port}: {self._ended}") from self._ended
        self._until_s = self._board.time_s + _TURN_S
        self._boards_turn.release()
        self._hosts_turn.acquire()
        data, self._output[:] = bytes(self._output), b""
        self._receive(data)
        events, self._events = self._events, []
        return events

    def send(self, message: Message, *fields: float, tail: bytes = b"") -> bool:
        self._board.usb.send(encode(message, *fields, tail=tail))
        return True

    def close(self) -> None:
        self._until_s = math.inf
        self._board.power_off()
        self._boards_turn.release()
        self._thread.join()

    def _open(self) -> None:
        self.relay.takes_orders = True
        self._thread.start()

    def _run(self) -> None:
        self._boards_turn.acquire()
        try:
            self._board.run(math.inf, *([self._main] if self._main else []))
            self._ended = RobotError("its program has ended")
        except BaseException as error:
            self._ended = error
        self._hosts_turn.release()

    def _give_way(self) -> None:
        if self._board.time_s >= self._until_s:
            self._hosts_turn.release()
            self._boards_turn.acquire()
