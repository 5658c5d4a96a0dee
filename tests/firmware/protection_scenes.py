"""A cell and a pack in closed form, under a law that asks for whatever a scene wants.

Each scene shows one check of protection at work, and asserts what it must do.
"""

import math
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


def frozen(noise=0.0):
    first, rng = [], np.random.default_rng(0)
    return lambda value: (first.append(value), first[0] + rng.normal(0, noise))[1]


def shifted(by):
    return lambda value: value + by


def the_voltage_is_held_at_its_limit(loaded):
    stage = Stage(loaded, Cell(soc=0.6)).play(70, 6)
    assert 4.195 < stage["voltage_V"].max() <= 4.2
    assert stage["finding"][-1] == "limit voltage_limited"


def a_discharge_is_held_at_the_lower_limit(loaded):
    stage = Stage(loaded, Cell(soc=0.5, ohm=0.1)).play(90, -6)
    assert 3.0 <= stage["voltage_V"].min() < 3.005


def the_start_of_a_sample_is_limited_too(loaded):
    stage = Stage(loaded, Cell(soc=0.5, ohm=0.1)).play(60, 6)
    stage.plant.offset_V_s = -0.002  # so that the voltage falls through each sample
    stage.play(16, 6)
    assert 4.19 < stage["start_V"].max() <= 4.2


def the_voltage_at_rest_ends_the_charge(loaded):
    stage = Stage(loaded, Cell(soc=0.9, offset_V=0.08)).play(900, 6)
    assert 4.14 < open_circuit_V(stage.plant.soc) + 0.08 <= 4.151


def the_voltage_at_rest_ends_a_discharge(loaded):
    stage = Stage(loaded, Cell(soc=0.1, offset_V=-0.08)).play(900, -6)
    assert 3.349 <= open_circuit_V(stage.plant.soc) - 0.08 < 3.36


def the_temperature_is_held_at_its_limit(loaded):
    stage = Stage(loaded, Cell(soc=0, loss_W_K=0.1, air_degC=36, core_degC=36)).play(200, 6)
    assert 39.5 < stage["core_degC"].max() <= 40
    assert stage["finding"][-1] == "limit temperature_limited"


def a_full_cell_takes_no_more(loaded):
    stage = Stage(loaded, Cell(soc=0.98)).play(100, 6)
    assert 0.999 < stage.plant.soc <= 1.001
    assert stage["finding"][-1] == "limit soc_limited"


def a_cold_cell_is_not_charged_until_it_has_recovered(loaded):
    stage = Stage(loaded, Cell(core_degC=-2, air_degC=10)).play(40, 3)
    thawed = np.argmax(stage["core_degC"] >= 0)
    assert np.argmax(stage["current_A"] > 0) == thawed + 1 + 60 / SAMPLE_S
    assert stage["finding"][0] == "derate too_cold_to_charge"
    assert Stage(loaded, Cell(core_degC=-2, air_degC=-2)).play(5, -1)["current_A"][-1] == -1


def a_hot_cell_is_not_charged(loaded):
    stage = Stage(loaded, Cell(core_degC=46, air_degC=46)).play(1, 3)
    assert (stage.findings(), stage.plant.current_A) == (["derate too_hot_to_charge"], 0)


def voltage_tiers(loaded, excess_V, samples):
    cell = Cell(soc=1, offset_V=0.1 + excess_V)
    return Stage(loaded, cell).play(samples, 0)


def a_little_too_much_voltage_warns_after_its_delay(loaded):
    found = list(voltage_tiers(loaded, 0.012, 9)["finding"])
    assert found == ["none none", *["warn voltage_beyond_limit"] * 8]


def more_derates_and_the_derating_outlasts_it(loaded):
    stage = voltage_tiers(loaded, 0.02, 3)
    assert stage["finding"][-1] == "derate voltage_beyond_limit"
    assert list(stage.play(15, -3)["current_A"]) == [-1.5] * 13 + [-3] * 2


def still_more_trips_after_its_delay_and_latches(loaded):
    stage = voltage_tiers(loaded, 0.03, 6)
    assert set(stage["status"]) == {"ok"}
    stage.play(1, 0).assert_trips("voltage_beyond_limit")
    stage.plant.offset_V = 0
    assert not stage.play(20, -3)["current_A"].any()


def a_cell_far_too_hot_trips(loaded):
    Stage(loaded, Cell(core_degC=51, air_degC=51)).play(7, 0).assert_trips(
        "temperature_beyond_limit"
    )


def a_frozen_voltage_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(40, 3, voltage_V=frozen())
    stage.assert_trips("voltage_stuck")
    assert not stage["current_A"][stage["finding"] == "derate sensor_test"].any()


def a_voltage_with_nothing_but_noise_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(60, 3, voltage_V=frozen(0.002))
    stage.assert_trips("voltage_stuck")


def a_jump_of_the_voltage_trips(loaded):
    Stage(loaded, Cell()).play(80, 3).play(3, 3, voltage_V=shifted(-0.02)).assert_trips(
        "voltage_jumped"
    )


def a_glitch_holds_the_current_and_passes(loaded):
    stage = Stage(loaded, Cell()).play(80, 3).play(2, 5, voltage_V=shifted(-0.05))
    assert (stage.findings(), list(stage["current_A"])) == (["derate reading_in_doubt"], [3, 3])
    assert (stage.play(9, 5).findings(), stage.plant.current_A) == (["none none"], 5)


def a_lost_reading_stops_the_charge_while_it_lasts(loaded):
    for sensor in ("voltage_V", "core_degC", "soc"):
        stage = Stage(loaded, Cell()).play(9, 3).play(9, 3, **{sensor: shifted(math.nan)})
        assert (stage.findings(), stage["current_A"].any()) == (["derate reading_lost"], False)
        assert stage.play(2, 3).plant.current_A == 3


def a_frozen_temperature_trips(loaded):
    stage = Stage(loaded, Cell(soc=0)).play(9, 6).play(150, 6, core_degC=frozen())
    stage.assert_trips("temperature_stuck")


def a_jump_of_the_temperature_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(3, 3, core_degC=shifted(2))
    stage.assert_trips("temperature_jumped")


def a_soc_that_stands_or_jumps_trips(loaded):
    for misread in (frozen(), shifted(-0.015), shifted(0.015)):
        Stage(loaded, Cell()).play(9, 3).play(12, 3, soc=misread).assert_trips("soc_implausible")


def a_current_other_than_the_commanded_trips(loaded):
    Stage(loaded, Cell()).play(9, 3).play(3, 3, current_A=shifted(0.4)).assert_trips(
        "current_mismatch"
    )


def temperatures_far_apart_trip(loaded):
    Stage(loaded, Cell()).play(3, 3, core_degC=shifted(-20)).assert_trips("temperatures_disagree")


def a_core_that_falls_alone_trips_before_anything_is_learned(loaded):
    stage = Stage(loaded, Cell()).play(1, 3).play(3, 3, core_degC=shifted(-1.08))
    stage.assert_trips("temperatures_disagree")


def a_voltage_that_the_soc_cannot_have_trips(loaded):
    stage = Stage(loaded, Cell(soc=0.5)).play(400, 0, voltage_V=shifted(-0.3))
    stage.assert_trips("voltage_soc_disagree")


def too_large_a_charge_trips(loaded):
    stage = Stage(loaded, Cell(soc=0, capacity_Ah=2.9)).play(1000, 2)
    stage.assert_trips("charge_too_large")
    assert 2.5 < 2.9 * stage.plant.soc < 2.51


def too_long_a_charge_trips_unless_a_rest_has_ended_it(loaded):
    stage = Stage(loaded, Cell(soc=0)).play(1000, 0.35).play(362, 0).play(1790, 0.35)
    assert stage.findings() == ["none none"]
    stage.play(20, 0.35).assert_trips("charge_too_long")


def a_resting_cell_is_healthy_and_can_then_be_charged(loaded):
    stage = Stage(loaded, Cell()).play(5000, 0)
    assert stage.findings() == ["none none"]
    assert stage.play(5, 3).plant.current_A == 3


def the_pack_is_cooled_against_the_law_at_its_upper_limit(loaded):
    stage = Stage(loaded, Pack(45, 45, load_A=30)).play(900, 4000, 0.1)
    assert 49.5 < stage["pack_degC"].max() < 50.3
    assert (stage["heat_W"][-1] < -500, stage["pump"][-1]) == (True, 1)


def the_pack_is_held_at_its_lower_limit(loaded):
    stage = Stage(loaded, Pack(-15, -15)).play(600, -4000, 1)
    assert -20 <= stage["pack_degC"].min() < -19.5


def the_pump_keeps_the_coolant_within_its_limit(loaded):
    stage = Stage(loaded, Pack(0, 0)).play(100, -4000, 0.1)
    assert np.array_equal(stage["pump"][1:] == 1, stage["pack_degC"][:-1] < -5)
    assert stage["finding"][-1] == "limit coolant_limited"


def a_pack_far_too_hot_trips(loaded):
    Stage(loaded, Pack(61, 61)).play(3, -4000, 1).assert_trips("temperature_beyond_limit")


def a_frozen_pack_temperature_trips_within_a_kelvin(loaded):
    stage = Stage(loaded, Pack()).play(60, 4000, 1, pack_degC=frozen())
    stage.assert_trips("temperature_stuck")
    assert stage.plant.pack_degC < 21


def a_frozen_reading_under_a_small_command_trips_in_the_end(loaded):
    stage = Stage(loaded, Pack(air_degC=5)).play(4000, 400, 1, pack_degC=frozen())
    stage.assert_trips("temperature_stuck")
    assert stage["pack_degC"].max() < 35


def a_pack_sensor_that_has_come_off_trips(loaded):
    stage = Stage(loaded, Pack(air_degC=5)).play(200, 1500, 1)
    stage.play(900, 1500, 1, pack_degC=frozen(0.05)).assert_trips("temperature_stuck")


def a_jump_of_the_pack_temperature_trips(loaded):
    stage = Stage(loaded, Pack()).play(50, 1000, 1).play(7, 1000, 1, pack_degC=shifted(-1.3))
    stage.assert_trips("temperature_jumped")


def a_heater_that_does_nothing_trips(loaded):
    stage = Stage(loaded, Pack(load_A=20, works=False)).play(200, 4000, 1)
    stage.assert_trips("heat_unanswered")


def a_pack_held_at_its_reference_is_healthy(loaded):
    rounded = {"pack_degC": lambda value: round(value, 1)}
    for heat_W in (0, 150, 2000):
        stage = Stage(loaded, Pack(air_degC=5, loss_W_K=heat_W / 15))
        assert set(stage.play(3000, heat_W, 1, **rounded)["status"]) == {"ok"}
        assert abs(stage["pack_degC"] - 20).max() < 1.5
