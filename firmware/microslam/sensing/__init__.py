"""Ticks to motion, and ranges to de-skewed scans."""
