"""What the summaries of `replay` and `demo` both say of how sure the filter was."""

from dataclasses import asdict

import numpy as np

from microslam_host.mapping.run import Run


def certainty(run: Run) -> dict[str, object]:
    return {
        "resamples": run.resamples,
        "doubts": [asdict(doubt) | {"open": doubt.open} for doubt in run.doubts()],
        "unjoined_pieces": _unjoined_pieces(run),
    }


def _unjoined_pieces(run: Run) -> list[dict[str, object]]:
    groups, path_m, along = run.pieces.unjoined(), run.path()[:, 1:3], run.path_pieces()
    poses, pieces = run.ancestry.poses(), run.ancestry.nodes.pieces()

    def box_m(numbers: list[int]) -> list[float]:
        """Round the path and all that was seen from it."""
        scans = [(at, scan) for at, scan in run.key_scans.items() if pieces[at] in numbers]
        seen_m = [scan.placed(poses[at].tolist()) for at, scan in scans if len(scan.xy_m)]
        keys_m = poses[np.isin(pieces, numbers), :2]
        points_m = np.vstack([path_m[np.isin(along, numbers)], keys_m, *seen_m])
        corners_m = (*points_m.min(axis=0), *points_m.max(axis=0)) if len(points_m) else ()
        return [round(float(edge_m), 3) for edge_m in corners_m]

    return [
        {"piece": p.number, "from_s": p.from_s, "to_s": p.to_s, "box_m": box_m(groups[p.number])}
        for p in run.pieces.begun
        if p.number in groups
    ]
