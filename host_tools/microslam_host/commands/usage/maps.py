"""List, choose, copy, rename and remove the maps on a running robot.

The map that is chosen is used after a restart too, and saved under its own name.

examples:
  microslam maps list
  microslam maps rename map-3 downstairs
  microslam maps use downstairs
  microslam maps push out/map.msm upstairs
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from microslam_host.commands.usage import add_running_robot
from microslam_host.errors import UserError


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, words: str) -> Callable[..., object]:
        subparser = actions.add_parser(name, help=words, description=words)
        add_running_robot(subparser)
        return subparser.add_argument

    action("list", "name the maps")
    add = action("use", "go on in this map; --localise never changes it, and --new begins one")
    add("name", nargs="?", metavar="NAME")
    add("--localise", action="store_true", help="never change the map")
    add("--new", action="store_true", help="begin a new map, in place of a NAME")
    add = action("push", "copy an .msm file to the board")
    add("file", type=Path, metavar="FILE")
    add("name", nargs="?", metavar="NAME", help="default: the file's")
    add = action("rename", "give a map another name")
    add("name", metavar="NAME")
    add("new_name", metavar="NEW_NAME")
    action("remove", "delete a map from the board")("name", metavar="NAME")


def check(options: argparse.Namespace) -> None:
    if options.action == "use" and bool(options.name) == options.new:
        raise UserError("maps use takes either a map's name or --new")
