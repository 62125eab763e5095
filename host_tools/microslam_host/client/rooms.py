"""Finds a robot's rooms, and stores them on its board."""

from typing import Protocol

from microslam_host.client.map import Map
from microslam_host.client.session import RobotError
from microslam_host.errors import UserError
from microslam_host.mapping import room_plans
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.places import Place


class _Robot(Protocol):
    @property
    def places(self) -> list[str]: ...
    def place(self, name: str) -> Place: ...
    def put_place(self, place: Place) -> None: ...
    def remove_place(self, name: str) -> None: ...
    def map(self) -> Map: ...


def divide_into_rooms(robot: _Robot) -> list[str]:
    """Store the rooms that the map seems to have, in place of any others, and return their names.

    `save` keeps them.
    """
    places, drawn = [robot.place(name) for name in robot.places], robot.map()
    try:
        rooms = room_plans.found(Grid(drawn.cells, drawn.origin_m, drawn.cell_m), places)
    except UserError as error:
        raise RobotError(str(error)) from None
    for room in room_plans.stored(places):
        robot.remove_place(room.name)
    for room in rooms:
        robot.put_place(room)
    return [room.name for room in rooms]
