import math

import numpy as np
import pytest
from PIL import Image

from microslam_host import cli
from microslam_host.errors import UserError
from microslam_host.simulator.floor_plans import load_world


def world_at(folder, origin, *more):
    """4 x 2 m and free to its edges, but for an unknown square metre at the top left."""
    greys = np.full((20, 40), 254, np.uint8)
    greys[:10, :10] = 205
    Image.fromarray(greys).save(folder / "a.pgm")
    (folder / "a.yaml").write_text(f"image: a.pgm\nresolution: 0.1\norigin: {origin}")
    return load_world(folder / "a.yaml", 0.1, *more)


@pytest.mark.parametrize(
    ("origin", "expected"),
    [([-1.7, -1.4, 0], [2.3, 0.6, 0.7, 1.4]), ([1.4, -1.7, math.pi / 2], [1.4, 2.3, 0.6, 0.7])],
)
def test_the_unknown_and_the_edge_are_walls_where_the_origin_puts_them(tmp_path, origin, expected):
    world = world_at(tmp_path, origin)
    assert world.cast((0, 0), (0, 0), np.radians([0, 90, 180, 270]), 0) == pytest.approx(expected)
    assert len(world.walls) == 6


@pytest.mark.parametrize(
    ("origin", "said"),
    [([1, 1, 0], "outside"), ([-0.5, -1.5, 0], "not free"), ([-2, -0.05, 0], "0.050 m from a")],
)
def test_a_start_without_room_is_refused(tmp_path, origin, said):
    with pytest.raises(UserError, match=said):
        world_at(tmp_path, origin, (0.01, 0, 0))


@pytest.mark.parametrize(
    ("origin", "nearest"),
    [([1, 1, 0], (1.25, 1.25)), ([-0.35, -1.45, 0], (0, -0.7)), ([-2.05, -0.05, 0], (0, 0.2))],
)
def test_an_origin_without_room_gives_way_to_the_nearest_open_floor(tmp_path, origin, nearest):
    notes = []
    world = world_at(tmp_path, origin, (0, 0, 0), notes.append)
    assert world.start[:2] == pytest.approx(nearest) and world.clearance(0, 0) >= 0.2
    assert [f"at ({nearest[0]:g}, {nearest[1]:g})" in note for note in notes] == [True]


def test_the_demo_says_where_it_starts_and_keeps_its_goal_in_the_worlds_frame(tmp_path, capsys):
    world_at(tmp_path, [-2.05, -0.05, 0])
    flags = f"--world {tmp_path}/a.yaml --go-to 0.5 0.7 --no-browser --out {tmp_path}/out"
    assert cli.main(["demo", *flags.split()]) == 0
    assert "(0, 0) is against a wall" in capsys.readouterr().err
    assert np.loadtxt(tmp_path / "out/truth.tum")[-1, 1:3] == pytest.approx((0.5, 0.5), abs=0.12)
