"""Where things lie in the buffers that kernels share. A board gets the numbers, not this module."""

from micropython import const

# A point cloud's point is six words, in the robot's frame. All but the last are stored plus BIAS.
MAX_POINTS = const(288)
POINT_WORDS = const(6)
X = const(0)  # Q7 cells
Y = const(1)
NORMAL_X = const(2)  # Q7; the unit normal on the sensor's side
NORMAL_Y = const(3)
LEVER = const(4)  # Q7; how far a turn moves the point along its normal, per 32 cells
TRUST = const(5)  # 1 to 16, plus marks; 0 while the point has no normal yet

# Marks on a trust. A point on no straight line is a leg or clutter, and matches a wall that faces
# any way. One with no neighbour may be a stray, and is drawn only if it is seen twice; half of
# those face sideways, and so hold the heading too.
LOOSE = const(32)
SIDEWAYS = const(64)
LONE = const(128)

# `walls.locate` leaves four words for each point that it is given.
FOUND_WORDS = const(4)
GAP = const(0)  # Q8 cells along the normal from point to wall, plus BIAS; 0 for no wall
CELL_X = const(1)  # the wall's cell, or else the point's own; 0 off the map
CELL_Y = const(2)
CELLS = const(3)  # high byte: the wall's cell; low byte: the point's facing and sixteenth

# The matcher's state starts with the pose, as `walls` counts it.
PRIOR = const(3)  # the prior's pose
PULL = const(6)  # Q14; the prior's weight forward, left and in turn, in beams
STEP = const(9)  # the correction so far, in Q8 cells plus BIAS
SCORE = const(12)  # Q8 beams that lie on a wall
POSSIBLE = const(13)  # the score if they all did
WEAKEST = const(14)  # Q14; how many beams' worth fix the position in its weakest direction
FIRM = const(15)  # the score, with walls seen only once or twice counting less
LAYER = const(16)  # 0 or FAR
INFORMATION = const(
    17
)  # Q14 beams; how the walls fix the pose: xx, yy, xy plus INFORMATION_BIAS, and turn
FOUND = const(21)  # what SCORE would be if every wall that was found fitted exactly
STATE_LONGS = const(22)
INFORMATION_BIAS = const(1 << 28)

# A map's tree.
SIDE_CELLS = const(4096)  # A run starts in the middle.
FAR = const(4096)  # cells along x, from the near layer to the far one
TO_PAGE = const(4)  # levels below the root
TO_TILE = const(5)

# Block 1 holds the pool's own state.
FREE_HEAD = const(16)
FREE_COUNT = const(17)
BLOCKS = const(18)
STACK = const(19)
RESERVE_BLOCKS = const(120)  # about what one scan can add to one map
ROOM_BLOCKS = const(50)  # what it takes to draw a map anew

# How a tile's owner, a node of the pose graph, stands to the robot's node.
UNCONNECTED = const(0)
UNFAMILIAR = const(1)
FAMILIAR = const(2)

MAX_GHOSTS = const(24)  # Each is three words: x, y and the cell.
