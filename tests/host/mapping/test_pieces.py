"""The path, the doubts and the files of a filter that sends BELIEF and maps in pieces."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor

from host.mapping.crafted import COVARIANCE, Board, carried
from microslam.link import messages
from microslam_host import cli
from microslam_host.formats import recording
from microslam_host.formats.exports.sheet import LABEL_COLOUR
from microslam_host.mapping.squaring import TurnedRun
from microslam_host.mapping.summary import certainty

FIXTURES = Path(__file__).parents[2] / "fixtures"


def errors(board):
    """For each sweep, the greater of how far the path is off in metres and in radians."""
    gaps = board.run().path()[:, 1:] - board.truths
    return np.maximum(np.hypot(*gaps.T[:2]), abs(np.angle(np.exp(1j * gaps[:, 2]))))


def test_the_path_follows_the_estimate_and_no_particle():
    board = Board().drive(6)
    assert errors(board).max() < 1e-5
    assert errors(board.lose(messages.BELIEF, 3)).max() < 1e-5


def test_a_piece_is_drawn_where_the_wheels_put_it_and_moves_whole_when_it_joins():
    board = carried()
    run = board.run()
    assert run.path()[:, 1] == pytest.approx(0.05 * np.arange(1, 38), abs=1e-5)
    assert len(run.key_scans) == len(run.live()) == 9
    assert errors(board.join([2, 3]).drive(2)).max() < 1e-5
    assert board.run().live()[:9] == pytest.approx(run.live())


@pytest.mark.parametrize("update", [4, 5, 6, 9])
@pytest.mark.parametrize("message", [messages.ANCHOR, messages.BELIEF, messages.UPDATE])
def test_a_frame_lost_at_a_boundary_misplaces_one_sweep_at_most(message, update):
    board = carried().join([2, 3]).drive(2).lose(message, update)
    assert np.count_nonzero(errors(board) > 1e-5) <= (message is messages.UPDATE)


@pytest.mark.parametrize("message", [messages.ANCHOR, messages.BELIEF, messages.UPDATE])
def test_a_frame_lost_at_a_join_misplaces_no_sweep(message):
    assert errors(carried().join([2, 3]).drive(2).lose(message, 10)).max() < 1e-5


def test_headings_blend_the_short_way_when_nodes_turn_by_half_a_turn_either_way():
    board = carried().join([2, 3])
    nodes = np.array([(*board.nodes[2][:2], np.pi), (*board.nodes[3][:2], -np.pi)], "<f4")
    board.send(messages.PLACES, 2, tail=nodes.tobytes())
    assert errors(board).max() < 1e-5


@pytest.mark.parametrize("lost_update", [None, 12])
def test_numbers_that_are_used_again_leave_earlier_updates_alone(lost_update):
    board = carried().join([2, 3]).drive(1)
    board.carry((0.0, -0.5, 1.0), piece=1, node=2).drive(2).drive(1, node=3)
    assert errors(board.lose(messages.BELIEF, lost_update))[:40].max() < 1e-5
    assert errors(board.join([2, 3]).drive(1)).max() < 1e-5
    assert [(doubt.piece, doubt.open) for doubt in board.run().doubts()] == [(2, False), (3, False)]


def test_a_piece_stays_unjoined_while_a_later_one_joins():
    run = carried().carry((0.0, -0.5, 1.0), piece=2, node=4).drive(1).join([4]).drive(1).run()
    left, joined = run.doubts()
    assert (left.lost, left.open, left.found_s) == (True, True, None)
    assert (left.time_s, left.x_m) == pytest.approx((2.1, 0.8))
    assert "piece 2" in left.sentence and "from 0:02 to 0:04" in left.sentence
    assert "drawn where the wheels put it" in left.sentence
    assert (joined.open, joined.found_s) == (False, 4.7) and "piece 3" in joined.sentence
    summary = json.loads(json.dumps(certainty(run)))
    (piece,) = summary["unjoined_pieces"]
    assert (piece["piece"], piece["from_s"], piece["to_s"]) == (2, 2.1, 4.2)
    x0, y0, x1, y1 = piece["box_m"]
    assert x0 < 0.9 < 1.7 < x1 and y0 < 0 < y1
    assert summary["resamples"] == 6 and [d["open"] for d in summary["doubts"]] == [True, False]


def test_a_piece_is_found_when_the_one_that_it_joined_is():
    board = carried().carry((0.0, -0.5, 1.0), piece=2, node=4).join([4], piece=1, node=3).drive(1)
    run = board.run()
    assert [doubt.open for doubt in run.doubts()] == [True, True]
    assert "joined to piece 2" in run.doubts()[1].sentence
    assert [piece["piece"] for piece in certainty(run)["unjoined_pieces"]] == [2]
    run = board.join([2, 3, 4]).run()
    assert [doubt.found_s for doubt in run.doubts()] == [4.8, 4.8]
    assert certainty(run)["unjoined_pieces"] == []


def test_a_resumed_robot_has_no_path_and_no_doubt_before_it_finds_itself():
    board = Board()
    board.lost, board.piece = messages.NO_POSE, 1
    board.drive(2).say("lost")
    board.lost = board.piece = 0
    run = board.drive(3).run()
    assert (len(run.path()), len(run.live()), len(run.key_scans), run.doubts()) == (12, 3, 3, [])


def test_an_uncertain_stretch_is_open_until_the_next_certain():
    board = Board()
    for word in ("certain", "uncertain", "uncertain", "certain", "doubtful", "uncertain"):
        board.drive(1).say(word)
    assert [(d.label, d.time_s, d.lost, d.found_s, d.open) for d in board.run().doubts()] == [
        ("uncertain at 0:00", 0.8, False, 1.6, False),
        ("doubtful at 0:02", 2.0, False, None, False),
        ("uncertain at 0:02", 2.4, False, None, True),
    ]


def test_live_rows_go_by_the_clock_of_the_path_and_turn_with_the_map():
    run = Board().drive(2).run()
    run.stamps = 1000 + np.arange(8)
    assert run.live()[1] == pytest.approx((1007, 0.4, 0, 0, *COVARIANCE))
    turned = TurnedRun(run, np.pi / 2).live()[1]
    assert turned == pytest.approx((1007, 0, 0.4, np.pi / 2, *COVARIANCE[::-1]), abs=1e-7)


def test_without_belief_the_particles_give_the_estimate_and_the_resamples():
    board = Board()
    columns = np.array([[0, 4], [0, 0], [3.1, -3.1], [0.75, 0.25]], "<f4").tobytes()
    for number, parents in enumerate([(0, 1), (1, 1), (1, 0)]):
        board.sweep()
        board.send(
            messages.UPDATE, number + 1, number, 0, 0, tail=columns + bytes([*parents, 0, 0])
        )
    run = board.run()
    assert run.resamples == 1
    assert run.live()[0] == pytest.approx((0.1, 1, 0, 3.12, 3, 0, 0), abs=0.002)


def test_an_old_recording_has_a_live_row_for_each_update():
    run = recording.load(FIXTURES / "run-v2.mcap")
    assert (
        len(run.live()) == len(run.ancestry) and np.isin(run.live()[:, 0], run.path()[:, 0]).all()
    )


@pytest.mark.parametrize("flags", [[], ["--square"]])
def test_an_unjoined_piece_is_exported_and_named(tmp_path, flags):
    source = carried().record(tmp_path / "run.mcap")
    formats = ["--format", "png", "svg", "csv", "tum", "bag"]
    assert cli.main(["export", str(source), "--out", str(tmp_path), *formats, *flags]) == 0
    plan = (tmp_path / "map.svg").read_text()
    assert ">piece 2, not joined<" in plan and plan.count('<polyline id="path') == 2
    pixels = np.array(Image.open(tmp_path / "map.png"))
    assert (pixels == ImageColor.getrgb(LABEL_COLOUR)).all(axis=2).any()
    assert len(np.loadtxt(tmp_path / "trajectory.tum")) == 37
    header, *rows = (tmp_path / "live.csv").read_text().splitlines()
    assert header == "time_s,x_m,y_m,heading_rad,xx_m2,xy_m2,yy_m2" and len(rows) == 9
