"""One scan for all the rivals: each is moved and weighed, and doubt makes new ones."""

from microslam.geometry import compose
from microslam.slam.grid.base import RESERVE_BLOCKS, ROOM_BLOCKS
from microslam.slam.grid.rivals import SAME_M, Rival

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.filter import GridFilter
    from microslam.slam.grid.tracker import Answer

_SHARPNESS = 20.0  # turns merit into log-likelihood
# Later scans meet walls that each rival drew for itself, so they say less. A short step says
# less again, because it shows much the same as the one before.
_LATER = 0.7
_LEAST_KEYS = 0.2
_OLDEST_KEYS = 12  # After so many key steps undecided, a rival fades.
_FADING = 2.0
_POOR = 150  # beams of budget
_FEWEST_SEATS, _SEATS_PER_KEY = 3, 5  # Long steps leave time to follow more rivals.


def hold(grid: "GridFilter") -> "Answer":
    """Take the scan that the tracker expects. Returns the answer of the rival that then leads."""
    rivals, tracker, leader = grid.rivals, grid.tracker, grid.rivals.leader
    if grid.matcher.budget < _POOR and len(rivals.mapped()) > 1:
        # Rivals must not starve the leader of its search.
        rivals.drop(min(rivals.mapped(), key=lambda rival: (rival is leader, rival.weight)))
    best, *others = tracker.follow(leader, True)
    answers = {leader: best}
    keys = grid.keys(best.moved) if others or len(rivals.alive) > 1 else 0.0
    newcomers = [(Rival.after(leader), answer) for answer in others]
    if len(rivals.alive) > 1:
        for rival in rivals.mapped():
            if rival is not leader:
                answers[rival] = tracker.follow(rival, False)[0]
        _weigh(grid, answers, max(_LEAST_KEYS, min(1.0, keys)))
    for rival, answer in answers.items():
        tracker.move(rival, answer)
    for rival, answer in newcomers:
        seated = len(rivals.mapped()) < _FEWEST_SEATS + _SEATS_PER_KEY * keys
        room = grid.maps.free_blocks() > RESERVE_BLOCKS + 2 * ROOM_BLOCKS and not grid.bending
        if seated and room and leader in rivals.alive:
            tracker.move(rival, answer)
            answers[rival] = answer
            rivals.add(rival, leader, _SHARPNESS * (answer.merit - best.merit))
    if len(rivals.alive) > 1:
        rivals.unite(rivals.mapped(), SAME_M)
        for rival in rivals.alive:
            if rival.shift:
                rival.pose = compose(rival.shift, rivals.leader.pose)
    return answers[rivals.leader]


def _weigh(grid: "GridFilter", answers: "dict[Rival, Answer]", keys: float) -> None:
    rivals = grid.rivals
    if len(answers) == 1:
        return
    for rival, answer in answers.items():
        grid.tracker.test(rival, answer)
        rival.evidence = _SHARPNESS * ((answer.merit + answer.cost) * keys * _LATER - answer.cost)
        rival.age += keys
        if rival is not rivals.leader and rival.age > _OLDEST_KEYS:
            rival.evidence -= _FADING * keys
    for rival in rivals.alive:
        if rival.shift:
            rival.evidence = rivals.leader.evidence
    rivals.weigh()
