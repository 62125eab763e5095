"""Shares a few short names among the firmware's parameters and private names.

A board keeps every distinct name on its heap, at some 18 bytes each. Public names, which the host's
or an owner's program may use, stay as they are. So do `Robot`'s members, and names in strings.
"""

import ast
import itertools
import re
from collections.abc import Iterator, Mapping

from microslam_host.setup.compiler.slimming import PUBLIC, Edit, edit

_PRIVATE = re.compile(r"(?<!\w)_[A-Za-z]\w*")


def with_short_names(sources: Mapping[str, str]) -> dict[str, str]:
    trees = {module: ast.parse(text) for module, text in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    public = [node for module in PUBLIC & trees.keys() for node in ast.walk(trees[module])]
    members = {node.attr for node in public if isinstance(node, ast.Attribute)}
    short = _short_names(trees, _own_names(nodes) - keywords - members)
    renamed = {}
    for module, tree in trees.items():
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        edits = [e for f in functions if module not in PUBLIC for e in _parameters(f, keywords)]
        text = edit(sources[module], edits)
        renamed[module] = _PRIVATE.sub(lambda name: short.get(name[0], name[0]), text)
    return renamed


def _own_names(nodes: list[ast.AST]) -> set[str]:
    """The private names that the firmware defines, and never looks up by their spelling."""
    defined, spelt = set(), set()
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        match node:
            case (
                ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.Name(id=name, ctx=ast.Store())
                | ast.Attribute(attr=name, ctx=ast.Store())
            ):
                defined.add(name)
            case ast.Constant(value=str() | bytes() as text) if node not in docstrings:
                spelt.update(_PRIVATE.findall(str(text)))
            case ast.Import(names=aliases):
                spelt.update(alias.name for alias in aliases)
    return {name for name in defined - spelt if _PRIVATE.fullmatch(name)}


def _short_names(trees: Mapping[str, ast.Module], names: set[str]) -> dict[str, str]:
    """Two names get the same only if no module has both, nor do two that inheritance links."""
    groups = []
    for family in _families(trees):
        text = " ".join(ast.unparse(trees[module]) for module in family)
        groups.append({name for name in _PRIVATE.findall(text) if name in names})
    short: dict[str, str] = {}
    for name in sorted({name for group in groups for name in group}):
        taken = {short.get(other) for group in groups if name in group for other in group}
        short[name] = next(f"_{n}" for n in itertools.count() if f"_{n}" not in taken)
    return short


def _families(trees: Mapping[str, ast.Module]) -> list[set[str]]:
    """For each module, itself and those that hold its classes' ancestors."""
    classes = [
        (module, node)
        for module, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    ]

    def family(module: str, found: set[str]) -> set[str]:
        found.add(module)
        bases = [base for home, node in classes if home == module for base in node.bases]
        wanted = {ast.unparse(base).rpartition(".")[2] for base in bases}
        for home, node in classes:
            if node.name in wanted and home not in found:
                family(home, found)
        return found

    return [family(module, set()) for module in trees]


def _parameters(function: ast.FunctionDef, keywords: set[str | None]) -> Iterator[Edit]:
    inside = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, ast.FunctionDef | ast.Lambda) for node in inside):
        return
    for place, parameter in enumerate(function.args.args):
        if parameter.arg != "self" and parameter.arg not in keywords:
            yield _word(parameter.lineno, parameter.col_offset, parameter.arg), f"p{place}_"
            for node in inside:
                if isinstance(node, ast.Name) and node.id == parameter.arg:
                    yield node, f"p{place}_"


def _word(line: int, column: int, name: str) -> ast.Name:
    end = column + len(name)
    return ast.Name(name, lineno=line, end_lineno=line, col_offset=column, end_col_offset=end)
