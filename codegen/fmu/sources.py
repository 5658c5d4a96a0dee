"""The controller's tree with FMI's functions added, and the part of it that an FMU carries."""

import re
import uuid
from dataclasses import replace
from pathlib import PurePosixPath

from cellwright.codegen.fmu import standard
from cellwright.codegen.fmu.variables import Variable
from cellwright.codegen.prefix import with_prefix
from cellwright.codegen.render import render
from cellwright.codegen.sources import read_written, written_in
from cellwright.codegen.tree import Tree
from cellwright.common.storage import digest

VERSIONS = (3, 2)
_OF_THE_IMAGE = ("boards/", "links/serial/")
_STANDARD = "links/fmi/standard/"


def with_fmi(
    tree: Tree, variables: list[Variable], sample_time_s: float, prefix: str
) -> tuple[Tree, str]:
    """`tree` has the default prefix. Also gives the token that ties a description to its binary."""
    files = tree.files | read_written(*written_in("links/fmi"))
    for version in VERSIONS:
        unused = standard.functions_missing_from(files[f"links/fmi/fmi{version}.c"], version)
        text = render("cw_unused.c.j2", version=version, functions=unused)
        files[f"generated/cw_unused{version}.c"] = text
    files["CMakeLists.txt"] += "include(links/fmi/fmi.cmake)\n"
    token = f"{{{uuid.UUID(digest(replace(tree, files=files).key, repr(variables)))}}}"
    files["generated/cw_fmu.c"] = render(
        "cw_fmu.c.j2", token=token, variables=variables, sample_time_s=sample_time_s
    )
    files = with_prefix(files, prefix)
    for version in VERSIONS:
        files |= {_STANDARD + name: text for name, text in standard.headers(version).items()}
    return replace(tree, files=files, prefix=prefix), token


def carried(tree: Tree, version: int, identifier: str) -> dict[str, str]:
    """In one folder, since that is all that an importer puts on the compiler's path. The standard's
    own headers are the importer's to supply.
    """
    (other,) = set(VERSIONS) - {version}
    others = (f"fmi{other}.c", f"unused{other}.c", "_hash.c")
    # FMI 2.0 wants this in the source, where 3.0 leaves it to the importer's command line.
    prefixed = f'#define FMI2_FUNCTION_PREFIX {identifier}_\n#include "fmi2Functions.h"\n'
    found = {}
    for path, text in tree.files.items():
        if path.startswith((*_OF_THE_IMAGE, _STANDARD)) or path.endswith(others):
            continue
        if path.endswith(".c"):
            found[path.replace("/", "_")] = text.replace("#include <fmi2Functions.h>\n", prefixed)
        elif path.endswith(".h"):
            found[PurePosixPath(path).name] = re.sub(r'(?<=#include ")\S*/', "", text)
    return found
