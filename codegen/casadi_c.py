"""The C that CasADi writes: refused if it is not plain, and made quicker to compile and run."""

import re
from collections.abc import Mapping

import casadi as ca

from cellwright.codegen.render import render
from cellwright.common.errors import InputError

LONGEST_WHOLE = 3000  # statements
_PART = 400
_FUNCTION = re.compile(r"^static int (casadi_f\d+)\((.*)\) \{\n((?:  .*\n)+)\}$", re.MULTILINE)
_DECLARATION = re.compile(r"  casadi_real a\d+(, a\d+)*;")
_BLOCK_OR_TYPE = re.compile(r"[{}]|casadi_(int|real)\b")
_ENTRY = re.compile(r"int cw_casadi_\w+\(.*\{\n  return (casadi_f\d+)\(")
_NULL_TEST = re.compile(r"arg\[\d+\]\? (arg\[\d+\]\[\d+\]) : 0|if \(res\[\d+\]!=0\) ")
_MEMORY_DECLARED = re.compile(r"(casadi_real\* w, )int mem\)")
_MEMORY_PASSED = re.compile(r"(\bcasadi_f\d+\([^()]*, )0\)")
_CALLED = re.compile(r"\bcasadi_f\d+\b")
_VARIABLE = re.compile(r"\ba0*(\d+)\b")


def plain_c(functions: Mapping[str, ca.Function]) -> str:
    """The keys are for messages."""
    generator = ca.CodeGenerator("cw_casadi", {"casadi_int": "int"})
    for name, function in functions.items():
        try:
            generator.add(function)
        except RuntimeError as error:
            raise _not_portable(name, str(error).splitlines()[-1]) from error
    code = str(generator.dump())
    if refusal := re.search(r"^\s*#error (.*)", code, re.MULTILINE):
        raise _not_portable(" or ".join(functions), refusal[1])
    return code


def _not_portable(who: str, cause: str) -> InputError:
    return InputError(
        f"{who} calls something that CasADi cannot write as plain C: {cause}. In place of an "
        "integrator, use runge_kutta."
    )


def streamline(code: str) -> tuple[str, int]:
    """Also gives how many reals the code needs at `mem`. CasADi has no use for that argument here,
    so it becomes a pointer that each function hands to those that it calls."""
    code = _MEMORY_PASSED.sub(r"\1mem)", _MEMORY_DECLARED.sub(r"\1casadi_real* mem)", code))
    outermost, ends = set(_ENTRY.findall(code)), {"": 0}

    def rewrite(function: re.Match[str]) -> str:
        name, parameters, body = function.groups()
        if name in outermost:  # cw_functions.c passes every array, so none is null
            body = _NULL_TEST.sub(r"\1", body)
        # Its variables lie beyond those of all that it calls. Any other function's may overlap.
        taken = max(ends.values())
        at = ends[name] = max((ends.get(x, taken) for x in _CALLED.findall(body)), default=0)
        parts = _in_parts(body)
        if not parts:
            return function[0].replace(function[3], body)
        ends[name] += 1 + max(map(int, _VARIABLE.findall(body)))
        return render("long_function.c.j2", name=name, parameters=parameters, at=at, parts=parts)

    code = _FUNCTION.sub(rewrite, code)
    return code, max(ends.values())


def _in_parts(body: str) -> list[str]:
    """A compiler's time grows much faster than the length of a function, and a dense model's
    Jacobian can be a hundred thousand statements long. The variables move to one array."""
    *lines, last = [line for line in body.splitlines() if not _DECLARATION.fullmatch(line)]
    is_straight = last == "  return 0;" and not any(map(_BLOCK_OR_TYPE.search, lines))
    if len(lines) <= LONGEST_WHOLE or not is_straight or not _VARIABLE.search(body):
        return []
    lines = [_VARIABLE.sub(r"a[\1]", line) for line in lines]
    return ["\n".join(lines[first : first + _PART]) for first in range(0, len(lines), _PART)]
