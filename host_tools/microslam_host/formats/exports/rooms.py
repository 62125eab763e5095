"""rooms.png, a room's number for each pixel of map.pgm, and rooms.json, which names them."""

import json
from pathlib import Path

import numpy as np
from PIL import Image

from microslam_host.mapping import Run, room_plans
from microslam_host.mapping.occupancy import FREE, Grid


def write(run: Run, grid: Grid, folder: Path) -> list[Path]:
    numbers, rooms = room_plans.numbered(grid, run.places)
    areas_m2 = np.bincount(numbers[grid.cells == FREE], minlength=len(rooms) + 1) * grid.cell_m**2
    described = {
        "version": 1,
        "automatic": not room_plans.stored(run.places),
        "rooms": [
            {
                "number": number,
                "name": room.name,
                "area_m2": round(float(areas_m2[number]), 2),
                "x_m": round(room.x_m, 3),
                "y_m": round(room.y_m, 3),
                "outline_m": np.round(room.outline_m, 3).tolist(),
            }
            for number, room in enumerate(rooms, 1)
        ],
        "places": [
            {key: getattr(place, key) for key in ("name", "kind", "x_m", "y_m", "heading_rad")}
            for place in run.places
            if place not in rooms
        ],
    }
    image, names = folder / "rooms.png", folder / "rooms.json"
    Image.fromarray(numbers[::-1].astype(np.uint8 if len(rooms) < 256 else np.uint16)).save(image)
    names.write_text(json.dumps(described, ensure_ascii=False) + "\n", encoding="utf-8")
    return [image, names]
