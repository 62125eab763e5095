"""The board names its troubles in a word; these are the sentences for people."""

import re
from typing import NamedTuple

GOOD_NEWS = ("certain", "found", "loop", "rubbed_out", "saved", "wifi")

_SENTENCES = {
    "self_masked": "The LiDAR sees parts of the robot, such as posts or a cable: {} in all. They "
    "are left out of the map.",
    "tilted": "The LiDAR is tilted: its beam meets the floor {} m away, at {} degrees to the left "
    "of ahead. That is left out of the map. Level it, and it will see farther.",
    "ranger_silent": "The ranger has stopped sending. Check its power, its wires and that it "
    "spins. The pose follows the wheels alone.",
    "blind": "The ranger sees nothing: it is covered, or everything is out of its reach. The pose "
    "follows the wheels alone.",
    "slip": "The wheels and the ranger disagree: the wheels slip or are blocked, or the robot was "
    "pushed. The pose follows the ranger.",
    "corridor": "Nothing in view fixes the position along this corridor. That way, the pose "
    "follows the wheels alone.",
    "changed": "Walls are not where the map had them: something moves or has been moved, or there "
    "is glass. The map is being corrected.",
    "poor_fit": "Little of the scan agrees with the map. If this lasts, run `microslam calibrate`.",
    "pool_full": "The map memory is full, so the filter keeps fewer alternatives.",
    "map_full": "The map cannot grow further; new walls are left out.",
    "coarsened": "The map outgrew the board's memory; its cells are now {} mm.",
    "floor_coarsened": "The floor outgrew the board's memory; routes are now planned on cells of "
    "{} mm, and may miss narrow doors.",
    "no_go_refused": "That no-go area was not taken: the board keeps eight, each within 300 m.",
    "unknown_place": "The map has no such place. It has: {}.",
    "place_refused": "That place was not taken: the board keeps 24.",
    "rubbed_out": "The walls there are rubbed out.",
    "rub_out_refused": "The wall was not rubbed out. Mark at most 5 m each way, when the robot "
    "knows where it is.",
    "low_memory": "The board has no room to load the code that corrects or coarsens the map. It "
    "will try again.",
    "lost": "The robot is looking for itself in the map; anything that it draws meanwhile is a "
    "separate piece. Drive it a few metres, where it has been.",
    "uncertain": "The position has grown uncertain, so the map may be bent or stretched here. "
    "Drive back to a place that the robot knows.",
    "certain": "The position is certain again.",
    "doubtful": "Scans contradict the map, and are left out of it.",
    "loop": "A loop was closed, which moved the robot by {} m. The map follows.",
    "returning": "The position has grown uncertain, so the robot goes back to known ground. "
    "Then it explores on.",
    "found": "The robot has found itself in the map.",
    "saved": "The map is saved on the board as {}.",
    "save_failed": "The map could not be saved: {}. The one saved before is whole.",
    "body_unsaved": "What the robot has learnt of its body could not be saved: {}.",
    "map_refused": "A saved map was not loaded, and is kept: {}.",
    "wifi": "The board is on the network: `microslam view wifi://{}`.",
    "hung": "The board hung or MicroPython crashed, and it restarted. Your own code on it, if any, "
    "must call `step()` at least every 8 s, or `stop()`.",
    "crashed": "The board's program stopped on an error in an earlier run: {}",
    "gyro_silent": "The gyro does not answer, or has frozen. Check its power and its wires. The "
    "wheels give the turns until it is back.",
    "gyro_reversed": "The gyro turns against the wheels, so they give the turns. Change the sign "
    "of gyro.scale, or run `microslam calibrate`.",
    "bump": "The bumper is pressed, so the robot will not drive that way.",
    "cliff": "A cliff sensor sees no floor, so the robot will only drive away from it. If there is "
    "floor, check the sensor's wires, and that the floor is not black.",
    "encoder_dead": "The {} wheel turns and its encoder does not count, so the motors were "
    "stopped. Check its wires.",
    "encoder_reversed": "The {} wheel counts against its motor, so the motors were stopped. Run "
    "`microslam doctor`.",
    "wheel_stalled": "The {} wheel has power and does not count, so the motors were stopped. It is "
    "held, or a wire to its motor or its encoder is loose.",
    "battery_low": "The battery is low, at {} V. The map is being saved.",
    "place_skipped": "The patrol could not reach {}, and goes on without it.",
    "dock_missed": "The patrol could not dock, and waits where it is.",
    "floor_left": "Up to {} m² of floor is unseen, the nearest at x {} m, y {} m: {}.",
    "sensor_dead": "Ranger {} does not answer; the others carry on.",
}
_WHY_LEFT = {
    "hazard": "an edge, or something that the ranger cannot see, bars the way",
    "unreached": "the robot tried, and could not get there",
}
_FLOOR_LEFT = "floor_left" + r" (-?\d{1,9}\.\d+)" * 3 + f" ({'|'.join(_WHY_LEFT)})"


class FloorLeft(NamedTuple):
    area_m2: float  # at most
    place_m: tuple[float, float]
    why: str  # "hazard" or "unreached"

    @property
    def sentence(self) -> str:
        return _SENTENCES["floor_left"].format(self.area_m2, *self.place_m, _WHY_LEFT[self.why])


def floor_left(text: str) -> FloorLeft | None:
    """None for any other notice."""
    if not (found := re.fullmatch(_FLOOR_LEFT, text)):
        return None
    area_m2, x_m, y_m = (float(number) + 0.0 for number in found.groups()[:3])  # not -0.0
    return FloorLeft(area_m2, (x_m, y_m), found[4])


def explain(text: str) -> str:
    word, _, details = text.partition(" ")
    if word == "floor_left":
        return left.sentence if (left := floor_left(text)) else text
    if word not in _SENTENCES:
        return text
    blanks = _SENTENCES[word].count("{}")
    parts = details.split(" ", blanks - 1)
    return _SENTENCES[word].format(*parts) if len(parts) >= blanks else text
