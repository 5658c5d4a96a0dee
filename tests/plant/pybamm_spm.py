"""PyBaMM's single-particle model, as the reference for ours."""

import os

import numpy as np

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"


def spm_voltage_V(cell, first_soc, current_A, core_degC, sample_s):
    """At the end of each sample, for a held current and the given core temperatures."""
    import pybamm

    values = pybamm.ParameterValues("Ecker2015")
    values.set_initial_state(first_soc)
    empty, full, *_ = pybamm.lithium_ion.get_min_max_stoichiometries(values)
    pair_Ah = (full - empty) * values.evaluate(pybamm.LithiumIonParameters().n.Q_init)
    edges_s = sample_s * np.arange(len(current_A) + 1)
    held_s = np.stack([edges_s[:-1], edges_s[1:] - 1e-3], axis=1).ravel()
    pair_A = -np.repeat(current_A, 2) * pair_Ah / cell.capacity_Ah
    values["Current function [A]"] = pybamm.Interpolant(held_s, pair_A, pybamm.t)
    values["Ambient temperature [K]"] = lambda y, z, t: pybamm.Interpolant(
        edges_s, core_degC + 273.15, t
    )
    values["Upper voltage cut-off [V]"] = 5
    simulation = pybamm.Simulation(pybamm.lithium_ion.SPM(), parameter_values=values)
    return simulation.solve(held_s)["Voltage [V]"](held_s[1::2]) + cell.sei_ohm * current_A
