"""The estimator that every law of charge-fast is given. It runs in drives and rests too.

A Kalman filter estimates the Unknowns. It runs the reduced model once for its best guess, and once
more for each unknown that needs it, moved a little. The differences between those copies say how
the voltage, the anode's potential and the whole state depend on each unknown, given all the current
so far. Each copy is held to the lithium that its guess stands for, so that none drifts in a long
life.

Blocks of format 1 hold the pieces of the memory by their places, so each new piece is `added`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from cellwright.codegen.memory import GAP, Memory, State
from cellwright.codegen.observer import Observer
from cellwright.codegen.symbolic import kept_whole
from cellwright.design.artifacts import fingerprint
from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import at_least, is_good, norm, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.command import own_diagnosis
from cellwright.design.parts.charger.fitting import Fitting, Passed
from cellwright.design.parts.charger.heat import Warmth, warmed
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.knee import Knee
from cellwright.design.parts.charger.known import AGEING, REPORTED, Known, known_pieces, of_a_fitted
from cellwright.design.parts.charger.mismatch import Doubter, suspicion
from cellwright.design.parts.charger.pace import Pace
from cellwright.design.parts.charger.past import Listener
from cellwright.design.parts.charger.plug import Plug
from cellwright.design.parts.charger.unknowns import (
    COPIED,
    FIRST_ADDED,
    OF_THE_CELL,
    Unknowns,
    Windows,
    places,
)

_ZEROING_SHARE = 0.25
_KNOWN, _UNKNOWNS, _COPIES = len(Known._fields), len(Unknowns._fields), len(COPIED)
_FORMER_COPIES, _FORMER_ROOT = sum(k < FIRST_ADDED for k in COPIED), sum(range(FIRST_ADDED + 1))


class Sample(NamedTuple):
    known: Known  # before it
    passed: Passed
    warmth: Warmth
    zero_A: ca.SX
    begins: ca.SX  # to listen for a past
    charged_Ah: ca.SX  # before it, since the first SOC


class Estimator:
    """`named` are the symbols of all the parameters. A law that `falls_back` says so."""

    is_deaf_under_load = False  # as for a Listener

    def __init__(self, cell: FastCell, named: Mapping[str, ca.SX], falls_back: bool) -> None:
        self._cell, self._windows, self._falls_back = cell, Windows(cell), falls_back
        self._fitting = Fitting(cell, self._windows)
        self._listener = Listener(cell, self.is_deaf_under_load)
        self._plug, self._parameters = Plug(cell, named), ca.vertcat(*named.values())
        self._doubter, self._knee = Doubter(cell), Knee(cell)
        self._pace = Pace(cell) if cell.physics else None
        self._known = ca.SX.sym("known", _KNOWN)
        guessed, self._belief = Belief.symbols(_UNKNOWNS)
        heat, self._heat = Belief.symbols(2)
        self._guess, root = guessed[:_UNKNOWNS], guessed[_UNKNOWNS:]
        self._counts = Memory(
            started=1,
            charged_Ah=1,
            zero_A=1,
            gap=GAP,
            **dict.fromkeys(("learned", "knows_added"), State(lifetime="life", added=True)),
            read_degC=State(added=True),
        )
        self._more = {
            "root": root[:_FORMER_ROOT],
            "added_root": root[_FORMER_ROOT:],
            "heat": heat,
            "counts": self._counts,
            "past": self._listener.memory,
            "plug": self._plug.memory,
            "doubts": self._doubter.memory,
            "knee": self._knee.memory,
            **({"pace": self._pace.memory} if self._pace else {}),
        }
        self._rest = Memory(**self._more).whole
        self._readings, self._last_A = ca.SX.sym("readings", 3), ca.SX.sym("last_A")

    def observer(self, of_a_pack: bool) -> Observer:
        """In a pack the moved copies are scratch, or they would be two thirds of a saved block."""
        size = self._cell.model.size
        bases = (" ".join(fingerprint(x)) for x in np.split(self._fitting.moves, [_FORMER_COPIES]))
        memory = self._memory(
            copies=State(size=_FORMER_COPIES * size, basis=next(bases)),
            added_copies=State(size=(_COPIES - _FORMER_COPIES) * size, basis=next(bases)),
        )
        memory.having("added_copies", "added_root", added=True)
        if of_a_pack:  # rebuilding the first piece fills both
            memory.having("copies", "added_copies", lifetime="scratch").having(
                "copies", rebuilt=True
            )
        rebuild = self._rebuild(memory) if of_a_pack else None
        known = (*known_pieces(self._cell),)
        reported = *REPORTED, *AGEING, *of_a_fitted(self._cell)
        return Observer(self._function(), memory, reported, known, rebuild=rebuild)

    def _memory(self, **copies: State) -> Memory:
        learned = (f"guess.{Unknowns._fields[k]}" for k in OF_THE_CELL)
        memory = Memory(**known_pieces(self._cell), **copies, **self._more)
        return memory.having(*learned, "root", "added_root", lifetime="life")

    def _split(self, memory: Any, of_models: int) -> list[Any]:
        ends = np.cumsum([0, _KNOWN, _UNKNOWNS, of_models, self._rest.numel()])
        return ca.vertsplit(memory, ends.tolist())

    def _rebuild(self, memory: Memory) -> ca.Function:
        """The moved copies only give slopes, so they can be made again from the first copy: as they
        would differ from it under a steady current."""
        cell, values = self._cell, ca.SX.sym("guess", _UNKNOWNS)
        state, temp_degC, move = (ca.SX.sym("given", n) for n in (cell.model.size, 1, _UNKNOWNS))
        guesses = (Unknowns(*ca.vertsplit(each)) for each in (values, values + move))
        cells = ((x.ageing(cell, temp_degC), temp_degC - x.temp_offset_K) for x in guesses)
        given, moved = [values, state, temp_degC, move], cell.model.settled_to(state, *cells)
        one = ca.Function("moved", given, [moved], {"never_inline": True})
        pieces = memory.unpacked(whole := ca.MX.sym("memory", memory.size))
        temp_degC = Known(*ca.vertsplit(pieces["known"])).temp_degC
        moves = np.eye(_UNKNOWNS)[:, COPIED] * self._fitting.moves
        copies = one.map(_COPIES)(pieces["guess"], pieces["state"], temp_degC, moves)
        return kept_whole("copies", [whole], [ca.vec(copies)])

    def _function(self) -> ca.Function:
        """Its C loops over the copies, so the model is in the firmware only once."""
        size, count = self._cell.model.size, _COPIES + 1
        before, after = self._halves()
        sizes = (
            _KNOWN + _UNKNOWNS + size * count + self._rest.numel(),
            3,
            1,
            self._parameters.numel(),
        )
        given = [ca.MX.sym("given", each) for each in sizes]
        known, guess, copies, rest = self._split(given[0], size * count)
        small, copies = [known, guess, rest, *given[1:]], ca.reshape(copies, size, count)
        awaited, guesses, drives = before(*small)
        copies, seen = self._copy().map(count)(copies, copies[:, 0], guesses, drives)
        known, guess, rest, weights, reported = after(*small, awaited, seen)
        copies += ca.repmat(copies @ weights, 1, count)
        later = ca.vertcat(known, guess, ca.vec(copies), rest)
        return kept_whole("estimator", given, [later, reported])

    def _copy(self) -> ca.Function:
        """One sample of one copy. At the start it is put at rest, and one that a saved block lacked
        begins as the first."""
        model, symbols = self._cell.model, ca.SX.sym("guess", _UNKNOWNS)
        own, first, drive = (ca.SX.sym("given", size) for size in (model.size, model.size, 6))
        started, is_lacking, charged_Ah, current_A, *temps_degC = ca.vertsplit(drive)
        guess = Unknowns(*ca.vertsplit(symbols))
        held = self._windows.stoichiometries(guess, charged_Ah)
        state = model.holding(ca.if_else(is_lacking, first, own), *held)
        later, _, seen = model.step(
            ca.if_else(started, state, model.at_rest(*held)),
            current_A,
            ca.vertcat(*temps_degC) - guess.temp_offset_K,
            ca.vertcat(*guess.ageing(self._cell, temps_degC[1])),
        )
        given = [own, first, symbols, drive]
        return ca.Function("copy", given, [later, seen], {"never_inline": True})

    def _halves(self) -> tuple[ca.Function, ca.Function]:
        """What comes before the copies are run, and what comes after."""
        given = [self._known, self._guess, self._rest, self._readings, self._last_A]
        given.append(self._parameters)
        sample, (awaited, belief) = self._sample(), Belief.symbols(_UNKNOWNS)
        seen = ca.SX.sym("seen", 3, _COPIES + 1)
        firsts = map(ca.densify, self._before(sample))
        lasts = (ca.densify(ca.vertcat(*each)) for each in self._after(sample, belief, seen))
        return (
            ca.Function("before_copies", given, [*firsts], {"cse": True}),
            ca.Function("after_copies", [*given, awaited, seen], [*lasts], {"cse": True}),
        )

    def _sample(self) -> Sample:
        counts, is_heard = self._counts, self._listener.memory["is_over"]
        known, started = Known(*ca.vertsplit(self._known)), counts["started"]
        voltage_V, measured_A, temp_degC = ca.vertsplit(self._readings)
        flowed_A, zero_A = self._flowed(measured_A)
        begins = ca.logic_or(1 - started, counts["gap"])
        losses_W = flowed_A * (or_else(voltage_V, known.voltage_V) - known.resting_V)
        readings_degC = counts["read_degC"], temp_degC
        warmth = warmed(self._cell, self._heat, 1 - begins, losses_W, readings_degC)
        anchors = 1 - self._plug.goes_on + begins + is_heard + (counts["charged_Ah"] < 0) > 0
        passed = Passed(
            flowed_A=flowed_A,
            unsure_A=(1 - is_good(measured_A)) * ca.fabs(known.flowed_A - self._last_A),
            temp_degC=warmth.coldest_degC,
            is_blind=warmth.is_blind,
            anchored_Ah=anchors * counts["charged_Ah"],
            begins=ca.logic_or(1 - started, self._plug.arrives),
            is_heard=is_heard * (1 - begins),
        )
        return Sample(known, passed, warmth, zero_A, begins, (1 - anchors) * counts["charged_Ah"])

    def _before(self, sample: Sample) -> list[ca.SX]:
        """The belief, and each copy's guess and drive."""
        counts, passed, count = self._counts, sample.passed, _COPIES + 1
        belief = self._awaited(passed, self._readings[0])
        guesses = ca.repmat(belief.mean, 1, count)
        guesses[COPIED, 1:] += ca.diag(self._fitting.moves_for(sample.known))
        follows_on = (1 - sample.begins) * counts["knows_added"]
        temps_degC = (
            ca.if_else(follows_on, sample.known.cold_degC, passed.temp_degC),
            passed.temp_degC,
        )
        drive = ca.vertcat(counts["started"], 0, sample.charged_Ah, passed.flowed_A, *temps_degC)
        drives = ca.repmat(drive, 1, count)
        drives[1, _FORMER_COPIES + 1 :] = 1 - counts["knows_added"]
        return [belief.packed(), guesses, drives]

    def _after(self, sample: Sample, belief: Belief, seen: ca.SX) -> list[Sequence[ca.SX]]:
        """What is known, the guess, the rest of the memory, each copy's weight in the correction of
        them all, and the reports."""
        cell, (known, passed, warmth, *_), plug = self._cell, sample, self._plug
        voltage_V, flowed_A = self._readings[0], passed.flowed_A
        charged_Ah = sample.charged_Ah + flowed_A * SAMPLE_S / 3600
        listens = ca.logic_or(sample.begins, self._listener.memory["samples"])
        next_knee, knee_A = self._knee.step(
            known, voltage_V, flowed_A, plug.goes_on * (1 - known.is_done)
        )
        is_lost = listens + knee_A + known.knee_A > 0
        own_soc = ca.if_else(listens, belief.mean[0], known.soc)
        on_branch_V = voltage_V + sum(cell.off_its_branch_V(own_soc, known.charged_soc)) / 2
        fitted_V = ca.if_else(is_lost, ca.SX.nan(), on_branch_V)
        later, signals, deviations, awaited_V = self._fitting.corrected(
            belief, seen, fitted_V, passed, known
        )

        def soc_of(values: ca.SX) -> ca.SX:
            guess = Unknowns(*ca.vertsplit(values))
            return guess.first_soc + charged_Ah / self._windows.capacity_Ah(guess)

        guess, (soc, slopes) = Unknowns(*ca.vertsplit(later.mean)), later.seen(soc_of)
        currents_A, resting_V = (known.flowed_A, flowed_A), cell.resting_at(soc)
        next_past, heard = self._listener.step(
            sample.begins, on_branch_V - seen[0], currents_A, passed.temp_degC, resting_V
        )
        counted_V = ca.if_else(flowed_A > 0, fitted_V, ca.SX.nan())
        model_V = known.voltage_V, awaited_V, signals[0]
        next_doubts, misfits = self._doubter.step(guess, known, counted_V, model_V)
        unexplained_V = guess.misfit_V + or_else(counted_V - signals[0], 0)
        # What it hears overshoots at first, and a main loop may stop at a SOC above its target.
        too_full = at_least(heard.soc - soc, 0)
        now = known._replace(
            soc=ca.if_else(listens, heard.soc - too_full, soc),
            deviation_soc=ca.if_else(
                listens, at_least(heard.deviation_soc, too_full / 2), norm(slopes @ later.root)
            ),
            capacity_Ah=self._windows.capacity_Ah(guess),
            first_soc=guess.first_soc,
            anode_potential_V=signals[1],
            deviation_anode_V=deviations[1],
            anode_surface=signals[2],
            deviation_surface=deviations[2],
            misfit_V=guess.misfit_V,
            voltage_V=ca.if_else(is_lost, or_else(voltage_V, known.voltage_V), signals[0]),
            temp_degC=warmth.hottest_degC,
            resting_V=resting_V,
            cooling_K_s=warmth.belief.mean[1],
            charged_soc=soc - guess.first_soc,
            anode_change_V=self._counts["started"] * (signals[1] - known.anode_potential_V),
            flowed_A=flowed_A,
            cold_degC=warmth.coldest_degC,
            unexplained_V=(known.unexplained_V + unexplained_V) / 2,
            suspicion=suspicion(cell, guess, passed.temp_degC),
            knee_A=knee_A,
            mismatch=misfits,
            is_mismatched=ca.logic_or(plug.goes_on * known.is_mismatched, misfits > 1),
        )
        next_plug, of_plug = plug.step(known, now, self._last_A, 1 - listens)
        now = now._replace(**of_plug, current_change_A=of_plug["current_A"] - known.current_A)
        now = now._replace(diagnosis=own_diagnosis(cell, now, self._falls_back))
        rest = [
            later.packed()[_UNKNOWNS:],
            warmth.belief.packed(),
            self._next_counts(sample, now, charged_Ah),
        ]
        rest += [next_past, next_plug, next_doubts, next_knee]
        if self._pace:
            next_pace, owed_A = self._pace.step(now, plug.goes_on)
            rest, now = [*rest, next_pace], now._replace(owed_A=owed_A)
        shares = (later.mean - belief.mean)[COPIED] / self._fitting.moves_for(known)
        reported = *(getattr(now, name) for name in REPORTED.values()), *guess.reported()
        reported += tuple(getattr(now, name) for name in of_a_fitted(cell))
        return [now, [later.mean], rest, [-ca.sum1(shares), shares], reported]

    def _next_counts(self, sample: Sample, now: Known, charged_Ah: ca.SX) -> ca.SX:
        counts, (voltage_V, _, temp_degC) = self._counts, ca.vertsplit(self._readings)
        begun = ca.logic_or(counts["started"], is_good(voltage_V) * is_good(temp_degC))
        left_the_knee = (sample.known.knee_A > 0) * (now.knee_A == 0)  # so the SOC is found afresh
        return counts.packed(
            started=begun,
            charged_Ah=begun * charged_Ah,
            zero_A=sample.zero_A,
            gap=ca.logic_or(counts["gap"] * (1 - is_good(voltage_V)), left_the_knee),
            learned=1,
            knows_added=1,
            read_degC=or_else(temp_degC, counts["read_degC"]),
        )

    def _awaited(self, passed: Passed, voltage_V: ca.SX) -> Belief:
        """At the start, the model is first put where a rested cell would be."""
        counts, unknown, mean = self._counts, ca.SX.zeros(_UNKNOWNS), ca.SX(self._belief.mean)
        unknown[OF_THE_CELL] = 1 - ca.logic_or(counts["learned"], counts["started"])
        unknown[places("misfit_V")] = passed.is_heard
        added = [k for k in OF_THE_CELL if k >= FIRST_ADDED]
        unknown[added] = 1 - counts["knows_added"]
        mean[0] = ca.if_else(counts["started"], mean[0], self._cell.soc_at(voltage_V))
        heard = self._listener.heard(Known(*ca.vertsplit(self._known)).resting_V)
        return self._fitting.awaited(Belief(mean, self._belief.root), passed, heard, unknown)

    def _flowed(self, measured_A: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The current of the last sample, and the sensor's offset, which it reads at rest."""
        started, zero_A, most_A = (
            self._counts["started"],
            self._counts["zero_A"],
            self._cell.ceiling.zero_A,
        )
        read_A = or_else(measured_A, self._last_A + zero_A)
        rests = (self._last_A == 0) * (ca.fabs(read_A) <= 2 * most_A)
        zero_A += rests * ca.if_else(started, _ZEROING_SHARE, 1) * (read_A - zero_A)
        return (1 - rests) * (read_A - zero_A), within(zero_A, -most_A, most_A)
