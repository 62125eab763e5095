"""Brings a gyro to the mapper, the same whether it is the robot's own or a log's."""

from struct import unpack_from

from microslam.geometry import Pose
from microslam.link.gyro import GYRO, PLAY_GYRO
from microslam.sensing.heading import Heading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.mapper import Mapper
    from microslam.settings import GyroSettings, WheelSettings


class Turning:
    def __init__(self, gyro: "GyroSettings", wheels: "WheelSettings", mapper: "Mapper") -> None:
        self.reading = (0, 0)  # the gyro's counters at the end of the coming sweep
        self._heading = Heading(gyro["scale"], wheels.get("counted", True))
        self._mapper = mapper

    def play(self, kind: int, body: memoryview) -> None:
        if kind == PLAY_GYRO.kind:
            self.reading = unpack_from(PLAY_GYRO.layout, body)

    def correct(self, time_ms: int, motion: Pose) -> Pose:
        """The wheels' motion up to the coming sweep, with the gyro's turn."""
        heading, mapper = self._heading, self._mapper
        slam, was_used = mapper.filter, heading.used
        motion = heading.correct(motion, time_ms - mapper.time_ms, self.reading, slam.pose)
        if slam.name == "sparse":
            slam.compass.rely_on(heading.used)
        elif slam.name == "grid" and heading.used != was_used:
            slam.tracker.model.calibration.forget_turns()
        mapper.greet()
        mapper.outbox.send(GYRO, (time_ms,) + self.reading + (int(heading.used),))
        if heading.trouble:
            mapper.publisher.notice(time_ms, heading.trouble)
        return motion
