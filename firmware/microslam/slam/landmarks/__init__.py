"""Landmark FastSLAM. Every array here has one element for each particle."""
