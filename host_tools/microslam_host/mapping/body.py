"""What the board has told of the robot's body: what it feels, and what it has learnt."""

import json
import math
from dataclasses import dataclass
from typing import NamedTuple

from microslam.settings import Settings
from microslam_host.mapping.packets import Packet
from microslam_host.settings import body

_FULL_DUTY = 65535
_UNIT_SLOPE = 256


@dataclass(frozen=True)
class Senses:
    bumper: int  # bit n is set while that table's pin n is triggered
    cliff: int
    battery_v: float  # 0 with no [battery]

    @classmethod
    def of(cls, packet: Packet) -> "Senses":
        return cls(packet["bumper"], packet["cliff"], packet["battery_mv"] / 1000)

    def triggered(self, settings: Settings) -> dict[str, list[str]]:
        """For each of [bumper] and [cliff] that the robot has, the names of its triggered parts."""
        tables = (
            ("bumper", body.bumper_names(settings), self.bumper),
            ("cliff", body.cliff_names(settings), self.cliff),
        )
        return {title: chosen(names, bits) for title, names, bits in tables if names}


class Motor(NamedTuple):
    dead_band: float  # the share of full power at which it starts to turn
    top_speed: float  # at full power, as a share of `motors.max_speed_mm_s`
    lag_s: float


@dataclass(frozen=True)
class Learnt:
    motors: tuple[Motor | None, ...] = ()  # left and right; None until it is known
    masks: tuple[tuple[float, ...], ...] = ()  # first_deg, last_deg and range_mm of its own parts
    tilt: tuple[float, ...] | None = None  # the beam meets the floor at floor_mm and bearing_deg

    @classmethod
    def of(cls, packet: Packet) -> "Learnt":
        """Nothing is learnt from a text that makes no sense."""
        try:
            kept = json.loads(packet.tail)
            return cls(
                tuple(_motor(row) if row else None for row in kept.get("motors") or ()),
                tuple(_numbers(row, 3) for row in kept.get("mask_deg") or ()),
                _numbers(kept["tilt"], 2) if kept.get("tilt") else None,
            )
        except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError):
            return cls()


def chosen(names: list[str], bits: int) -> list[str]:
    return [name for at, name in enumerate(names) if bits >> at & 1]


def _motor(row: list[float]) -> Motor:
    dead_band, slope, lag_ms = _numbers(row, 3)
    dead_band /= _FULL_DUTY
    return Motor(dead_band, (1 - dead_band) * _UNIT_SLOPE / slope, lag_ms / 1000)


def _numbers(row: list[float], count: int) -> tuple[float, ...]:
    if len(row) != count or not all(map(math.isfinite, row)):
        raise ValueError(row)
    return tuple(row)
