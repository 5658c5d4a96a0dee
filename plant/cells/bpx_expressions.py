"""A BPX expression, made cheap to evaluate. The bpx package runs one as Python."""

import ast
import math
import operator
import re
from itertools import accumulate
from typing import Any

_FUNCTIONS = {"exp": math.exp, "tanh": math.tanh, "cosh": math.cosh}
_OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_LONGEST, _MOST_BRACKETS, _DEEPEST = 10_000, 20, 150


def in_floats(place: str, expression: str) -> str:
    """Python's whole numbers have no bound, so 9**9**9 takes hours where 9.0**9**9 overflows."""
    if len(expression) > _LONGEST:
        raise ValueError(f"{place} is longer than {_LONGEST:,} characters, the limit")
    brackets = accumulate((each == "(") - (each == ")") for each in expression)
    if max(brackets, default=0) > _MOST_BRACKETS:
        raise ValueError(f"{place} has brackets more than {_MOST_BRACKETS} deep, the limit")
    for name in re.findall(r"\b([A-Za-z]\w*+)\s*\(", expression):
        if name not in _FUNCTIONS:
            raise ValueError(f"{place} uses {name}, and BPX has only {', '.join(_FUNCTIONS)}")
    try:
        tree = ast.parse(" ".join(expression.split()), mode="eval")
        _constant(tree.body, 0)
    except SyntaxError as error:
        raise ValueError(f"{place} is not valid (Invalid Function: {error.msg})") from error
    except (RecursionError, MemoryError) as error:  # the second is the parser's own stack
        raise ValueError(f"{place} chains more than {_DEEPEST} operations, the limit") from error
    except ZeroDivisionError as error:
        raise ValueError(f"{place} divides by zero") from error
    except OverflowError as error:
        raise ValueError(f"{place} gives a number beyond 1e308, the limit") from error
    except ValueError as error:
        raise ValueError(f"{place} is not valid ({error})") from error
    return ast.unparse(tree)


def _constant(node: Any, depth: int) -> float:
    """Its value, or NaN if that depends on x. Its numbers are made floats on the way."""
    if depth > _DEEPEST:
        raise RecursionError
    match node:
        case ast.Name("x"):
            return math.nan
        case ast.Constant(int() | float() as written) if not isinstance(written, bool):
            value = float(written)
            node.value = value
        case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
            value = _constant(operand, depth + 1) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATIONS:
            value = _OPERATIONS[type(operation)](*(_constant(x, depth + 1) for x in (left, right)))
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            value = _FUNCTIONS[name](_constant(argument, depth + 1))
        case _:
            raise SyntaxError("BPX has only numbers, x, + - * / ** and functions of one value")
    if math.isinf(value):
        raise OverflowError
    return value
