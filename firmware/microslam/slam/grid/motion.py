"""The motion model: a mixture of what may have happened between two scans, given the wheels.

A component is a cost, a motion, and how far from it the robot may be in metres and in radians.
Costs are in the units of a fit: one that costs 0.1 must lay a tenth more of the beams on walls.
"""

from microslam.geometry import ORIGIN, Pose, apart, length
from microslam.slam.grid import tuning
from microslam.slam.grid.calibration import Calibration

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Component: TypeAlias = tuple[float, Pose, float, float]


class MotionModel:
    """Call `predict` for each scan, and then `observe` with the motion that it showed."""

    def __init__(self) -> None:
        self.calibration = Calibration()
        self.moved = ORIGIN
        self.unaided = True  # The wheels report no travel, although the robot may be moving.
        self.unaided_m = 0.0  # how far it has been seen to go like that
        self.likeliest: Component = (0.0, ORIGIN, 1.0, 1.0)

    def predict(self, odometry: Pose) -> bool:
        """Find the `likeliest` component. True if it is so abrupt that others are likely too."""
        wheels, last = self.calibration.delay(odometry), self.moved
        self.unaided = self.unaided and not (odometry[0] or odometry[1])
        if self.unaided:
            _, _, sigma_m, sigma_rad = self._coasting()
            if turn := wheels[2]:  # by a gyro
                last, sigma_rad = (last[0], last[1], turn), 0.02 + 0.1 * abs(turn)
            self.likeliest = 0.0, last, sigma_m, sigma_rad
            return False
        guess = self.calibration.correct(wheels)
        self.likeliest = (0.0, guess) + self.calibration.uncertainty(guess)
        change = apart(last, guess)
        return change > tuning.ABRUPT_M and change > tuning.ABRUPT_M + 0.6 * length(last)

    def others(self) -> "list[Component]":
        """The wheels stalled or jumped; or one-channel encoders reported reversing as forward."""
        _, (x, y, turn), sigma_m, sigma_rad = self.likeliest
        if self.unaided:
            return []
        backwards = tuning.SLIPPED + abs(x) / 2, (-x, -y, turn), sigma_m, sigma_rad
        return [self._coasting(), backwards] if abs(x) > tuning.STILL_M else [self._coasting()]

    def cost(self, moved: Pose) -> float:
        """That of the cheapest way to explain a motion. A shove explains any."""
        cost = _cost(self.likeliest, moved)
        if cost > tuning.SLIPPED:
            off_m = apart(moved, self.likeliest[1])
            shoved = tuning.SHOVED + tuning.COST_PER_M2 * off_m * off_m
            other = min([shoved] + [_cost(component, moved) for component in self.others()])
            cost = min(cost, other + min(tuning.MOST_COST, tuning.COST_PER_M * off_m))
        return cost

    def observe(self, moved: Pose) -> None:
        guess, self.moved = self.likeliest[1], moved
        if self.unaided:
            self.unaided_m += moved[0]
        elif guess == ORIGIN:
            self.unaided = length(moved) > 4 * tuning.STILL_M
        else:
            self.calibration.learn_lag(moved[2] - guess[2])
            if _cost(self.likeliest, moved) < tuning.ORDINARY:
                self.calibration.learn(guess, moved)

    def _coasting(self) -> "Component":
        """The robot goes on as before."""
        last = self.moved
        return tuning.SLIPPED, last, 0.04 + 0.3 * abs(last[0]), 0.08 + 0.3 * abs(last[2])


def _cost(component: "Component", moved: Pose) -> float:
    cost, (x, y, turn), sigma_m, sigma_rad = component
    x, y, turn = (moved[0] - x) / sigma_m, (moved[1] - y) / sigma_m, (moved[2] - turn) / sigma_rad
    return cost + tuning.SURPRISE * (x * x + y * y + turn * turn)
