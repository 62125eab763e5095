"""A sign of life during work whose length is not known."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_TICK_S = 0.5


@contextmanager
def working(what: str) -> Iterator[None]:
    """On a terminal, shows `what` and the time so far. Print nothing meanwhile."""
    done = threading.Event()
    with tqdm(desc=what, bar_format="{desc} {elapsed}", leave=False, disable=None) as line:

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
