"""Runs cppcheck, with its MISRA add-on, on the written C. That needs generated headers, so it
checks exported trees. misra.toml lists the deviations."""

import re
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from cellwright.codegen.fmu.sources import with_fmi
from cellwright.codegen.fmu.variables import variables_of
from cellwright.codegen.prefix import DEFAULT_PREFIX
from cellwright.codegen.tree import assemble, export
from cellwright.design.files import load_design
from cellwright.hil.targets.catalogue import TARGETS

ROOT = Path(__file__).parents[2]
FIRMWARE = ROOT / "firmware"
TREES = [
    ("bms", "native", None, "single"),
    ("charge-steps", "native", None, "single"),
    ("cell-monitor", "native", None, "single"),
    ("tanks", "native", "static", "double"),
    ("charge-policy", "native", None, "single"),
    ("thermal-track", "native", "acados", "double"),
    ("thermal-track", "qemu-m4", "static", "single"),
    ("thermal-track", "nucleo-h743", "static", "double"),
]
PACK = {"series": 4, "balancing.rule": "charge"}  # for the C that only a pack has
FROZEN = {"parts/residual/frozen.c": (FIRMWARE / "parts/residual/frozen.c").read_text()}
NOT_WRITTEN = ("generated/", "links/fmi/standard/")
OPTIONS = [
    "--quiet",
    "--enable=warning,performance,portability,style",
    "--addon=misra",
    "--template={file}:{line}:{severity}:{id}:{message}",
    "--std=c11",
    "--inline-suppr",
    '-DCW_BOARD_NAME="any"',
    "-D__GNUC__",
]


def findings(tree, sources):
    """(file, MISRA's rule or cppcheck's id, message) for each, but for cppcheck's own taste."""
    folders = {str(Path(name).parent) for name in tree.files if "/acados/" not in name}
    with tempfile.TemporaryDirectory() as scratch:
        export(tree, Path(scratch))
        command = ["cppcheck", *OPTIONS, *(f"-I{folder}" for folder in folders), *sources]
        done = subprocess.run(command, cwd=scratch, check=True, capture_output=True, text=True)
    if done.stdout:  # where it says that an add-on failed
        sys.exit(done.stdout)
    lines = re.findall(r"^((.*?):\d+:(\w+):(misra-c2012-)?(.+?):.*)$", done.stderr, re.MULTILINE)
    return {
        (file, rule, line)
        for line, file, severity, misra, rule in lines
        if not (file.startswith(NOT_WRITTEN) if misra else severity == "style")
    }


def deviations():
    listed = tomllib.loads((ROOT / "tests/firmware/misra.toml").read_text())["deviations"]
    return [(each["rules"], tuple(each["places"])) for each in listed]


def unlisted(found):
    rows = deviations()
    return sorted(
        line
        for file, rule, line in found
        if not any(rule in rules and file.startswith(places) for rules, places in rows)
    )


def main():
    unchecked = {str(path.relative_to(FIRMWARE)) for path in FIRMWARE.rglob("*.c")}
    with ThreadPoolExecutor(2) as pool:
        runs = []
        for design, target, solver, precision in TREES:
            controller = load_design(design, PACK if design == "cell-monitor" else {}).controller()
            tree = assemble(controller, solver, TARGETS[target].board_folders, precision)
            if design == "tanks":  # in place of the other form of its network
                del tree.files["parts/residual/online.c"]
                tree.files.update(FROZEN)
            if design == "charge-policy":
                given = variables_of(controller, {}), controller.sample_time_s, DEFAULT_PREFIX
                tree = replace(tree, files=with_fmi(tree, *given)[0].files | tree.files)
            runs.append(pool.submit(findings, tree, sorted(unchecked & tree.files.keys())))
            unchecked -= tree.files.keys()
    found = set().union(*(run.result() for run in runs))
    problems = unlisted(found) + [f"No tree in TREES holds {path}." for path in sorted(unchecked)]
    problems += [
        f"misra.toml lists {', '.join(rules)} in {place}, where nothing deviates."
        for rules, places in deviations()
        for place in places
        if not any(rule in rules and file.startswith(place) for file, rule, _ in found)
    ]
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
