"""The maps take their memory once, at the start, and as much as there is."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware.slam.rig import settings_with
from microslam.app import memory
from microslam.slam import filters

FRAGMENTED = """
import gc, sys
sys.path.insert(0, %r)
from microslam.slam.maps import pages
from microslam.slam.maps.tiles import Maps
maps, cells, litter = Maps(12, 60_000), bytearray(b"\\x40" + bytes(511)), []
try:
    while True:
        litter.append(bytearray(1000))
except MemoryError:
    for at in range(0, len(litter), 2):
        litter[at] = None
try:
    bytearray(20_000)
except MemoryError:
    print("fragmented")
for step in range(20_000):
    index = step %% 12
    if maps.own(index):
        pages.write_page(maps.pool, maps.references, cells, maps.roots[index], step %% 97 * 8, index * 4, 0)
    if step %% 500 == 0:
        maps.inherit([step %% 7] * 12)
    if step in (1000, 19_999):
        gc.collect()
        print(gc.mem_free())
print(maps.used_bytes())
"""  # noqa: E501


def test_maps_go_on_growing_in_a_heap_too_fragmented_for_20_kb(viper_folder):
    command = [Path(sys.executable).with_name("micropython"), "-X", "heapsize=160K", "-c"]
    said = subprocess.check_output([*command, FRAGMENTED % str(viper_folder)], text=True)
    state, early, late, used = said.split()
    assert state == "fragmented" and abs(int(early) - int(late)) < 500 and int(used) > 20_000


@pytest.mark.parametrize(("room_bytes", "particles"), [(43_000, 12), (28_000, 8), (9000, None)])
def test_a_smaller_heap_gets_a_smaller_filter_or_a_plain_error(monkeypatch, room_bytes, particles):
    create, settings = filters.create, settings_with(filter="candidates")

    def create_if_it_fits(settings):
        if settings["board"]["map_bytes"] > room_bytes:
            raise MemoryError
        return create(settings)

    monkeypatch.setattr(filters, "create", create_if_it_fits)
    if particles is None:
        with pytest.raises(MemoryError, match="too little memory"):
            memory.largest_filter(settings)
    else:
        assert memory.largest_filter(settings).particles.count == particles
        assert 0.9 * room_bytes < settings["board"]["map_bytes"] <= room_bytes


def test_particles_that_share_one_map_are_all_kept_however_small_it_is():
    memory.shrink(settings := settings_with(), 10_000)
    assert settings["slam"]["particles"] == 12


@pytest.mark.parametrize(
    ("room_bytes", "map_bytes", "particles"),
    [(120_000, 84_000, 12), (77_000, 41_000, 12), (60_000, 36_000, 10), (24_000, 13_000, 4)],
)
def test_the_spare_gives_way_to_a_small_map(monkeypatch, room_bytes, map_bytes, particles):
    settings = settings_with(filter="candidates")
    board = settings["board"]
    board["map_bytes"] = min(100_000, room_bytes - 1000)
    create, taken = filters.create, [0]
    monkeypatch.setattr(
        filters, "create", lambda s: taken.append(s["board"]["map_bytes"]) or create(s)
    )
    heap = SimpleNamespace(mem_free=lambda: room_bytes - taken[-1], collect=list, threshold=abs)
    monkeypatch.setattr(memory, "gc", heap)
    assert memory.largest_filter(settings).particles.count == particles
    assert map_bytes - 600 < board["map_bytes"] <= map_bytes
