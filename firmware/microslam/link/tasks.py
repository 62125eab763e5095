"""The messages about driving by itself. A robot without motors does not load them."""

from microslam.link.messages import Message

# How a task is going, or how it ended. The link carries a word's number.
STATES = (
    "idle going exploring homing waiting backing searching"
    " arrived explored cancelled taken_over host_gone goal_blocked no_way stuck lost blind unable"
    " partly_explored wheel_fault trapped battery_low"
    " covering patrolling docking charging covered partly_covered patrolled docked not_docked"
    " unknown_place partly_patrolled no_dock"
)

# Board to host.

# When anything in it changes, and every second. `number` counts the tasks.
# Tail: the rest of the route, from its far end, as u16 x and y in centimetres plus 32768.
TASK = Message(11, "<HBfff", "number state x y speed_m_s")
# Tail: rows of float32 x, y, heading, length and width. The first `no_go` are the owner's. After
# them, older firmware sends where something unseen stopped the robot.
AREAS = Message(12, "<B", "no_go")
# Every second. Tail: u16 x and y in centimetres plus 32768. First come the hazards, which are kept
# with the map: `edges` that a cliff sensor found, then `bumps`. The rest is what the ranger shows.
OBSTACLES = Message(16, "<BB", "edges bumps")
# Tail: whole rows of the floor's cells, from row `first` on. The corner is in millimetres. The
# rows go round again whenever the floor has been drawn on.
FLOOR = Message(20, "<HHHiiH", "columns rows pitch_mm left_mm low_mm first")
# Tail: record `index` of `navigation.places`, if there are any. All go after each change.
PLACE = Message(21, "<BB", "index count")

# Host to board. A task ends when its sender falls silent, unless it is told to `carry_on`.

GO_TO = Message(38, "<Bff", "carry_on x y")
GO_TO_POSE = Message(48, "<Bfff", "carry_on x y heading")
EXPLORE = Message(39, "<B", "carry_on")
GO_HOME = Message(40, "<B", "carry_on")
GO_TO_PLACE = Message(52, "<B", "carry_on")  # Tail: its name.
# Tail: a room's name. With none, the rectangle; and if that has no length, all the floor.
COVER = Message(49, "<Bffffff", "carry_on lane_m x y heading length width")
PATROL = Message(50, "<Bf", "carry_on every_s")  # Tail: names, with a zero byte between them.
DOCK = Message(51, "<B", "carry_on")
SPEED = Message(42, "<f", "speed_m_s")
ADD_NO_GO = Message(43, "<fffff", "x y heading length width")
REMOVE_NO_GO = Message(44, "<B", "index")
PUT_PLACE = Message(47, "", "")  # Tail: a record, which replaces any of the same name.
REMOVE_PLACE = Message(70, "", "")  # Tail: its name.
RUB_OUT = Message(71, "<fffff", "x y heading length width")  # A notice answers it.

ORDERS = (
    GO_TO, GO_TO_POSE, GO_TO_PLACE, EXPLORE, GO_HOME, COVER, PATROL, DOCK,
    SPEED, ADD_NO_GO, REMOVE_NO_GO, PUT_PLACE, REMOVE_PLACE, RUB_OUT,
)  # fmt: skip
PROGRAMS = {COVER: "cover", PATROL: "patrol", DOCK: "dock"}  # modules of `programs`
