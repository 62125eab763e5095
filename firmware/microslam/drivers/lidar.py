"""What all spinning LiDARs share: a UART's bytes to whole, timed turns."""

import micropython
from micropython import const
from utime import ticks_add, ticks_diff, ticks_ms

from microslam.buffers import longs, ptr8, ptr16, ptr32, words
from microslam.drivers.uart import open_uart
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import RangerSettings

_PAUSE_MS = const(350)  # The UART's buffer holds this much: more than any update takes.
_CHUNK_BYTES = const(384)
_STEP_BYTES = const(128)  # An ESP32 fills its buffer in steps, and so may never quite fill it.
_JOINING_BYTES = const(256)
_RATE_WINDOW_MS = const(2000)
_TURN = const(65536)
_MAX_GAP = const(5461)  # 30 degrees: a few damaged packets leave a turn usable.
_MAX_RETREAT = const(2731)  # 15 degrees: triangulation shifts a bearing by up to 10.

# `decode` fills an array with these two, then with pairs of angle and range.
_END = const(0)
_SKIPPED = const(1)
_FIRST = const(2)

# The state of `_gather`.
_NEXT = const(0)
_COUNT = const(1)
_SEEN = const(2)
_THINNING = const(3)
_LAST_ANGLE = const(4)
_PROGRESS = const(5)  # plus _TURN
_CAPACITY = const(6)
_CLOCKWISE = const(7)

_MORE = const(0)
_WHOLE = const(1)
_BROKEN = const(2)


class Lidar:
    """A model sets the five figures below and gives `decode`.

    No reading may take fewer bytes than `BYTES_PER_S // READINGS_PER_S`.
    """

    BAUD: int
    BYTES_PER_S: int
    READINGS_PER_S: int
    PACKET_BYTES: int
    CLOCKWISE = True

    def __init__(self, ranger: "RangerSettings") -> None:
        self.bytes_read = self.dropped_bytes = self.dropped_sweeps = 0
        self._rxbuf = self.BYTES_PER_S * ranger.get("backlog_ms", _PAUSE_MS) // 1000
        self.uart = open_uart(ranger, self.BAUD, self._rxbuf)
        self._data = memoryview(bytearray(_CHUNK_BYTES))
        self._fill = 0
        least_bytes = self.BYTES_PER_S // self.READINGS_PER_S
        self._readings = words(_FIRST + 2 * (_CHUNK_BYTES // least_bytes))
        self._sweep = Sweep(ranger["beams"])
        self._state = longs(8)
        self._state[_CAPACITY] = ranger["beams"]
        self._state[_CLOCKWISE] = int(self.CLOCKWISE)
        self.ready = self._polled = False
        self._bytes_per_s = self.BYTES_PER_S
        self._start_ms = self._window_ms = ticks_ms()
        self._window_bytes = 0

    def decode(self, data: ptr8, size: int, readings: ptr16) -> int:
        """Parse whole packets. Returns how many bytes are done with, the skipped ones included.

        From `readings[2]` on go pairs of angle (65536 to the turn, growing as the head spins)
        and millimetres. `readings[0]` is where they end, `readings[1]` the bytes skipped.
        """
        raise NotImplementedError

    def poll(self) -> None:
        """Parse what has arrived, up to the end of a turn."""
        state, sweep = self._state, self._sweep
        waiting = self.uart.any()
        if waiting >= self._rxbuf - _STEP_BYTES:
            # A full buffer loses bytes silently, and then the age of those it holds is unknown.
            lost = self.restart()
            if self._polled:  # What came while the firmware was starting is not missed.
                self.dropped_bytes += lost
                self.dropped_sweeps += 1
            waiting = 0
        self._polled = True
        while not self.ready:
            if state[_NEXT] < self._readings[_END]:
                event = _gather(state, self._readings, sweep.angles, sweep.ranges_mm)
                if event != _MORE:
                    self._end_turn(event == _WHOLE)
            elif waiting:
                waiting -= self._read(waiting)
            else:
                break

    def take(self) -> "Sweep | None":
        """The finished turn, if there is one. The next `poll` overwrites it."""
        if not self.ready:
            return None
        self.ready = False
        return self._sweep

    def stop(self) -> None:
        """Stop the head, where the model allows it."""

    def restart(self) -> int:
        """Give up the backlog and the turn in progress. Returns how many bytes that was."""
        lost = waiting = self.uart.any()
        while waiting > 0:
            waiting -= self.uart.readinto(self._data, min(waiting, _CHUNK_BYTES)) or waiting
        lost += self._fill
        self._fill = self._readings[_END] = self._state[_PROGRESS] = self._state[_SEEN] = 0
        self._window_ms, self._window_bytes = ticks_ms(), self.bytes_read
        return lost

    def _read(self, waiting: int) -> int:
        # Asking an RP2's UART for more than it holds would wait for the rest.
        count = min(waiting, _CHUNK_BYTES - self._fill)
        got = self.uart.readinto(self._data[self._fill :], count) or 0
        size = self._fill + got
        used = self.decode(self._data, size, self._readings)
        self._fill = _keep_tail(self._data, used, size)
        self._state[_NEXT] = _FIRST
        if self.bytes_read >= _JOINING_BYTES:  # It is no fault to have joined in mid-packet.
            self.dropped_bytes += self._readings[_SKIPPED]
        self.bytes_read += got
        return count

    def _end_turn(self, whole: bool) -> None:
        state, sweep = self._state, self._sweep
        end_ms = self._reading_ms()
        duration_ms = ticks_diff(end_ms, self._start_ms)
        # Angles alone cannot show a silence that lasts a whole number of turns.
        if whole and duration_ms < 1700 * state[_SEEN] // self.READINGS_PER_S:
            sweep.count, sweep.end_ms = state[_COUNT], end_ms
            sweep.duration_ms = max(0, duration_ms)
            self.ready = True
        elif state[_SEEN]:
            self.dropped_sweeps += 1
        self._start_ms = end_ms
        state[_COUNT] = state[_SEEN] = state[_THINNING] = 0

    def _reading_ms(self) -> int:
        """When the last gathered reading was taken, going by how much has come after it."""
        now_ms, waiting = ticks_ms(), self.uart.any()
        elapsed_ms = ticks_diff(now_ms, self._window_ms)
        if not 0 <= elapsed_ms < _RATE_WINDOW_MS:
            # Units of one model differ by a tenth. A rate far off means the stream had a gap.
            arrived = self.bytes_read + waiting
            rate = (arrived - self._window_bytes) * 1000 // elapsed_ms
            if -self.BYTES_PER_S // 20 < rate - self.BYTES_PER_S < self.BYTES_PER_S // 4:
                self._bytes_per_s = rate
            self._window_ms, self._window_bytes = now_ms, arrived
        later = (self._readings[_END] - self._state[_NEXT]) // 2
        behind = later * self.BYTES_PER_S // self.READINGS_PER_S + self._fill + waiting
        return ticks_add(now_ms, -((behind + self.PACKET_BYTES) * 1000 // self._bytes_per_s))


@micropython.viper
def _keep_tail(data: ptr8, used: int, size: int) -> int:
    for i in range(size - used):
        data[i] = data[used + i]
    return size - used


@micropython.viper
def _gather(state: ptr32, readings: ptr16, angles: ptr16, ranges: ptr16) -> int:
    """Move readings into the sweep, stopping before one that starts the next turn.

    A turn starts anew wherever the angle jumps. One with more readings than the sweep holds
    keeps every second, then every fourth, so that an index still tells the time.
    """
    at = state[_NEXT]
    count = state[_COUNT]
    seen = state[_SEEN]
    last = state[_LAST_ANGLE]
    progress = state[_PROGRESS]
    event = _MORE
    while at < readings[_END]:
        angle = readings[at]
        step = ((angle - last + 32768) & 0xFFFF) - 32768
        last = angle
        # A head that has stuck goes on reporting, and must not count up for ever.
        if progress < _TURN // 2 or step > _MAX_GAP or step + _MAX_RETREAT < 0 or seen > 8000:
            progress = _TURN
            event = _BROKEN
            break
        progress += step
        if progress >= 2 * _TURN:
            progress -= _TURN
            event = _WHOLE
            break
        if (seen & state[_THINNING]) == 0 and count == state[_CAPACITY]:
            count = (count + 1) >> 1
            for i in range(count):
                angles[i] = angles[2 * i]
                ranges[i] = ranges[2 * i]
            state[_THINNING] = 2 * state[_THINNING] + 1
        if (seen & state[_THINNING]) == 0 and count < state[_CAPACITY]:
            angles[count] = (_TURN - angle) & 0xFFFF if state[_CLOCKWISE] else angle
            ranges[count] = readings[at + 1]
            count += 1
        seen += 1
        at += 2
    state[_NEXT] = at
    state[_COUNT] = count
    state[_SEEN] = seen
    state[_LAST_ANGLE] = last
    state[_PROGRESS] = progress
    return event
