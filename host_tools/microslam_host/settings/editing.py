"""Writing robot files: a new one with comments, and changes to one that its owner wrote."""

import json
import math
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from microslam_host.settings import loading, text
from microslam_host.settings.schema import BOARD, TABLES, VERSION

_COMMENT_COLUMN = 28
_BUILT_ON = "# `microslam init --wiring` uses the labels of: "


def commented(board: str, tables: Mapping[str, Mapping[str, object]], part: str | None) -> str:
    """A robot file with these values. The tables' other keys show their defaults as comments.

    `part` names its kit or motor driver, which the firmware need not know.
    """
    lines = [
        "# A microslam robot. x is forward, y is left, and pins are GPIO numbers.",
        "# Run `microslam flash` after every change.",
        *([_BUILT_ON + part] if part else []),
        f"version = {VERSION}",
        _line("board", board, str(BOARD)),
    ]
    for title, values in tables.items():
        lines += ["", f"# {TABLES[title].meaning}", f"[{title}]"]
        for name, key in TABLES[title].keys.items():
            if name in values:
                lines.append(_line(name, values[name], key.meaning))
            elif key.default is not None:
                lines.append(_line(f"# {name}", key.default, key.meaning))
    return "\n".join(lines) + "\n"


def built_on(path: Path) -> str | None:
    """The `part` that a file was written for."""
    found = re.search(re.escape(_BUILT_ON) + "(.+)", text.read(path))
    return found[1].strip() if found else None


def update(path: Path | str, changes: Mapping[str, Mapping[str, object]]) -> None:
    """Set keys, as in {"wheels": {"track_mm": 172.5}}, keeping the file's comments and order.

    Where the file gives a wheel's diameter, a new `mm_per_tick` is written as a diameter.
    The file is left alone if the result would not load.
    """
    import tomlkit  # It is slow to load, and few commands edit a file.

    path = Path(path)
    before = text.read(path)
    loading.resolve(text.parse(before, path), str(path))
    document = tomlkit.parse(before.replace("\r\n", "\n"))
    for title, values in changes.items():
        table = document.setdefault(title, tomlkit.table())
        for key, value in values.items():
            if (
                key == "mm_per_tick"
                and isinstance(value, int | float)
                and "ticks_per_turn" in table
            ):
                table["diameter_mm"] = round(value * table["ticks_per_turn"] / math.pi, 2)
            else:
                table[key] = value
    after = tomlkit.dumps(document)
    loading.resolve(text.parse(after, path), str(path))
    target = path.resolve()
    draft = target.with_name(target.name + ".new")
    draft.write_text(after, encoding="utf-8", newline="\r\n" if "\r\n" in before else "\n")
    shutil.copymode(target, draft)
    draft.replace(target)


def _line(name: str, value: object, comment: str) -> str:
    return f"{f'{name} = {json.dumps(value, ensure_ascii=False)}':{_COMMENT_COLUMN}}  # {comment}"
