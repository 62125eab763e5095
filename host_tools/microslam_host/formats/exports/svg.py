"""map.svg: a plan that prints at 1:100. Its coordinates are metres."""

from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from microslam_host.arrays import Floats, Ints
from microslam_host.formats.exports import sheet as style
from microslam_host.formats.exports.sheet import Sheet
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE, WALL, Grid

_PAPER_MM_PER_M = 10


def write(run: Run, grid: Grid, folder: Path) -> list[Path]:
    sheet = Sheet.of(run, grid)
    width_m, height_m = sheet.width_m, sheet.height_m
    left_m, bottom_m = sheet.place(grid.origin_m)
    cells = f"translate({left_m:.4f} {bottom_m:.4f}) scale({grid.cell_m} -{grid.cell_m})"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width_m:.4f} {height_m:.4f}" '
        f'width="{width_m * _PAPER_MM_PER_M:.3f}mm" height="{height_m * _PAPER_MM_PER_M:.3f}mm">',
        f'<rect width="100%" height="100%" fill="{style.UNKNOWN_COLOUR}"/>',
        f'<g transform="{cells}" shape-rendering="crispEdges">',
        f'<path id="free" fill="{style.FREE_COLOUR}" d="{_strips(grid.cells == FREE)}"/>',
        f'<path id="walls" fill="{style.WALL_COLOUR}" d="{_strips(grid.cells == WALL)}"/>',
        "</g>",
        *(
            f'<polygon class="no-go" fill="{style.NO_GO_COLOUR[:7]}" fill-opacity="0.25" '
            f'points="{_points(sheet.place(corners_m))}"/>'
            for corners_m in sheet.no_go_m
        ),
        *(_dot(sheet, at_m, style.LANDMARK_COLOUR) for at_m in sheet.place(sheet.landmarks_m)),
        *(_route(sheet) if len(sheet.poses) else []),
        *(
            f'<polygon class="room" fill="none" stroke="{style.PLACE_COLOUR}" '
            f'stroke-width="{0.1 * sheet.unit_m:.4f}" points="{_points(sheet.place(corners_m))}"/>'
            for place in sheet.places
            if (corners_m := place.outline_m)
        ),
        *_legend(sheet),
        "</svg>\n",
    ]
    path = folder / "map.svg"
    path.write_text("\n".join(lines), encoding="utf-8")
    return [path]


def _strips(cells: Ints) -> str:
    """A rectangle for each run of set cells in a row."""
    rows, edges = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
    return "".join(f"M{start} {row}H{end}v1H{start}z" for row, start, end in runs)


def _route(sheet: Sheet) -> list[str]:
    return [
        *(
            _line(sheet, f"path-{at}" if at else "path", stroke_m, style.PATH_COLOUR)
            if len(stroke_m) > 1
            else _dot(sheet, stroke_m[0], style.PATH_COLOUR, 0.3)
            for at, stroke_m in enumerate(map(sheet.place, sheet.strokes_m))
        ),
        _dot(sheet, sheet.place(sheet.poses[0, :2]), style.START_COLOUR),
        f'<polygon fill="{style.END_COLOUR}" points="{_points(sheet.arrow())}"/>',
    ]


def _legend(sheet: Sheet) -> list[str]:
    bar_m, unit_m = sheet.bar(), sheet.unit_m
    # Text is set in the sheet's units, since browsers mangle fonts of a fraction of a pixel.
    y, bar_end, right = bar_m[2, 1] / unit_m, bar_m[2, 0] / unit_m, sheet.width_m / unit_m
    return [
        _line(sheet, "scale", bar_m, style.TEXT_COLOUR),
        f'<g transform="scale({unit_m / 10:.6f})" fill="{style.TEXT_COLOUR}" '
        'font-family="sans-serif" font-size="18">',
        f'<text x="{10 * bar_end + 10:.0f}" y="{10 * y:.0f}">{sheet.bar_m:g} m</text>',
        f'<text x="{10 * right - 30:.0f}" y="{10 * y:.0f}" text-anchor="end">'
        f"{sheet.caption} | 1:{1000 // _PAPER_MM_PER_M}</text>",
        *(_label(sheet, "piece", *label, style.LABEL_COLOUR) for label in sheet.labels.items()),
        *(_label(sheet, "place", p.name, (p.x_m, p.y_m), style.PLACE_COLOUR) for p in sheet.places),
        "</g>",
    ]


def _label(sheet: Sheet, kind: str, words: str, point_m: ArrayLike, colour: str) -> str:
    x, y = 10 * sheet.label_place(words, point_m) / sheet.unit_m
    return (
        f'<text class="{kind}" x="{x:.0f}" y="{y:.0f}" text-anchor="middle" paint-order="stroke" '
        f'fill="{colour}" stroke="white" stroke-width="5">{escape(words)}</text>'
    )


def _line(sheet: Sheet, name: str, points_m: Floats, colour: str) -> str:
    return (
        f'<polyline id="{name}" fill="none" stroke="{colour}" stroke-linejoin="round" '
        f'stroke-width="{0.18 * sheet.unit_m:.4f}" points="{_points(points_m)}"/>'
    )


def _dot(sheet: Sheet, centre_m: Floats, colour: str, radius: float = 0.5) -> str:
    (x_m, y_m), radius_m = centre_m, radius * sheet.unit_m
    return f'<circle cx="{x_m:.3f}" cy="{y_m:.3f}" r="{radius_m:.3f}" fill="{colour}"/>'


def _points(points_m: Floats) -> str:
    return " ".join(f"{x_m:.3f},{y_m:.3f}" for x_m, y_m in points_m.tolist())
