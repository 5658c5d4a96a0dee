"""What the tests and the benchmarks of protection share."""

from cellwright.codegen.protection.findings import Diagnosis, shows_fault
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.harm import unit_of

CHARGERS = [name for name in BUILT_IN if name.startswith("charge-") and name != "charge-fast"]
BATTERY_DESIGNS = ["thermal-track", "thermal-economic", *CHARGERS]
REAL = {"sensing": "real"}
NOISE_AND_STEP = {"V": (0.002, 0.001), "degC": (0.05, 0.1)}


def real_sensors(name, keys=None):
    """The design with noise of 2 mV and 0.05 K, read in steps of 1 mV and 0.1 K."""
    design, faults = load_design(name, keys), []
    for sensor in design.controller().measurements:
        if sizes := NOISE_AND_STEP.get(unit_of(sensor.name)):
            kinds = list(zip(("noise", "rounding"), sizes, strict=True))
            noisy_already = name == "charge-fisher"
            faults += [Fault(kind=k, signal=sensor.name, size=s) for k, s in kinds[noisy_already:]]
    return design.with_settings(faults=faults)


def blames(diagnoses):
    """Those of the names that put a sensor or an actuator in doubt."""
    return [name for name in diagnoses if shows_fault(Diagnosis[name])]
