"""A cell and a pack in closed form, under a protected law that asks for whatever a test wants."""

from dataclasses import dataclass, field

import casadi as ca
import numpy as np

import cellwright as cw
from cellwright.codegen.rule import Rule

SAMPLE_S = 5.0


def obedient(measurements, outputs, protection, previews=()):
    """Each output is the parameter of its name."""
    given = [ca.SX.sym("x", size) for size in (1, len(measurements), len(outputs))]
    step = ca.Function("rule", given, [given[2], given[0], ca.SX(0, 1)])
    return cw.Controller(
        name="scenes",
        sample_time_s=SAMPLE_S,
        measurements=tuple(cw.Measurement(name, (-1e3, 1e3)) for name in measurements),
        outputs=outputs,
        parameters=tuple(cw.Parameter(each.name, each.range, each.safe) for each in outputs),
        previews=previews,
        law=Rule(step, (), len(previews)),
        fallback=ca.Function("fallback", given[1:], [given[2]]),
        protection=protection,
    )


def open_circuit_V(soc):
    return 3.4 + 0.7 * soc


def charger(**keys):
    bounds = {
        "voltage_min_V": 3.0,
        "voltage_max_V": 4.2,
        "empty_V": 3.35,
        "full_V": 4.15,
        "temp_max_degC": 40,
        "capacity_min_Ah": 1.5,
        "capacity_max_Ah": 3,
        "largest_charge_Ah": 2.5,
        "longest_charge_s": 9000,
        "resistance_min_ohm": 0.02,
        "resistance_max_ohm": 0.2,
        "heat_capacity_min_J_K": 70,
        "heat_capacity_max_J_K": 150,
        "loss_max_W_K": 1,
        "warn_delay_s": 5,
        "derate_delay_s": 10,
        "trip_delay_s": 30,
    }
    names = "voltage_V", "current_A", "soc", "core_degC", "surface_degC"
    protection = cw.ChargerProtection(
        cw.ChargerSettings(**bounds | keys), "current_A", *names, open_circuit_V
    )
    return obedient(names, (cw.Output("current_A", (-6, 6), 0),), protection)


def lone_voltmeter():
    settings = charger().protection.settings
    protection = cw.ChargerProtection(settings, "current_A", "voltage_V")
    return obedient(["voltage_V"], (cw.Output("current_A", (-6, 6), 0),), protection)


def heater():
    settings = cw.HeaterSettings(
        temp_min_degC=-20,
        temp_max_degC=50,
        coolant_min_degC=-20,
        heat_capacity_min_J_K=180e3,
        heat_capacity_max_J_K=320e3,
        loss_max_W_K=150,
        resistance_max_ohm=1.5,
    )
    protection = cw.HeaterProtection(settings, "heat_W", "pack_degC", "air_degC", "pump", "load_A")
    outputs = cw.Output("heat_W", (-4000, 4000), 0), cw.Output("pump", (0.1, 1), 1)
    return obedient(
        ["pack_degC", "air_degC"], outputs, protection, (cw.Preview("load_A", (0, 500)),)
    )


@dataclass
class Cell:
    soc: float = 0.2
    capacity_Ah: float = 2.0
    ohm: float = 0.06
    loss_W_K: float = 0.5
    air_degC: float = 25.0
    core_degC: float = 25.0
    offset_V: float = 0.0
    offset_V_s: float = 0.0
    current_A: float = 0.0
    start_V: float = 0.0
    preview = ()

    def truth(self):
        return {
            "voltage_V": open_circuit_V(self.soc) + self.offset_V + self.ohm * self.current_A,
            "current_A": self.current_A,
            "soc": self.soc,
            "core_degC": self.core_degC,
            "surface_degC": 0.7 * self.core_degC + 0.3 * self.air_degC,
            "start_V": self.start_V,
        }

    def advance(self, current_A):
        self.current_A = current_A
        self.start_V = self.truth()["voltage_V"]
        self.soc += current_A * SAMPLE_S / (3600 * self.capacity_Ah)
        self.offset_V = self.offset_V + self.offset_V_s * SAMPLE_S
        lost_W = self.loss_W_K * (self.core_degC - self.air_degC)
        self.core_degC += SAMPLE_S * (self.ohm * current_A**2 - lost_W) / 100


@dataclass
class Pack:
    pack_degC: float = 20.0
    air_degC: float = 20.0
    loss_W_K: float = 10.0
    load_A: float = 0.0
    works: bool = True

    @property
    def preview(self):
        return [self.load_A]

    def truth(self):
        return {"pack_degC": self.pack_degC, "air_degC": self.air_degC}

    def advance(self, heat_W, pump):
        lost_W = self.loss_W_K * (self.pack_degC - self.air_degC)
        self.pack_degC += SAMPLE_S * (self.works * heat_W + self.load_A**2 - lost_W) / 250e3


@dataclass
class Stage:
    loaded: object
    plant: object
    rows: list = field(default_factory=list)

    def __post_init__(self):
        self.loaded.reset()

    def play(self, samples, *wanted, **misread):
        """`misread` maps a sensor to a function of its true value."""
        controller = self.loaded.controller
        names = [each.name for each in controller.outputs]
        self.loaded.set_parameters(dict(zip(names, wanted, strict=False)))
        self.rows = []
        for _ in range(samples):
            truth = self.plant.truth()
            read = [misread.get(m.name, float)(truth[m.name]) for m in controller.measurements]
            status, outputs = self.loaded.step(read, self.plant.preview)
            tier, diagnosis = self.loaded.finding()
            self.plant.advance(*outputs)
            found = {"status": status.name, "finding": f"{tier.name} {diagnosis.name}"}
            self.rows.append(self.plant.truth() | dict(zip(names, outputs, strict=True)) | found)
        return self

    def __getitem__(self, name):
        return np.array([row[name] for row in self.rows])

    def findings(self):
        return list(dict.fromkeys(self["finding"]))

    def assert_trips(self, diagnosis):
        assert (self["status"][-1], self["finding"][-1]) == ("safety_trip", f"trip {diagnosis}")
