"""Progress, which is shown only on a terminal and leaves no trace."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

_TICK_S = 0.5


def bar(items: Iterable[Any] | None = None, **options: Any) -> "tqdm[Any]":
    """Takes what tqdm takes. That draws nothing on a terminal of no size, such as a container's."""
    columns = rows = 0
    with suppress(OSError, ValueError):
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    options |= {"iterable": items, "ncols": (columns or 80) - 1, "nrows": rows or 24}
    return tqdm(leave=False, disable=None, **options)


@contextmanager
def working(what: str) -> Iterator[None]:
    """For work of unknown length: shows `what` and the time so far. Print nothing meanwhile."""
    done = threading.Event()
    with bar(desc=what, bar_format="{desc} {elapsed}") as line:

        def tick() -> None:
            while not done.wait(_TICK_S):
                line.refresh()

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
