"""The loop: sense, track, update, send."""
