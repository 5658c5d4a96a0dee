"""The charger for cells that share one current, as a part of a pack's firmware.

Each cell has its own model and its own filter. But how a moved copy differs from its model rests
on the current that has flowed, so one set of those differences serves all the cells. The cells take
turns over a sample's seconds. In each turn the first runs every copy, and the others run only those
of their own anode, and borrow the other slopes.

The law is the MPC's first move: the least of the currents at which a limit is met.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.codegen.memory import Memory, State
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.state import Field, struct
from cellwright.codegen.tasks import PLACE, Task
from cellwright.design.methods.estimation.kalman import at_least
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.estimator import Estimator, Sample
from cellwright.design.parts.charger.forecast import Forecast
from cellwright.design.parts.charger.knee import near_the_knee_A
from cellwright.design.parts.charger.known import Known, of_a_fitted
from cellwright.design.parts.charger.margin import MARGIN, with_the_spread
from cellwright.design.parts.charger.pace import paced_A
from cellwright.design.parts.charger.plug import command_for_A
from cellwright.design.parts.charger.reach import Reach
from cellwright.design.parts.charger.unknowns import COPIED, Unknowns
from cellwright.design.parts.monitor import MEAN_OF
from cellwright.plant.plug import PLUGGED_IN

_OWN_COPIES = 5
_LEAST_IN_A_TURN = 3
_LONG_S = 20.0  # beyond the station's time, for the longest window
_DRIVEN_RATE, _SWINGING_RATE = 0.3, 0.05
# `last_A` is what the pack was last allowed.
_PORTS = "read_V", "mean_A", "temp_degC", "last_A", "swing_A", "is_charging"
_REPORTED = "soc", "deviation_soc", "capacity_Ah", "anode_potential_V", "is_mismatched", "is_done"
RESULTS = "allowed_A", "allowed_30s_A", "is_sure", *_REPORTED


def charger_parameters(cell: FastCell) -> list[Parameter]:
    return [replace(each.weight, added=False) for each in with_the_spread(MARGIN, cell.physics)]


def charger_task(cell: FastCell, cells: int, wires: Mapping[str, str]) -> Task:
    """`wires` has one for each of the _PORTS."""
    estimator, in_turn = _Sharing(cell), max(math.ceil(cells / MEAN_OF), _LEAST_IN_A_TURN)
    weights = (f"parameter.{each.name}" for each in charger_parameters(cell))
    return Task(
        "charger",
        _Copies(cell, estimator),
        ((PLACE, *(wires[name] for name in _PORTS)), (*weights,)),
        (*RESULTS, *of_a_fitted(cell)),
        memory=estimator.memory,
        every=MEAN_OF,
        in_turns=in_turn,
        each_cell=True,
        observes=True,
    )


@dataclass(frozen=True)
class _Copies:
    """firmware/parts/copies.c runs the copies of the model, each in the place of the last."""

    cell: FastCell
    estimator: "_Sharing"

    kind = "copies"

    def sources(self, solver: str | None, task: Task) -> Sources:
        size, count = self.cell.model.size, len(COPIED)
        functions = self.estimator.functions() | {"allowed": _law(self.cell, self.estimator)}
        sizes = {
            "COUNT": count,
            "OWN": _OWN_COPIES,
            "IN_A_TURN": task.in_turns,
            "MODEL": size,
            "MODEL_AT": len(Known._fields) + len(Unknowns._fields),
            "MEMORY": task.memory.size,
            "BELIEF": functions["before"].numel_out(0),
            "GUESS": len(Unknowns._fields),
            "DRIVE": functions["copy"].numel_in(3),
        }
        shared = struct(
            "cw_copies",
            "How each moved copy differs from the best guess.",
            Field("state", shape=(count, size)),
            Field("seen", shape=(count, 3)),
        )
        on_the_stack = 2 * task.memory.size + sizes["BELIEF"] + (count + 3) * (size + 26)
        return Sources(
            [f"parts/copies.{end}" for end in "ch"],
            {"cw_copies_sizes.h": render("cw_sizes.h.j2", part="copies", sizes=sizes)},
            {f"copies_{name}": each for name, each in functions.items()},
            state=[Field("copies", type=shared, lifetime="scratch")],
            stack_values=on_the_stack,
        )


def _law(cell: FastCell, estimator: "_Sharing") -> ca.Function:
    """From the estimator's memory and the margin's weights, to the RESULTS. It has no probe, whose
    pulses the cells would each ask for at another time."""
    forecast, memory = (
        Forecast(cell, charger_parameters(cell), with_the_spread(MARGIN, cell.physics)),
        estimator.memory,
    )
    forecast.named |= {"probe_samples": ca.SX(0), "probe_share": ca.SX(0)}
    reach, known = Reach(forecast), forecast.known._replace(may_charge=1)
    most_A = (ca.mmin(reach.most_A(*reach.rooms(more_s))[0]) for more_s in (0.0, _LONG_S))
    if cell.physics:
        most_A = (ca.fmin(each, cell.covered_A(known.cold_degC)) for each in [*most_A])
    allowed_A = [command_for_A(near_the_knee_A(cell, known, each), known) for each in most_A]
    rest = memory.whole[forecast.head.numel() :]
    owed_A = [near_the_knee_A(cell, known, paced_A(cell, known)) for _ in of_a_fitted(cell)]
    found = *allowed_A, estimator.is_sure, *(getattr(known, name) for name in _REPORTED), *owed_A
    given = [ca.vertcat(forecast.head, rest), forecast.parameters]
    return ca.Function("law", given, [ca.vertcat(*found)], {"cse": True})


class _Sharing(Estimator):
    """Only what it has learned outlasts a gap or a restore. The voltage is read at one moment of a
    sample whose current may swing, and the model is too rough to learn from under a drive."""

    is_deaf_under_load = True

    def __init__(self, cell: FastCell) -> None:
        self._told = {name: ca.SX.sym(name) for name in ("swing_A", PLUGGED_IN, "target_soc")}
        super().__init__(cell, self._told, falls_back=True)
        self._own = own = self._memory()
        for name, each in own.states.items():
            if each.lifetime != "life":
                own.states[name] = State(lifetime="scratch", size=each.size)
        self._lost = Memory(gap=State(1, told_of="gap"), restored=State(told_of="restored"))
        self.memory = Memory.joined(own, self._lost)
        self.is_sure = self._counts["started"] * (self._listener.memory["samples"] == 0)
        self.is_sure *= 1 - self._lost["restored"]

    def functions(self) -> dict[str, ca.Function]:
        """What comes `before` the copies and `after` them takes the memory that was `kept`."""
        own, ports = self._own, {name: ca.SX.sym(name) for name in _PORTS}
        is_kept = ca.sum1(self._lost.whole) == 0
        lasts = [each.lifetime == "life" for each in own.states.values() for _ in range(each.size)]
        kept = ca.vertcat(own.whole * ca.fmax(ca.DM(lasts), is_kept), 0, 0)

        known, guess, state, rest = self._split(own.whole, self._cell.model.size)
        currents_A = ports["mean_A"], Known(*ca.vertsplit(known)).flowed_A
        one_C = self._cell.chemistry.nominal_Ah
        is_driven = self._counts["started"] * (-ca.fmin(*currents_A) > _DRIVEN_RATE * one_C)
        swings = ports["swing_A"] > _SWINGING_RATE * one_C
        read_V = ca.if_else(ca.logic_or(is_driven, swings), ca.SX.nan(), ports["read_V"])
        small = [known, guess, rest, ca.vertcat(read_V, ports["mean_A"], ports["temp_degC"])]
        small += [ports["last_A"], ca.vertcat(ports["swing_A"], ports["is_charging"], 1)]
        (before, after), given = self._halves(), [self.memory.whole, ca.vertcat(*ports.values())]
        awaited, seen = (ca.SX.sym("given", after.sparsity_in(k)) for k in (6, 7))
        known, guess, rest, weights, _ = after(*small, awaited, seen)
        later = ca.vertcat(known, guess, state, rest, 0, 0)
        return {
            "kept": ca.Function("kept", [self.memory.whole], [kept, is_kept]),
            "before": ca.Function("before", given, before(*small)),
            "copy": self._copy(),
            "after": ca.Function("after", [*given, awaited, seen], [later, weights[1:]]),
        }

    def _sample(self) -> Sample:
        sample = super()._sample()
        unsure_A = at_least(sample.passed.unsure_A, self._told["swing_A"])
        return sample._replace(passed=sample.passed._replace(unsure_A=unsure_A))
