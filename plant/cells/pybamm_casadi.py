"""A discretised PyBaMM model as a CasADi function that is quick to evaluate."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import Any

import casadi as ca
import numpy as np

from cellwright.plant.cells.pybamm_cell import import_pybamm

CURRENT = "Current function [A]"


def to_function(
    model: Any, *groups: Collection[str], inputs: Mapping[str, float] | None = None
) -> tuple[ca.Function, np.ndarray]:
    """From the unknowns, and PyBaMM's current followed by any other `inputs`, to the rates, the
    algebraic residuals and each group of variables; and the first values of the unknowns.
    """
    given = {CURRENT: 0.0, **(inputs or {})}
    first = model.concatenated_initial_conditions.evaluate(0, inputs=given).ravel()
    symbols = [[model.concatenated_rhs], [model.concatenated_algebraic]]
    symbols += [list(map(model.get_processed_variable, group)) for group in groups]
    return function_of(symbols, len(first), list(given)), first


def function_of(groups: Sequence[Sequence[Any]], size: int, inputs: Sequence[str]) -> ca.Function:
    """From a state vector of that size, and the named inputs, to each group of expressions."""
    pybamm = import_pybamm()
    unknowns, given = ca.MX.sym("unknowns", size), ca.MX.sym("inputs", len(inputs))
    named = {name: given[index] for index, name in enumerate(inputs)}
    converted: dict[Any, ca.MX] = {}
    tables: dict[Any, ca.Function] = {}
    seen = set()

    def convert(symbol: Any) -> ca.MX:
        return symbol.to_casadi(ca.MX(0), unknowns, None, named, converted)

    def convert_tables(symbol: Any) -> None:
        if symbol in seen:
            return
        seen.add(symbol)
        for child in symbol.children:
            convert_tables(child)
        if isinstance(symbol, pybamm.Interpolant):
            count = len(symbol.children)
            alone = symbol.create_copy([pybamm.StateVector(slice(k, k + 1)) for k in range(count)])
            if alone not in tables:
                tables[alone] = _table(alone, f"table_{len(tables)}")
            points = ca.horzcat(*map(convert, symbol.children)).T
            converted[symbol] = tables[alone].map(points.shape[1])(points).T

    for symbol in chain(*groups):
        convert_tables(symbol)
    results = [ca.vertcat(*map(convert, group)) for group in groups]
    return ca.Function("model", [unknowns, given], results).expand()


def _table(interpolant: Any, name: str) -> ca.Function:
    """`expand()` cannot take a spline apart, but it can leave a call to one."""
    point = ca.MX.sym("point", len(interpolant.children))
    return ca.Function(name, [point], [interpolant.to_casadi(y=point)], {"never_inline": True})
