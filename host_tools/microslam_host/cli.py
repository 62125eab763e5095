"""The `microslam` command. Each module of `commands` is one subcommand."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from microslam_host import commands
from microslam_host.errors import UserError

_EXAMPLES = """examples:
  microslam demo                       map a virtual flat; no hardware needed
  microslam init && microslam flash    set up a robot
  microslam view                       watch it map, and drive it
  microslam replay log.clf --out out   map a recording"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message} (see `{self.prog} --help`)")


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="microslam",
        description="SLAM on a microcontroller.",
        epilog=_EXAMPLES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"microslam {version('microslam')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # Importing only the command that was asked for keeps the start quick.
    for name in [name for name in names if [name] == list(arguments[:1])] or names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        summary, _, details = (module.__doc__ or "").partition("\n\n")
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, epilog=details, formatter_class=layout
        )
        module.configure(subparser)
        subparser.set_defaults(command=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options = _parser(arguments).parse_args(arguments)
        return int(options.command(options) or 0)
    except UserError as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return 130
    print(f"microslam: {problem}", file=sys.stderr)
    return 2
