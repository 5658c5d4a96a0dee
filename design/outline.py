"""What in a user's Python file one method rests on: all but the comments, the layout, the calls
of other methods, and the definitions that only those calls use."""

import ast
import json
from collections.abc import Callable, Iterable
from typing import Any, TypeGuard

from cellwright.common.storage import digest
from cellwright.design.method import PUBLIC_NAMES
from cellwright.design.settings import Settings

# Cellwright reads these itself, so a file need not name them to depend on them.
_HOOKS = {"methods", "controller", "experiment", "new_experiment", "first_settings"}
_HOOKS |= {"signals", "measure", "advance"}
_TUNING_HOOKS = {"bounds", "score"}
# With these, anything may be in use.
_BY_NAME = {"getattr", "globals", "locals", "vars", "eval", "attrgetter"}
_BY_NAME |= {".attrgetter", ".model_dump", ".__dict__"}


def outline(source: bytes, own: set[str]) -> tuple[str, set[str]]:
    """Its digest for the method of the classes `own`, and the attributes that only others read."""

    def calls(node: ast.AST) -> set[str]:
        return {name.lstrip(".") for name in _used([node])} & PUBLIC_NAMES

    def of_others(node: ast.AST, _: ast.AST) -> bool:
        if isinstance(node, ast.If) and not node.orelse:  # that only adds them to the list
            adds = all(calls(each) and not isinstance(each, ast.Return) for each in node.body)
            return adds and not calls(node) & own
        return isinstance(node, ast.Call) and bool(calls(node.func) - own) and not calls(node) & own

    def only_theirs(node: ast.AST, parent: ast.AST) -> bool:
        return _defined(node, parent) in unused

    tree, unused = ast.parse(source), set[str]()
    removed, helpers = _remove(tree, of_others), set[str]()
    for design in filter(_is_design, ast.walk(tree)):
        plain = (e for e in design.body if isinstance(e, ast.FunctionDef) and not e.decorator_list)
        helpers |= {f".{each.name}" for each in plain if not each.name.startswith("__")}
        design.name = ""  # it may be renamed
    hooks = {*_HOOKS, *Settings.model_fields, *(_TUNING_HOOKS if "BayesianTuning" in own else ())}
    while not (used := _used([tree]) | {f".{name}" for name in hooks}) & _BY_NAME and (
        more := (_used(removed) | helpers) - used - unused
    ):
        unused |= more
        removed += _remove(tree, only_theirs)
    attributes = {name[1:] for name in unused if name.startswith(".")}
    return digest(json.dumps(_plain(tree), default=str)), attributes


def _is_design(node: ast.AST) -> TypeGuard[ast.ClassDef]:
    return isinstance(node, ast.ClassDef) and any(
        _defined(e, node) == ".methods" for e in node.body
    )


def _remove(parent: ast.AST, unwanted: Callable[[ast.AST, ast.AST], bool]) -> list[ast.AST]:
    removed = []
    for name, value in ast.iter_fields(parent):
        for node in [*value] if isinstance(value, list) else [value]:
            if isinstance(node, ast.AST) and unwanted(node, parent):
                removed.append(node)
                value.remove(node) if isinstance(value, list) else setattr(parent, name, None)
            elif isinstance(node, ast.AST):
                removed += _remove(node, unwanted)
    return removed


def _used(trees: Iterable[ast.AST]) -> set[str]:
    """An attribute is written with its dot."""
    nodes = (node for tree in trees for node in ast.walk(tree))
    return {
        node.id if isinstance(node, ast.Name) else f".{node.attr}"
        for node in nodes
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)
    }


def _defined(node: ast.AST, parent: ast.AST) -> str | None:
    dot = "." * isinstance(parent, ast.ClassDef)
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.alias(name=name):
            return dot + name
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return dot + name
    return None


def _plain(node: Any) -> Any:
    """Without docstrings, or the empty fields that each version of Python adds."""
    if isinstance(node, list):
        said = (e for e in node if not (isinstance(e, ast.Expr) and type(e.value) is ast.Constant))
        return [_plain(each) for each in said]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _plain(value) for name, value in ast.iter_fields(node)}
    return {type(node).__name__: {k: v for k, v in fields.items() if v not in (None, [])}}
