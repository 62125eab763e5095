import numpy as np
import pytest
from PIL import Image

from microslam_host.errors import UserError
from microslam_host.formats import nav2_map

KEYS = "image: {}\nresolution: 5e-2\norigin: [1, -2, 0.5]\n"
GREYS = np.array([[0, 205, 254], [254, 254, 40]], np.uint8)
FREE = [[True, True, False], [False, False, True]]  # from the bottom up


def load(folder, image="a.png", more="", pixels=GREYS):
    Image.fromarray(pixels).save(folder / "a.png")
    (folder / "a.yaml").write_text(KEYS.format(image) + more)
    return nav2_map.load(folder / "a.yaml")


@pytest.mark.parametrize("mode", ["L", "P", "LA", "RGB", "RGBA", "16"])
def test_every_kind_of_png_reads_alike(tmp_path, mode):
    deep = Image.fromarray(GREYS.astype(np.uint16) * 257)
    (deep if mode == "16" else Image.fromarray(GREYS).convert(mode)).save(tmp_path / "b.png")
    plan = load(tmp_path, "b.png")
    assert (plan.free.tolist(), plan.cell_m, plan.origin) == (FREE, 0.05, (1, -2, 0.5))


@pytest.mark.parametrize(
    "data",
    [
        b"P5 3 2 255\n" + GREYS.tobytes(),
        b"P2\n# drawn by hand\n3 2\n15\n0 12 15\n15 15 2\n",
        b"P5 3 2 1020\n" + (GREYS.astype(int) * 4).astype(">u2").tobytes(),
    ],
)
def test_every_kind_of_pgm_reads_alike(tmp_path, data):
    (tmp_path / "b.pgm").write_bytes(data)
    assert load(tmp_path, tmp_path / "b.pgm").free.tolist() == FREE


@pytest.mark.parametrize(
    ("more", "free"),
    [
        ("negate: 1", [[0, 0, 1], [1, 0, 0]]),
        ("negate: true\nmode: scale", [[0, 0, 1], [1, 0, 0]]),
        ("free_thresh: 0.25", [[1, 1, 0], [0, 0, 1]]),
        ("free_thresh: 0.9\noccupied_thresh: 0.95", [[1, 1, 1], [0, 0, 1]]),
        ("mode: raw", [[0, 0, 0], [1, 0, 0]]),
    ],
)
def test_the_keys_decide_what_is_free(tmp_path, more, free):
    assert load(tmp_path, more=more).free.tolist() == free


def test_a_transparent_pixel_is_not_free(tmp_path):
    pixels = np.array([[[255, 255], [255, 0]]], np.uint8)
    assert load(tmp_path, pixels=pixels).free.tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("resolution: 0", "resolution"),
        ("resolution: .nan", "resolution"),
        ("resolution:", "no `resolution`"),
        ("origin: [0, 0]", "x, y, yaw"),
        ("origin: [0, a, 0]", "origin"),
        ("mode: odd", "trinary"),
        ("free_thresh: 25", "from 0 to 1"),
        ("image: gone.png", "gone.png"),
        ("image: a.yaml", "cannot be read"),
        ("a: b: c", "line 4"),
    ],
)
def test_a_bad_map_is_refused_in_one_line(tmp_path, more, said):
    with pytest.raises(UserError, match=said) as refusal:
        load(tmp_path, more=more)
    assert "\n" not in str(refusal.value)


def test_the_image_in_place_of_its_description_is_refused(tmp_path):
    with pytest.raises(UserError, match=r"\.yaml file"):
        nav2_map.load(load(tmp_path).image)


def test_unknown_space_that_nav2_would_take_for_free_gets_a_note(tmp_path):
    assert load(tmp_path).notes == []
    assert "here it is solid" in load(tmp_path, more="free_thresh: 0.25").notes[0]


@pytest.mark.parametrize("image", ["/home/someone/maps/a.png", r"C:\maps\a.png", "maps/a.png"])
def test_an_image_that_is_not_where_it_was_saved_is_found_beside_its_description(tmp_path, image):
    plan = load(tmp_path, image)
    assert (plan.free.tolist(), plan.image) == (FREE, tmp_path / "a.png")
    assert "there is no image" in plan.notes[0]
