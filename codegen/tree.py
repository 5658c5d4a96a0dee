"""Assembles the firmware tree of a controller, and writes it out."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import casadi as ca

from cellwright.codegen import tasks
from cellwright.codegen.casadi_c import LONGEST_WHOLE
from cellwright.codegen.controller import Controller
from cellwright.codegen.functions import render_functions
from cellwright.codegen.instance import Instance
from cellwright.codegen.precision import REAL_BYTES, Precision, in_single_precision, narrowed
from cellwright.codegen.prefix import DEFAULT_PREFIX, with_prefix
from cellwright.codegen.render import render
from cellwright.codegen.residual import LIBTORCH_FRAGMENT
from cellwright.codegen.sources import Sources, read_written, written_in
from cellwright.codegen.symbolic import stays_whole
from cellwright.common.errors import InputError
from cellwright.common.storage import digest, write_atomic, write_together

_FORMAT = 1
_MANIFEST = "manifest.json"
_ALWAYS = ["include/cellwright.h", "protection/protection.c", "protection/protection.h"]


@dataclass(frozen=True)
class Tree:
    """`design_hash` covers the controller and the link, but not the board or the prefix."""

    files: dict[str, str]
    design_hash: bytes
    solver: str | None
    precision: Precision = "double"
    prefix: str = DEFAULT_PREFIX

    @property
    def key(self) -> str:
        return _digest_files(self.files)

    @property
    def stands_alone(self) -> bool:
        """It needs no library but C's."""
        return "sources.txt" in self.files


def watchdog_s(controller: Controller) -> int:
    """Two samples, within what start-up needs and what an STM32's watchdog can count."""
    return min(max(math.ceil(2 * controller.sample_time_s), 4), 30)


def assemble(
    controller: Controller,
    solver: str | None,
    board_folders: tuple[str, ...] = ("native",),
    precision: Precision = "double",
    prefix: str = DEFAULT_PREFIX,
) -> Tree:
    """`board_folders` are under firmware/boards: the board, then any that it builds on."""
    solver = solver if controller.law.needs_solver else None
    if solver == "acados" and precision == "single":
        raise InputError(
            'acados works in double precision only. Use --solver static, or precision = "double".'
        )
    parts, generated = _generate(controller, solver, precision)
    files = {f"generated/{path}": text for path, text in generated.items()}
    lists = {
        "CW_WRITTEN_SOURCES": [path for path in parts.written if path.endswith(".c")],
        "CW_GENERATED_SOURCES": [path for path in files if path.endswith(".c")],
        "CW_FRAGMENTS": [path for path in parts.written if path.endswith(".cmake")],
    }
    files |= read_written(*parts.written)
    lists_for_make = (
        _lists_for_make(files) if solver != "acados" and LIBTORCH_FRAGMENT not in files else {}
    )
    files |= read_written(*written_in("links/serial"))
    design_hash = bytes.fromhex(_digest_files(files))
    files["generated/cw_hash.c"] = render("cw_hash.c.j2", design_hash=design_hash)
    files["generated/design.cmake"] = render(
        "design.cmake.j2",
        board=board_folders[0],
        precision=precision,
        lists=lists,
        stack_bytes=_stack_bytes(parts, precision),
    )
    files |= read_written("CMakeLists.txt") | lists_for_make
    for folder in board_folders:
        files |= read_written(*written_in(f"boards/{folder}"))
    return Tree(with_prefix(files, prefix), design_hash, solver, precision, prefix)


def _generate(
    controller: Controller, solver: str | None, precision: Precision
) -> tuple[Sources, dict[str, str]]:
    parts = tasks.sources(controller, solver)
    for each in controller.protections:
        parts += each.sources(controller)
    outputs = map(narrowed, controller.outputs) if precision == "single" else controller.outputs
    tables = {"cw_design.c": render("cw_design.c.j2", controller=controller, outputs=outputs)}
    parts += Sources([*_ALWAYS, *written_in("core")], tables, {"fallback": controller.fallback})
    generated = parts.generated | render_functions(parts.functions)
    firmware = digest(_digest_files(generated), repr(controller.parameter_values({})))
    instance = Instance(controller, precision, parts, firmware)
    generated |= instance.generated() | {"cw_config.h": _config(controller, precision, instance)}
    if precision == "single":
        generated = {path: in_single_precision(text) for path, text in generated.items()}
    return parts, generated


def _lists_for_make(library: dict[str, str]) -> dict[str, str]:
    sources = [path for path in library if path.endswith(".c")]
    folders = {path.rpartition("/")[0] for path in library if path.endswith(".h")}
    lists = {"sources.txt": sources, "includes.txt": folders}
    return {name: "".join(f"{path}\n" for path in sorted(paths)) for name, paths in lists.items()}


def _stack_bytes(parts: Sources, precision: Precision) -> int:
    """Room for the link, and three times over for the largest function's values."""
    values = max(map(_values_on_stack, parts.functions.values()))
    values = max(values, parts.stack_values)
    return 1024 * (8 + math.ceil((REAL_BYTES[precision] * values + parts.stack_bytes) / 1024))


def _values_on_stack(function: ca.Function) -> int:
    """One that is kept whole has its arrays in the instance, and calls others for the rest."""
    if not stays_whole(function):
        # One that needs more than this beside its results is so long that its variables are in
        # the instance.
        beside = min(3 * function.sz_w() + 2 * function.numel_out(), LONGEST_WHOLE // 2)
        return int(function.numel_out() + beside)
    called = (each.sz_w() for each in function.find_functions() if each.is_a("SXFunction"))
    return int(function.numel_out() + max(called, default=0))


def export(tree: Tree, folder: Path) -> list[Path]:
    """Writes the tree, leaving other files alone. Returns the copies kept of edited files."""
    manifest = folder / _MANIFEST
    if not manifest.exists():
        if any(folder.glob("[!.]*")):
            raise InputError(f"{folder} holds files that are not Cellwright's. Use another --out.")
        write_atomic(manifest, _manifest({}))
    try:
        stored = json.loads(manifest.read_text())
        exported = dict(stored["files"])
        if stored["format"] > _FORMAT:
            raise InputError(f"{manifest} is from a later release. Upgrade Cellwright.")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{manifest} is not Cellwright's. Use another --out.") from error

    kept, changed, removed = [], {}, []
    for name in sorted(tree.files.keys() | exported.keys()):
        path, wanted = folder / name, tree.files.get(name)
        if path.is_file() and folder.resolve() in path.resolve().parents:
            found = path.read_bytes()
            if wanted is not None and found == wanted.encode():
                continue
            if digest(found) != exported.get(name):
                kept.append(path.with_name(f"{path.name}.edited-{digest(found)[:8]}"))
                write_atomic(kept[-1], found)
            if wanted is None:
                removed.append(path)
        if wanted is not None:
            changed[path] = wanted
    write_together(changed | {manifest: _manifest(tree.files)})
    for path in removed:
        path.unlink()
    return kept


def _manifest(files: dict[str, str]) -> str:
    digests = {name: digest(text) for name, text in files.items()}
    return json.dumps({"format": _FORMAT, "files": digests}, indent=1, sort_keys=True) + "\n"


def _config(controller: Controller, precision: Precision, instance: Instance) -> str:
    signals = {
        "MEASUREMENT": [signal.name for signal in controller.measurements],
        "PREVIEW": [signal.name for signal in controller.previews],
        "OUTPUT": [signal.name for signal in controller.outputs],
        "PARAMETER": [signal.name for signal in controller.parameters],
        "DIAGNOSTIC": list(controller.diagnostics),
    }
    return render(
        "cw_config.h.j2",
        controller=controller,
        signals=signals,
        precision=precision,
        watchdog_s=watchdog_s(controller),
        instance=instance,
    )


def _digest_files(files: dict[str, str]) -> str:
    return digest(*(part for item in sorted(files.items()) for part in item))
