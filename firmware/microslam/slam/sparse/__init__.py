"""SLAM for robots with a few wide beams in place of a scanner."""
