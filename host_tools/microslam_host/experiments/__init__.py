"""The three papers' experiments, run on the firmware's own filters."""
