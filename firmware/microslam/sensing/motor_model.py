"""A DC motor, as it is learnt while driving: duty = dead band + slope x (speed + lag x its rate).

Duty and speed pass through the same two low-pass filters, whose difference gives the rate without
the encoder's noise. The three terms are then fitted by least squares.
"""

import micropython
from micropython import const

from microslam.buffers import longs, ptr32

_FULL = const(65535)  # of duty and of speed
_FILTER_MS = const(128)
_SAMPLES_PER_FIT = const(64)
_FITS_REMEMBERED = const(8)
_ZERO = const(1 << 29)  # added to all that is stored

# The state: each filter's first and second stage; then the normal equations, of 3 rows by 4.
_MOVING = const(0)
_SPEED = const(2)
_DUTY = const(4)
_TERMS = const(6)
_SUMS = const(10)
_LONGS = const(22)


class MotorModel:
    """`dead_band` is out of 65535, and `slope` of 256. Until it is `known`, they are a guess."""

    def __init__(self, counted: bool) -> None:
        self.dead_band, self.slope, self.lag_ms = 6500, 230, 60 * counted
        self.known = False
        self._state, self._samples = longs(_LONGS), 0
        _clear(self._state, _LONGS)

    def duty(self, speed: int, rate_per_ms: int) -> int:
        return self.dead_band + (self.slope * (speed + self.lag_ms * rate_per_ms) >> 8)

    def stopping_ms(self, speed: int) -> int:
        """Braked from this speed, it goes as far as it would have in so long. Friction helps."""
        lag_ms = self.lag_ms if self.known else 250
        return lag_ms * speed // (speed + 512 * self.dead_band // self.slope + 1)

    def pause(self) -> None:
        """With no power it may coast, which is not what is being learnt."""
        _clear(self._state, _TERMS)

    def learn(self, duty: int, speed: int, step_ms: int, wanted: int = 0) -> int:
        """It had this duty at this speed, both signed. Returns the rise in the `wanted`'s duty."""
        self._samples += _add(self._state, duty if speed else 0, speed, step_ms)
        if self._samples < _SAMPLES_PER_FIT:
            return 0
        self._samples, before = 0, self.duty(abs(wanted), 0)
        self._fit()
        return self.duty(abs(wanted), 0) - before

    def _fit(self) -> None:
        """Gauss-Seidel from the last fit, which thus stands where the samples say nothing."""
        sums = [float(value - _ZERO) for value in self._state[_SUMS:]]
        slope = self.slope / 256
        terms = [self.dead_band / _FULL, slope, slope * self.lag_ms / _FILTER_MS]
        for step in range(24):
            at = step % 3
            row = sums[4 * at : 4 * at + 4]
            left = row[3] - row[0] * terms[0] - row[1] * terms[1] - row[2] * terms[2]
            terms[at] += left / (row[at] + 1000)
        slope = max(0.2, min(1.5, terms[1]))
        self.dead_band, self.slope = int(max(0, min(0.6, terms[0])) * _FULL), int(slope * 256)
        self.lag_ms = int(max(0, min(600, terms[2] / slope * _FILTER_MS)))
        self.known = True
        for at in range(_SUMS, _LONGS):
            self._state[at] -= (self._state[at] - _ZERO) // _FITS_REMEMBERED


@micropython.viper
def _clear(state: ptr32, count: int) -> int:
    for at in range(count):
        state[at] = _ZERO
    return 0


@micropython.viper
def _add(state: ptr32, duty: int, speed: int, step_ms: int) -> int:
    """Returns 1 if it was a sample. Terms have 9 bits and a sign, so the sums stay under 2**28."""
    rate = 0
    speed = 2 * _FULL if speed > 2 * _FULL else -2 * _FULL if speed < -2 * _FULL else speed
    for at in range(_MOVING, _TERMS, 2):
        value = duty if at == _DUTY else speed
        if at == _MOVING and speed:
            value = _FULL if speed > 0 else -_FULL
        state[at] += (value + _ZERO - state[at]) * step_ms // _FILTER_MS
        rate = state[at] - state[at + 1] if at == _SPEED else rate
        state[at + 1] += (state[at] - state[at + 1]) * step_ms // _FILTER_MS
    state[_TERMS] = state[_MOVING + 1]
    state[_TERMS + 1] = state[_SPEED + 1]
    state[_TERMS + 2] = rate + _ZERO
    state[_TERMS + 3] = state[_DUTY + 1]
    if speed == 0:
        return 0
    for at in range(12):
        one = (state[_TERMS + (at >> 2)] - _ZERO) >> 8
        state[_SUMS + at] += one * ((state[_TERMS + (at & 3)] - _ZERO) >> 8)
    return 1
