"""Lines up before the dock, drives in until it charges, and if asked waits until it is full."""

from math import atan2

from micropython import const

from microslam.geometry import between, compose, wrap
from microslam.navigation.program import Program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.charger import Charger
    from microslam.app.pilot import Pilot
    from microslam.navigation.program import Steps
    from microslam.navigation.task import Task

_ASIDE_M = (0.0, 0.025, -0.025)  # for each try: the map may be out by more than the contacts allow
_RUN_UPS_M = (0.45, 0.3)  # the second, if there is no way to the first
_SLOW_M, _BEYOND_M = 0.1, 0.07  # before the dock's pose, and past it
_RUN_M_S, _CRAWL_M_S = 0.08, 0.03
_AHEAD_M = 0.12  # It steers for the dock's line so far ahead.
_TURN_GAIN = 2.0  # for each second
_RUN_RAD, _CRAWL_RAD = 0.5, 0.08  # the most that it heads off that line
_GAP_MM = const(-30)  # The supervisor lets it crawl up to what it sees, for the dock is there.
_TRY_MS = const(25_000)
_SEAT_MS = const(250)  # more of crawling, so as not to stand on the contacts' very edge
_HOLD_MS = const(1500)  # for which it must go on charging
_LEVEL_MS = const(1_200_000)  # A battery that gains nothing in this time is as full as it gets.
_STILL = 0.0, 0.0


def start(pilot: "Pilot", fields: "tuple[float, ...]", tail: bytes, fill: bool = False) -> "Task":
    if not (charger := pilot.charger):
        return pilot.refusal("unable")
    if not charger.dock():
        return pilot.refusal("no_dock")
    steps = charge if fill else dock
    return Program(pilot.navigator, "docking", lambda program: steps(program, charger))


def dock(program: Program, charger: "Charger") -> "Steps":
    """Returns "docked", or why not."""
    battery, grid, outcome = charger.battery, program.navigator.grid, "not_docked"
    program.doing = "docking"
    if program.docked and (yield from _holds(program, charger)):
        return "docked"
    for aside_m in _ASIDE_M:
        for run_up_m in _RUN_UPS_M:
            if not (pose := charger.dock()):
                return "no_dock"
            x_m, y_m, heading_rad = compose(pose, (-run_up_m, aside_m, 0.0))
            outcome = yield from program.go(x_m, y_m, heading_rad)
            if outcome == "arrived":
                break
        else:
            continue
        if not battery.pin:
            battery.forget()
            while not battery.rest_mv:
                yield _STILL
        yield from _drive_in(program, charger, aside_m)
        if (yield from _holds(program, charger)):
            return "docked"
        # There may be no room to turn, so whatever comes next backs out first.
        outcome, program.docked = "not_docked", not grid.mode
    return outcome


def charge(program: Program, charger: "Charger") -> "Steps":
    """Returns "docked" once the battery is nearly full, or why it is not."""
    battery = charger.battery
    full_mv = battery.full_mv - (battery.full_mv - battery.low_mv) // 20
    for _ in _ASIDE_M:  # It may be knocked off.
        if (outcome := (yield from dock(program, charger))) != "docked":
            return outcome
        program.doing, most_mv, level_ms = "charging", 0, 0
        while battery.charging and level_ms < _LEVEL_MS and (battery.low or battery.mv < full_mv):
            level_ms = 0 if battery.mv > most_mv else level_ms + program.period_ms
            most_mv = max(most_mv, battery.mv)
            yield _STILL
        if not battery.low:
            return "docked"
    return "battery_low"


def _drive_in(program: Program, charger: "Charger", aside_m: float) -> "Steps":
    battery, grid, setbacks = charger.battery, program.navigator.grid, program.setbacks
    spent_ms = 0
    while spent_ms < _TRY_MS and program.setbacks == setbacks and not battery.sense():
        pose = charger.dock()  # A loop may move it.
        if not pose or grid.mode:
            break
        along_m, left_m, heading_rad = between(pose, grid.pose)
        if along_m > _BEYOND_M:
            break
        near = along_m > -_SLOW_M
        most_rad = _CRAWL_RAD if near else _RUN_RAD
        course_rad = max(-most_rad, min(most_rad, atan2(aside_m - left_m, _AHEAD_M)))
        askew_rad = max(-_RUN_RAD, min(_RUN_RAD, wrap(course_rad - heading_rad)))
        program.gap_mm = _GAP_MM * near
        yield _CRAWL_M_S if near else _RUN_M_S, _TURN_GAIN * askew_rad
        spent_ms += program.period_ms
    for _ in range(_SEAT_MS // program.period_ms):
        if battery.sense():
            yield _CRAWL_M_S, 0.0
    program.gap_mm = 0
    return ""


def _holds(program: Program, charger: "Charger") -> "Steps":
    """Stands, and returns "docked" if it is then charging."""
    battery, waited_ms = charger.battery, 0
    while waited_ms < _HOLD_MS:
        program.docked |= battery.sense()
        yield _STILL
        waited_ms += program.period_ms
    return "docked" if battery.sense() else ""
