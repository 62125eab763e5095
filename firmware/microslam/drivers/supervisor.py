"""The one owner of the motors. Whoever gives an order, it runs only while that is safe."""

import usys
from machine import Pin, Timer
from micropython import const
from utime import ticks_diff, ticks_ms

from microslam.drivers.ending import IDLE_MS
from microslam.drivers.motors import FULL, Motor
from microslam.drivers.watchdog import Watchdog
from microslam.geometry import Pose
from microslam.sensing.clearance import Clearance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.drivers.contacts import Contacts
    from microslam.settings import Settings

_ORDER_MS = const(400)  # An order lasts this long, and so does a scan's word that floor is clear.
_WATCH_MS = const(20)
_HANG_MS = const(550)  # for the watchdog, which thus acts only if the timer cannot
_CONTROL_MS = const(40)
_REACTION_MS = const(300)  # A scan may be 0.1 s late, is 0.1 s long, and the next is 0.1 s off.
_MARGIN_MM = const(8)
_SILENT_MS = const(600)  # of power with no count
_CONTRARY_MS = const(320)
_SCANS_LATE_MS = const(200)
_UNCOUNTED_MM = const(30)


class Supervisor:
    """`trouble` is why the last order was stopped or refused, as a notice, or empty.

    `touching` has the bits of `Contacts`. `touched` gathers those that it drove into, until it is
    cleared. `fault` is the trouble that holds until the orders pause: an encoder's, or if
    `stalled`, a wheel's.
    """

    def __init__(self, settings: "Settings", dog: Watchdog, contacts: "Contacts | None") -> None:
        motors, wheels = settings["motors"], settings["wheels"]
        assert motors
        self._watchdog, self._contacts = dog, contacts
        self._top_mm_s, self._half_track_m = (
            int(motors["max_speed_mm_s"]),
            wheels["track_mm"] / 2000,
        )
        self._counted = wheels.get("counted", True)
        tick = wheels["mm_per_tick"] / self._top_mm_s * self._counted
        pwms = 2 if motors["bridge"] == "two_pwm" else 1
        self.wheels = (
            Motor(motors["left_pins"], pwms, motors["left_reversed"], tick),
            Motor(
                motors["right_pins"], pwms, motors["right_reversed"], tick * wheels["right_scale"]
            ),
        )
        self.clearance = Clearance(settings)
        self.directions = [1, 1]
        self.holds = self.touching = self.touched = 0
        self.trouble = self.fault = ""
        self.driving = self._braking = self._guarded = self._interrupted = self.stalled = False
        self._order_ms = self._control_ms = ticks_ms()
        self._seen_ms = self._order_ms
        self._uncounted_mm = [0, 0]
        if motors["standby_pin"] is not None:
            Pin(motors["standby_pin"], Pin.OUT, value=1)
        # A timer, so that they stop even if the loop hangs. An RP2 has only virtual timers.
        self._timer = Timer(-1 if usys.platform == "rp2" else 0)
        # It is started once only: an ESP32 takes another hold on the timer's clock at every `init`.
        self._timer.init(mode=Timer.PERIODIC, period=_WATCH_MS, callback=self._watch)

    def drive(
        self, speed_m_s: float, turn_rad_s: float, guarded: bool = False, gap_mm: int = 0
    ) -> None:
        """Drive for the next 0.4 s. Too fast an order is slowed, and keeps its curve.

        A `guarded` one is no faster than can stop `gap_mm` short of what the last scan showed.
        """
        now_ms, swing_m_s = ticks_ms(), turn_rad_s * self._half_track_m
        fastest_m_s = abs(speed_m_s) + abs(swing_m_s)
        if not 0 <= ticks_diff(now_ms, self._order_ms) < _ORDER_MS:
            self.fault = ""  # Whoever gave the orders has let go, and may try again.
        self._order_ms, self._guarded, self.trouble = now_ms, guarded, self.fault
        if self.holds or self.fault or not 0 < fastest_m_s < 1000:  # The last is true of NaN.
            self.stop()
            return
        scale = FULL / max(fastest_m_s, self._top_mm_s / 1000)
        speed, swing = round(speed_m_s * scale), round(swing_m_s * scale)
        if guarded:
            clearance = self.clearance
            room_mm = clearance.run_mm[speed < 0] - _MARGIN_MM - gap_mm
            speed = self._able_to_stop(speed, room_mm, _REACTION_MS)
            if not clearance.may_turn[swing < 0]:  # A wide curve hardly swings the tail out.
                swing = max(-abs(speed), min(abs(speed), swing)) >> 4
        if self._contacts and (lead_mm := self._contacts.lead_mm[speed < 0]) and speed:
            slowed = self._able_to_stop(speed, lead_mm * 3 // 4, _WATCH_MS)
            speed, swing = slowed, int(swing * (slowed / speed))
        self.wheels[0].goal, self.wheels[1].goal = speed - swing, speed + swing
        self.driving, self._braking = True, False
        self._watchdog.allow(_HANG_MS)
        self._check()

    def service(self, left: int, right: int) -> None:
        """Correct the power, given the encoders' counts. Call it on every pass of the loop."""
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt
        self._check()
        if not 0 <= ticks_diff(ticks_ms(), self._control_ms) < _CONTROL_MS:
            self._control(left, right)

    def _control(self, left: int, right: int) -> None:
        now_ms, wheels = ticks_ms(), self.wheels
        elapsed_ms, self._control_ms = ticks_diff(now_ms, self._control_ms), now_ms
        if self.driving:
            self._watchdog.allow(_HANG_MS)
            self.directions[0] = wheels[0].control(left, abs(elapsed_ms))
            self.directions[1] = wheels[1].control(right, abs(elapsed_ms))
            if not self.driving:  # The timer has fired half-way through.
                self.stop(self._braking)
            elif self._counted:
                self._check_wheels()
        wheels[0].count, wheels[1].count = left, right

    def observe(self, moved: Pose, period_ms: int) -> None:
        """A scan has come, `clearance` has had it, and by it the robot has `moved`."""
        self._seen_ms, seeing = ticks_ms(), not self.clearance.blind
        for side in (0, 1):
            wheel = self.wheels[side]
            moved_mm = int(1000 * (moved[0] + (2 * side - 1) * moved[2] * self._half_track_m))
            if not self._counted and self.driving and seeing and abs(moved_mm) < 200:
                wheel.follow(moved_mm * FULL // self._top_mm_s * 1000 // period_ms, period_ms)
            silent = wheel.silent_ms > _SCANS_LATE_MS
            self._uncounted_mm[side] = self._uncounted_mm[side] + moved_mm if silent else 0
        self._check()

    def try_again(self) -> None:
        """Forget the `fault` without a pause in the orders."""
        self.trouble = self.fault = ""

    def speeds_mm_s(self) -> "tuple[int, int]":
        """What each wheel is being told to do."""
        left, right = self.wheels
        return left.speed * self._top_mm_s >> 16, right.speed * self._top_mm_s >> 16

    def stop(self, brake: bool = False) -> None:
        """The power is cut before anything allocates, so it works with the heap exhausted."""
        self.driving, self._braking = False, brake
        self.wheels[0].stop(brake)
        self.wheels[1].stop(brake)
        if self._watchdog.limit_ms == _HANG_MS:
            self._watchdog.allow(IDLE_MS)

    def _able_to_stop(self, speed: int, room_mm: int, delay_ms: int) -> int:
        left, right = self.wheels
        delay_ms += max(left.model.stopping_ms(abs(speed)), right.model.stopping_ms(abs(speed)))
        most = max(0, room_mm) * 1000 // delay_ms * (FULL // self._top_mm_s)
        return max(-most, min(most, speed))

    def _check(self) -> None:
        """All that must stop the motors even while the loop is busy."""
        if contacts := self._contacts:
            before, self.touching = self.touching, contacts.read()
            self.touched |= self.touching & ~before if self.driving else 0
        if not (self.driving or self._braking):
            return
        now_ms = ticks_ms()
        if ticks_diff(now_ms, self._order_ms) >= _ORDER_MS:
            self.stop()
        elif not self.driving:
            return
        elif contacts and self.touching and not self._leads_away(contacts):
            self.stop(brake=True)
            self.trouble = "cliff" if self.touching >= contacts.first_cliff else "bump"
        elif self._guarded and (
            self.clearance.blind or not 0 <= ticks_diff(now_ms, self._seen_ms) < _ORDER_MS
        ):
            self.stop()
            self.trouble = "blind"

    def _leads_away(self, contacts: "Contacts") -> bool:
        """A bumper lets the robot turn on the spot. At an edge, both wheels must lead away."""
        left, right = self.wheels[0].goal, self.wheels[1].goal
        ahead, cliff = contacts.ahead, contacts.first_cliff
        before, behind = self.touching & ahead, self.touching & ~ahead
        if (before and left + right > 0) or (before >= cliff and (left > 0 or right > 0)):
            return False
        return not ((behind and left + right < 0) or (behind >= cliff and (left < 0 or right < 0)))

    def _check_wheels(self) -> None:
        """With no true count, the speed loop winds up to full power."""
        self.stalled = False
        for side in (0, 1):
            wheel, name = self.wheels[side], "right" if side else "left"
            silent = wheel.silent_ms >= _SILENT_MS and wheel.is_straining()
            if wheel.contrary_ms >= _CONTRARY_MS:
                self.fault = "encoder_reversed " + name
            elif silent and abs(self._uncounted_mm[side]) > _UNCOUNTED_MM:
                self.fault = "encoder_dead " + name
            # With both wheels held, the robot is against something, and may be meant to push.
            elif silent and (self._guarded or self.wheels[1 - side].silent_ms < _SCANS_LATE_MS):
                self.fault, self.stalled = "wheel_stalled " + name, True
            if self.fault:
                self.stop()
                self.trouble = self.fault
                return

    def _watch(self, _: object) -> None:
        try:
            self._check()
        except KeyboardInterrupt:
            # MicroPython would swallow it here, and mpremote sends only one. `service` raises it.
            self.stop()
            self._interrupted = True
