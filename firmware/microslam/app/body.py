"""What the robot has learnt of its own body, which it keeps in body.json and tells the host."""

import json
import os

from microslam.geometry import Pose
from microslam.link.body import BODY
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.mapper import Mapper
    from microslam.drivers.motors import Motor
    from microslam.settings import Settings


class Body:
    """`reach_mm` is how far the ranger shows walls, and not the floor. It is `familiar` once the
    robot has turned round far enough to know what of itself the ranger sees."""

    def __init__(self, settings: "Settings", wheels: "tuple[Motor, ...]") -> None:
        self._path = settings["board"].get("storage", "/") + "body.json"
        self._models = [wheel.model for wheel in wheels]
        self.reach_mm, self.familiar = 30_000, False
        try:
            with open(self._path) as file:
                for model, kept in zip(self._models, json.load(file)["motors"]):
                    if kept:
                        model.dead_band, model.slope, model.lag_ms = kept
                        model.known = True
        except (OSError, ValueError):
            pass
        self._kept = self._text()

    @property
    def unsaved(self) -> bool:
        return self._text() != self._kept

    def clean(self, sweep: Sweep, motion: Pose) -> None:
        """Before anything else has the sweep. The robot has made `motion` since the last."""

    def tell(self, mapper: "Mapper") -> None:
        """Call it every second."""
        text = self._text().encode()
        mapper.outbox.send(BODY, (), (text, len(text)))

    def save(self) -> None:
        with open(self._path + ".new", "w") as file:
            file.write(text := self._text())
        getattr(os, "replace", os.rename)(self._path + ".new", self._path)
        self._kept = text

    def _text(self) -> str:
        motors = [m.known and (m.dead_band, m.slope, m.lag_ms) for m in self._models]
        return json.dumps({"motors": motors})
