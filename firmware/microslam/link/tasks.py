"""The messages about driving by itself. A robot without motors does not load them."""

from microslam.link.messages import Message

# How a task is going, and from "arrived" on, how it ended. The link carries a word's number.
STATES = (
    "idle going exploring homing waiting backing searching"
    " arrived explored cancelled taken_over host_gone goal_blocked no_way stuck lost blind unable"
    " partly_explored wheel_fault trapped battery_low"
)

# Board to host.

# When anything in it changes, and every second. `number` counts the tasks.
# Tail: the rest of the route, from its far end, as u16 x and y in centimetres plus 32768.
TASK = Message(11, "HBfff", "number state x y speed_m_s")
# Tail: rows of float32 x, y, heading, length and width. The first `no_go` are the owner's. After
# them, older firmware sends where something unseen stopped the robot.
AREAS = Message(12, "B", "no_go")
# Every second. Tail: u16 x and y in centimetres plus 32768. First come the hazards, which are kept
# with the map: `edges` that a cliff sensor found, then `bumps`. The rest is what the ranger shows.
OBSTACLES = Message(16, "BB", "edges bumps")
# Tail: whole rows of the floor's cells, from row `first` on. The corner is in millimetres. The
# rows go round again whenever the floor has been drawn on.
FLOOR = Message(20, "HHHiiH", "columns rows pitch_mm left_mm low_mm first")

# Host to board. A task ends when its sender falls silent, unless it is told to `carry_on`.

GO_TO = Message(38, "Bff", "carry_on x y")
GO_TO_POSE = Message(48, "Bfff", "carry_on x y heading")
EXPLORE = Message(39, "B", "carry_on")
GO_HOME = Message(40, "B", "carry_on")
SPEED = Message(42, "f", "speed_m_s")
ADD_NO_GO = Message(43, "fffff", "x y heading length width")
REMOVE_NO_GO = Message(44, "B", "index")
