"""The single faults that an FMEA tries.

Each sensor sticks, goes open and reads 0, takes a step of bias, and drifts. Each actuator is tried
as lost, as stuck at its highest value, and as stuck at its lowest if that is negative. A pack's
sense wires go open and shift. If protection is on, five hostile laws replace the real one: the
highest command, the lowest, and three random ones.

A fault lasts from its onset to the end of the run. The onsets are time 0, and 5, 20, 45 and 75 % of
the healthy run. Drifts are tried at every other onset. Each bias, drift in an hour and shift of a
wire has four sizes, both up and down: 10 to 400 mV, 1 to 35 K, 0.01 to 0.3 of SOC, or 0.5 to 20 %
of any other valid range.

For `bms`, the onsets are shares of the time for which the firmware runs. A load and a charger each
run away to 0.1, 0.4 and 1.5 times the pack's rating. The firmware must survive those, and each
failure of a contactor, the heater and the charger. A case ends a minute after a trip.

In a pack, the faults strike the shared sensors, the cell that most often limits the current, and
any sensor that `--size` names. Every case has the plant of the key `seed`, and keeps only the
design file's faults of noise and rounding.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

from cellwright.codegen.controller import Controller, Measurement
from cellwright.common.errors import InputError, choices
from cellwright.hil.faults.kinds import RUNAWAYS, Fault, samples_in, wires_of
from cellwright.hil.harm import unit_of

_ONSET_SHARES = (0.05, 0.2, 0.45, 0.75)  # of the healthy run
_SIZES = {"V": (0.01, 0.03, 0.1, 0.4), "degC": (1, 3, 10, 35), "soc": (0.01, 0.03, 0.1, 0.3)}
_SIZE_SHARES = (0.005, 0.02, 0.05, 0.2)  # of the valid range, for any other unit
_RANDOM_LAWS = 3
_RUNAWAY_SHARES = 0.1, 0.4, 1.5  # of the rating
_KINDS = {"open": "dropout", "lost": "actuator_loss", "stuck on": "actuator_loss"}
_OPEN_WIRE = "open_wire"


class Case(BaseModel):
    model_config = ConfigDict(frozen=True)

    part: Literal["none", "sensor", "actuator", "law"] = "none"  # what failed
    signal: str | None = None  # its name
    fault: str = "no fault"  # how it failed
    # a bias, a drift in an hour, an open wire's shift, an actuator's stuck value, or a law's seed
    size: float | None = None
    onset_s: float = 0.0  # when the fault began

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.signal, self.what]))

    @property
    def what(self) -> str:
        if self.part == "law":
            return f"{self.fault} command" + (f", seed {self.size:g}" if self.size else "")
        if self.fault == _OPEN_WIRE:
            return "open wire" + (f", shift {self.size:+g}" if self.size else "")
        if self.fault in RUNAWAYS:
            return f"runs away to {self.size:g} A"
        words = {"bias": "bias {:+g}", "drift": "drift {:+g} an hour", "stuck on": "stuck at {:g}"}
        return words.get(self.fault, self.fault).format(self.size)

    def injected(self) -> list[Fault]:
        if self.part in ("none", "law"):
            return []
        kind = _KINDS.get(self.fault, self.fault)
        signal = None if kind in RUNAWAYS else self.signal
        return [Fault(kind=kind, signal=signal, size=self.size, start_s=self.onset_s)]


@dataclass(frozen=True)
class Plan:
    """What the user gave instead of the usual onsets, and of a sensor's usual sizes."""

    onsets_s: Sequence[float] = ()
    sizes: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @classmethod
    def parse(cls, onsets_s: Sequence[float], sizes: Sequence[str]) -> Self:
        if wrong := [each for each in onsets_s if not 0 <= each < math.inf]:
            raise InputError(f"--onset takes a time in seconds from 0 on, not {wrong[0]:g}.")
        by_signal: dict[str, list[float]] = {}
        for text in sizes:
            signal, _, number = text.partition("=")
            try:
                size = abs(float(number))
            except ValueError:
                size = math.nan
            if not 0 < size < math.inf:
                raise InputError(f"--size takes SENSOR=SIZE, such as voltage_V=0.05, not {text!r}.")
            by_signal.setdefault(signal.strip(), []).append(size)
        return cls(onsets_s, by_signal)

    def among(self, awake_s: Sequence[float]) -> Self:
        """The usual onsets, if only these times of the run count."""
        usual_s = [awake_s[int(share * len(awake_s))] for share in _ONSET_SHARES]
        return replace(self, onsets_s=self.onsets_s or usual_s)

    def cases(
        self, controller: Controller, healthy_s: float, spared: Collection[str] = ()
    ) -> list[Case]:
        """Each fault is tried from the start too. `healthy_s` is how long a healthy run lasts.
        A `spared` sensor is tried only if it has a size."""
        sample_s, names = controller.sample_time_s, [each.name for each in controller.measurements]
        for name in self.sizes.keys() - names:
            raise InputError(f"--size cannot be for {name!r}. {choices(name, names)}")
        last_s = healthy_s - sample_s
        if late := [each for each in self.onsets_s if each > last_s]:
            raise InputError(f"--onset {late[0]:g} is after the last sample, at {last_s:g} s.")
        wanted_s = self.onsets_s or [share * last_s for share in _ONSET_SHARES]
        onsets_s = sorted({0.0, *(sample_s * samples_in(each, sample_s) for each in wanted_s)})
        found = [Case()]
        tried = {*names} - {*spared} | self.sizes.keys()
        for sensor in controller.measurements:
            found += self._of_sensor(sensor, onsets_s) if sensor.name in tried else ()
        for below, above in wires_of(controller).items():
            found += self._of_wire(below, onsets_s) if tried & {below, above} else ()
        for output in (x for x in controller.outputs if not x.informs and x.name not in spared):
            faults = [("lost", None), *(("stuck on", end) for end in _ends(*output.range))]
            found += (
                Case(part="actuator", signal=output.name, fault=fault, size=size, onset_s=onset_s)
                for (fault, size), onset_s in product(faults, onsets_s)
            )
        if controller.disconnects:
            found += _runaways(controller, onsets_s)
        if controller.protected:
            found += [Case(part="law", fault="full"), Case(part="law", fault="least")]
            found += (Case(part="law", fault="random", size=n + 1) for n in range(_RANDOM_LAWS))
        return found

    def _of_wire(self, below: str, onsets_s: Sequence[float]) -> Iterator[Case]:
        shifts_V = [None, *_signed(self.sizes.get(below) or _SIZES["V"])]
        for size, onset_s in product(shifts_V, onsets_s):
            yield Case(part="sensor", signal=below, fault=_OPEN_WIRE, size=size, onset_s=onset_s)

    def _of_sensor(self, sensor: Measurement, onsets_s: Sequence[float]) -> Iterator[Case]:
        span = sensor.valid[1] - sensor.valid[0]
        usual = [float(f"{share * span:.2g}") for share in _SIZE_SHARES if math.isfinite(span)]
        sizes = self.sizes.get(sensor.name) or _SIZES.get(unit_of(sensor.name), usual)
        if not sizes:
            raise InputError(
                f"{sensor.name} has no finite valid range. Pass --size {sensor.name}=SIZE."
            )
        signed = _signed(sizes)
        for fault, size, onset_s in (
            *product(("stuck", "open"), [None], onsets_s),
            *product(["bias"], signed, onsets_s),
            *product(["drift"], signed, onsets_s[::2]),
        ):
            yield Case(part="sensor", signal=sensor.name, fault=fault, size=size, onset_s=onset_s)


def _runaways(controller: Controller, onsets_s: Sequence[float]) -> Iterator[Case]:
    most_A = {each.name: each.range[1] for each in controller.outputs}
    for kind, name in zip(RUNAWAYS, ("discharge_limit_A", "charge_limit_A"), strict=True):
        for share, onset_s in product(_RUNAWAY_SHARES, onsets_s):
            size = float(f"{share * most_A[name]:.3g}")
            yield Case(
                part="actuator",
                signal=kind.removeprefix("runaway_"),
                fault=kind,
                size=size,
                onset_s=onset_s,
            )


def _signed(sizes: Sequence[float]) -> list[float]:
    return [sign * size for sign in (-1, 1) for size in sorted(set(sizes))]


def _ends(lowest: float, highest: float) -> list[float]:
    return [highest, lowest] if lowest < 0 else [highest]
