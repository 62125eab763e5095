"""Frames and messages: the one definition that board and host share."""
