"""The filters by name. The loop asks the same of each:

- `track(motion, scan)` follows the odometry through a scan, and is true when an update is due;
- `update(yield_cpu)` advances `particles` by that scan, calling `yield_cpu` every few milliseconds;
- `pose` is tracked on from the best particle, and `fit` is the share of the last scan that agreed
  with the map;
- `name`, `mode` (0 unless it is lost), `is_wall`, `map_bytes` and `reset`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import Settings
    from microslam.slam.candidates import CandidateFilter
    from microslam.slam.grid.filter import GridFilter
    from microslam.slam.landmarks.filter import LandmarkFilter
    from microslam.slam.sparse.filter import SparseFilter

    Filter = GridFilter | CandidateFilter | SparseFilter | LandmarkFilter

CLASSES = {
    "grid": ("grid.filter", "GridFilter"),
    "candidates": ("candidates", "CandidateFilter"),
    "landmarks": ("landmarks.filter", "LandmarkFilter"),
    "sparse": ("sparse.filter", "SparseFilter"),
}


def choose(settings: "Settings") -> "tuple[str, str]":
    """The filter's module in this package, and its class."""
    kind = settings["slam"]["filter"]
    return CLASSES["sparse" if kind == "grid" and "cone_deg" in settings["ranger"] else kind]


def create(settings: "Settings") -> "Filter":
    """Only the chosen filter is imported: code takes the same memory as the map."""
    path, name = choose(settings)
    module = __import__("microslam.slam." + path, None, None, [name])
    made: Filter = getattr(module, name)(settings)
    return made
