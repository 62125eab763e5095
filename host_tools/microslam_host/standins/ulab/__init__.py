"""Stands in for ulab."""
