"""Time-of-flight rangers: a few sensors that are fixed, or one on a servo."""
