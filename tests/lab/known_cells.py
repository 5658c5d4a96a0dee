"""Cells whose every value is known, and the logs that a cycler would give of them."""

from pathlib import Path

import numpy as np

from cellwright.lab.readers.recording import Recording
from cellwright.plant.cells.circuit import INR18650_20S
from cellwright.plant.cells.full_circuit import FullCell
from cellwright.plant.cells.full_plant import FullPlant

_CURVE = INR18650_20S.open_circuit_V
OPEN_CIRCUIT = {"soc": list(_CURVE.soc), "voltage_V": list(_CURVE.values)}


def plain_cell(capacity_Ah=2.0):
    """30 mΩ, and 20 mΩ with 1000 F, at 2 Ah."""
    return FullCell(
        capacity_Ah=capacity_Ah,
        open_circuit=OPEN_CIRCUIT,
        series={"soc": [0.5], "r_ohm": [0.06 / capacity_Ah]},
        pairs=[{"soc": [0.5], "r_ohm": [0.04 / capacity_Ah], "time_constant_s": 20.0}],
    )


def random_cell(seed):
    """With one of every part."""
    rng = np.random.default_rng(seed)

    def near(*values):
        found = (np.array(values) * rng.uniform(0.7, 1.3)).tolist()
        return found if len(found) > 1 else found[0]

    def resistor(ohm, activation_K):
        shape = np.array([1.5, 1, 1.1]) * rng.uniform(0.9, 1.1, 3)
        return {"soc": [0, 0.4, 1], "r_ohm": near(*ohm * shape), "activation_K": near(activation_K)}

    return FullCell(
        capacity_Ah=3.0,
        open_circuit=OPEN_CIRCUIT,
        series=resistor(0.02, 1500),
        pairs=[
            resistor(0.008, 3000) | {"time_constant_s": near(6)},
            resistor(0.012, 2500) | {"time_constant_s": near(70)},
        ],
        kinetics={"soc": [0.5], "exchange_A": [near(3)], "scale_V": 0.05, "activation_K": 5000},
        surface_lags=[
            {"soc_per_A": near(0.008), "time_constant_s": near(250), "activation_K": 2000}
        ],
        hysteresis={"soc": [0, 1], "voltage_V": near(0.015, 0.008), "width_soc": near(0.08)},
        thermal={"heat_capacity_J_K": near(55), "loss_W_K": near(0.12)},
    )


def pulses(blocks=10, share=0.1):
    """Steps of (C-rate, duration, interval between rows), which take `share` out in each block."""
    both_ways = [(-2, 20, 1), (0, 60, 2), (2, 10, 1), (0, 60, 2), (-0.5, 40, 1), (1, 40, 1)]
    return [(0, 60, 20), *both_ways, (0, 100, 5), (-1, 3600 * share, 6), (0, 600, 20)] * blocks


def drive(seed, depth=0.85):
    rng, steps = np.random.default_rng(seed), [(0, 10, 1)]
    while sum(rate * duration_s for rate, duration_s, _ in steps) > -3600 * depth:
        steps.append((rng.normal(-0.7, 1.2), int(rng.integers(2, 30)), 1))
    return [*steps, (0, 60, 2)]


def logged(cell, steps, first_soc=1.0, ambient_degC=25.0, noise_V=5e-4, seed=0):
    plant = FullPlant(cell, first_soc, ambient_degC, branch=2 * first_soc - 1)
    rows = [(0.0, *plant.measure().values())]
    for rate, duration_s, every_s in steps:
        for _ in range(round(duration_s / every_s)):
            plant.advance({"current_A": rate * cell.capacity_Ah}, every_s)
            rows.append((rows[-1][0] + every_s, *plant.measure().values()))
    log = dict(zip(["time_s", *plant.measure()], np.transpose(rows), strict=True))
    voltage_V = np.random.default_rng(seed).normal(log["voltage_V"], noise_V)
    return Recording(
        Path(f"log{seed}.csv"),
        log["time_s"],
        {"current": log["current_A"], "voltage": voltage_V},
        charge_Ah=(log["soc"] - first_soc) * cell.capacity_Ah,
        temperature_degC=log["surface_temp_degC"],
    )


def campaign(cell, seed):
    """A slow cycle, and a pulse test and a drive at each of three temperatures."""
    slow = [(0, 600, 60), (-0.1, 36000, 120), (0, 1800, 120), (0.1, 36000, 120), (0, 1800, 120)]
    tests = [(slow, 25.0)]
    for degC in (0, 20, 40):
        tests += [(pulses(9), degC), (drive([seed, degC]), degC)]
    return [
        logged(cell, steps, 1.0, degC, seed=100 * seed + index)
        for index, (steps, degC) in enumerate(tests)
    ]


def resistance_errors(found, true):
    """The largest share by which each is off, from 20 to 90 % SOC and from 5 to 40 °C."""
    soc, temp_degC = np.linspace(0.2, 0.9, 15), np.c_[[5.0, 25.0, 40.0]]

    def resistances(cell):
        cold = 1 / (temp_degC + 273.15) - 1 / (cell.reference_degC + 273.15)
        at_1c = cell.kinetics.at(soc, cold, true.capacity_Ah)
        return [cell.series.at(soc, cold), *(pair.at(soc, cold) for pair in cell.pairs), at_1c]

    return [np.abs(a / b - 1).max() for a, b in zip(*map(resistances, (found, true)), strict=True)]


def saved(recording, path, counter=True):
    columns = {
        "Time (s)": recording.time_s,
        "Current (A)": recording.values["current"],
        "Voltage (V)": recording.values["voltage"],
        "Temperature (degC)": recording.temperature_degC,
        "Ah": recording.charge_Ah if counter else None,
    }
    columns = {title: values for title, values in columns.items() if values is not None}
    table = np.transpose([*columns.values()])
    np.savetxt(path, table, "%.8g", ",", header=",".join(columns), comments="")
    return path
