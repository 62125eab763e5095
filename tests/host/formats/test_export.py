import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from evo.tools import file_interface
from PIL import Image, ImageColor
from rosbags.highlevel import AnyReader

from host.formats import samples
from microslam.geometry import compose
from microslam_host import cli
from microslam_host.formats import exports, logs
from microslam_host.formats.exports import sheet
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE, UNKNOWN, WALL, Grid
from microslam_host.mapping.squaring import TurnedRun
from microslam_host.mapping.tasks import Obstacles
from microslam_host.simulator.world import room


@pytest.fixture(scope="module")
def folder(recorded, tmp_path_factory):
    out = tmp_path_factory.mktemp("exported")
    command = ["export", str(recorded), "--out", str(out), "--format", *exports.FORMATS, "bag"]
    assert cli.main(command) == 0
    return out


def load_like_nav2(folder):
    """Occupancy by row from the least y, by the rules of map_server's trinary mode."""
    info = yaml.safe_load((folder / "map.yaml").read_text())
    assert (info["mode"], info["negate"]) == ("trinary", 0)
    darkness = 1 - np.array(Image.open(folder / info["image"]))[::-1] / 255
    return info, np.select(
        [darkness > info["occupied_thresh"], darkness < info["free_thresh"]], [100, 0], -1
    )


def off_the_walls_m(points_m):
    return max(room().clearance(x_m, y_m) for x_m, y_m in points_m)


@pytest.mark.parametrize("turn_rad", [0, np.pi / 2])
def test_a_stair_edge_is_exported_as_occupied_and_a_bump_is_not(tmp_path, turn_rad):
    run, grid = Run(), Grid(np.full((40, 40), FREE, np.uint8), (-1.0, -1.0), 0.05)
    run.obstacles = Obstacles(np.array([(0.52, 0.22), (-9, 0), (9, 9)]), np.array([(-0.5, -0.5)]))
    run = TurnedRun(run, turn_rad) if turn_rad else run
    exports.write_all(run, tmp_path, ["nav2", "png", "svg"], grid)
    row, column = (30, 15) if turn_rad else (24, 30)
    occupied = np.argwhere(load_like_nav2(tmp_path)[1] == 100)
    assert len(occupied) == 9 and occupied.mean(axis=0).tolist() == [row, column]
    assert f"M{column - 1} {row}H{column + 2}" in (tmp_path / "map.svg").read_text()
    pixels = np.array(Image.open(tmp_path / "map.png"))
    assert (pixels == ImageColor.getrgb(sheet.WALL_COLOUR)).all(axis=2).sum() > 5000
    assert (grid.cells == FREE).all()  # The viewer goes on using it.


def test_nav2_loads_unknown_space_as_unknown(tmp_path):
    cells = np.array([[FREE, FREE, FREE], [WALL, UNKNOWN, FREE]], np.uint8)
    exports.write_all(Run(), tmp_path, ["nav2"], Grid(cells, (-1.5, 2.0), 0.05))
    assert (tmp_path / "map.pgm").read_bytes() == b"P5\n3 2\n255\n" + bytes([0, 205, *[254] * 4])
    info, occupancy = load_like_nav2(tmp_path)
    assert (info["free_thresh"], info["origin"]) == (0.196, [-1.5, 2.0, 0.0])
    assert occupancy.tolist() == [[0, 0, 0], [100, -1, 0]]


def test_nav2s_walls_and_the_csvs_lie_on_the_true_walls(folder):
    info, occupancy = load_like_nav2(folder)
    walls_m = (np.argwhere(occupancy == 100)[:, ::-1] + 0.5) * info["resolution"] + info["origin"][
        :2
    ]
    assert len(walls_m) > 200
    assert off_the_walls_m(walls_m) < 0.1
    assert np.loadtxt(folder / "walls.csv", delimiter=",", skiprows=1) == pytest.approx(walls_m)


def test_evo_reads_the_trajectory(folder):
    log, truth, _, _ = samples.mapped()
    trajectory = file_interface.read_tum_trajectory_file(folder / "trajectory.tum")
    assert trajectory.check()[0]
    assert trajectory.timestamps.tolist() == [step.stamp_s for step in log.steps]
    assert trajectory.positions_xyz[:, :2] == pytest.approx(truth[:, :2], abs=0.06)
    headings = trajectory.get_orientations_euler()[:, 2]
    assert abs(np.angle(np.exp(1j * (headings - truth[:, 2])))).max() < 0.05
    rows = np.loadtxt(folder / "trajectory.csv", delimiter=",", skiprows=1)
    assert rows[:, 1:3] == pytest.approx(trajectory.positions_xyz[:, :2])


def test_the_pictures_scale_bar_measures_the_room(folder):
    pixels = np.array(Image.open(folder / "map.png"))

    def where(colour):
        return np.argwhere((pixels == ImageColor.getrgb(colour)).all(axis=2))

    walls, text = where(sheet.WALL_COLOUR), where(sheet.TEXT_COLOUR)
    strip = text[text[:, 1] < pixels.shape[1] // 3]
    columns = strip[strip[:, 0] == np.bincount(strip[:, 0]).argmax(), 1]
    bar_pixels = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)[0].size
    pixels_per_m = bar_pixels / 0.5
    assert np.ptp(walls, axis=0) / pixels_per_m == pytest.approx([3.1, 4.1], abs=0.12)
    start_m = (where(sheet.START_COLOUR).mean(axis=0) - walls.min(axis=0)) / pixels_per_m
    assert start_m == pytest.approx([2.05, 1.05], abs=0.08)


def test_the_svg_prints_to_scale(folder):
    root = ElementTree.parse(folder / "map.svg").getroot()
    paper_mm_per_unit = float(root.get("width")[:-2]) / float(root.get("viewBox").split()[2])
    assert paper_mm_per_unit == pytest.approx(10, rel=1e-3)
    points = root.find("*[@id='path']").get("points")
    route = np.array(re.split("[ ,]", points), float).reshape(-1, 2)
    assert (route - route[0]) * (1, -1) == pytest.approx(samples.mapped()[1][:, :2], abs=0.06)
    left, bottom, cell, _ = map(float, re.findall(r"[-\d.]+", root.find("{*}g").get("transform")))
    strips = np.array(re.findall(r"M(\d+) (\d+)", root.find(".//*[@id='walls']").get("d")), float)
    walls = (strips + 0.5) * (cell, -cell) + (left, bottom)
    assert off_the_walls_m((walls - route[0]) * (1, -1)) < 0.1


def test_the_bags_frames_put_its_scans_on_the_walls(folder):
    links, scan = {}, None
    with AnyReader([folder / "bag"]) as bag:
        assert set(bag.topics) == {"/scan", "/odom", "/pose", "/path", "/map", "/tf", "/tf_static"}
        for connection, _, raw in bag.messages():
            message = bag.deserialize(raw, connection.msgtype)
            scan = message if connection.topic == "/scan" else scan
            for link in getattr(message, "transforms", []):
                shift, turn = link.transform.translation, link.transform.rotation
                links[link.child_frame_id] = shift.x, shift.y, 2 * np.arctan2(turn.z, turn.w)
    laser = compose(compose(links["odom"], links["base_link"]), links["laser"])
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    ends = [(r * np.cos(a), r * np.sin(a), 0) for r, a in zip(scan.ranges, angles, strict=True)]
    assert off_the_walls_m(compose(laser, end)[:2] for end in ends) < 0.1


def test_the_bag_can_be_replayed(folder):
    log, original = logs.read(folder / "bag"), samples.mapped()[0]
    assert [step.stamp_s for step in log.steps] == [step.stamp_s for step in original.steps]
    assert (log.robot["ranger"]["x_mm"], log.warnings) == (50, [])


def test_an_empty_run_still_exports(tmp_path):
    paths = exports.write_all(Run(), tmp_path, exports.FORMATS)
    assert Image.open(tmp_path / "map.png").width > 500
    assert all(path.exists() for path in paths)


def test_the_command_lists_its_files_and_refuses_what_it_cannot_do(recorded, folder, capsys):
    start = ["export", str(recorded), "--out", str(folder)]
    capsys.readouterr()
    assert cli.main([*start, "--format", "TUM", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"] == [str(folder / "trajectory.tum")]
    assert cli.main([*start, "--format", "bag"]) == 2
    assert cli.main(["export", str(folder / "map.png")]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert "never overwritten" in first
    assert "map.png: not a microslam recording" in second
