"""The `microslam` command. A subcommand's code is loaded only once its flags are accepted."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from microslam_host.commands import usage
from microslam_host.errors import MainError, UserError

_EXAMPLES = """examples:
  microslam demo                       map a virtual flat; no hardware needed
  microslam init && microslam flash    set up a robot
  microslam view                       watch it map, and drive it
  microslam replay log.clf --out out   map a recording"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message} (see `{self.prog} --help`)")


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="microslam",
        description="SLAM on a microcontroller.",
        epilog=_EXAMPLES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"microslam {version('microslam')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for _, name, _ in pkgutil.iter_modules(usage.__path__):
        module = importlib.import_module(f"{usage.__name__}.{name}")
        summary, _, details = (module.__doc__ or "").partition("\n\n")
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, epilog=details, formatter_class=layout
        )
        module.configure(subparser)
        subparser.set_defaults(command=name, check=getattr(module, "check", lambda _: None))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = _parser().parse_args(arguments)
        options.check(options)
        command = importlib.import_module(f"microslam_host.commands.{options.command}")
        return int(command.run(options) or 0)
    except MainError as error:
        print(error, file=sys.stderr)
        return 1
    except UserError as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        problem = "this computer has run out of memory; if a log is being read, split it"
    except KeyboardInterrupt:
        return 130
    print(f"microslam: {problem}", file=sys.stderr)
    return 2
