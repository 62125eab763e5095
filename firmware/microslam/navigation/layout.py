"""Where things lie in the buffers that the kernels share. Lengths are in millimetres."""

from micropython import const

ZERO = const(1 << 20)  # added to a coordinate in the map's frame, to keep it positive

# A cell of the floor is a byte. The low four bits say which of its quarters have been seen.
SEEN = const(15)
TRODDEN = const(16)  # The robot has been there, whatever walls the map has since gained.
BARRED = const(32)  # Routes avoid it, for the rest of this task.
VISITED = const(64)  # The robot once came to look, and its scan showed no way in.

# The state. It starts with the floor's shape, and the shape before it last changed.
COLUMNS = const(0)
ROWS = const(1)
PITCH = const(2)  # a cell's side, which is a multiple of 8
LEFT = const(3)
LOW = const(4)
BEFORE = const(5)
ROOT = const(10)  # of the map that has the walls
CELL_MM = const(11)  # of that map
RADIUS = const(12)
ROBOT_X = const(13)
ROBOT_Y = const(14)
HEADING = const(15)  # in binary radians
NEAR_COUNT = const(16)
SURE_COUNT = const(17)  # of the points last gathered, those that are not the map's
GOAL_X = const(18)
GOAL_Y = const(19)
QUEUED = const(20)
TARGET = const(21)  # the best cell so far to head for, plus 1
TARGET_COST = const(22)
GOAL_CELL = const(23)  # the cell from which the goal is in reach, plus 1
WAYPOINT = const(24)  # the one of the route that is being steered for
RUN = const(25)  # how far the robot can go on
BOUNDS = const(26)  # of a scan's points: least x, greatest x, least y, greatest y
AREA_COUNT = const(30)
HAZARD_COUNT = const(31)
UNSEEN_COUNT = const(32)  # the cells of unseen floor that a survey has reached
FIRM_COUNT = const(33)  # as SURE_COUNT, with the walls that the map is sure of
TRUE_WALLS = const(34)  # how often the scan has barred its own track, since it last saw new floor
AREAS = const(35)

# An area is a rectangle: its middle, half its length and width, and a Q10 unit vector plus BIAS.
AREA_LONGS = const(6)
MOST_NO_GO = const(8)

# A hazard is a point: x, whose lowest bit is 1 for an edge, and y.
HAZARDS = const(AREAS + AREA_LONGS * MOST_NO_GO)
MOST_HAZARDS = const(64)
STATE_LONGS = const(HAZARDS + 2 * MOST_HAZARDS)

# Obstacles are points: x and y along the map's axes, from some spot, plus BIAS.
MOST_NEAR = const(128)
MOST_POINTS = const(256)

# What `gather` lists, beside the no-go areas.
WALLS = const(1)  # of the map
PASSING = const(2)  # what the scan shows
FELT = const(4)  # the hazards

MARGIN = const(22)  # The robot never steers closer than this to anything,
COMFORT = const(100)  # and keeps this far where it can.
