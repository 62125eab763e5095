"""One turn of a ranger, as it was measured."""

from microslam.buffers import words


class Sweep:
    """Raw readings in the order they were taken, evenly spread over `duration_ms`.

    Angles are in binary radians (65536 to the turn), counter-clockwise from the sensor's own
    zero as seen from above its cap. A reading with no return keeps its place, with range 0,
    because its index is its time. The mount is applied later, by the scan builder.
    """

    def __init__(self, capacity: int) -> None:
        self.angles = words(capacity)
        self.ranges_mm = words(capacity)
        self.count = 0
        self.end_ms = 0  # `ticks_ms` at the last reading
        self.duration_ms = 0
