"""Which of an FMU's variables stands for each signal of an experiment."""

from collections.abc import Collection, Iterable

from cellwright.codegen.controller import Signal
from cellwright.codegen.units import unit_of
from cellwright.common.errors import InputError, choices
from cellwright.hil.experiment import Experiment
from cellwright.hil.fmu.description import FmuFile
from cellwright.hil.fmu.ports import Port, connect, offer
from cellwright.hil.fmu.settings import Connection, PlantFmuSettings

_LONGEST_ARRAY = 1_000_000  # all of it is read in every sample


class Wiring:
    """A signal that the tables leave out is looked for under its own name. The scenario is what
    the design's own plant shows, such as its load and its ambient, which the FMU may be fed.
    """

    def __init__(
        self,
        file: FmuFile,
        settings: PlantFmuSettings,
        experiment: Experiment,
        scenario: Collection[str],
    ) -> None:
        self._file, self._settings, self._scenario = file, settings, scenario
        self._controller = controller = experiment.controller
        self._stated = {
            each.name: each
            for each in (*controller.previews, *controller.outputs, *controller.measurements)
        }
        self._commands = [] if controller.estimates_only else _names(controller.outputs)
        self._judged = [each.signal for each in experiment.limits]
        self._check_names()
        self.inputs = self._inputs()
        self.signals = self._signals()
        self.measurements = {name: self._sensor(name) for name in _names(controller.measurements)}
        previews = {name: self._preview(name) for name in _names(controller.previews)}
        self.previews = {name: port for name, port in previews.items() if port}

    @property
    def fed(self) -> list[str]:
        """The inputs that come from the scenario."""
        return [name for name in self.inputs if name not in _names(self._controller.outputs)]

    @property
    def read(self) -> list[Port]:
        return [*self.signals.values(), *self.measurements.values(), *self.previews.values()]

    def _check_names(self) -> None:
        settings, controller = self._settings, self._controller
        previews = _names(controller.previews)
        for key, given, valid in (
            ("inputs", settings.inputs, [*_names(controller.outputs), *self._scenario]),
            ("measurements", settings.measurements, _names(controller.measurements)),
            ("previews", settings.previews, previews),
            ("without", settings.without, [*self._commands, *previews, *self._scenario]),
        ):
            for name in given:
                if name not in valid:
                    known = choices(name, dict.fromkeys(valid)) if valid else "There is none."
                    raise InputError(f"plant_fmu.{key} cannot name {name!r}. {known}")
        for name in settings.signals:
            if not (name.isascii() and name.isidentifier()) or name in self._reserved:
                raise InputError(
                    f"plant_fmu.signals: {name!r} cannot name a column of the trace. Choose a name "
                    "of letters, digits and _ that the trace does not already use."
                )

    @property
    def _reserved(self) -> set[str]:
        return {"time_s", "compute_s", "response_s", "status", *self._controller.diagnostics}

    def _port(self, table: str, name: str, given: Connection | None = None) -> Port:
        given = given or getattr(self._settings, table).get(name) or Connection(variable=name)
        unit = unit_of(self._stated.get(name, Signal(name)))
        return connect(self._file, table, name, unit, given)

    def _has(self, name: str, causality: str | None = None) -> bool:
        """Under that very name."""
        variable = self._file.description.variables.get(name)
        wanted = variable is not None and causality in (None, variable.causality)
        return wanted and name not in self._settings.without

    def _missing(self, name: str, role: str, table: str, otherwise: str = "") -> InputError:
        return InputError(
            f"{self._file.path.name} has no variable for {name}, {role}. Name one in "
            f"[plant_fmu.{table}]{otherwise}. {offer(self._file, name)}"
        )

    def _inputs(self) -> dict[str, Port]:
        settings = self._settings
        spoken_for = {*settings.start, *(each.variable for each in settings.inputs.values())}
        names = [*settings.inputs]
        for name in self._commands:
            if name not in (*settings.inputs, *settings.without):
                if not self._has(name):
                    otherwise = ", or list it in plant_fmu.without to leave it unconnected"
                    raise self._missing(name, "which the controller commands", "inputs", otherwise)
                names.append(name)
        names += [x for x in self._scenario if self._has(x, "input") and x not in spoken_for]
        ports = {name: self._port("inputs", name) for name in names}
        drivers: dict[tuple[str, int], str] = {}
        for name, port in ports.items():
            variable = port.variable
            if (other := drivers.setdefault((variable.kind, variable.reference), name)) != name:
                raise InputError(
                    f"plant_fmu.inputs: {other} and {name} both set {variable.name!r}."
                )
        return ports

    def _signals(self) -> dict[str, Port]:
        settings = self._settings
        names = [*settings.signals, *(name for name in self._scenario if self._has(name))]
        for name in self._judged:
            if name not in (*names, *settings.without):
                otherwise = ", or list it in plant_fmu.without to leave it unjudged"
                raise self._missing(name, "which has a limit", "signals", otherwise)
        fed = {name: self.inputs[name] for name in self.fed}
        own = (name for name in names if name in settings.signals or name not in fed)
        return fed | {name: self._port("signals", name) for name in own}

    def _sensor(self, name: str) -> Port:
        """Unless the FMU models the sensor, it reads the true value, or the input that was set."""
        if name in self._settings.measurements:
            return self._port("measurements", name)
        if port := self.signals.get(name) or self.inputs.get(name):
            return port
        if name not in self._file.description.variables:
            raise self._missing(name, "which the controller measures", "signals")
        return self._port("signals", name)

    def _preview(self, name: str) -> Port | None:
        """None leaves it to the design, whose forecast of a load is true only if the FMU is fed
        that load, or a form of it such as its RMS.
        """
        if name in self._settings.previews:
            port, stages = self._port("previews", name), self._controller.law.preview_stages
            if port.variable.size > _LONGEST_ARRAY:
                raise InputError(
                    f"plant_fmu.previews.{name}: {port.variable.name!r} has more than "
                    f"{_LONGEST_ARRAY:,} values, the limit."
                )
            if port.variable.size != 1 and port.variable.size < stages:
                raise InputError(
                    f"plant_fmu.previews.{name}: {port.variable.name!r} has {port.variable.size} "
                    f"values, and the preview has {stages} stages."
                )
            return port
        is_fed = any(each == name or each.endswith(f"_{name}") for each in self.fed)
        if is_fed or name not in self._scenario or name in self._settings.without:
            return None
        if name not in self.signals:
            otherwise = (
                " to feed it the design's load, or in [plant_fmu.previews] if it has its own"
            )
            raise self._missing(name, "which the controller previews", "inputs", otherwise)
        return self.signals[name]


def _names(signals: Iterable[Signal]) -> list[str]:
    return [each.name for each in signals]
