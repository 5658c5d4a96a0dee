"""Runs cppcheck on the written C. It needs generated headers, so it checks exported trees."""

import subprocess
import sys
import tempfile
from pathlib import Path

from cellwright.codegen.tree import assemble, export
from cellwright.design.files import load_design
from cellwright.hil.targets.catalogue import TARGETS

FIRMWARE = Path(__file__).parent.parent / "firmware"
TREES = [
    ("charge-steps", "native", None),
    ("tanks", "native", "static"),
    ("charge-policy", "native", None),
    ("thermal-track", "native", "acados"),
    ("thermal-track", "qemu-m7", "static"),
    ("thermal-track", "nucleo-h743", "static"),
]
FROZEN = {"residual/frozen.c": (FIRMWARE / "residual/frozen.c").read_text()}
OPTIONS = [
    "--quiet",
    "--error-exitcode=1",
    "--enable=warning,performance,portability",
    "--std=c11",
    "--inline-suppr",
    '-DCW_BOARD_NAME="any"',
    "-D__GNUC__",
]


def main():
    unchecked = {str(path.relative_to(FIRMWARE)) for path in FIRMWARE.rglob("*.c")}
    for design, target, solver in TREES:
        tree = assemble(load_design(design).controller(), solver, TARGETS[target].board_folders)
        sources = sorted(unchecked & tree.files.keys())
        unchecked -= set(sources)
        if design == "tanks":
            tree.files.update(FROZEN)
            sources += FROZEN
            unchecked -= FROZEN.keys()
        folders = {str(Path(name).parent) for name in tree.files if "/acados/" not in name}
        with tempfile.TemporaryDirectory() as scratch:
            export(tree, Path(scratch))
            command = ["cppcheck", *OPTIONS, *(f"-I{folder}" for folder in folders), *sources]
            subprocess.run(command, cwd=scratch, check=True)
    if unchecked:
        sys.exit(f"No tree in TREES holds {', '.join(sorted(unchecked))}.")


if __name__ == "__main__":
    main()
