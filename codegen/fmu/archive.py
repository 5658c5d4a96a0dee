"""Packs a controller as an FMU, for each version of FMI."""

import io
import math
import re
import zipfile
from collections.abc import Mapping

from cellwright.codegen.builder import build_modules
from cellwright.codegen.controller import Controller
from cellwright.codegen.fmu.sources import VERSIONS, carried, with_fmi
from cellwright.codegen.fmu.standard import binary_folder
from cellwright.codegen.fmu.variables import plain, variables_of
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.precision import Precision
from cellwright.codegen.prefix import DEFAULT_PREFIX
from cellwright.codegen.render import render
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError

# FMPy takes longer steps than the description's if its experiment has more samples than this.
_MOST_DEFAULT_SAMPLES = 1000
_LONGEST_IDENTIFIER = 60


def pack(
    controller: Controller,
    readings: Mapping[str, float],
    duration_s: float,
    precision: Precision = "double",
    prefix: str = DEFAULT_PREFIX,
) -> dict[int, bytes]:
    """By version. `readings` and `duration_s` make the experiment that an importer starts with."""
    law = controller.law
    if isinstance(law, Mpc) and law.residual and law.residual.form == "libtorch":
        raise InputError(
            f"{controller.name} needs libtorch, which an FMU cannot carry. Use residual.export = "
            '"frozen", without residual.module.'
        )
    tree = assemble(controller, "static", precision=precision)
    variables, step_s = variables_of(controller, readings), float(controller.sample_time_s)
    tree, token = with_fmi(tree, variables, step_s, prefix)
    binaries = build_modules(tree, *(f"fmu{version}.so" for version in VERSIONS))
    identifier = re.sub(r"\W+", "_", f"{prefix}_{controller.name}", flags=re.ASCII)
    identifier = identifier[:_LONGEST_IDENTIFIER]
    facts = {
        "name": plain(controller.name),
        "identifier": identifier,
        "token": token,
        "description": _description(controller, precision),
        "step_s": step_s,
        "stop_s": step_s * min(math.ceil(duration_s / step_s), _MOST_DEFAULT_SAMPLES),
        "variables": variables,
        "units": {each.unit.name: each.unit for each in variables if each.unit}.values(),
        "outputs": [i for i, each in enumerate(variables) if each.causality == "output"],
        "inf": math.inf,
    }
    packed = {}
    for version, binary in zip(VERSIONS, binaries, strict=True):
        sources = carried(tree, version, identifier)
        own = {"version": version, "sources": sorted(x for x in sources if x.endswith(".c"))}
        if version == 3:
            sources["buildDescription.xml"] = render("buildDescription.xml.j2", **facts, **own)
        packed[version] = zipped(
            {
                "modelDescription.xml": render("modelDescription.xml.j2", **facts, **own),
                f"{binary_folder(version)}/{identifier}.so": binary.read_bytes(),
                **{f"sources/{name}": text for name, text in sorted(sources.items())},
            }
        )
    return packed


def _description(controller: Controller, precision: Precision) -> str:
    text = (
        f"A controller in {precision} precision that samples its inputs every "
        f"{controller.sample_time_s:g} s, at the start of a step. All samples in a longer step see "
        "the same inputs."
    )
    return text + " Its network is off, since no host trains it." * bool(
        controller.law.weight_bytes
    )


def zipped(files: Mapping[str, str | bytes]) -> bytes:
    """Without dates, so that the same files give the same archive."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, each in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, each, zipfile.ZIP_DEFLATED)
    return content.getvalue()
