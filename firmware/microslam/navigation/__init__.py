"""Driving by itself: the `floor` that has been seen, a `planner`, a `follower`, and an `task`."""
