"""Takes out of a LiDAR's sweep what moves with the robot: its own parts, and a tilted beam's floor.

Each bearing votes on its range whenever the robot faces a new way. A wall's range changes with
the heading; a post's and the floor's do not. Bearings are the sensor's own, in `SECTORS` steps.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16, words
from microslam.sensing.sweep import Sweep
from microslam.sine import SINE

SECTORS = const(64)
STEP_MM = const(4)  # of the ranges in `near`
NEAREST_FLOOR_MM = const(800)
FARTHEST_FLOOR_MM = const(6000)

# The rows of `near`. The first is the robot's outline, and the second what is masked, or 0.
MASK = const(64)
_SEEN = const(128)
_PART = const(192)
_PART_VOTES = const(256)
_FLOOR_VOTES = const(320)
# The rows of `_far`. The first is the farthest range last seen.
_FLOOR = const(64)

_OVERHANG = const(20)  # steps beyond the outline, within which a part is looked for
_NOISE = const(14)  # steps from the least of a part's readings to the greatest
_SURE = const(14)  # votes, or 160 degrees; a flat wall keeps its range for 60
_LINE_SECTORS = const(13)  # A circle passes for a line over 7.
_CHANGED_SECTORS = const(16)
_TURNED_VIEWS = const(8)
_ROUND_VIEWS = const(32)  # Before it has faced every way, a wall beside it may pass for the floor.
_DOUBTS = const(12)


class SelfFilter:
    """The beam meets the floor `floor_mm` away in `floor_sector`; with 0 it is level.

    `views` counts the headings that have voted. `changes` counts what is worth keeping.
    """

    def __init__(self) -> None:
        self.near, self._far = bytearray(6 * SECTORS), words(2 * SECTORS)
        self.floor_mm = self.floor_sector = self.views = self.changes = self._doubts = 0
        self._sweeps = self._votes = 0
        self._heading = 0.0  # in 32nds of a turn
        self._first_shown = -1, 0  # the sector of a line that may be the floor, and the heading
        self._faced = [-1] * 12  # A robot that weaves along a wall must not vote again and again.

    def clean(self, sweep: Sweep, turn_rad: float) -> None:
        angles, ranges, count = sweep.angles, sweep.ranges_mm, sweep.count
        if turn_rad:
            self._heading = (self._heading + turn_rad * 5.093) % 32
            # Wheels that spin while the view stays the same have not turned the robot.
            if (heading := int(self._heading)) not in self._faced and (
                _profile(angles, ranges, count, self.near, self._far) >= _CHANGED_SECTORS
            ):
                self._faced[self.views % 12] = heading
                self.views += 1
                self.changes += _vote_parts(self.near)
                self._learn_floor()
            elif self.views >= _TURNED_VIEWS:
                # In a home the floor shows only down a long way, so every such chance counts.
                self._sweeps += 1
                if self._sweeps % 3 == 0 and (
                    _profile(angles, ranges, count, self.near, self._far) >= _CHANGED_SECTORS // 2
                ):
                    self._learn_floor()
        _clean(angles, ranges, count, self.near, SINE, self.floor_sector, self.floor_mm)

    def _learn_floor(self) -> None:
        self._votes += 1
        _vote_floor(self.near, self._far, self._votes & 127)
        line, floor_mm = _line(self.near, self._far, SINE), self.floor_mm
        if line and self.views >= _ROUND_VIEWS:
            found_mm, sector, self._doubts = line >> 6, line & 63, 0
            if self._is_confirmed(sector, found_mm) and (
                abs(found_mm - floor_mm) > floor_mm // 5
                or (sector - self.floor_sector + 3) & 63 > 6
            ):
                self.floor_mm, self.floor_sector = found_mm, sector
                self.changes += 1
        elif floor_mm:
            seen = self._far[self.floor_sector] * 8 // floor_mm
            self._doubts = max(0, self._doubts + (seen >= 12) - (7 <= seen <= 8))
            if self._doubts == _DOUBTS:
                self.floor_mm = self._doubts = 0
                self.changes += 1

    def _is_confirmed(self, sector: int, floor_mm: int) -> bool:
        """Whether it has shown at two headings. A wall that the robot drives along shows at one."""
        for beside in (-1, 0, 1):
            if abs(self._far[sector + beside & 63] - floor_mm) > floor_mm // 14:
                return False
        first, heading = self._first_shown
        if first < 0 or (sector - first + 3) & 63 > 6:
            self._first_shown = sector, heading = sector, int(self._heading)
        return (int(self._heading) - heading + 3) & 31 > 6


@micropython.viper
def _clean(
    angles: ptr16, ranges: ptr16, count: int, near: ptr8, sine: ptr16, sector: int, floor: int
) -> int:
    """The floor comes a quarter nearer as the robot pitches; a part's edge strays by a sector."""
    for i in range(count):
        distance = ranges[i]
        at = (angles[i] + 512) >> 10
        if distance and distance < 256 * STEP_MM:
            own = near[at & 63]
            for beside in range(at + 63, at + 66):
                part = near[MASK + (beside & 63)]
                limit = part + (_NOISE if beside == at + 64 else _NOISE // 2)
                if part and limit > own:
                    own = limit
            if distance < own * STEP_MM:
                ranges[i] = 1
        cosine = sine[(((angles[i] >> 8) - 4 * sector) & 255) + 64] - 16384
        if floor and (distance * cosine) >> 12 > 3 * floor:
            ranges[i] = 65535
    return 0


@micropython.viper
def _profile(angles: ptr16, ranges: ptr16, count: int, near: ptr8, far: ptr16) -> int:
    """Note each sector's nearest part and farthest range. Returns how many of those changed."""
    changed = 0
    farthest = 0
    before = 0
    for at in range(SECTORS):
        near[_SEEN + at] = 0
    for i in range(count):
        at = ((angles[i] + 512) >> 10) & 63
        steps = ranges[i] >> 2
        if steps > near[at] + _OVERHANG or steps > 250:
            least = ranges[i] if ranges[i] < before else before  # One reading may be a stray.
            farthest = least if least > farthest else farthest
            before = ranges[i]
        elif steps and (near[_SEEN + at] == 0 or steps < near[_SEEN + at]):
            near[_SEEN + at] = steps
        if i + 1 == count or ((angles[i + 1] + 512) >> 10) & 63 != at:
            if farthest and (20 * farthest > 21 * far[at] or 20 * farthest < 19 * far[at]):
                changed += 1
            far[at] = farthest
            farthest = 0
    return changed


@micropython.viper
def _vote_parts(near: ptr8) -> int:
    """A majority vote in each sector. Returns 1 if a whole part has come or gone."""
    changed = 0
    for at in range(SECTORS):
        seen = near[_SEEN + at]
        votes = near[_PART_VOTES + at]
        masked = near[MASK + at]
        if masked and votes == 0:  # It comes from the file.
            near[_PART + at] = masked
            votes = _SURE
        if seen and seen <= near[_PART + at] + 3 and seen + 3 >= near[_PART + at]:
            if votes < 3:  # The first reading may have been a stray one.
                near[_PART + at] = (near[_PART + at] + seen) >> 1
            votes += 1 if votes < 2 * _SURE else 0
        elif votes > 2:
            votes -= 2
        else:
            votes = 0
            near[_PART + at] = seen
        near[_PART_VOTES + at] = votes
        if (masked and votes == 0) or (masked == 0 and votes >= _SURE):
            near[MASK + at] = near[_PART + at] if votes else 0
            if near[MASK + ((at + 1) & 63)] + near[MASK + ((at + 63) & 63)] == 0:
                changed = 1
    return changed


@micropython.viper
def _vote_floor(near: ptr8, far: ptr16, phase: int) -> int:
    """Nothing shows beyond the floor, but walls often hide it: they count only at `phase` 0."""
    for at in range(SECTORS):
        seen = far[at]
        floor = far[_FLOOR + at]
        votes = near[_FLOOR_VOTES + at]
        if seen and 16 * seen < 17 * floor and 16 * seen > 15 * floor:
            far[_FLOOR + at] = (3 * floor + seen) >> 2
            votes += 1 if votes < 6 else 0
        elif seen > floor or (seen and phase == 0):
            if votes:
                votes -= 1
            else:
                far[_FLOOR + at] = seen
        near[_FLOOR_VOTES + at] = votes
    return 0


@micropython.viper
def _line(near: ptr8, far: ptr16, sine: ptr16) -> int:
    """The best straight line with nothing beyond it, as 64 x its distance + its sector; or 0."""
    line = 0
    most = _LINE_SECTORS - 1
    for sector in range(SECTORS):
        floor = far[_FLOOR + sector]
        if floor < NEAREST_FLOOR_MM or floor > FARTHEST_FLOOR_MM:
            continue
        support = 0
        for step in range(54, 75):
            at = (sector + step) & 63
            depth = (far[_FLOOR + at] * (sine[((4 * step) & 255) + 64] - 16384)) >> 14
            if 4 * depth > 5 * floor:
                support -= 3
            elif near[_FLOOR_VOTES + at] > 1 and 14 * depth > 13 * floor:
                support += 1 if 14 * depth < 15 * floor else 0
        if support > most:
            most = support
            line = floor << 6 | sector
    return line
