"""The optional packages of pyproject.toml, which only some commands need."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from microslam_host.errors import UserError


@contextmanager
def needing(extra: str, what: str) -> Iterator[None]:
    """Round the imports of an extra. If one fails, the error has the line that installs it."""
    try:
        yield
    except ImportError as error:
        # This Python's pip finds microslam installed, so it needs no checkout to add the rest.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise UserError(
            f"{what} needs the {extra} extra, as {error.name or error} cannot be imported; "
            f'run: {python} -m pip install "microslam[{extra}]"'
        ) from None
