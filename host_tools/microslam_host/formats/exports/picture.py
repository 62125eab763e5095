"""map.png: the map with the path, a grid and a scale."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor, ImageDraw, ImageFont

from microslam_host.arrays import Floats
from microslam_host.formats.exports import sheet as style
from microslam_host.formats.exports.fonts import font_for
from microslam_host.formats.exports.sheet import Sheet
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE, UNKNOWN, WALL, Grid

_SIDE_PIXELS = 1400
_OVERSAMPLING = 2  # Pillow draws lines without anti-aliasing.
_GRID_COLOUR = (60, 90, 130, 28)


def write(run: Run, grid: Grid, folder: Path) -> list[Path]:
    path = folder / "map.png"
    draw(run, grid).save(path)
    return [path]


def draw(run: Run, grid: Grid) -> Image.Image:
    sheet = Sheet.of(run, grid)
    # Whole pixels to a cell keep every wall equally thick.
    cell_pixels = _SIDE_PIXELS * grid.cell_m / (100 * sheet.unit_m)
    cell_pixels = round(cell_pixels) if cell_pixels > 0.5 else cell_pixels
    scale = _OVERSAMPLING * cell_pixels / grid.cell_m
    size = round(sheet.width_m * scale), round(sheet.height_m * scale)
    image = Image.new("RGB", size, style.UNKNOWN_COLOUR)
    _paste_cells(image, sheet, grid, scale)
    pen = _Pen(image, sheet, scale)
    pen.metre_grid()
    for corners_m in sheet.no_go_m:
        pen.shape(sheet.place(corners_m), style.NO_GO_COLOUR)
    for landmark_m in sheet.place(sheet.landmarks_m):
        pen.dot(landmark_m, style.LANDMARK_COLOUR)
    if len(sheet.poses):
        for stroke_m in map(sheet.place, sheet.strokes_m):
            pen.line(stroke_m, style.PATH_COLOUR)
            if len(stroke_m) == 1:
                pen.dot(stroke_m[0], style.PATH_COLOUR, 0.4)
        pen.dot(sheet.place(sheet.poses[0, :2]), style.START_COLOUR)
        pen.shape(sheet.arrow(), style.END_COLOUR)
    for place in sheet.places:
        if len(outline_m := place.outline_m) > 2:
            pen.line(sheet.place([*outline_m, outline_m[0]]), style.PLACE_COLOUR + "70")
        pen.dot(sheet.place((place.x_m, place.y_m)), style.PLACE_COLOUR, 0.4)
    for place in sheet.places:
        at_m = sheet.label_place(place.name, (place.x_m, place.y_m))
        pen.label(at_m, place.name, style.PLACE_COLOUR)
    for words, point_m in sheet.labels.items():
        pen.label(sheet.label_place(words, point_m), words, style.LABEL_COLOUR)
    bar_m = sheet.bar()
    pen.line(bar_m, style.TEXT_COLOUR)
    pen.text(bar_m[2, 0] + sheet.unit_m, bar_m[2, 1], f"{sheet.bar_m:g} m", "ls")
    pen.text(sheet.width_m - 3 * sheet.unit_m, bar_m[2, 1], sheet.caption, "rs")
    return image.reduce(_OVERSAMPLING)


def _paste_cells(image: Image.Image, sheet: Sheet, grid: Grid, scale: float) -> None:
    colours = {UNKNOWN: style.UNKNOWN_COLOUR, FREE: style.FREE_COLOUR, WALL: style.WALL_COLOUR}
    cells = Image.fromarray(grid.cells[::-1])
    cells.putpalette(
        [part for _, name in sorted(colours.items()) for part in ImageColor.getrgb(name)]
    )
    width, height = (max(1, round(side * grid.cell_m * scale)) for side in cells.size)
    left, bottom = (sheet.place(grid.origin_m) * scale / _OVERSAMPLING).round() * _OVERSAMPLING
    image.paste(cells.resize((width, height)).convert("RGB"), (int(left), int(bottom) - height))


class _Pen:
    """Draws at points that the sheet has placed."""

    def __init__(self, image: Image.Image, sheet: Sheet, scale: float) -> None:
        self._draw = ImageDraw.Draw(image, "RGBA")
        self._sheet = sheet
        self._scale = scale
        self._unit = sheet.unit_m * scale

    def metre_grid(self) -> None:
        sheet = self._sheet
        step_m = 10.0 ** max(0, math.ceil(math.log10(1.5 * sheet.unit_m)))
        depth_m = sheet.height_m - 6 * sheet.unit_m
        for x_m in np.arange(-sheet.left_m % step_m, sheet.width_m, step_m):
            self._draw.line(self._pixels([(x_m, 0), (x_m, depth_m)]), _GRID_COLOUR, _OVERSAMPLING)
        for y_m in np.arange(sheet.top_m % step_m, depth_m, step_m):
            ends = self._pixels([(0, y_m), (sheet.width_m, y_m)])
            self._draw.line(ends, _GRID_COLOUR, _OVERSAMPLING)

    def line(self, points_m: ArrayLike, colour: str) -> None:
        self._draw.line(self._pixels(points_m), colour, round(0.18 * self._unit), "curve")

    def dot(self, centre_m: Floats, colour: str, radius: float = 0.6) -> None:
        box = self._pixels(centre_m + radius * self._sheet.unit_m * np.array([[-1], [1]]))
        self._draw.ellipse(box, colour, "white", round(0.12 * self._unit))

    def shape(self, points_m: ArrayLike, colour: str) -> None:
        self._draw.polygon(self._pixels(points_m), colour)

    def text(self, x_m: float, y_m: float, words: str, anchor: str) -> None:
        font = ImageFont.load_default(1.8 * self._unit)
        at = x_m * self._scale, y_m * self._scale
        self._draw.text(at, words, style.TEXT_COLOUR, font, anchor)

    def label(self, at_m: Floats, words: str, colour: str) -> None:
        font, (x, y) = font_for(words, 1.8 * self._unit), self._pixels(at_m)
        halo = round(0.25 * self._unit)
        self._draw.text((x, y), words, colour, font, "ms", stroke_width=halo, stroke_fill="white")

    def _pixels(self, points_m: ArrayLike) -> list[float]:
        pixels: list[float] = (np.asarray(points_m) * self._scale).ravel().tolist()
        return pixels
