"""The pieces that tell of a task, of what is in the way, and of what the robot feels."""

from microslam.settings import Settings
from microslam_host.mapping.body import Senses
from microslam_host.mapping.tasks import Obstacles, Task
from microslam_host.viewer.layers import finite

_WANTED_ENDS = ("cancelled", "taken_over")


def errand(task: Task) -> dict[str, object]:
    busy = task.state != "idle" and not task.ended
    aimed = any(task.goal_m) or task.state == "homing"  # Exploring has home for its goal.
    goal_m = task.left.place_m if task.left else task.goal_m if aimed else None
    return {
        "number": task.number,
        "state": task.state,
        "words": task.sentence,
        "busy": busy,
        "failed": task.ended and not (task.succeeded or task.state in _WANTED_ENDS),
        "goal": goal_m and finite(goal_m).round(3).tolist(),
        "speed_m_s": round(task.speed_m_s, 2),
        "route": task.route.tolist() if busy else [],
    }


def obstacles(found: Obstacles) -> dict[str, object]:
    kinds = {"edges": found.edges_m, "bumps": found.bumps_m, "in_the_way": found.seen_m}
    return {name: finite(points_m).round(3).tolist() for name, points_m in kinds.items()}


def senses(now: Senses, settings: Settings) -> dict[str, object]:
    table, battery = settings.get("battery"), None
    if table:
        battery = {"volts": round(now.battery_v, 1), "low": now.battery_v < table["low_v"]}
    return {"triggered": now.triggered(settings), "battery": battery}
