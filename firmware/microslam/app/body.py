"""What the robot has learnt of its own body, which it keeps in body.json and tells the host."""

from micropython import const

from microslam.geometry import Pose
from microslam.link.body import BODY
from microslam.overlay import borrow
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.mapper import Mapper
    from microslam.drivers.motors import Motor
    from microslam.sensing.self_filter import SelfFilter
    from microslam.settings import Settings

_TELL_S = const(5)
_FAMILIAR_VIEWS = const(28)  # of 32 to the turn


class Body:
    def __init__(self, settings: "Settings", wheels: "tuple[Motor, ...]") -> None:
        ranger = settings["ranger"]
        self.path = settings["board"].get("storage", "/") + "body.json"
        self.models = [wheel.model for wheel in wheels]
        self.yaw_deg, self.sense = ranger["yaw_deg"], -1 if ranger["upside_down"] else 1
        self.self_filter: SelfFilter | None = None
        if "cone_deg" not in ranger:
            from microslam.sensing import self_filter

            self.self_filter = self_filter.SelfFilter()
        file = borrow("app.body_file")
        file.load(self, settings)
        self._text, self._parts, self._tilt = file.describe(self)
        self._kept = self._told = self._state()
        self._saved, self._wait_s = False, 0

    @property
    def reach_mm(self) -> int:
        """How far the ranger shows walls, and not the floor."""
        own = self.self_filter
        return own.floor_mm * 3 // 4 if own and own.floor_mm else 30_000

    @property
    def familiar(self) -> bool:
        """Whether it has turned round since the start: a cable may have come loose before that."""
        return not self.self_filter or self.self_filter.views >= _FAMILIAR_VIEWS

    @property
    def unsaved(self) -> bool:
        """A motor's fit follows the battery and the floor, so its drift is kept once a run."""
        return self._differs(self._kept, not self._saved)

    def clean(self, sweep: Sweep, motion: Pose) -> None:
        """Before anything else has the sweep. The robot has made `motion` since the last."""
        if self.self_filter:
            self.self_filter.clean(sweep, motion[2])

    def tell(self, mapper: "Mapper") -> None:
        """Call it every second."""
        self._wait_s -= 1
        if self._differs(self._told, self._wait_s <= 0):
            try:
                self._text, parts, tilt = borrow("app.body_file").describe(self)
            except MemoryError:
                return
            if parts > self._parts:
                mapper.publisher.notice(mapper.time_ms, "self_masked %d" % parts)
            if tilt and not self._tilt:
                text = "tilted %.1f %d" % (tilt[0] / 1000, tilt[1])
                mapper.publisher.notice(mapper.time_ms, text)
            self._told, self._parts, self._tilt, self._wait_s = self._state(), parts, tilt, 0
        if self._wait_s <= 0 and mapper.outbox.send(BODY, (), (self._text, len(self._text))):
            self._wait_s = _TELL_S

    def save(self) -> None:
        borrow("app.body_file").save(self)
        self._kept, self._saved = self._state(), True

    def _state(self) -> "tuple[int, list[tuple[bool, int, int, int]]]":
        fits = [(m.known, m.dead_band, m.slope, m.lag_ms) for m in self.models]
        return self.self_filter.changes if self.self_filter else 0, fits

    def _differs(self, state: "tuple[int, list[tuple[bool, int, int, int]]]", drift: bool) -> bool:
        for at in range(len(self.models)):
            model, (known, dead_band, slope, lag_ms) = self.models[at], state[1][at]
            if model.known != known or (
                drift
                and (
                    abs(model.dead_band - dead_band) > 3300  # 5 % of the duty
                    or abs(model.slope - slope) > slope // 5
                    or abs(model.lag_ms - lag_ms) > 30 + lag_ms // 4
                )
            ):
                return True
        return bool(self.self_filter and self.self_filter.changes != state[0])
