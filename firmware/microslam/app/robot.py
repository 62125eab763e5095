"""The robot as an owner's own code has it."""

import json

from microslam.app.loop import Loop
from microslam.geometry import Pose
from microslam.link import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.sensing.scan import Scan

_REPORT_BYTES = 200


class Robot(Loop):
    """Maps with the hardware that robot.json describes. Call `run`, or `step` in your own loop.

    Those two, `drive`, `cancel`, `save` and `stop` are the loop's.
    """

    @property
    def pose(self) -> Pose:
        """(x_m, y_m, heading_rad) in the map's frame, at the end of the last sweep."""
        return self._mapper.filter.pose

    @property
    def lost(self) -> bool:
        """True while the robot is looking for itself in its map. `pose` may then be far out."""
        return bool(self._mapper.filter.mode)

    def is_wall(self, x_m: float, y_m: float) -> bool:
        """Whether the map has a wall within a cell of this point."""
        return bool(self._mapper.filter.is_wall(x_m, y_m))

    def is_free(self, x_m: float, y_m: float) -> bool:
        """Whether a robot that can drive by itself has seen floor here, outside no-go areas."""
        return bool(self._pilot and self._pilot.is_free(x_m, y_m))

    @property
    def state(self) -> str:
        """How the task is going, or why it ended: a word of `link.tasks.STATES`."""
        return self._pilot.state if self._pilot else "unable"

    @property
    def busy(self) -> bool:
        """True from the start of a task to its end. `step` carries it out."""
        return bool(self._pilot and self._pilot.busy)

    @property
    def charging(self) -> bool:
        return bool(self._hardware.battery and self._hardware.battery.charging)

    @property
    def scan(self) -> "Scan":
        """The last sweep's returns, as a sequence of (x_m, y_m) ahead of and left of the robot."""
        return self._mapper.builder.scan

    @property
    def no_go(self) -> "list[tuple[float, ...]]":
        """The areas that tasks keep out of, as `add_no_go` takes them."""
        return self._pilot.navigator.no_go[:] if self._pilot else []

    @property
    def places(self) -> "list[str]":
        """The names of the map's rooms, spots and dock."""
        places = self._pilot.navigator.places if self._pilot else None
        return [places.name(record) for record in places.records] if places else []

    def go_to(
        self, x_m: "float | str", y_m: "float | None" = None, heading_rad: "float | None" = None
    ) -> bool:
        """Drive to a point or a named place. Like any order, it is False if refused at once."""
        if isinstance(x_m, str):
            return self._order("GO_TO_PLACE", 1, tail=x_m)
        if y_m is None:
            raise TypeError("go_to takes a name, or x_m and y_m")
        if heading_rad is None:
            return self._order("GO_TO", 1, x_m, y_m)
        return self._order("GO_TO_POSE", 1, x_m, y_m, heading_rad)

    def cover(self, where: "str | tuple[float, ...] | None" = None, lane_m: float = 0.0) -> bool:
        """Pass over a room, a rectangle as `add_no_go` takes it, or else all the floor."""
        if not (where is None or isinstance(where, str)):
            return self._order("COVER", 1, lane_m, *where)
        return self._order("COVER", 1, lane_m, 0, 0, 0, 0, 0, tail=where or "")

    def patrol(self, places: "list[str]", every_s: float = 0.0) -> bool:
        """Visit each in turn; once, or else a round every so many seconds."""
        return self._order("PATROL", 1, every_s, tail="\0".join(places))

    def dock(self) -> bool:
        """Drive on to the charger."""
        return self._order("DOCK", 1)

    def explore(self) -> bool:
        """See all the floor that can be reached, and then go home."""
        return self._order("EXPLORE", 1)

    def go_home(self) -> bool:
        """Drive to where the map was begun."""
        return self._order("GO_HOME", 1)

    def add_no_go(
        self, x_m: float, y_m: float, heading_rad: float, length_m: float, width_m: float
    ) -> bool:
        """Keep out of a rectangle round this point, whose length lies along the heading."""
        return self._order("ADD_NO_GO", x_m, y_m, heading_rad, length_m, width_m)

    def remove_no_go(self, index: int) -> bool:
        return 0 <= index < 256 and self._order("REMOVE_NO_GO", index)

    def report(self, name: str, value: object) -> bool:
        """Tell the host a number, a text or a short list. False if the link has no room now."""
        text = json.dumps([name, value]).encode()
        if len(text) > _REPORT_BYTES:
            raise ValueError("a report takes at most %d bytes as JSON" % _REPORT_BYTES)
        if self._working:
            return self._orders.add(messages.REPORT, 0, tail=text)
        return self._mapper.publisher.report(self._mapper.time_ms, text)

    def _order(self, name: str, *fields: float, tail: str = "") -> bool:
        """By its name in `link.tasks`, which a robot without a pilot does not load."""
        pilot = self._pilot
        return bool(pilot and pilot.order(name, self._working, *fields, tail=tail.encode()))
