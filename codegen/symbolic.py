"""What the back ends need of CasADi: expressions in SX, whichever kind they were stated in."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca

from cellwright.common.errors import InputError

Expression = Any  # casadi.SX or casadi.MX
_KEPT_WHOLE = "kept_whole_"


def as_kind(kind: type, value: Any, what: str) -> Expression:
    """Numbers, lists and constants of the other kind are converted."""
    if isinstance(value, list | tuple):
        return ca.vertcat(kind(0, 1), *(as_kind(kind, each, what) for each in value))
    if isinstance(value, ca.SX | ca.MX) and not isinstance(value, kind):
        if ca.symvar(value):
            raise InputError(
                f"{what} is {type(value).__name__}, but the problem's state is {kind.__name__}. "
                "State a problem in one kind."
            )
        value = ca.evalf(value)
    try:
        return kind(value)
    except (NotImplementedError, TypeError) as error:
        raise InputError(f"{what} must be a CasADi expression, not {value!r}.") from error


def function_of(symbols: Sequence[Expression], value: Any, what: str, allowed: str) -> ca.Function:
    """`allowed` says, for the message, which symbols `what` may use."""
    column = ca.vec(as_kind(type(symbols[0]), value, what))
    function = ca.Function("part", list(symbols), [column], {"allow_free": True})
    if function.has_free():
        names = ", ".join(function.get_free())
        raise InputError(f"{what} uses the free symbol {names}. It may use only {allowed}.")
    return function


def call_in_sx(function: ca.Function, arguments: Sequence[ca.SX]) -> list[ca.SX]:
    """Scalar operations where they can be had, since their zeros are then seen. An MX node that has
    no such form, such as a linear solve, leaves the function a call."""
    try:
        return list(function.call(list(arguments)))
    except RuntimeError:
        given = function.mx_in()
        whole = ca.Function("whole", given, function.call(given), {"never_inline": True})
        return list(whole.call(list(arguments)))


def kept_whole(name: str, inputs: Sequence[ca.MX], outputs: Sequence[ca.MX]) -> ca.Function:
    """A function whose C keeps its loops, and works on whole arrays in the work memory."""
    return ca.Function(_KEPT_WHOLE + name, list(inputs), list(outputs), {"never_inline": True})


def stays_whole(function: ca.Function) -> bool:
    return bool(function.name().startswith(_KEPT_WHOLE))


def call_on_heads(function: ca.Function, *arguments: Any) -> list[Any]:
    """As C calls it: a function may read only the start of an array."""
    heads = [each[: function.numel_in(i)] for i, each in enumerate(arguments)]
    return call_in_sx(function, heads)


def check_signature(
    name: str, function: ca.Function, reads: Mapping[str, int], writes: Mapping[str, int]
) -> None:
    """C passes arrays of these sizes. A function may read less, but must write them whole."""
    if function.has_free():
        raise InputError(f"{name} uses the free symbol {', '.join(function.get_free())}.")
    if (function.n_in(), function.n_out()) != (len(reads), len(writes)):
        raise InputError(
            f"{name} must map ({', '.join(reads)}) to ({', '.join(writes)}), but has "
            f"{function.n_in()} inputs and {function.n_out()} outputs."
        )
    for i, (what, size) in enumerate(reads.items()):
        if function.nnz_in(i) > size:
            raise InputError(f"{name} takes {function.nnz_in(i)} {what}, but there are {size}.")
    for i, (what, size) in enumerate(writes.items()):
        if function.numel_out(i) != size:
            raise InputError(f"{name} gives {function.numel_out(i)} values for {what}, not {size}.")
