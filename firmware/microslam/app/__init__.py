"""The loop: sense, track, update, send."""

import gc

# The collector never moves anything. Collecting often while the modules load keeps what lasts at
# the bottom of the heap, and so leaves one free piece for the maps. `memory` turns this off again.
if hasattr(gc, "mem_free"):
    gc.threshold(4096)  # type: ignore[attr-defined]
