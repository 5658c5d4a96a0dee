"""A law that a user wires from parts."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory, State
from cellwright.codegen.mpc import REPORTS, Mpc
from cellwright.codegen.observer import Observing
from cellwright.codegen.symbolic import function_of
from cellwright.codegen.tasks import Task, Wiring
from cellwright.common.errors import InputError, check_several, choices

_RESERVED = "measured", "parameter", "last", "preview", "sample", "observer"
_COLUMNS = "time_s", "compute_s", "response_s"


@dataclass(frozen=True)
class Part:
    """A piece of a `System`, by its `name`. It runs every `period_s`, which is a whole number of
    the controller's samples, and its outputs hold in between. Its `law` is a function or an `Mpc`.

    A function is called once, with CasADi's symbols. Its arguments name its input ports, and it
    returns a dict of its output ports. `state` maps a name to a `State` that it remembers: that
    argument is the old value, and that output is the new one. A port is one number, so a state
    that is a column stays within its part.

    An `Mpc` has its ports named in `inputs` and `outputs`. Its `prepare` is given the inputs in
    place of the measurements, and a stage of its problem should last one period.

    A part waits for the next good sample if a reading is bad. One that `observes` runs all the
    same, and sees that reading as NaN. No state is changed unless all of the next is finite.
    """

    name: str
    period_s: float
    law: Callable[..., Mapping[str, Any]] | Mpc
    _: KW_ONLY
    state: Mapping[str, State] = field(default_factory=dict)
    observes: bool = False
    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()

    def __post_init__(self) -> None:
        for argument in ("inputs", "outputs"):
            check_several(argument, getattr(self, argument))
        if isinstance(self.law, Mpc):
            if self.state or self.observes or not self.outputs:
                raise InputError(f"The Mpc {self.name} needs outputs, and no state or observes.")
        elif not callable(self.law) or isinstance(self.law, ca.Function):
            raise InputError(f"The law of {self.name} must be a Python function or an Mpc.")
        elif self.inputs or self.outputs:
            raise InputError(f"The function of {self.name} names its own inputs and outputs.")
        for name, each in self.state.items():
            if not isinstance(each, State) or each.lifetime == "scratch" or not each.size:
                raise InputError(f"{name} of {self.name} must be a State that lasts.")
        for name in (self.name, *self.ports_in, *self.ports_out, *self.state):
            if not (isinstance(name, str) and re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", name)):
                raise InputError(
                    f"The name {name!r} of a part or a port must be letters and digits, "
                    "with single underscores between."
                )
        if self.name in _RESERVED:
            raise InputError(f"A part cannot be named {self.name}. Choose another name.")

    @cached_property
    def memory(self) -> Memory:
        return Memory(**self.state)

    @cached_property
    def ports_in(self) -> tuple[str, ...]:
        if isinstance(self.law, Mpc):
            return tuple(self.inputs)
        return tuple(x for x in inspect.signature(self.law).parameters if x not in self.state)

    @property
    def ports_out(self) -> tuple[str, ...]:
        return tuple(self.outputs) if isinstance(self.law, Mpc) else self._stated[1]

    @property
    def results(self) -> tuple[str, ...]:
        return *self.ports_out, *REPORTS * isinstance(self.law, Mpc)

    @property
    def step(self) -> ca.Function | Mpc:
        return self.law if isinstance(self.law, Mpc) else self._stated[0]

    @cached_property
    def _stated(self) -> tuple[ca.Function, tuple[str, ...]]:
        """A state that is a column is no port."""
        assert callable(self.law)
        memory, ports = self.memory, Memory(**dict.fromkeys(self.ports_in, 1))
        names = inspect.signature(self.law).parameters
        try:
            found = self.law(**{x: (memory if x in self.state else ports)[x] for x in names})
        except RuntimeError as error:
            if "out of bounds" not in str(error):
                raise
            raise InputError(
                f"The function of {self.name} indexes beyond a value's size. Each port is one "
                "number, and only a part's own State can be a column."
            ) from error
        if not isinstance(found, Mapping):
            raise InputError(f"The function of {self.name} must return a dict of its outputs.")
        if lacking := self.state.keys() - found.keys():
            raise InputError(f"{self.name} must return the next {', '.join(sorted(lacking))}.")
        given, values = [memory.whole, ports.whole], {}
        for name, value in found.items():
            function = function_of(given, value, f"{name} of {self.name}", "its arguments")
            values[name], size = function(*given), self.state.get(name, State()).size
            if values[name].numel() != size:
                count = values[name].numel()
                raise InputError(f"{self.name} gives {count} values for {name}, not {size}.")
        outputs = {name: value for name, value in values.items() if value.numel() == 1}
        results = [memory.packed(**values), ca.vertcat(ca.SX(0, 1), *outputs.values())]
        return ca.Function("part", given, results), (*outputs,)


@dataclass(frozen=True)
class System(Observing):
    """A control law that is wired from `parts`. Those that are due in a sample run in this order.

    An input port is wired to what has its name: a measurement, a parameter, an earlier part's
    output, or a later part's state. `last_NAME` is an output of the controller as it was applied in
    the last sample. Where two have one name, write `measured_NAME` for the measurement, or
    `PART_NAME` for a part's.

    Each output of the controller comes from the last part that has an output of its name. Every
    other output of a part is the diagnostic `PART_NAME`. One part can be an `Mpc`. If a part fails,
    the fallback acts, and that part is tried again in the next sample.
    """

    parts: Sequence[Part]

    def __post_init__(self) -> None:
        check_several("parts", self.parts)
        if not self.parts or not all(isinstance(each, Part) for each in self.parts):
            raise InputError("A System needs a list of Parts.")
        if len({each.name.upper() for each in self.parts}) < len(self.parts):
            raise InputError("The parts of a System need different names, whatever their case.")
        if len(self._mpcs) > 1:
            raise InputError(
                "A System can have only one Mpc. Export a second as a design with another prefix."
            )

    @property
    def _mpcs(self) -> list[Mpc]:
        return [each.law for each in self.parts if isinstance(each.law, Mpc)]

    @property
    def needs_solver(self) -> bool:
        return bool(self._mpcs)

    @property
    def preview_stages(self) -> int:
        return sum(each.preview_stages for each in self._mpcs)

    @property
    def weight_bytes(self) -> int:
        return sum(each.weight_bytes for each in self._mpcs)

    def check(self, controller: Controller) -> None:
        self.wiring(controller)
        if controller.previews and not self._mpcs:
            raise InputError("Only an Mpc reads previews, and this System has none.")

    def wiring(self, controller: Controller) -> Wiring:
        commands = {}
        for output in controller.outputs:
            givers = [each for each in self.parts if output.name in each.ports_out]
            if not givers:
                given = [name for each in self.parts for name in each.ports_out]
                raise InputError(f"No part gives {output.name}. {choices(output.name, given)}")
            commands[f"{givers[-1].name}.{output.name}"] = f"last.{output.name}"
        tasks = tuple(self._task(controller, each, commands) for each in self.parts)
        reports = [
            (name if task.kind == "mpc" and name in REPORTS else f"{task.name}_{name}", wire)
            for task in tasks
            for name, wire in task.reports(task.results).items()
            if wire not in commands
        ]
        names = [name for name, _ in reports]
        if len({*map(str.upper, names)}) < len(names):
            raise InputError(f"The diagnostics {names} must differ, whatever their case.")
        signals = (each.name for each in (*controller.measurements, *controller.outputs))
        for name in sorted({*names} & {*signals, *_COLUMNS}):
            raise InputError(
                f"{name} is a column of the trace, so it cannot also be a part's name and its "
                "output's. Rename one of those."
            )
        return self._behind_observer(controller, tasks, (*commands,), dict(reports))

    def _task(self, controller: Controller, part: Part, commands: Mapping[str, str]) -> Task:
        samples = part.period_s / controller.sample_time_s
        if not (1 <= round(samples, 6) < 2**32 and math.isclose(samples, round(samples))):
            raise InputError(
                f"The period of {part.name} is {part.period_s:g} s, but must be a whole number of "
                f"samples of {controller.sample_time_s:g} s."
            )
        inputs = [tuple(self._wire(controller, part, name) for name in part.ports_in)]
        if isinstance(part.law, Mpc):
            part.law.check_ports(controller, {"inputs": len(part.inputs)}, len(part.outputs))
            if (taken := part.law.prepare.nnz_in(0)) < len(part.inputs):
                raise InputError(
                    f"{part.name} has {len(part.inputs)} inputs, but its prepare takes {taken}."
                )
            own = (f"{part.name}.{name}" for name in part.outputs)
            inputs.append(tuple(commands.get(wire, wire) for wire in own))
        return Task(
            part.name,
            part.step,
            (*inputs,),
            part.results,
            commands=0 if part.observes else len(part.ports_out),
            memory=part.memory,
            every=round(samples),
            observes=part.observes,
        )

    def _wire(self, controller: Controller, reader: Part, port: str) -> str:
        """An observer's estimates stand in for the measurements."""
        offered = [(f"last_{x.name}", f"last.{x.name}") for x in controller.outputs]
        owned = [("measured", x.rpartition(".")[2], x) for x in self.known(controller)]
        owned += [("parameter", x.name, f"parameter.{x.name}") for x in controller.parameters]
        place = [each.name for each in self.parts].index(reader.name)
        for part in self.parts[:place]:
            owned += [(part.name, x, f"{part.name}.{x}") for x in part.ports_out]
        for part in self.parts[place + 1 :]:
            scalars = (name for name, each in part.state.items() if each.size == 1)
            owned += [(part.name, x, f"{part.name}.state.{x}") for x in scalars]
        names = [*(name for name, _ in offered), *(name for _, name, _ in owned)]
        for owner, name, wire in owned:
            offered += [(name, wire), (f"{owner}_{name}", wire)]
        found = [wire for name, wire in offered if name == port]
        if len(found) > 1:
            full = (f"{owner}_{name}" for owner, name, wire in owned if wire in found)
            either = " or ".join(each for each in full if each != port)
            raise InputError(
                f"The input {port} of {reader.name} is ambiguous. Write {either}, or rename one."
            )
        if not found:
            hint = self._why_not_offered(port) or choices(port, names)
            raise InputError(f"Nothing gives the input {port} of {reader.name}. {hint}")
        return found[0]

    def _why_not_offered(self, port: str) -> str | None:
        for part in self.parts:
            if port in part.ports_out:
                return f"{part.name} gives it too late, so list that first, or read its state."
            if port in part.state:
                return f"It is a column in {part.name}, and a port is one number."
        return None
