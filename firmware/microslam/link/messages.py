"""Every message of the link: fixed fields, little-endian, then an optional tail of bytes."""

from struct import calcsize

# A HELLO's `board.revision` says which orders the board knows. Older firmware gives none.
REVISION = 1


class Message:
    """`layout` is the fields' format for `struct`. With its "<", a board builds no second one."""

    def __init__(self, kind: int, layout: str, fields: str) -> None:
        self.kind = kind
        self.layout = layout if layout[:1] == "<" else "<" + layout
        self.fields = fields
        self.size = calcsize(self.layout)


# Board to host. Times count milliseconds from the start of the run.

# Tail: the robot's settings as JSON.
HELLO = Message(1, "", "")
# One for every sweep. The pose is tracked on from the best particle of update `update`
# (0: none yet). `left` and `right` are the raw counters; `fit` is in percent. `lost` is 0, or:
NO_POSE = 1  # The robot has yet to find itself in its saved map.
UNJOINED = 2  # The pose is in a piece of map that has yet to be joined to the rest.
POSE = Message(
    2,
    "<IIIIIffffffBB",
    "sweep time_ms update left right x y heading odometry_x odometry_y odometry_heading fit lost",
)
# Tail: `Sweep.angles`, then `Sweep.ranges_mm`. Sent before its POSE, when the link has room.
SWEEP = Message(3, "<IHfff", "sweep duration_ms skew_x skew_y skew_heading")
# Tail, one array after the other: float32 x, y, heading and weight; then a byte of parent and a
# byte of region for each particle. Follows the POSE of its sweep.
UPDATE = Message(4, "<IIBI", "update sweep best update_us")
# Tail: one page of the best particle's map. Pages from `gap` up to, but not, `page` are empty.
PAGE = Message(5, "<HHH", "cell_mm gap page")
HEALTH = Message(
    6,
    "<IIIIIIIIIIB",
    "time_ms track_us heap_free map_bytes map_bytes_peak map_capacity"
    " ranger_bytes dropped_bytes dropped_sweeps dropped_frames busy_percent",
)
# Tail: a word that names the trouble, then perhaps a space and details.
NOTICE = Message(7, "<I", "time_ms")
# Tail: rows of float32 identity, x, y and covariance xx, xy, yy, from row `first` of `total`.
LANDMARKS = Message(8, "<HH", "first total")
# Comes before its UPDATE: the robot's node, `place`, and that node's pose at the time. When a loop
# moves the node, the update moves with it. A scan that is not `trusted` is not for drawing.
ANCHOR = Message(9, "<IBfffB", "update place x y turn trusted")
# Tail: rows of float32 x, y and turn, from node `first` on. Sent once a loop has moved them.
PLACES = Message(10, "<B", "first")

# Comes before its UPDATE: the filter's estimate, the covariance of its position, and how often it
# has resampled. `piece` is 0 in the first piece of map and all that have been joined to it. It
# rises when a piece is begun, and falls to the number of the one that the robot's piece joins.
BELIEF = Message(14, "<IffffffIB", "update x y heading xx xy yy resamples piece")

# Tail: a name and a value that the owner's code has reported, as a JSON list.
REPORT = Message(18, "<I", "time_ms")

# `tasks` has kinds 11, 12, 16 and 20, `body` has 15 and 17, `maps` has 19 and 46,
# and `gyro` has 13 and 69.

# Host to board.

DRIVE = Message(32, "<ff", "speed_m_s turn_rad_s")
DRIVE_GUARDED = Message(45, "<ff", "speed_m_s turn_rad_s")  # no faster than can stop in sight
RESEND = Message(33, "", "")  # asks for HELLO and the whole map again
NEW_MAP = Message(34, "", "")
SAVE = Message(35, "", "")
PRESENT = Message(
    36, "", ""
)  # at least every second; a board that hears nothing checkpoints its map
NEAR = Message(37, "<ff", "x y")  # The robot is within a metre or so of this spot of its map.
CANCEL = Message(41, "", "")  # stops the motors and any task; `tasks` has kinds 38 to 44
MAPS_KIND = 46  # of `maps.REQUEST`, which is loaded only when one comes

# Host to a board that replays a log: odometry of either kind, then what was sensed there.

PLAY_TICKS = Message(64, "<III", "time_ms left right")
PLAY_MOTION = Message(65, "<Ifff", "time_ms forward left turn")
PLAY_SWEEP = Message(66, "<H", "duration_ms")  # tail as SWEEP
PLAY_SIGHTINGS = Message(67, "", "")  # tail: rows of float32 identity, range_m, bearing_rad
PLAY_END = Message(68, "", "")


def starts_task(kind: int) -> bool:
    return 38 <= kind <= 40 or 48 <= kind < 64
