"""Real Chromium on the cloud, its ellipse and its modes."""

import pytest

from host.mapping.crafted import Board, carried
from host.viewer.rig import hold_still, playing, shown
from microslam.link import messages
from microslam_bench.browser import ask, wait_for
from microslam_host.viewer.scene import Scene


def drawn(x_m, y_m):
    pen = "document.getElementById('overlay').getContext('2d')"
    return f"{pen}.getImageData(...camera.toScreen({x_m}, {y_m}), 1, 1).data[3]"


def pieces_of(board):
    scene = Scene()
    scene.add(board.packets)
    return shown(scene)


def test_the_ellipse_is_drawn_round_the_robot_and_given_in_words(tmp_path, visit):
    board = Board()
    board.offsets *= 0.1
    with playing(board.drive(5).record(tmp_path / "run.mcap")) as url:
        page = visit(url)
        wait_for(page, "world.belief?.place[0] === 1")
        hold_still(page)
        page.uncheck("[name=odometry]")
        # Its half-axes are 0.49 m along x and 0.12 m along y.
        wait_for(page, f"{drawn(1.45, 0)} && !{drawn(1.55, 0)} && !{drawn(1.3, 0.2)}")
        assert "Position known to\n±0.49" in page.inner_text("#figures")
        assert ask(page, "world.rivals") == []
        page.uncheck("[name=particles]")
        wait_for(page, f"!{drawn(1.45, 0)}")


def test_an_unjoined_robot_is_drawn_with_its_scan_its_hypotheses_and_a_banner(tmp_path, visit):
    board = carried()
    board.offsets[:3] += (-2, 1, 0)
    board.offsets[3] += (-1, -1, 3)
    with playing(board.drive(1).record(tmp_path / "run.mcap")) as url:
        page = visit(url)
        wait_for(page, "world.rivals?.length === 2 && world.scan && world.path.size === 2")
        hold_still(page)
        group, lone = ask(page, "world.rivals")
        assert (group["weight"], lone["weight"]) == pytest.approx((3 / 12, 1 / 12), abs=1e-3)
        assert group["place"] == pytest.approx((-0.1, 1, 0), abs=0.2)
        wait_for(
            page, " && ".join(drawn(*at[:2]) for at in ((1.9, 0), group["place"], lone["place"]))
        )
        assert page.inner_text("#state") == "Lost"
        assert "began piece 2" in page.inner_text("#warnings")
        assert "Hypotheses\n3" in page.inner_text("#figures")


def test_a_robot_with_no_pose_has_a_cloud_but_no_ellipse():
    board = Board()
    board.lost = messages.NO_POSE
    pieces = pieces_of(board.drive(2))
    assert "particles" in pieces and "belief" not in pieces


def test_the_warning_of_uncertainty_stays_until_it_is_certain():
    board = Board().drive(1)
    board.say("uncertain")
    (warning,) = pieces_of(board.drive(25))["warnings"]
    assert "grew uncertain" in warning["text"]
    board.say("certain")
    assert pieces_of(board)["warnings"][-1]["level"] == "news"
    assert pieces_of(board.drive(25))["warnings"] == []
