"""The robot's loop: serve the hardware, obey orders, and map with each sweep."""

import json
import sys
from os import urandom
from struct import unpack_from

from uos import dupterm
from utime import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

from microslam.app.body import Body
from microslam.app.checkpoints import Checkpoints
from microslam.app.mapper import Mapper
from microslam.app.orders import Orders
from microslam.drivers.ending import IDLE_MS
from microslam.drivers.hardware import Hardware
from microslam.geometry import ORIGIN, between
from microslam.link import messages
from microslam.link.frames import FLAG
from microslam.overlay import borrow
from microslam.sensing.history import TickHistory
from microslam.sensing.odometry import Odometry
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.library import Library
    from microslam.app.pilot import Pilot
    from microslam.app.senses import Senses
    from microslam.settings import Settings

_RP2 = sys.platform == "rp2"
if _RP2:
    from microslam.drivers.collector import Collector, roots

_REFILL_MS = 5  # between servings while bytes wait for the link; a UART's FIFO lasts 11 ms
_ON_THE_WIRE_MS = 3  # from a sweep's end until a packet has shown it,
_JITTER_MS = 7  # or up to so much later
_SILENCE_MS = 600  # longer than any ranger's sweep
_HEALTH_MS = 1000
_ENDLESS_MS = 30_000  # Work that serves the hardware, and so feeds the watchdog, may hang too.
_ALONE_MS = 5000
_GAP_MM = 30  # that guarded driving leaves, beyond where the ranger loses sight
_FAULT_BYTES = 600  # of the outbox, for a traceback


class Loop:
    def __init__(self, settings: "Settings | None" = None) -> None:
        if settings is None:
            with open("robot.json") as file:
                settings = json.load(file)
        self._history = TickHistory()
        self._odometry = Odometry(settings["wheels"])
        self._no_sweep = Sweep(0)
        self._orders = Orders(self.cancel, self.drive)
        self._pilot: Pilot | None = None
        self._senses: Senses | None = None
        self._library: Library | None = None
        self._collector: Collector | None = None
        self._hardware = hardware = Hardware(settings)
        # The rest goes to every host and into every recording, so the secrets stop here.
        settings = settings.copy()
        settings.pop("wifi", None)
        settings["board"]["revision"] = messages.REVISION
        self._served_ms, self._pause_ms = ticks_ms(), _ENDLESS_MS  # Nothing is served at first.
        try:
            motors, pilot = hardware.motors, None
            self._body = Body(settings, motors.wheels if motors else ())
            if hardware.contacts or hardware.battery:
                from microslam.app import senses

                self._senses = senses.Senses(hardware)
            if motors and settings["board"].get("floor_cells"):
                from microslam.app import pilot as module

                self._pilot = pilot = module.Pilot(settings, hardware, self._body, self._yield_cpu)
            self._checkpoints = Checkpoints(settings, hardware, self._body, self._yield_cpu)
            self._mapper = Mapper(settings, self._yield_cpu, int.from_bytes(urandom(2), "little"))
            if gyro := settings.get("gyro"):
                from microslam.app.turning import Turning

                self._turning = Turning(gyro, settings["wheels"], self._mapper)
            if motors:
                self._mapper.on_pose = self._observe
            if pilot:
                pilot.serve(self._mapper, self._orders)
                self._checkpoints.pilot = pilot
            self._checkpoints.resume(self._mapper)
        except BaseException:
            self._hardware.stop()
            raise
        try:
            self._collector = Collector(self) if _RP2 else None
        except (MemoryError, StopIteration):
            pass
        self._served_ms = self._stepped_ms = self._swept_ms = self._health_ms = ticks_ms()
        self._busy_us, self._pause_ms = 0, hardware.serve_ms
        self._working, self._observed, self._trouble = False, self._mapper.filter.pose, ""
        self._odometry.advance(*self._hardware.encoders.read())

    def cancel(self) -> None:
        """End any task, and stop the motors."""
        self._interrupt("cancelled")
        self._hardware.halt()

    def drive(self, speed_m_s: float, turn_rad_s: float, guarded: bool = False) -> None:
        """Set the motors' goal, which ends any task. They stop unless it is repeated in 0.5 s.

        If `guarded`, the robot goes no faster than can stop within the floor that it sees clear.
        """
        self._interrupt("taken_over")
        if motors := self._hardware.motors:
            motors.drive(speed_m_s, turn_rad_s, guarded, motors.clearance.blind_mm + _GAP_MM)

    def save(self) -> None:
        """Write the map to flash. The motors stop, and the ranger is not read, meanwhile."""
        if self._working:
            self._orders.add(messages.SAVE)
            return
        self._working, self._stepped_ms = True, ticks_ms()
        try:
            self._checkpoints.save(self._mapper)
        finally:
            self._working = False

    def stop(self) -> None:
        """Stop the motors, the ranger and the watchdog, for good."""
        self._interrupt("cancelled")
        self._hardware.stop()
        self._hardware.console.write(memoryview(bytes((FLAG,))))  # Text that follows stands apart.

    def run(self) -> None:
        """Map until Ctrl-C."""
        try:
            # The collector starts from the locals of the latest `eval`.
            eval("first[0]()", {}, {"first": (self._loop, roots() if _RP2 else None)})
        except BaseException as error:
            self.stop()
            if isinstance(error, Exception):
                self._hardware.ending.failed(error)
            raise

    def step(self) -> bool:
        """Do what is due; true if that gave a new pose. Call it every 50 ms or more often."""
        terminal = dupterm(None)  # `Ending` would only slow the frames.
        try:
            started_us, watchdog, self._working = ticks_us(), self._hardware.watchdog, True
            if not 0 < watchdog.limit_ms < IDLE_MS:  # Motors that run keep a shorter limit.
                watchdog.allow(IDLE_MS)
            self._serve()
            self._stepped_ms = self._served_ms
            if self._orders.waiting:
                self._obey()
            self._mapper.greet()
            if self._senses:
                self._senses.tell(self._mapper)
            sweep = self._hardware.ranger.take()
            if moved := bool(sweep) or ticks_diff(self._served_ms, self._swept_ms) >= _SILENCE_MS:
                self._sense(sweep)
            if ticks_diff(self._served_ms, self._health_ms) >= _HEALTH_MS:
                self._report()
            self._busy_us += ticks_diff(ticks_us(), started_us)
        except BaseException:
            self._hardware.halt()
            self._interrupt("cancelled")
            raise
        finally:
            self._working = False
            dupterm(terminal)
        return moved

    def _loop(self) -> None:
        while True:
            if not self.step():
                sleep_ms(self._rest_ms())

    def _interrupt(self, reason: str) -> None:
        if self._pilot:
            self._pilot.interrupt(reason)

    def _rest_ms(self) -> int:
        """Until the hardware must be served; less when a sweep's last bytes are about due."""
        now_ms = ticks_ms()
        rest_ms = self._pause_ms - ticks_diff(now_ms, self._served_ms)
        due_ms = self._mapper.period_ms + _ON_THE_WIRE_MS - ticks_diff(now_ms, self._swept_ms)
        if -_JITTER_MS < due_ms < rest_ms:
            rest_ms = due_ms
        return rest_ms if rest_ms > 0 else 1

    def _yield_cpu(self) -> None:
        if self._mapper.outbox.waiting:  # A fresh pose goes first.
            self._send()
        if ticks_diff(ticks_ms(), self._served_ms) >= self._pause_ms:
            self._serve()
            if ticks_diff(self._served_ms, self._stepped_ms) > _ENDLESS_MS:
                raise RuntimeError("a step does not end")
            if self._hardware.watchdog.limit_ms == IDLE_MS:
                self._hardware.watchdog.allow(IDLE_MS)

    def _serve(self) -> None:
        """Everything that cannot wait for an update to end."""
        hardware = self._hardware
        encoders = hardware.encoders
        self._served_ms = now_ms = ticks_ms()
        if self._collector:
            self._collector.hint()
        encoders.poll()
        self._history.add(now_ms, encoders.left, encoders.right)
        if hardware.gyro:
            hardware.gyro.poll(now_ms)
        hardware.ranger.poll()
        self._orders.listen(hardware.console)
        if hardware.motors:
            hardware.motors.service(encoders.left, encoders.right)
        if self._mapper.outbox.waiting:
            self._send()

    def _send(self) -> None:
        outbox, hardware = self._mapper.outbox, self._hardware
        flowing = hardware.slow_link  # A fast link that takes nothing has no reader.
        while outbox.waiting and (sent := hardware.console.write(outbox.peek())):
            outbox.consume(sent)
            flowing = True
        self._pause_ms = _REFILL_MS if outbox.waiting and flowing else hardware.serve_ms

    def _obey(self) -> None:
        """Carry out the commands that had to wait for the filter to be at rest."""
        while self._orders.waiting:
            order = self._orders.waiting.pop(0)
            kind, slam = order[0], self._mapper.filter
            if kind == messages.RESEND.kind:
                self._mapper.resend()
                self._hardware.announced = ""
                if self._pilot:
                    self._pilot.stream.restart()
            elif kind == messages.NEW_MAP.kind:
                self._checkpoints.begin_anew(self._mapper)
            elif kind == messages.MAPS_KIND:
                self._answer(order)
            elif kind == messages.REPORT.kind:
                mapper = self._mapper
                mapper.publisher.report(mapper.time_ms, order[1 + messages.REPORT.size :])
            elif kind == messages.SAVE.kind:
                self._checkpoints.save(self._mapper)
            elif kind == messages.NEAR.kind and len(order) > messages.NEAR.size:
                x_m, y_m = unpack_from(messages.NEAR.layout, order, 1)
                if slam.name == "grid" and abs(x_m) + abs(y_m) < 1000:
                    slam.look_near(x_m, y_m)
            elif self._pilot:
                self._pilot.obey(order)

    def _answer(self, request: bytes) -> None:
        try:
            self._library = self._library or borrow("app.library", "link.maps").Library(
                self._checkpoints, self._mapper, self._hardware
            )
        except MemoryError:  # The host asks again.
            return
        self._library.answer(request)
        self._asked_ms = ticks_ms()

    def _sense(self, sweep: "Sweep | None") -> None:
        skew, mapper = ORIGIN, self._mapper
        if sweep is None:  # Odometry alone carries the pose on.
            sweep = self._no_sweep
            sweep.end_ms = self._served_ms
            mapper.publisher.notice(mapper.time_ms, "ranger_silent")
        period_ms = max(1, ticks_diff(sweep.end_ms, self._swept_ms))
        self._swept_ms = ticks_add(self._swept_ms, period_ms)
        ticks = self._history.at(self._swept_ms)
        if sweep.duration_ms:
            start = self._history.at(ticks_add(self._swept_ms, -sweep.duration_ms))
            skew = self._odometry.motion(start, ticks)
        time_ms = (mapper.time_ms + period_ms) & 0x3FFFFFFF
        motion = self._odometry.advance(*ticks)
        if gyro := self._hardware.gyro:
            self._turning.reading = gyro.history.at(self._swept_ms)
            motion = self._turning.correct(time_ms, motion)
            skew = skew[0], skew[1], motion[2] * min(1.0, sweep.duration_ms / period_ms)
        self._body.clean(sweep, motion)
        if motors := self._hardware.motors:
            motors.clearance.hear(sweep)
        (self._pilot or mapper).sweep(time_ms, ticks, motion, sweep, skew)
        self._send()
        alone = self._orders.silent_ms() >= _ALONE_MS
        self._checkpoints.watch(mapper, period_ms, motion == ORIGIN, alone)

    def _observe(self) -> None:
        """As soon as a sweep has a pose: an update would make the motors late."""
        motors, mapper = self._hardware.motors, self._mapper
        assert motors
        pose = mapper.filter.pose
        moved, self._observed = between(self._observed, pose), pose
        motors.clearance.look(mapper.builder.scan)
        motors.observe(moved, mapper.period_ms)
        if motors.trouble and motors.trouble != self._trouble:
            mapper.publisher.notice(mapper.time_ms, motors.trouble)
        self._trouble, touched, motors.touched = motors.trouble, motors.touched, 0
        if self._pilot:
            self._pilot.steer(touched, moved)

    def _report(self) -> None:
        elapsed_ms = ticks_diff(self._served_ms, self._health_ms)
        ranger, ending, mapper = self._hardware.ranger, self._hardware.ending, self._mapper
        counts = (ranger.bytes_read, ranger.dropped_bytes, ranger.dropped_sweeps)
        mapper.health(mapper.time_ms, counts, min(100, self._busy_us // (10 * elapsed_ms)))
        heard = self._orders.silent_ms() <= elapsed_ms
        if ending.fault and heard and mapper.outbox.room() > _FAULT_BYTES:
            mapper.publisher.notice(mapper.time_ms, ending.fault)
            self._hardware.write_flash(ending.forget)
        self._health_ms, self._busy_us = self._served_ms, 0
        battery, motors = self._hardware.battery, self._hardware.motors
        fell = bool(battery and battery.measure(bool(motors and motors.driving)))
        if battery and fell:
            mapper.publisher.notice(mapper.time_ms, "battery_low %.1f" % (battery.mv / 1000))
            self._orders.add(messages.SAVE)
        charger = self._pilot and self._pilot.charger
        if not (charger and charger.watch(fell)) and fell:
            self._interrupt("battery_low")
        if self._library and ticks_diff(self._served_ms, self._asked_ms) > _ALONE_MS:
            self._library = None
        if self._senses:
            self._senses.tell(mapper, True)
        self._body.tell(mapper)
        if self._pilot:
            self._pilot.stream.every_second(self._pilot.busy)
        for text in self._hardware.take_notices():
            mapper.publisher.notice(mapper.time_ms, text)
