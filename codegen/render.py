"""Templates, and the filters that keep values exact and users' text harmless in C."""

import math
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import casadi as ca
import jinja2

from cellwright.codegen.errors import InputError


def c_double(value: float) -> str:
    if math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    return repr(float(value))


def c_range(limits: tuple[float, float]) -> str:
    return f"{{{c_double(limits[0])}, {c_double(limits[1])}}}"


def c_string(text: str) -> str:
    """Escapes all but letters, digits and a few marks, so no quote, comment or trigraph forms."""
    escaped = re.sub(rb"[^\w .-]", lambda match: b"\\%03o" % match[0][0], text.encode())
    return f'"{escaped.decode()}"'


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(c_double=c_double, c_range=c_range, c_string=c_string)
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def render_functions(functions: Mapping[str, ca.Function]) -> dict[str, str]:
    """CasADi's C for each function, behind a plain call on dense column-major arrays."""
    generator = ca.CodeGenerator("cw_casadi", {"casadi_int": "int"})
    dense = {}
    for name, function in functions.items():
        if function.has_free():
            raise InputError(f"{name} uses symbols that are not its inputs: {function.get_free()}.")
        inputs = function.sx_in()
        outputs = [ca.densify(output) for output in function.call(inputs)]
        dense[name] = ca.Function(f"cw_casadi_{name}", inputs, outputs, {"cse": True})
        generator.add(dense[name])
    return {
        "cw_functions.h": render("cw_functions.h.j2", functions=dense),
        "cw_functions.c": generator.dump() + render("cw_functions.c.j2", functions=dense),
    }
