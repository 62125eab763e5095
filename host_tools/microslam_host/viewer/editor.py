"""The owner's changes to a map's rooms, places and walls. Each is stored on the board and saved."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from microslam.link import messages, tasks
from microslam.link.messages import Message
from microslam.navigation.places import MOST_PLACES
from microslam_host.errors import UserError
from microslam_host.formats.unseen import completed
from microslam_host.link.logger import Logger
from microslam_host.mapping import room_plans
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.places import Place, find
from microslam_host.viewer.pieces import Pieces

EDITS = (
    *("find_rooms", "join_rooms", "split_room"),
    *("add_place", "rename_place", "remove_place", "set_dock", "rub_out"),
)
_ANSWER_S, _SAVE_S = 5.0, 30.0
_FARTHEST_M = 1e6


class Editor:
    """Edits wait for the board, so they have a thread of their own, and never hold up Stop."""

    def __init__(self, logger: Logger, pieces: Pieces) -> None:
        self._logger, self._pieces = logger, pieces
        self._worker = ThreadPoolExecutor(1, "editor")
        self._numbers = itertools.count(1)

    def take(self, order: str, values: list[float], names: list[str]) -> None:
        """The piece `edit` tells how it went."""
        if all(abs(value) < _FARTHEST_M for value in values):
            self._worker.submit(self._attempt, order, values, names)

    def _attempt(self, order: str, values: list[float], names: list[str]) -> None:
        number = next(self._numbers)

        def tell(state: str, words: str) -> None:
            self._pieces.update({"edit": {"number": number, "state": state, "words": words}})

        tell("busy", "Storing it on the robot…")
        try:
            self._edit(order, values, names)
            self._ask(_SAVE_S, "saved", "save_failed", messages.SAVE)
        except UserError as error:
            tell("failed", f"Not done: {str(error).rstrip('.')}.")
        else:
            tell("saved", "Saved on the robot.")

    def _edit(self, order: str, values: list[float], names: list[str]) -> None:
        run = self._logger.run
        places, pose = run.places, run.pose
        if not run.place_list.known:
            raise UserError("this firmware keeps no places; run `microslam flash`")
        match order, values, names:
            case "find_rooms", [], []:
                self._swap(room_plans.stored(places), room_plans.found(self._grid(), places))
            case "join_rooms", [], [_, _]:
                first, second = (find(room_plans.stored(places), name) for name in names)
                self._swap([second], [room_plans.joined(self._grid(), first, second)])
            case "split_room", [_, _, _, _], [name]:
                room, line_m = find(room_plans.stored(places), name), np.reshape(values, (2, 2))
                self._swap([], room_plans.split(self._grid(), room, line_m, places))
            case "add_place", [x_m, y_m], [name]:
                self._swap([], [Place(_unused(name, places), "spot", x_m, y_m)])
            case "rename_place", [], [old, name]:
                place = find(places, old)
                name = _unused(name, [other for other in places if other != place])
                self._swap([place], [replace(place, name=name)])
            case "remove_place", [], [name]:
                self._swap([find(places, name)], [])
            case "set_dock", [], []:
                if not pose or pose["lost"]:
                    raise UserError("the robot does not know where it is")
                old_docks = [place for place in places if place.kind == "dock"]
                name = old_docks[0].name if old_docks else _unused("Dock", places)
                self._swap([], [Place(name, "dock", pose["x"], pose["y"], pose["heading"])])
            case "rub_out", [_, _, _, _, _], []:
                self._ask(_ANSWER_S, "rubbed_out", "rub_out_refused", tasks.RUB_OUT, *values)
            case _:
                raise UserError("that order makes no sense")

    def _grid(self) -> Grid:
        with self._logger.lock:
            run = self._logger.run
            return completed(self._logger.occupancy.grid(), run)

    def _swap(self, old: list[Place], new: list[Place]) -> None:
        """One at a time, since the board's queue of orders is short."""
        run, records = self._logger.run, [place.packed() for place in new]
        names = {place.name for place in run.places if place not in old}
        if len(names | {place.name for place in new}) > MOST_PLACES:
            raise UserError(f"the board keeps {MOST_PLACES} places; remove one first")
        for place in old:
            self._logger.connection.send(tasks.REMOVE_PLACE, tail=place.name.encode())
            self._await(
                _ANSWER_S, lambda name: name not in [p.name for p in run.places], place.name
            )
        for record in records:
            self._logger.connection.send(tasks.PUT_PLACE, tail=record)
            self._await(_ANSWER_S, lambda place: place in run.places, Place.of(record))

    def _ask(self, limit_s: float, yes: str, no: str, message: Message, *fields: float) -> None:
        """Send an order that the board answers with one of two notices."""
        notices = self._logger.run.notices

        def answers(*words: str) -> list[object]:
            with self._logger.lock:
                return [n for n in notices if n.word in words and not any(n is o for o in before)]

        with self._logger.lock:
            before = list(notices)
        self._logger.connection.send(message, *fields)
        self._await(limit_s, answers, yes, no)
        if not answers(yes):
            raise UserError("the robot refused; its warning says why")

    def _await(self, limit_s: float, done: Callable[..., object], *arguments: object) -> None:
        deadline_s = time.monotonic() + limit_s
        while not done(*arguments):
            if time.monotonic() > deadline_s or not self._logger.connection.connected:
                raise UserError("the robot did not answer")
            time.sleep(0.02)


def _unused(name: str, places: list[Place]) -> str:
    """The board would replace the place that has this name."""
    try:
        other = find(places, name)
    except UserError:
        return name
    raise UserError(f"another place is called {other.name}")
