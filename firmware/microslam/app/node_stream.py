"""Keeps the host's copy of the graph's nodes up to date, so that its path follows a loop."""

from microslam.link import messages
from microslam.link.frames import Outbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.filter import GridFilter

_PER_FRAME = 24
_ROOM_BYTES = 12 * _PER_FRAME + 500


class NodeStream:
    def __init__(self, outbox: Outbox, grid: "GridFilter") -> None:
        self._grid = grid
        self._outbox = outbox
        self._corrections = self._next = 0

    def restart(self) -> None:
        """Send them all again, if a loop has ever moved them."""
        self._corrections = self._next = 0

    def anchor(self, update: int) -> None:
        """Say where the update that follows belongs, and how sure that is."""
        grid, send = self._grid, self._outbox.send
        (node, pose, piece), (xx, yy, xy) = grid.anchor, grid.covariance[:3]
        send(messages.ANCHOR, (update, node) + pose + (int(grid.trusted),))
        send(messages.BELIEF, (update,) + grid.pose + (xx, xy, yy, grid.particles.resamples, piece))

    def step(self) -> bool:
        """Send the next few, if they have moved. True when the host has them all."""
        grid, graph, first = self._grid, self._grid.graph, self._next
        if (
            self._corrections != grid.corrections
            and not grid.correction
            and self._outbox.room() > _ROOM_BYTES
        ):
            last = min(graph.capacity, first + _PER_FRAME)
            tail = bytes(graph.poses[3 * first : 3 * last])
            self._outbox.send(messages.PLACES, (first,), (tail, len(tail)))
            self._next = last % graph.capacity
            if not self._next:
                self._corrections = grid.corrections
        elif grid.correction:
            self._next = 0
        return self._corrections == grid.corrections
