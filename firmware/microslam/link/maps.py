"""The messages by which a host looks after the maps on a board."""

from micropython import const

from microslam.link.messages import MAPS_KIND, Message

# Tail: a map's name, a zero byte, and data. Each request has one reply with its `ticket`, and a
# request that is repeated is answered again and not carried out again.
REQUEST = Message(MAPS_KIND, "<HBI", "ticket action number")
# Tail: a name; or, if it `failed`, the cause.
REPLY = Message(19, "<HBI", "ticket failed number")

LIST = const(0)  # The reply has the name and the size of map `number`; past the last, no name.
IN_USE = const(1)  # The reply names the map that the robot is in, with 1 if it only localises.
USE = const(2)  # Only to localise in, if `number` is 1. With no name, begin a new map.
WRITE = const(3)  # the data, `number` bytes into an upload
KEEP = const(4)  # the upload under the name, if it is a whole map
RENAME = const(5)  # to the data
REMOVE = const(6)

MOST_NAME_BYTES = const(48)
MOST_DATA_BYTES = const(104)
