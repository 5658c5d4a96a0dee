"""A month of a very small current, through each observer that counts charge."""

import numpy as np

from cellwright.codegen.loader import load
from cellwright.design.files import load_design
from tests.support import UNPROTECTED

# With this reading lost, the diagnostic is the count alone.
COUNTERS = {"charge-fisher": ("voltage_V", "estimated_soc"), "charge-model": ("soc", "model_soc")}


def lost_share(name, days=30):
    """Of the capacity, in single precision at C/1000."""
    design, (lost, count) = load_design(name, UNPROTECTED), COUNTERS[name]
    controller = design.controller()
    capacity_Ah = (
        design.settings.nominal if name == "charge-fisher" else design.stated.cell
    ).capacity_Ah
    readings = {"soc": 0.25, "voltage_V": 3.6, "current_A": 0.0}
    preview = np.full(controller.law.preview_stages, 0.25)

    def step(**changes):
        loaded.step([(readings | changes)[each.name] for each in controller.measurements], preview)
        return loaded.diagnostics()[controller.diagnostics.index(count)]

    with load(controller, "static", "single") as loaded:
        if name == "charge-fisher":
            loaded.set_parameters({"first_soc": 0.25})
        else:
            step()
        readings |= {lost: np.nan, "current_A": capacity_Ah / 1000}
        first_soc = step()
        sample = np.array([readings[each.name] for each in controller.measurements], np.float32)
        for _ in range(round(days * 86400 / controller.sample_time_s) - 1):
            loaded.step(sample, preview)
        return abs(step() - first_soc - days * 24 / 1000)
