"""Takes out of the firmware's source what a board would only pay for, and keeps its line numbers.

Every name costs heap, and every lookup time. So numbers stand in for the names of constants, and
whatever then goes unused is dropped: private constants, and imports that only served annotations.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping

Number = int | float
Edit = tuple[ast.stmt | ast.expr, str]

# Any name in these may be used from outside: by an owner's program, or by the small ulab.
PUBLIC = {"microslam.app.robot", "microslam.app.loop", "microslam.arithmetic"}
_CONSTANT = re.compile(r"_?[A-Z][A-Z_0-9]*")
_BUSY_BUILTINS = {"abs", "int", "len", "max", "min", "round"}
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load, ast.Call)


class Package:
    """`sources` has each module's text, by its dotted name."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self._sources = sources
        self._constants: dict[str, dict[str, Number]] = {}

    def constants(self, module: str) -> dict[str, Number]:
        """The numbers that a module defines or imports. `other.NAME` is there under that name."""
        if module not in self._constants:
            found = self._constants[module] = {}
            for node in ast.parse(self._sources.get(module, "")).body:
                found.update(self._defined_by(node, found))
        return self._constants[module]

    def with_numbers(self) -> dict[str, str]:
        """Each module's text, with a number for each use of a constant, and no private constant."""
        return {module: self._with_numbers(module) for module in self._sources}

    def _with_numbers(self, module: str) -> str:
        text, constants = without_typing(self._sources[module]), self.constants(module)
        tree = ast.parse(text)
        edits: list[Edit] = []
        for node in tree.body:
            if isinstance(node, ast.Assign) and (name := ast.unparse(node.targets[0])) in constants:
                edits.append((node, "" if name.startswith("_") else f"{name} = {constants[name]}"))
            else:
                edits += _uses(node, constants)
        return edit(text, edits)

    def _defined_by(self, node: ast.stmt, known: dict[str, Number]) -> Iterator[tuple[str, Number]]:
        match node:
            case ast.ImportFrom(module=str(source), names=aliases):
                for alias in aliases:
                    name = alias.asname or alias.name
                    if alias.name in self.constants(source):
                        yield name, self.constants(source)[alias.name]
                    for inner, value in self.constants(f"{source}.{alias.name}").items():
                        yield f"{name}.{inner}", value
            case ast.Assign(targets=[ast.Name(id=name)]) if _CONSTANT.fullmatch(name):
                scope = known | {"const": int}
                if all(_is_arithmetic(part, scope) for part in ast.walk(node.value)):
                    number = eval(ast.unparse(node.value), scope)
                    if type(number) in (int, float):
                        yield name, number


def without_unused_constants(sources: Mapping[str, str]) -> dict[str, str]:
    """Drop the public constants too, once numbers stand for them, but for those of `PUBLIC`."""
    slim = {module: without_unused_imports(text) for module, text in sources.items()}
    trees = {module: ast.parse(text) for module, text in slim.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    used |= {node.name for node in nodes if isinstance(node, ast.alias)}
    for module in trees.keys() - PUBLIC:
        names = [node for node in ast.walk(trees[module]) if isinstance(node, ast.Name)]
        loaded = {name.id for name in names if isinstance(name.ctx, ast.Load)}
        unused = Package(slim).constants(module).keys() - used - loaded
        assignments = [node for node in trees[module].body if isinstance(node, ast.Assign)]
        edits = [(node, "") for node in assignments if ast.unparse(node.targets[0]) in unused]
        slim[module] = edit(slim[module], edits)
    return slim


def without_typing(text: str) -> str:
    """The compiler drops a block under `if False`, and with it the names that it would import."""
    text = re.sub(r"(?m)^TYPE_CHECKING = False$", "", text)
    return re.sub(r"(?m)^( *)if TYPE_CHECKING:", r"\1if False:", text)


def without_field_names(text: str) -> str:
    """A board packs and unpacks a message by its layout. Only the host names the fields."""
    calls = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)]
    return edit(
        text, [(call.args[2], "0") for call in calls if ast.unparse(call.func) == "Message"]
    )


def without_unused_imports(text: str) -> str:
    tree = ast.parse(text)
    used = names_run(tree)
    edits: list[Edit] = []
    for node in tree.body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
            edits.append((node, ast.unparse(node) if node.names else ""))
    return edit(text, edits)


def with_builtins_at_hand(text: str) -> str:
    """Import the built-in functions that loops call. Not to find one among the globals is slow."""
    tree = ast.parse(text)
    wanted = sorted(names_run(tree) & _BUSY_BUILTINS)
    if not wanted or not ast.get_docstring(tree):
        return text
    return edit(text, [(tree.body[0], "from builtins import " + ", ".join(wanted))])


def names_run(node: ast.AST) -> set[str]:
    """The names that running this looks up. The compiler alone reads annotations and its own."""
    match node:
        case ast.Name(id=name):
            return {name}
        case ast.Attribute(value=ast.Name(id="micropython"), attr="viper" | "native"):
            return set()
    return {name for child in _running_parts(node) for name in names_run(child)}


def running_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, but without the annotations and what stands under `if False`."""
    yield node
    for child in _running_parts(node):
        yield from running_nodes(child)


def edit(text: str, edits: Iterable[Edit]) -> str:
    """Put new text in the place of each node, padded to as many lines."""
    lines = text.encode().split(b"\n")
    for node, new in sorted(edits, key=lambda e: (e[0].lineno, e[0].col_offset), reverse=True):
        assert node.end_lineno
        first, last = node.lineno - 1, node.end_lineno - 1
        line = lines[first][: node.col_offset] + new.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line] + [b""] * (last - first)
    return b"\n".join(lines).decode()


def _is_arithmetic(node: ast.AST, scope: Mapping[str, object]) -> bool:
    return node.id in scope if isinstance(node, ast.Name) else isinstance(node, _ARITHMETIC)


def _uses(node: ast.AST, constants: Mapping[str, Number]) -> Iterator[Edit]:
    if isinstance(node, ast.Name | ast.Attribute) and (name := ast.unparse(node)) in constants:
        yield node, f"({constants[name]!r})"
    else:
        for child in _running_parts(node):
            yield from _uses(child, constants)


def _running_parts(node: ast.AST) -> list[ast.AST]:
    hints = (getattr(node, "annotation", None), getattr(node, "returns", None))
    if isinstance(node, ast.If) and ast.unparse(node.test) == "False":
        return list(node.orelse)
    return [child for child in ast.iter_child_nodes(node) if child not in hints]
