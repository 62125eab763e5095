"""Names, from a script to the board's flash and back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from microslam.navigation.places import Places
from microslam_host import Place, RobotError, simulate
from microslam_host.mapping.places import unpacked

NAMES = st.text(st.characters(exclude_categories=["Cs", "Cc", "Z"]), min_size=1, max_size=4)


@given(NAMES)
def test_any_name_survives_packing_and_is_found_on_the_board(name):
    places = Places()
    assert places.put(record := Place(name, "spot", 1, -2).packed())
    assert places.find(Place.of(record).name) == record and Place.of(record).packed() == record


@given(st.binary(max_size=40))
def test_no_bytes_upset_either_side(record):
    assert Places().put(record) == bool(unpacked([record]))


def test_the_board_ignores_case_beyond_ascii():
    places = Places()
    for name in ("Küche", "Кухня"):
        places.put(Place(name, "spot", 0, 0).packed())
    assert places.find("KÜCHE") and places.find("кухнЯ") and not places.find("Kuche")


def test_places_move_with_a_loop():
    places = Places()
    places.put(Place("hall", "room", 1, 1, 0.5, ((0, 0), (2, 0), (2, 2))).packed())
    places.move(lambda pose: (pose[0] + (pose[0] > 0.5), pose[1], pose[2]))
    (hall,) = unpacked(places.records)
    assert (hall.name, hall.x_m, hall.outline_m) == ("hall", 2, ((0, 0), (3, 0), (3, 2)))


def test_a_place_is_gone_to_by_name_and_kept_with_the_map(tmp_path):
    with simulate(storage=tmp_path) as robot:
        robot.put_place(Place("<b>Straße</b>", "spot", 1.0, 0.0, -1.0))
        robot.put_place(Place("sofa", "spot", 2.0, 0.0))
        robot.remove_place("SOFA")
        with pytest.raises(RobotError, match=r"it has <b>Straße</b>$"):
            robot.go_to("sofa")
        assert robot.go_to("<B>STRASSE</B>") and robot.wait() == "arrived"
        assert robot.true_pose == pytest.approx((1, 0, -1), abs=0.08)
        robot.maps.use(robot.save())
    with simulate(storage=tmp_path) as robot:
        assert robot.places == ["<b>Straße</b>"]
