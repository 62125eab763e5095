"""Tick CSVs: a time, two encoder counts and one scan to a row. A robot file gives the geometry."""

import re
from functools import partial
from itertools import compress, pairwise

import numpy as np

from microslam.settings import Settings
from microslam_host.arrays import Bools, Floats
from microslam_host.formats.logs import common, gyro, strays, table, travel, units
from microslam_host.formats.logs.log import Log, Step
from microslam_host.formats.logs.source import Source

_TIME = re.compile(r"(?:time|timestamp|stamp|t)_(s|ms|us)")
_WHEELS = [re.compile(rf"{side}_ticks|ticks_{side}") for side in ("left", "right")]
_RANGE = re.compile(r"range_(\d{1,9})_(mm|cm|m)")
_GYRO = re.compile(r"(?:yaw_rate|gyro_z)_(rad|deg)_s")
_PER_SECOND = {"s": 1, "ms": 1000, "us": 1_000_000}
_PER_METRE = {"m": 1, "cm": 100, "mm": 1000}
_COUNTER_MASK = (1 << 30) - 1  # as the board's own encoders wrap
_FASTEST_M_S = 10.0
_MOST_JUMPS = 0.1  # of the rows; `sanity` bridges fewer

_Rows = list[tuple[int, Floats]]  # each with its line's number


def recognises(source: Source) -> bool:
    return table.find(source, _is_header) is not None


def read(source: Source, settings: Settings | None) -> Log:
    csv = table.find(source, _is_header)
    assert csv is not None
    if not (
        settings
        and settings["wheels"]["measured"]
        and settings["wheels"].get("counted", True)
        and (layout := settings["log"])["beam_step_deg"]
        and layout["first_beam_deg"] is not None
    ):
        raise source.error(
            "a tick CSV does not hold the robot's geometry; give --robot FILE with [wheels] "
            "and with first_beam_deg and beam_step_deg under [log]"
        )
    time, left, right = (_column(csv, pattern) for pattern in (_TIME, *_WHEELS))
    beams, per_metre = _range_columns(csv)
    ragged = csv.columns[-len(beams) :] == beams
    rate = list(filter(_GYRO.fullmatch, csv.columns))[:1]
    names = [time, left, right, *rate, *(beams[:1] if ragged else beams)]
    rows = list(csv.rows(names, partial(_check_counters, names), ragged))
    if not rows:
        raise source.error("there is no complete row under the header")
    per_second, wheels = _PER_SECOND[time.rpartition("_")[2]], settings["wheels"]
    rows = _without(source, rows, _odd_lengths(rows), "the row has lost or gained cells")
    garbled = _garbled(np.array([values[:3] for _, values in rows]), per_second, settings)
    rows = _without(source, rows, garbled, "its time or a count is far from its neighbours'")
    lines = [line for line, _ in rows]
    counters = np.array([values[:3] for _, values in rows])

    counts = np.column_stack([_unwrap(wheel, wheels["counter_bits"]) for wheel in counters.T[1:]])
    travel_m = abs(np.diff(counts, axis=0)).max(axis=1) * wheels["mm_per_tick"] / 1000
    clock = _unwrap(counters[:, 0], layout["time_bits"], back=0.1)
    stamps_s = units.seconds(source, clock / per_second, travel_m, time)
    _check_speed(source, travel_m, stamps_s, lines)
    ticks = counts.astype(np.int64) & _COUNTER_MASK
    ranges_m: list[Floats] = [values[3 + len(rate) :] / per_metre for _, values in rows]
    scans = _scans(source, _unpadded(ranges_m, len(beams)) if ragged else ranges_m, lines)
    fans = _fans(source, scans, layout["first_beam_deg"], layout["beam_step_deg"])
    duration_s = layout["sweep_ms"] / 1000
    steps = [
        Step(stamp_s, (left_ticks, right_ticks), None, fans[len(scan)], scan, duration_s)
        for stamp_s, (left_ticks, right_ticks), scan in zip(
            stamps_s.tolist(), ticks.tolist(), scans, strict=True
        )
    ]
    if len(steps) > 10 and np.ptp(stamps_s) < len(steps) / 1000:
        raise source.error(f"{time} gives over 1000 scans a second; is its unit right?")
    steps = common.in_time_order(source, steps, lines)
    log = Log(steps, {"ranger": {"beams": max(fans)}, "log": dict(layout)})
    if rate:
        rates = np.array([values[3] for _, values in rows])
        rates_rad_s = np.radians(rates) if "deg" in rate[0] else rates
        gyro.attach_rates(log, stamps_s, rates_rad_s, wheels=wheels)
    return log


def _is_header(columns: list[str]) -> bool:
    return all(any(map(pattern.fullmatch, columns)) for pattern in _WHEELS)


def _column(csv: table.Table, pattern: re.Pattern[str]) -> str:
    for name in filter(pattern.fullmatch, csv.columns):
        return name
    raise csv.source.error("no column is called time_ms, time_s or time_us", csv.header_line)


def _range_columns(csv: table.Table) -> tuple[list[str], int]:
    """Their names in the beams' order, and how many of their unit make a metre."""
    found = sorted((int(m[1]), m[2], m[0]) for m in map(_RANGE.fullmatch, csv.columns) if m)
    if not found:
        raise csv.source.error("no column is called range_0_mm", csv.header_line)
    first, unit, _ = found[0]
    for expected, (number, other_unit, name) in enumerate(found, min(first, 1)):
        if (number, other_unit) != (expected, unit):
            cause = f"range_{expected}_{unit} is expected where there is {name}"
            raise csv.source.error(cause, csv.header_line)
    return [name for _, _, name in found], _PER_METRE[unit]


def _check_counters(names: list[str], values: Floats) -> None:
    for column, value in enumerate(values[:3].tolist()):
        if not abs(value) < 2.0**53 or (column and not value.is_integer()):
            cause = "missing" if np.isnan(value) else f"{value:g}, which is not a whole count"
            raise ValueError(f"{names[column]} is {cause}")


def _without(source: Source, rows: _Rows, bad: Bools, cause: str) -> _Rows:
    source.left_out(cause, [line for line, _ in compress(rows, bad)])
    return list(compress(rows, ~bad))


def _odd_lengths(rows: _Rows) -> Bools:
    """The more the rows agree on a length, the less one may differ from it."""
    lengths = np.array([len(values) for _, values in rows])
    usual = np.percentile(lengths, 50, method="lower")
    if len(rows) < strays.FEWEST_ROWS:
        return np.zeros(len(rows), bool)
    share = np.mean(lengths == usual)
    slack = 0 if share >= 0.9 else 0.03 if share > 0.6 else 0.6
    return np.asarray(abs(lengths - usual) > slack * usual)


def _garbled(counters: Floats, per_second: int, settings: Settings) -> Bools:
    """Found before unwrapping, which would take a wild value for a wrap and shift all the rest."""
    clock, *wheels = counters.T
    bad = strays.in_clock(clock, per_second, _likely_period(clock, settings["log"]["time_bits"]))
    for wheel in wheels:
        period = _likely_period(wheel, settings["wheels"]["counter_bits"])
        bad |= strays.in_wheel(wheel, 1000 / settings["wheels"]["mm_per_tick"], period)
    return bad


def _likely_period(counts: Floats, bits: int) -> float:
    """As `_unwrap` chooses it, but unmoved by a few wild values."""
    span, jumps = np.ptp(np.percentile(counts, [2, 98])), abs(np.diff(counts))
    for period in (2.0**width for width in (16, 30) if width < bits):
        held = (counts >= -period / 2) & (counts < period)
        if span < period and ((jumps > 0.9 * period) & held[1:] & held[:-1]).any():
            return period
    return 2.0**bits


def _unwrap(counts: Floats, bits: int, back: float = 0.5) -> Floats:
    """Undo the wraps of a counter of `bits` bits, or of a narrower one that clearly wraps.

    From row to row it goes back by less than the share `back` of its range.
    """
    for width in sorted({16, 30, bits}):
        period = 2.0**width
        jumps = abs(np.diff(counts))
        wraps = jumps > period / 2
        clear = np.ptp(counts) < period and wraps.any() and jumps[wraps].min() > 0.9 * period
        if width == bits or clear:
            break
    turns = np.floor(np.diff(counts, prepend=counts[0]) / period + back)
    return np.asarray(counts - period * np.cumsum(turns))


def _check_speed(source: Source, travel_m: Floats, stamps_s: Floats, lines: list[int]) -> None:
    jumps = np.flatnonzero(travel_m > _FASTEST_M_S * (abs(np.diff(stamps_s)) + 0.5))
    if len(jumps) > _MOST_JUMPS * len(travel_m):
        raise source.error(
            f"a wheel jumps by {travel_m[jumps[0]]:.1f} m; check wheels.counter_bits, "
            "wheels.mm_per_tick and the unit of time",
            lines[jumps[0] + 1],
        )


def _unpadded(rows: list[Floats], columns: int) -> list[Floats]:
    """Empty cells at a row's end are padding, unless the file uses them for no return too."""
    ends = [len(row) - int(np.argmax(~np.isnan(row[::-1]))) for row in rows]
    gaps = any(np.isnan(row[:end]).any() for row, end in zip(rows, ends, strict=True))
    return [row[: max(end, columns * gaps)] for row, end in zip(rows, ends, strict=True)]


def _scans(source: Source, rows: list[Floats], lines: list[int]) -> list[Floats]:
    for row, line in zip(rows, lines, strict=True):
        try:
            common.check_beams(len(row))
        except ValueError as error:
            raise source.error(str(error), line) from error
    scans = common.valid_scans(source, rows)
    # "1.234" for 1234 mm, or metres under a header that says millimetres.
    # `sanity` corrects the second, given enough rows and none in millimetres.
    farthest_m = max(scan.max() for scan in scans)
    if farthest_m < 1 and (farthest_m > 0.07 or len(scans) < strays.FEWEST_ROWS):
        for scan, line in zip(scans, lines, strict=True):
            for range_mm in scan[(scan < 0.02) & (np.round(scan * 1000, 6) % 1 > 0)][:1] * 1000:
                raise source.error(
                    f"a range of {range_mm:g} mm; name the columns range_0_m... if they hold "
                    "metres, or save the file without thousands separators",
                    line,
                )
    return scans


def _fans(
    source: Source, scans: list[Floats], first_deg: float, step_deg: float
) -> dict[int, Floats]:
    """The beams' angles for each length of row."""
    counts = {len(scan) for scan in scans}
    turn_deg = abs(step_deg) * float(np.median([len(scan) for scan in scans]))
    if turn_deg > 400 or (turn_deg < 7 and max(counts) >= travel.FEWEST_BEAMS):
        raise source.error(
            f"with log.beam_step_deg = {step_deg:g} a row spans {turn_deg:.0f}°; "
            "give the degrees from one range to the next"
        )
    steps_deg = dict.fromkeys(counts, step_deg)
    if len(counts) > 1:
        how = f"kept {abs(step_deg):g}° apart"
        if turn_deg > 320 and _rows_are_whole_turns(scans):
            steps_deg = {count: np.sign(step_deg) * 360 / count for count in counts}
            how = "spread over a whole turn, which fits its neighbours best"
        source.warn(f"rows hold {min(counts)} to {max(counts)} ranges; each row's were {how}")
    return {n: np.radians(first_deg + step * np.arange(n)) for n, step in steps_deg.items()}


def _rows_are_whole_turns(scans: list[Floats]) -> bool:
    """Whether a short row is a turn sampled more thinly, rather than one that lost its end."""
    stretched_m = cut_m = 0.0
    for pair in pairwise(scans):
        short, long = sorted(pair, key=len)
        nearest = (np.arange(len(short)) * len(long) / len(short)).round().astype(int)
        stretched_m += np.minimum(abs(long[nearest] - short), 0.3).sum()
        cut_m += np.minimum(abs(long[: len(short)] - short), 0.3).sum()
    return bool(stretched_m < cut_m)
