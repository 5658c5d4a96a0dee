"""The estimator that every law of charge-fast is given.

A Kalman filter estimates the Unknowns. It runs the reduced model once for its best guess, and once
more for each unknown, moved a little. The differences between those copies say how the voltage,
the anode's potential and the whole state depend on each unknown, given all the current so far.
"""

import casadi as ca
import numpy as np

from cellwright.codegen.memory import GAP, Memory, State
from cellwright.codegen.observer import Observer
from cellwright.codegen.symbolic import kept_whole
from cellwright.design.artifacts import fingerprint
from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import at_least, is_good, norm, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import REPORTED, Known, known_pieces, read_voltage_V
from cellwright.design.parts.charger.unknowns import (
    AGE,
    COPIED,
    Unknowns,
    Windows,
    cautious_prior,
)
from cellwright.plant.aged.porous import lookup

_SOC_MOVE, _MOVE_SHARE = 0.005, 0.5  # by which a copy differs; the second is of a deviation
_REACH = 5.0  # no estimate goes more deviations than this from the population's middle
_FIRST_VOLTAGE_DOUBT_V, _FIRST_SOC_DOUBT = 0.008, 0.05
_MISFIT_LASTS_SOC = 0.04
_PLACING = 3  # the first unknowns, which say how full the anode is
_PLACING_SHARE = 0.5  # of the doubt that they leave in its potential, taken as noise
_STEPS_V = 0.4  # for each unit of SOC that is in doubt
_GAP_V = 0.05  # by which the cell may have relaxed while samples were missed
_SURPRISE = 3.0  # a reading further off, in deviations, counts for less
_HEAT_DOUBT, _HEAT_WANDER_K_S = 0.1, 2e-4
_ZEROING_SHARE = 0.25
# A new charge starts this far from the prior toward the age that was learned, and as unsure as
# ever. With all of it, what no charge shows would drift from one to the next.
_KEPT_SHARE = 0.8
_LANDED_SOC = 5e-4
_SOC_GRID = np.linspace(0, 1, 201)
_KNOWN, _UNKNOWNS = len(Known._fields), len(Unknowns._fields)


class Estimator:
    """Its parameters are the target and, if its law `probes`, the charge after which it does."""

    def __init__(self, cell: FastCell, probes: bool) -> None:
        self._probes = probes
        self._cell, self._windows = cell, Windows(cell)
        self._means, self._deviations = (np.array(each) for each in cautious_prior(cell))
        self._moves = np.r_[_SOC_MOVE, _MOVE_SHARE * self._deviations[1:COPIED]]
        self._known = ca.SX.sym("known", _KNOWN)
        guessed, self._belief = Belief.symbols(_UNKNOWNS)
        heat, self._heat = Belief.symbols(2)
        self._guess, self._root = guessed[:_UNKNOWNS], guessed[_UNKNOWNS:]
        learned = State(lifetime="life", added=True)
        self._counts = Memory(started=1, charged_Ah=1, zero_A=1, gap=GAP, learned=learned)
        self._more = {"root": self._root, "heat": heat, "counts": self._counts}
        self._rest = Memory(**self._more).whole
        self._readings, self._last_A = ca.SX.sym("readings", 3), ca.SX.sym("last_A")

    def observer(self, of_a_pack: bool) -> Observer:
        """In a pack the moved copies are scratch, or they would be two thirds of a saved block."""
        known = known_pieces(self._cell)
        moved = State(size=COPIED * known["state"], basis=" ".join(fingerprint(self._moves)))
        memory = Memory(**known, copies=moved, **self._more)
        memory.having(*(f"guess.{name}" for name in AGE), lifetime="life")
        if of_a_pack:
            memory.having("copies", lifetime="scratch", rebuilt=True)
        rebuild = self._rebuild(memory) if of_a_pack else None
        return Observer(self._function(), memory, (*REPORTED,), (*known,), rebuild=rebuild)

    def _rebuild(self, memory: Memory) -> ca.Function:
        """The moved copies only give slopes, so they can be made again from the first copy: as they
        would differ from it at rest, and under a steady current."""
        model, windows = self._cell.model, self._windows
        values, state = ca.SX.sym("guess", _UNKNOWNS), ca.SX.sym("state", model.size)
        charged_Ah, temp_degC, move = (ca.SX.sym("given", size) for size in (1, 1, _UNKNOWNS))
        guesses = [Unknowns(*ca.vertsplit(each)) for each in (values, values + move)]
        own, other = (model.at_rest(*windows.stoichiometries(x, charged_Ah)) for x in guesses)
        cells = ((each.ageing, temp_degC - each.temp_offset_K) for each in guesses)
        moved = model.settled_to(state, *cells) + other - own
        given = [values, state, charged_Ah, temp_degC, move]
        one = ca.Function("moved", given, [moved], {"never_inline": True})
        pieces = memory.unpacked(whole := ca.MX.sym("memory", memory.size))
        copies = one.map(COPIED)(
            pieces["guess"],
            pieces["state"],
            self._counts.unpacked(pieces["counts"])["charged_Ah"],
            Known(*ca.vertsplit(pieces["known"])).temp_degC,
            np.eye(_UNKNOWNS, COPIED) * self._moves,
        )
        return kept_whole("copies", [whole], [ca.vec(copies)])

    def _function(self) -> ca.Function:
        """Its C loops over the copies, so the model is in the firmware only once."""
        size, count = self._cell.model.size, COPIED + 1
        before, after = self._halves()
        ends = np.cumsum([0, _KNOWN, _UNKNOWNS, size * count, self._rest.numel()]).tolist()
        given = [
            ca.MX.sym(*each)
            for each in (
                ("memory", ends[-1]),
                ("readings", 3),
                ("last_A", 1),
                ("parameters", 1 + self._probes),
            )
        ]
        known, guess, copies, rest = ca.vertsplit(given[0], ends)
        small = [known, guess, rest, *given[1:]]
        guesses, drive = before(*small)
        copies, seen = self._copy().map(count)(ca.reshape(copies, size, count), guesses, drive)
        known, guess, rest, weights, reported = after(*small, seen)
        copies += ca.repmat(copies @ weights, 1, count)
        later = ca.vertcat(known, guess, ca.vec(copies), rest)
        return kept_whole("estimator", given, [later, reported])

    def _copy(self) -> ca.Function:
        """One sample of one copy, which at the start is put at rest."""
        model, symbols = self._cell.model, ca.SX.sym("guess", _UNKNOWNS)
        state, drive = ca.SX.sym("state", model.size), ca.SX.sym("drive", 4)
        guess = Unknowns(*ca.vertsplit(symbols))
        at_rest = model.at_rest(*self._windows.stoichiometries(guess))
        temps_degC, ageing = drive[2:] - guess.temp_offset_K, ca.vertcat(*guess.ageing)
        later, _, seen = model.step(
            ca.if_else(drive[0], state, at_rest), drive[1], temps_degC, ageing
        )
        return ca.Function("copy", [state, symbols, drive], [later, seen], {"never_inline": True})

    def _halves(self) -> tuple[ca.Function, ca.Function]:
        """What comes before the copies are run, and what comes after."""
        known, started = Known(*ca.vertsplit(self._known)), self._counts["started"]
        voltage_V, measured_A, temp_degC = ca.vertsplit(self._readings)
        flowed_A, zero_A = self._flowed(measured_A)
        heat = self._warmed(known, flowed_A, or_else(voltage_V, known.voltage_V), temp_degC)
        belief = self._awaited(voltage_V, flowed_A)
        guesses = ca.repmat(belief.mean, 1, COPIED + 1)
        guesses[:COPIED, 1:] += np.diag(self._moves)
        earlier_degC = ca.if_else(started, known.temp_degC, heat.mean[0])
        drive = ca.vertcat(started, flowed_A, earlier_degC, heat.mean[0])

        seen, parameters = (
            ca.SX.sym("seen", 3, COPIED + 1),
            ca.SX.sym("parameters", 1 + self._probes),
        )
        target_soc, probe_soc = parameters[0], parameters[1] if self._probes else np.inf
        later, signals, deviations = self._corrected(belief, seen, flowed_A, known)
        model_V, anode_V, surface = ca.vertsplit(signals)
        charged_Ah = started * (self._counts["charged_Ah"] + flowed_A * SAMPLE_S / 3600)

        def soc_of(values: ca.SX) -> ca.SX:
            guess = Unknowns(*ca.vertsplit(values))
            return guess.first_soc + charged_Ah / self._windows.capacity_Ah(guess)

        guess, (soc, slopes) = Unknowns(*ca.vertsplit(later.mean)), later.seen(soc_of)
        resting = lookup("resting", _SOC_GRID, self._cell.window.open_circuit_V(_SOC_GRID))
        probes = charged_Ah > probe_soc * self._cell.window.capacity_Ah
        begun = ca.logic_or(started, ca.logic_and(is_good(voltage_V), is_good(temp_degC)))
        found = Known(
            soc=soc,
            deviation_soc=norm(slopes @ later.root),
            capacity_Ah=self._windows.capacity_Ah(guess),
            first_soc=guess.first_soc,
            anode_potential_V=anode_V,
            deviation_anode_V=deviations[1],
            anode_surface=surface,
            deviation_surface=deviations[2],
            misfit_V=guess.misfit_V,
            voltage_V=model_V,
            temp_degC=heat.mean[0],
            resting_V=resting(within(soc, 0, 1)),
            cooling_K_s=heat.mean[1],
            current_A=self._last_A,
            charged_soc=soc - guess.first_soc,
            probed_samples=known.probed_samples + ca.logic_or(known.probed_samples > 0, probes),
            reached_soc=ca.if_else(
                begun * (soc >= target_soc - _LANDED_SOC),
                at_least(target_soc, known.reached_soc),
                known.reached_soc,
            ),
            anode_change_V=started * (anode_V - known.anode_potential_V),
            current_change_A=self._last_A - known.current_A,
        )
        learned = ca.logic_or(self._counts["learned"], begun)
        counts = self._counts.packed(
            started=begun, charged_Ah=charged_Ah, zero_A=zero_A, gap=0, learned=learned
        )
        rest = ca.vertcat(later.packed()[_UNKNOWNS:], heat.packed(), counts)
        shares = (later.mean - belief.mean)[:COPIED] / self._moves
        reported = ca.vertcat(*(getattr(found, name) for name in REPORTED.values()))
        results = [
            ca.vertcat(*found),
            later.mean,
            rest,
            ca.vertcat(-ca.sum1(shares), shares),
            reported,
        ]
        given = [self._known, self._guess, self._rest, self._readings, self._last_A, parameters]
        return (
            ca.Function("before_copies", given, [guesses, drive], {"cse": True}),
            ca.Function("after_copies", [*given, seen], [*map(ca.densify, results)], {"cse": True}),
        )

    def _flowed(self, measured_A: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The current of the last sample, and the sensor's offset, which it reads at rest."""
        cell, started, zero_A = self._cell, self._counts["started"], self._counts["zero_A"]
        most_A = 2 * cell.settings.sensors.current_offset_rate * cell.chemistry.nominal_Ah
        read_A = or_else(measured_A, self._last_A + zero_A)
        rests = ca.logic_and(self._last_A == 0, ca.fabs(read_A) <= most_A)
        zero_A += rests * ca.if_else(started, _ZEROING_SHARE, 1) * (read_A - zero_A)
        return started * (1 - rests) * (read_A - zero_A), zero_A

    def _warmed(
        self, known: Known, flowed_A: ca.SX, voltage_V: ca.SX, reading_degC: ca.SX
    ) -> Belief:
        """The temperature, and its rate of change without the losses' heat."""
        cell = self._cell
        losses_K_s = flowed_A * (voltage_V - known.resting_V) / cell.heat_capacity_J_K
        unsure_K_s = _HEAT_DOUBT * ca.fabs(losses_K_s + known.cooling_K_s) + _HEAT_WANDER_K_S
        heat = self._heat.moved(
            lambda x: x + ca.vertcat((losses_K_s + x[1]) * SAMPLE_S, 0),
            ca.vertcat(unsure_K_s * SAMPLE_S, unsure_K_s),
        )
        first = ca.vertcat(or_else(reading_degC, cell.settings.ambient_degC), 0)
        heat = heat.or_else(self._counts["started"], first, [1.0, 0.01])
        return heat.corrected(lambda x: x[0], reading_degC, cell.settings.sensors.temp_noise_K)

    def _awaited(self, voltage_V: ca.SX, flowed_A: ca.SX) -> Belief:
        """The belief before this sample's voltage. At the start, the cell must be at rest."""
        passed = ca.fabs(flowed_A) * SAMPLE_S / (3600 * self._cell.window.capacity_Ah)
        kept = ca.exp(-passed / _MISFIT_LASTS_SOC)
        wander = ca.SX(_UNKNOWNS, 1)
        wander[-1] = self._deviations[-1] * ca.sqrt(1 - kept**2) + _GAP_V * self._counts["gap"]
        belief = self._belief.moved(lambda x: ca.vertcat(x[:-1], kept * x[-1]), wander)

        rising_V = np.maximum.accumulate(self._cell.window.open_circuit_V(_SOC_GRID))
        grid_V = np.linspace(rising_V[0], rising_V[-1], 801)
        soc_at = lookup("soc_at", grid_V, np.interp(grid_V, rising_V, _SOC_GRID))
        least, most = (
            soc_at(within(voltage_V + side * _FIRST_VOLTAGE_DOUBT_V, grid_V[0], grid_V[-1]))
            for side in (-1, 1)
        )
        means = ca.vertcat((least + most) / 2, self._means[1:])
        for index in map(Unknowns._fields.index, AGE):
            kept = means[index] + _KEPT_SHARE * (self._belief.mean[index] - means[index])
            means[index] = ca.if_else(self._counts["learned"], kept, means[index])
        deviations = ca.vertcat((most - least) / 2 + _FIRST_SOC_DOUBT, self._deviations[1:])
        return belief.or_else(self._counts["started"], means, deviations)

    def _corrected(
        self, belief: Belief, seen: ca.SX, flowed_A: ca.SX, known: Known
    ) -> tuple[Belief, ca.SX, ca.SX]:
        """The belief after this sample's voltage; the model's signals by it; their deviations."""
        chemistry = self._cell.chemistry
        slopes = (seen[:, 1:] - ca.repmat(seen[:, 0], 1, COPIED)) @ np.diag(1 / self._moves)
        slopes = ca.horzcat(
            slopes, ca.blockcat([[flowed_A / chemistry.nominal_Ah, 1, 1], [0, 0, 0], [0, 0, 0]])
        )
        awaited = ca.vertcat(
            read_voltage_V(seen[0], Unknowns(*ca.vertsplit(belief.mean))), seen[1:, 0]
        )

        def expected(values: ca.SX) -> ca.SX:
            return awaited + slopes @ (values - belief.mean)

        reading_V = self._readings[0]
        noise_V = norm(
            ca.vertcat(
                self._cell.settings.sensors.voltage_noise_V,
                # Graphite's curve has steps. While the anode's place on it is in doubt, the slopes
                # are too, and a filter that trusted them would settle on a wrong cell.
                _PLACING_SHARE * norm(slopes[1, :_PLACING] @ belief.root[:_PLACING, :]),
                _STEPS_V * known.deviation_soc,
                (flowed_A == 0) * chemistry.hysteresis_V,
            )
        )
        surprise_V = or_else(reading_V - awaited[0], 0) / _SURPRISE
        noise_V = ca.sqrt(
            at_least(surprise_V**2 - ca.sumsqr(slopes[0, :] @ belief.root), noise_V**2)
        )
        later = belief.corrected(lambda x: expected(x)[0], reading_V, noise_V)
        reach = np.r_[0.55, _REACH * self._deviations[1:-1], 1.0]
        middle = np.r_[0.5, self._means[1:]]
        mean = within(later.mean, middle - reach, middle + reach)
        return (
            Belief(mean, later.root),
            expected(mean),
            ca.sqrt(ca.sum2((slopes @ later.root) ** 2)),
        )
