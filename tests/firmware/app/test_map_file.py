"""Saved maps: whole after any power cut, and refused by name when they are not."""

import contextlib
import io
import random
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from firmware.slam.rig import scan_from, settings_with
from microslam.app import map_file
from microslam.buffers import BIAS
from microslam.geometry import ORIGIN
from microslam.slam import filters
from microslam.slam.grid.trail import MAX_POSES, Trail
from microslam.slam.maps.points import PointCloud
from microslam.slam.maps.tiles import Maps
from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.formats import saved_map
from microslam_host.simulator.world import flat

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_an_untethered_run_checkpoints_what_it_streamed(mapped):
    trip, folder = mapped
    assert [path.name for path in folder.iterdir()] == ["map-1.msm"]
    saved = saved_map.load(folder / "map-1.msm")
    assert saved.board_map.records == trip.run.board_map.records
    truth = trip.robot.truth()[:, 1:3]
    assert len(saved.key_poses) > 50
    assert max(np.hypot(*(truth - pose[:2]).T).min() for pose in saved.key_poses) < 0.05


def test_a_map_of_format_1_still_opens_and_exports(tmp_path):
    walls = saved_map.load(FIXTURES / "map-v1.msm").board_map.walls()
    assert len(walls) > 900 and np.median([flat().clearance(x, y) for x, y, _ in walls]) < 0.01
    assert main(["export", str(FIXTURES / "map-v1.msm"), "--out", str(tmp_path)]) == 0
    assert len(np.loadtxt(tmp_path / "walls.csv", delimiter=",", skiprows=1)) > 900


class PowerCut(BaseException):
    pass


def test_a_power_cut_at_any_byte_leaves_the_previous_map(tmp_path, monkeypatch):
    grid, path = filters.create(settings_with(particles=1, cell_mm=200)), tmp_path / "map-1.msm"
    map_file.save(str(path), grid, None, lambda: None)
    previous = path.read_bytes()
    grid.track(ORIGIN, scan_from(ORIGIN))
    grid.update(lambda: None)

    class Failing(io.FileIO):
        def write(self, data):
            super().write(bytes(data)[: allowed - self.tell()])
            if self.tell() == allowed:
                raise PowerCut

    monkeypatch.setattr(map_file, "open", lambda name, _: Failing(name, "w"), raising=False)
    for allowed in range(10_000):  # noqa: B007  (`Failing` reads it)
        with contextlib.suppress(PowerCut):
            map_file.save(str(path), grid, None, lambda: None)
            break
        assert path.read_bytes() == previous
    assert allowed == path.stat().st_size + 1 > 150
    assert saved_map.load(path).board_map.records


def test_no_damage_gets_through_or_costs_a_block(flash):
    whole, chance = (flash / "map-1.msm").read_bytes(), random.Random(1)
    maps = Maps(2, 60_000)
    free = maps.free_blocks()
    for _ in range(400):
        data, at = bytearray(whole), chance.randrange(len(whole))
        data[at : at + chance.choice([0, 1, 1, 5, 9999])] = chance.randbytes(chance.randrange(3))
        if data != whole:
            with pytest.raises(ValueError):
                map_file.Reader(io.BytesIO(data), Trail()).load(maps)
    assert (maps.roots, maps.free_blocks()) == ([0, 0], free)


def test_nonsense_under_a_right_checksum_stays_inside_the_buffers(flash):
    whole, chance, loaded = (flash / "map-1.msm").read_bytes()[:-4], random.Random(2), 0
    for _ in range(300):
        data = bytearray(whole)
        data[chance.randrange(len(data))] = chance.randrange(256)
        data += struct.pack("<I", zlib.crc32(data))
        with contextlib.suppress(ValueError):
            map_file.Reader(io.BytesIO(data), Trail()).load(Maps(1, chance.choice([900, 60_000])))
            loaded += 1
    assert 0 < loaded < 300


def test_a_newer_format_is_refused_by_name(flash):
    path = flash / "map-1.msm"
    path.write_bytes(b"MSLM\x05" + path.read_bytes()[5:])
    with pytest.raises(UserError, match=r"map-1\.msm: its format, 5, is from a newer"):
        saved_map.load(path)


def test_the_trail_covers_a_run_of_any_length_evenly():
    trail, cloud = Trail(), PointCloud()
    for step in range(5000):
        trail.add((step / 100, 0.0, 0.0), cloud)
    x_cm = np.array(trail.poses[: 3 * trail.count : 3]).astype(int) - BIAS
    assert MAX_POSES // 2 <= trail.count <= MAX_POSES
    assert x_cm[0] == 0 and x_cm[-1] > 4950 and np.diff(x_cm).max() <= 48
