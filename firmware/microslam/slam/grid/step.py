"""The motion from one update to the next, as wheels and walls together tell it."""

from microslam.geometry import Pose, between
from microslam.slam.grid import covariance, tuning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.covariance import Covariance


class Step:
    """`wheels` and `walls` are the variances of the two, forward, left and in heading.

    `error_m` is the scale of the match's errors.
    `innovation` is how far the walls have corrected the wheels. A slip or a bump shows in that,
    and widens the step along that axis. `covariance` is what is left, in the map's frame.
    """

    def __init__(
        self,
        start: Pose,
        end: Pose,
        foretold: Pose,
        sigma: "tuple[float, float]",
        information: "Covariance",
        error_m: float,
    ) -> None:
        self.start, self.end = start, end
        self.motion = motion = between(start, end)
        self.innovation = x, y, turn = between(foretold, motion)
        metres, radians = sigma[0] * sigma[0], sigma[1] * sigma[1]
        self.wheels = metres + x * x, metres + y * y, radians + turn * turn
        floor = covariance.circle(error_m * tuning.SHARED, error_m * tuning.SHARED_RAD_PER_M)
        beam = covariance.circle(error_m * tuning.BEAM, error_m * tuning.BEAM_TURN)
        self.walls = [floor[at] + beam[at] / (information[at] + 1e-4) for at in (0, 1, 3)]
        # Where no wall can tell, even good wheels may have slipped.
        slip_m = tuning.SLIP * motion[0]
        prior = self.wheels[0] + y * y + slip_m * slip_m, self.wheels[2]
        self.covariance = covariance.add(
            covariance.of_match(information, beam, end[2], prior), floor
        )
