"""Errors that are the user's to mend, and warnings."""

import sys


class UserError(Exception):
    """Shown as one line, with exit status 2. It names the file, the place, the cause and a cure."""


class MainError(Exception):
    """An owner's main.py has failed on the virtual board. The text is its traceback."""


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"microslam: warning: {warning}", file=sys.stderr)
