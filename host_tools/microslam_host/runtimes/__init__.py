"""Places where the firmware can replay a log."""
