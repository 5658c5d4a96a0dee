"""The one statement of an optimal control problem, from which every back end is generated."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.symbolic import Expression, as_kind, function_of
from cellwright.common.errors import InputError, check_several, choices

Numbers = Any  # a number, or one for each row
HPIPM_MODES = ("SPEED_ABS", "SPEED", "BALANCE", "ROBUST")
WARM_STARTS = ("none", "clipped", "shifted")
_SYMBOLS = ("state", "inputs", "shared", "preview", "local", "previous_inputs")


def _nothing() -> ca.SX:
    return ca.SX(0, 1)


@dataclass(frozen=True)
class Constraint:
    """Keeps each row of `expression` between `lower` and `upper`. Equal bounds make an equality.

    A constraint is hard unless it has a cost. A violation of size s then costs `linear_cost` · s +
    `quadratic_cost` · s². If hard constraints conflict, the solve fails and the fallback acts, so
    make a limit soft if a disturbance can put it out of reach.

    Each bound and cost is one number, or one for each row. A bound cannot contain a symbol, so put
    a varying limit into the expression. A row holds at stages 0 to N-1 if it involves an input, and
    at stages 1 to N otherwise. Error messages use its `name`.
    """

    expression: Expression
    lower: Numbers = -math.inf
    upper: Numbers = math.inf
    linear_cost: Numbers = 0.0
    quadratic_cost: Numbers = 0.0
    name: str = ""  # for messages

    @property
    def is_soft(self) -> bool:
        return bool(np.any(self.linear_cost) or np.any(self.quadratic_cost))

    def numbers(self, rows: int, what: str) -> np.ndarray:
        """The two bounds and the two costs of each row."""
        names = ("lower", "upper", "linear_cost", "quadratic_cost")
        table = np.transpose([_spread(getattr(self, n), rows, f"{n} of {what}") for n in names])
        for row, (lower, upper, *costs) in enumerate(table):
            where = f"Row {row} of {what}" if rows > 1 else what
            check_bounds(lower, upper, where)
            if not all(0 <= cost < math.inf for cost in costs):
                raise InputError(f"{where} has a cost that is negative or not finite.")
        return table


@dataclass(frozen=True)
class Problem:
    """The optimal control problem that an MPC solves in every sample, in `casadi.SX` or
    `casadi.MX`.

    ```text
    minimise    the sum of the squares of residuals(x[k], u[k]), for k = 0 to N-1
              + the sum of the squares of terminal_residuals(x[N])
              + the cost of violating any soft constraints
    subject to  x[k+1] = next_state(x[k], u[k]), and all bounds and constraints
    ```

    - `horizon` is N, the number of stages. A stage lasts one sample time, or a `Part`'s period.
    - `state` and `inputs` are the symbols x and u, and `next_state` is the state one stage later.
    - `residuals` and `terminal_residuals` make the cost. To put a weight on a term, multiply it by
      the square root of that weight.
    - `input_bounds` has the lowest and the highest value of each input.
    - `damping` gives each input a weight on its squared change in a solver's iteration. That
      steadies the solver, and does not move the solution.
    - `constraints` and `terminal_constraints` are tuples of `Constraint`. The terminal ones cannot
      involve inputs.
    - `shared` symbols have one value over the whole horizon, which `Mpc.prepare` gives.
    - `preview` symbols have a value for each stage, which the firmware's caller gives. The
      controller needs one `Preview` for each, in the same order.
    - `previous_inputs` stands for the inputs of the stage before, so that you can limit a rate.
      Each that is used adds a state. At the first stage, an input is worked out from the last
      outputs if one of them is linear in it alone. Otherwise it is the value that was last planned.

    A `casadi.interpolant` works as a look-up table, with no heap. A `bspline` table is zero outside
    its grid, so clip its argument. The kinks of a `linear` one can keep a solve from converging.
    """

    horizon: int
    state: Expression
    inputs: Expression
    next_state: Expression
    residuals: Expression
    terminal_residuals: Expression
    input_bounds: tuple[tuple[float, float], ...]
    damping: tuple[float, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    shared: Expression = field(default_factory=_nothing)
    preview: Expression = field(default_factory=_nothing)
    local: Expression = field(default_factory=_nothing)  # a Residual's
    terminal_constraints: tuple[Constraint, ...] = ()
    previous_inputs: Expression = field(default_factory=_nothing)

    def __post_init__(self) -> None:
        if not isinstance(self.horizon, int | np.integer) or self.horizon < 1:
            raise InputError(f"horizon must be a whole number from 1, not {self.horizon!r}.")
        for name in ("input_bounds", "damping", "constraints", "terminal_constraints"):
            check_several(name, getattr(self, name))
        self._check_symbols()
        self._check_inputs()
        if (rows := self.part("next_state").numel_out()) != self.state.numel():
            raise InputError(
                f"next_state must have one row for each state: {self.state.numel()}, not {rows}."
            )
        self.part("residuals")
        self._check_is_terminal("terminal_residuals", self.part("terminal_residuals"))
        for what, constraint, is_terminal in self.named_constraints():
            function = self.function(constraint.expression, what)
            constraint.numbers(function.numel_out(), what)
            if is_terminal:
                self._check_is_terminal(what, function)

    @property
    def parameters(self) -> Expression:
        return ca.vertcat(self.shared, self.preview, self.local)

    def named_constraints(self) -> Iterator[tuple[str, Constraint, bool]]:
        """Each with its name in messages, and whether it is terminal."""
        for group in ("constraints", "terminal_constraints"):
            for i, each in enumerate(getattr(self, group)):
                if not isinstance(each, Constraint):
                    raise InputError(f"{group}[{i}] must be a Constraint.")
                label = each.name or _shortened(str(each.expression))
                yield f"{group}[{i}] ({label})", each, group != "constraints"

    def involves_inputs(self, constraint: Constraint) -> bool:
        return bool(ca.depends_on(constraint.expression, self.inputs))

    def stage_function(self, *outputs: Expression) -> ca.Function:
        """The given expressions as a function of (state, inputs, parameters)."""
        return ca.Function("stage", [self.state, self.inputs, self.parameters], list(outputs))

    def function(self, expression: Expression, what: str) -> ca.Function:
        """A column, as a function of (state, inputs, parameters, previous inputs)."""
        symbols = [self.state, self.inputs, self.parameters, self.previous_inputs]
        allowed = "state, inputs, previous_inputs, shared and preview"
        return function_of(symbols, expression, what, allowed)

    def part(self, name: str) -> ca.Function:
        return self.function(getattr(self, name), name)

    def _check_symbols(self) -> None:
        kind = ca.MX if isinstance(self.state, ca.MX) else ca.SX
        seen: dict[int, str] = {}
        for name in _SYMBOLS:
            symbols = as_kind(kind, getattr(self, name), name)
            symbols = symbols if symbols.numel() else kind(0, 1)
            if not (symbols.is_column() and symbols.is_dense() and symbols.is_valid_input()):
                raise InputError(f"{name} must be a column of symbols, not {_shortened(symbols)}.")
            for each in symbols.nonzeros() if kind is ca.SX else symbols.primitives():
                if each.numel() and hash(each) in seen:
                    raise InputError(f"{each} is in {seen[hash(each)]}, and again in {name}.")
                seen[hash(each)] = name
            object.__setattr__(self, name, symbols)
        if not (self.state.numel() and self.inputs.numel()):
            raise InputError("A problem needs at least one state and one input.")

    def _check_inputs(self) -> None:
        count = self.inputs.numel()
        if len(self.input_bounds) != count:
            raise InputError(
                f"input_bounds must have one entry for each input: {count}, not "
                f"{len(self.input_bounds)}. An entry is a pair, so one input has ((low, high),)."
            )
        if len(self.damping) not in (0, count):
            raise InputError("damping must have one entry for each input.")
        if self.previous_inputs.numel() not in (0, count):
            raise InputError("previous_inputs must have one symbol for each input.")
        for i, bounds in enumerate(self.input_bounds):
            what = f"input_bounds[{i}]"
            if np.size(bounds) != 2:
                raise InputError(f"{what} must be a pair: the lower bound and the upper.")
            lower, upper = _spread(bounds, 2, what)
            check_bounds(lower, upper, what)
        if not all(0 <= each < math.inf for each in self.damping):
            raise InputError("damping cannot be negative, and must be finite.")

    def _check_is_terminal(self, what: str, function: ca.Function) -> None:
        if function.jac_sparsity(0, 1).nnz():
            raise InputError(f"{what} cannot involve inputs: the last stage has none.")


def check_bounds(lower: float, upper: float, what: str) -> None:
    if not (lower <= upper and lower < math.inf and upper > -math.inf):
        raise InputError(
            f"{what} can never hold: its lower bound is {lower:g}, and its upper {upper:g}."
        )


def _spread(value: Numbers, rows: int, what: str) -> Sequence[float]:
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(each, ca.SX | ca.MX) and ca.symvar(each) for each in parts):
        raise InputError(
            f"{what} must be numbers. Move its symbols into a constraint's expression."
        )
    try:
        numbers = np.array(value, dtype=float).ravel("F")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers, not {value!r}.") from error
    if numbers.size not in (1, rows):
        raise InputError(f"{what} has {numbers.size} values, for {rows} rows.")
    return np.broadcast_to(numbers, rows).tolist()


def _shortened(expression: object) -> str:
    text = str(expression)
    return text if len(text) <= 40 else f"{text[:37]}..."


@dataclass(frozen=True)
class SolverOptions:
    """How an `Mpc` is solved. Both solvers take full Gauss-Newton steps, with no line search.

    - `iterations` is the number of steps in each sample. One step is the real-time iteration.
    - `step_tolerance`, if above zero, ends the solve at the first step that is smaller. The solve
      fails if no step is. In single precision, 10⁻⁴ of a variable's size is first taken off its
      step.
    - `qp_tolerance` and `qp_iterations` are the accuracy and the cap on iterations for each
      quadratic program. In single precision, the tolerance is at least 10⁻⁵.

    The others apply to acados only. Their defaults are chosen for speed, and a solve that fails is
    repeated with acados's own, more careful settings.

    - `condensed_stages` is the number of stages that are left after partial condensing.
    - `hpipm_mode` is "SPEED", "BALANCE", "ROBUST" or "SPEED_ABS". The last tests only
      complementarity, so it can report success for a plan that breaks a limit.
    - `square_root_riccati` chooses the slower and more robust recursion.
    - `warm_start` is "shifted", "clipped" or "none". The acados that Cellwright downloads cannot
      shift, so it clips.

    A problem with a hard equality gets the careful settings from the start, since the fast ones
    often fail on it. One with a tolerance on its step gets no warm start, from which the steps
    might never get that small.
    """

    iterations: int = 1
    step_tolerance: float = 0.0
    qp_tolerance: float = 1e-6
    qp_iterations: int = 100
    # The rest is for acados alone. None leaves the choice to the back end.
    condensed_stages: int = 20  # the stages left after partial condensing
    hpipm_mode: str | None = None
    square_root_riccati: bool | None = None
    warm_start: str | None = None

    def __post_init__(self) -> None:
        for name in ("iterations", "qp_iterations", "condensed_stages"):
            if not ((value := getattr(self, name)) >= 1 and value % 1 == 0):
                raise InputError(f"{name} must be a whole number from 1, not {value!r}.")
        if not (0 < self.qp_tolerance < math.inf and 0 <= self.step_tolerance < math.inf):
            raise InputError(
                "qp_tolerance must be positive, and step_tolerance cannot be negative."
            )
        for name, allowed in (("hpipm_mode", HPIPM_MODES), ("warm_start", WARM_STARTS)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} cannot be {value!r}. {choices(str(value), allowed)}")
