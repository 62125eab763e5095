"""The messages about a robot's body."""

from microslam.link.messages import Message

# At every change, and every second. Bit n of `bumper` or `cliff` is that table's pin n.
# `battery_mv` is 0 with no [battery].
SENSES = Message(15, "<IBBH", "time_ms bumper cliff battery_mv")
# With a [battery]: at every change, and every second.
CHARGING = Message(23, "<B", "charging")
# Tail: what the robot has learnt of its body, as the JSON that it keeps in body.json.
BODY = Message(17, "", "")
