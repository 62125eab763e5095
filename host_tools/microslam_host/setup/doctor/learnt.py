"""What the robot has learnt of its own body, in a builder's words."""

import math
from collections.abc import Iterator

from microslam_host.mapping.body import Motor
from microslam_host.settings.body import direction
from microslam_host.settings.sides import SIDES
from microslam_host.setup.doctor.patient import Patient
from microslam_host.setup.findings import Finding

_TOLD_WITHIN_S = 6  # Older firmware never tells.
_WORST_DEAD_BAND = 0.5
_HEIGHT_MM = 100  # The robot file does not say how high the sensor is.


def report(patient: Patient) -> Iterator[Finding]:
    end_s = patient.reports()[0]["time_ms"] / 1000 + _TOLD_WITHIN_S
    patient.wait(lambda: patient.run.learnt or patient.time_s > end_s, share=0.25)
    if not (learnt := patient.run.learnt):
        return
    if motors := patient.settings["motors"]:
        for side, motor in zip(SIDES, learnt.motors, strict=False):
            yield _motor(f"{side} motor", motor, motors["max_speed_mm_s"])
    if learnt.masks:
        parts = "; ".join(
            f"from {first:.0f} to {last:.0f} degrees, within {range_mm:.0f} mm"
            for first, last, range_mm in learnt.masks
        )
        text = f"the LiDAR sees parts of the robot, which are ignored: {parts}"
        yield Finding("own parts", "ok", text, {"mask_deg": learnt.masks})
    if learnt.tilt:
        floor_mm, bearing_deg = learnt.tilt
        tilt_deg = math.degrees(math.atan2(_HEIGHT_MM, floor_mm))
        text = (
            f"the LiDAR leans down to the {direction(bearing_deg)}, by {tilt_deg:.1f} degrees for "
            f"each {_HEIGHT_MM} mm of its height, and its beam meets the floor "
            f"{floor_mm / 1000:.1f} m away; raise that side, and it will see farther"
        )
        figures = {"floor_mm": floor_mm, "bearing_deg": bearing_deg, "deg_per_100_mm": tilt_deg}
        yield Finding("tilt", "warning", text, figures)


def _motor(name: str, motor: Motor | None, max_speed_mm_s: float) -> Finding:
    if motor is None:
        return Finding(name, "ok", "nothing is learnt of it yet; the robot learns as it drives")
    top_mm_s = round(motor.top_speed * max_speed_mm_s)
    text = (
        f"it starts to turn at {motor.dead_band:.0%} power, takes {motor.lag_s:.2f} s to respond, "
        f"and would reach {top_mm_s} mm/s"
    )
    figures = {"dead_band": motor.dead_band, "lag_s": motor.lag_s, "top_mm_s": top_mm_s}
    if motor.dead_band > _WORST_DEAD_BAND:
        cure = "that leaves little to steer with; look for a wheel that rubs, or a weak supply"
        return Finding(name, "warning", f"{text}; {cure}", figures)
    return Finding(name, "ok", text, figures)
