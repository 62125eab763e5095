"""The messages of a robot that has a gyro. `Heading` says what the two counters mean."""

from microslam.link.messages import Message

# Before the POSE of the same time. `used` is 0 while the wheels give the turns.
GYRO = Message(13, "<IIIB", "time_ms angle heard_ms used")
PLAY_GYRO = Message(69, "<II", "angle heard_ms")  # before its odometry
