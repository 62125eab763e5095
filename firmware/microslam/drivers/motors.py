"""One motor on an H-bridge, held to its speed. Only the supervisor uses it."""

from machine import Pin
from micropython import const

from microslam.drivers.pwm import open_pwm
from microslam.sensing.motor_model import MotorModel
from microslam.sensing.odometry import count_change

FULL = const(65535)

# Speeds are shares of `max_speed_mm_s`, out of FULL, so one set of gains fits most robots.
_RAMP_PER_MS = const(197)  # to full speed in a third of a second
_PROPORTIONAL_PERCENT = const(40)
_INTEGRAL_MS = const(250)
_BREAKAWAY_PER_MS = const(50)  # more duty, while a wheel that should have moved has not
_STRAINING = const(45_000)  # No motor that is fit for a robot needs this much to turn.
_PATIENCE_MS = const(300)  # with no encoders, before the scans can show a start
_MOST_DEAD_BAND = const(39_000)


class Motor:
    """`goal` is the speed that is wanted, and `speed` the ramp towards it.

    `silent_ms` is how long it has had power and no count, and `contrary_ms` how long it has
    counted against its power without slowing. `tick` is the share of full speed that one count
    a second is, or 0 with no encoder.
    """

    def __init__(
        self, numbers: "list[int] | None", pwm_pins: int, reverse: bool, tick: float
    ) -> None:
        assert numbers
        pins = [Pin(number, Pin.OUT, value=0) for number in numbers]
        self._pwms = [open_pwm(pin) for pin in pins[:pwm_pins]]
        self._direction_pins = pins[pwm_pins:]
        self._reversed = reverse
        self._tick = round(tick * 1000 * FULL)  # the speed of one count a millisecond
        self.model = MotorModel(counted=bool(tick))
        self.count: int | None = None
        self.direction, self._trim = 1, 0
        self.goal = self.speed = self.silent_ms = self._measured = self._duty = self._owed = 0
        self.stop()

    def is_straining(self) -> bool:
        return self._duty > _STRAINING

    def control(self, count: int, elapsed_ms: int) -> int:
        """Feed-forward and PI, towards a speed that ramps to the goal. Returns the direction."""
        moved = 0 if self.count is None else count_change(count, self.count, 29)
        measured, speed = moved * self._tick // elapsed_ms, self.speed
        step_ms = min(elapsed_ms, 100)  # A pause in the loop must not end in a lurch.
        if self._tick:
            self._watch(measured, min(elapsed_ms, 400))
            # A new fit takes over from the integral, and must not be added to it.
            self._trim -= self.model.learn(self._duty * self.direction, measured, step_ms, speed)
        error = speed - measured if self._tick else 0
        change = max(-_RAMP_PER_MS * step_ms, min(_RAMP_PER_MS * step_ms, self.goal - speed))
        self.speed = speed = speed + change
        if not speed:
            self.stop()
            return self.direction
        direction = 1 if speed > 0 else -1
        if direction != self.direction:
            self.direction, self._trim = direction, 0
        # Power never opposes the direction, which single-channel encoders rely on.
        error *= direction
        duty = self.model.duty(speed * direction, change * direction // step_ms)
        duty += error * _PROPORTIONAL_PERCENT // 100 + self._trim
        if (duty < FULL or error < 0) and (duty > 0 or error > 0):
            self._trim += error * step_ms // _INTEGRAL_MS
            if self._owed > 2 * self._tick > 0:
                self._trim += _BREAKAWAY_PER_MS * step_ms
        self._duty = max(0, min(FULL, duty))
        self._power(self._duty, (direction > 0) != self._reversed)
        return direction

    def follow(self, seen: int, period_ms: int) -> None:
        """With no encoder, find the dead band from the speed that the scans have `seen`."""
        model, wanted, seen = self.model, abs(self.speed), seen * self.direction
        self.silent_ms = self.silent_ms + period_ms if 3 * seen < wanted else 0
        if self.silent_ms > _PATIENCE_MS:
            model.dead_band += 20 * period_ms if not model.known else 2 * period_ms
        elif wanted:
            model.known |= not self.silent_ms
            model.dead_band += (wanted - seen) >> 5
        model.known |= model.dead_band >= _MOST_DEAD_BAND
        model.dead_band = max(0, min(_MOST_DEAD_BAND, model.dead_band))

    def stop(self, brake: bool = False) -> None:
        """A bridge with two PWM inputs lets its motor coast, unless both are high."""
        level = FULL if brake and not self._direction_pins else 0
        self._pwms[0].duty_u16(level)
        self._pwms[-1].duty_u16(level)
        self.speed = self._trim = self._duty = self._owed = self.silent_ms = self.contrary_ms = 0
        self.model.pause()

    def _watch(self, measured: int, step_ms: int) -> None:
        before, self._measured = self._measured * self.direction, measured
        measured *= self.direction
        if measured or not self._duty:
            self.silent_ms = self._owed = 0
        else:
            self.silent_ms = min(self.silent_ms + step_ms, 10_000)
            self._owed = min(self._owed + abs(self.speed) * step_ms, 4 * self._tick)
        if measured > 0 or not self._duty:
            self.contrary_ms = 0
        elif measured and measured <= before - (before >> 3):
            self.contrary_ms += step_ms

    def _power(self, duty: int, forward: bool) -> None:
        if self._direction_pins:
            if len(self._direction_pins) > 1:
                self._direction_pins[1].value(not forward)
            self._direction_pins[0].value(forward)
            self._pwms[0].duty_u16(duty)
        else:
            # Pulsing low from high brakes between pulses, so speed follows duty even at a crawl.
            self._pwms[0].duty_u16(FULL if forward else FULL - duty)
            self._pwms[1].duty_u16(FULL - duty if forward else FULL)
