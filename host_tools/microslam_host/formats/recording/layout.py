"""What the recorder and the reader agree on."""

import struct

VERSION = 3  # Version 2 is the same but has no BELIEF frames, and version 1 no ANCHOR or PLACES.
METADATA = "microslam.recording"  # the first record after the header; it holds the version
SETTINGS = "microslam.settings"  # metadata that repeats the first HELLO
LIBRARY = "microslam "  # The header names the writer so, and then its release.
LINK_CHANNEL = 1  # It is registered first.
LINK_TOPIC = "/microslam/link"
TEXT_TOPIC = "/rosout"
FRAME_TYPE = "microslam_msgs/msg/Frame"
FRAME_DEFINITION = """\
float64 log_stamp  # in a replay, the log's own stamp for a POSE; otherwise NaN
uint8[] frame  # header and message, without flags, escapes or CRC
"""
# That message in little-endian CDR, up to the frame's first byte.
FRAME_PREFIX = struct.Struct("<4sdI")
CDR_HEADER = b"\x00\x01\x00\x00"
