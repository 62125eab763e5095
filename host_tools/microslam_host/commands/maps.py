"""List, choose, copy, rename and remove the maps on a running robot."""

import argparse
import json

from microslam_host.client import connect
from microslam_host.progress import working


def run(options: argparse.Namespace) -> None:
    with connect(options.port) as robot:
        match options.action:
            case "use":
                robot.maps.use(options.name, localise=options.localise)
            case "push":
                with working("Sending the map"):
                    robot.maps.push(options.file, options.name)
            case "rename":
                robot.maps.rename(options.name, options.new_name)
            case "remove":
                robot.maps.remove(options.name)
        stored = robot.maps.list()
    if options.json:
        print(json.dumps({"maps": [one._asdict() for one in stored]}))
        return
    for one in stored:
        print(f"{one.name}  ({one.size_bytes / 1000:.1f} kB{', in use' if one.in_use else ''})")
    if not stored:
        print("The board has no saved map.")
