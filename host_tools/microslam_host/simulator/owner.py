"""Runs an owner's main.py, as written for the board, on a virtual one.

The program gets its own `import`, `open` and `print`, so nothing changes for the rest of the
process. It is no sandbox: it has the rights of any Python script.
"""

import ast
import builtins
import gc
import importlib.util
import io
import json
import os
import posixpath
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import IO, Any, TextIO

import utime

import microslam.app.robot
from microslam.settings import Settings
from microslam_host.errors import MainError, UserError
from microslam_host.simulator.board import current_board

# Roughly what MicroPython takes on a Pico. Without them, time would stand still in a busy loop.
_LOOP_US, _STEP_US = 20, 1000
_DRAIN_MS = 20
_SPIN = "__spin__"
_ALIASES = {
    "u" + name: name
    for name in (
        "array",
        "binascii",
        "collections",
        "errno",
        "io",
        "json",
        "random",
        "re",
        "struct",
    )
}


def owner_main(path: Path, terminal: TextIO | None = None) -> Callable[[Settings], None]:
    """A `main` for `VirtualBoard.run`. `print` writes to `terminal`, by default standard output.

    However the program ends, the motors stop. If it fails, `MainError` is raised.
    """
    try:
        code = _compiled(path)
    except (SyntaxError, ValueError) as error:
        line, cause = getattr(error, "lineno", None), getattr(error, "msg", error)
        raise UserError(f"{path}, line {line or 1}: {cause}") from None
    return lambda settings: _Program(path.parent, settings, terminal).run(code)


def _compiled(path: Path) -> CodeType:
    """Every pass through a loop takes virtual time."""
    tree = ast.parse(path.read_bytes(), str(path))
    for node in ast.walk(tree):
        if isinstance(node, ast.While | ast.For):
            spin = ast.Expr(ast.Call(ast.Name(_SPIN, ast.Load()), [], []))
            node.body.insert(0, ast.copy_location(spin, node.body[0]))
    return compile(ast.fix_missing_locations(tree), str(path), "exec", dont_inherit=True)


def _like(module: ModuleType, **changes: object) -> ModuleType:
    copy = ModuleType(module.__name__)
    vars(copy).update(changes, __getattr__=partial(getattr, module))
    return copy


def _traceback(error: BaseException) -> str:
    """Without the simulator's own frames."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if frame.filename != __file__]
    return "".join(report.format()).rstrip()


class _Program:
    """One boot's worth: modules are loaded afresh after a reset, and only the flash is kept."""

    def __init__(self, folder: Path, settings: Settings, terminal: TextIO | None) -> None:
        self._folder, self._settings = folder, settings
        self._flash = Path(settings["board"]["storage"])
        self._robots: list[microslam.app.robot.Robot] = []
        self._own: dict[str, ModuleType] = {}
        say = partial(print, file=terminal, flush=True)
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": self._open,
            "print": say,
            "const": lambda value: value,
            _SPIN: partial(current_board().spin, _LOOP_US),
        }
        robot = _like(microslam.app.robot, Robot=self._robot_class())
        app = _like(microslam.app, robot=robot)
        files = {name: self._on_flash(name) for name in ("listdir", "mkdir", "remove", "rmdir")}
        files |= {name: self._on_flash(name) for name in ("rename", "stat", "statvfs", "unlink")}
        system = _like(
            sys,
            stdout=terminal or sys.stdout,
            print_exception=lambda error, file=terminal: say(_traceback(error), file=file),
        )
        self._standins = {
            "microslam": _like(microslam, app=app),
            "microslam.app": app,
            "microslam.app.robot": robot,
            "time": utime,
            "gc": _like(gc, collect=lambda: None),
            **dict.fromkeys(("os", "uos"), _like(os, **files)),
            **dict.fromkeys(("sys", "usys"), system),
        }

    def run(self, code: CodeType) -> None:
        failure: BaseException | None = None
        try:
            exec(code, {"__name__": "__main__", "__builtins__": self._builtins})
        except SystemExit as error:
            failure = error if error.code else None
        except Exception as error:
            failure = error
        finally:
            for robot in self._robots:
                robot.stop()
        if failure:
            raise MainError(_traceback(failure)) from None
        current_board().spin(_DRAIN_MS * 1000)  # for the last bytes to reach the host

    def _robot_class(self) -> type:
        robots, flashed = self._robots, self._settings

        class Robot(microslam.app.robot.Robot):
            def __init__(self, settings: Settings | None = None) -> None:
                board = current_board()
                board.boot_s = board.time_s  # A run's clock starts here.
                super().__init__(settings or flashed)
                robots.append(self)

            def step(self) -> bool:
                current_board().spin(_STEP_US)
                return super().step()

        return Robot

    def _path(self, name: str, root: Path) -> Path:
        return root / posixpath.normpath("/" + name).lstrip("/")

    def _on_flash(self, function: str) -> Callable[..., object]:
        def call(*names: str) -> object:
            return getattr(os, function)(*(self._path(name, self._flash) for name in names or "/"))

        return call

    def _open(self, name: str, mode: str = "r", **options: Any) -> IO[Any]:
        """Files are written to the flash. Those beside main.py can be read as if they were too."""
        path = self._path(name, self._flash)
        if not path.exists() and set(mode) <= set("rbt"):
            if path == self._flash / "robot.json":
                text = json.dumps(self._settings)
                return io.BytesIO(text.encode()) if "b" in mode else io.StringIO(text)
            path = self._path(name, self._folder)
        return path.open(mode, **options)

    def _import(
        self,
        name: str,
        scope: Mapping[str, Any] | None = None,
        _: object = None,
        members: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if level:
            name = importlib.util.resolve_name("." * level + name, (scope or {}).get("__package__"))
        top = name.partition(".")[0]
        if top in self._standins or top in _ALIASES or not self._load(top):
            module = __import__(_ALIASES.get(name, name), fromlist=members or ())
            return self._standins.get(name if members else top, module)
        if not (own := self._load(name)):
            raise ImportError(f"no module named {name!r}")
        for member in members or ():
            if not hasattr(own, member):
                self._load(f"{name}.{member}")
        return own if members else self._own[top]

    def _load(self, name: str) -> ModuleType | None:
        """A module or a package that lies beside main.py, or in lib/ there."""
        parent, _, last = name.rpartition(".")
        if parent and not self._load(parent):
            return None
        if name in self._own:
            return self._own[name]
        for root in (self._folder, self._folder / "lib"):
            place = root.joinpath(*name.split("."))
            package = any(place.glob("*.py"))
            source = place / "__init__.py" if package else place.with_suffix(".py")
            if package or source.is_file():
                break
        else:
            return None
        module = self._own[name] = ModuleType(name)
        vars(module).update(__builtins__=self._builtins, __package__=name if package else parent)
        try:
            if source.is_file():
                exec(_compiled(source), vars(module))
        except BaseException:
            del self._own[name]
            raise
        if parent:
            setattr(self._own[parent], last, module)
        return module
