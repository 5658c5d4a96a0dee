"""The tree's README.md, for whoever puts the library into firmware of their own."""

import re
from dataclasses import replace

from cellwright.codegen.controller import Controller, Range, Signal
from cellwright.codegen.footprint import Footprint
from cellwright.codegen.prefix import renamed
from cellwright.codegen.render import render
from cellwright.codegen.tree import Tree
from cellwright.codegen.units import unit_in


def with_page(tree: Tree, controller: Controller, target: str, footprint: Footprint) -> Tree:
    config = tree.files[f"generated/{renamed('cw_config.h', tree.prefix)}"]
    page = render(
        "README.md.j2",
        tree=tree,
        controller=controller,
        target=target,
        footprint=footprint,
        saved_bytes=int(re.findall(r"_SAVED_BYTES (\d+)", config)[-1]),
        c=lambda name: renamed(name, tree.prefix),
        text=_text,
        span=_span,
        unit=_unit,
        unit_in=_unit_in,
        sign=_sign,
    )
    return replace(tree, files=tree.files | {"README.md": page})


def _text(text: str) -> str:
    return re.sub(r"[\\`*_<>\[\]|&#]", r"\\\g<0>", " ".join(text.split()))


def _span(limits: Range) -> str:
    return f"{limits[0]:.7g} to {limits[1]:.7g}".replace("inf", "∞")


def _unit(signal: Signal) -> str:
    return _text(signal.unit) or _unit_in(signal.name)


def _unit_in(name: str) -> str:
    unit = unit_in(name)
    return unit.shown or unit.name if unit else "none stated"


def _sign(signal: Signal, limits: Range) -> str:
    by_range = "never negative" if limits[0] >= 0 else "never positive" if limits[1] <= 0 else ""
    return _text(signal.sign) or by_range or "either"
