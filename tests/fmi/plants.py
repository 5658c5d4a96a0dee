"""Builds tests/cases/plant_fmu.c into an FMU, whose description each test may change."""

import tempfile
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from cellwright.codegen import tools
from cellwright.codegen.fmu import standard
from cellwright.codegen.fmu.archive import zipped

SOURCE = Path(__file__).parents[1] / "cases/plant_fmu.c"
FAILURES = ("error", "fatal", "discard", "terminate", "nan", "crash", "exit", "hang")  # from 1
SPARE = 32  # the first of the value references that only hold what they are given
# Name: value reference, causality, unit and start.
VARIABLES = {
    "heater.Q": (0, "input", "W", 0),
    "pump.w": (1, "input", "rad/s", 0),
    "pack.I": (2, "input", "A", 0),
    "air.T": (3, "input", "degC", 5),
    "pack.T": (4, "output", "degC", None),
    "loop.T": (5, "output", "degC", None),
    "pack.T_abs": (6, "output", "K", None),
    "pack.drawn": (7, "output", "A", None),
    "last_step": (8, "output", "s", None),
    "pack.T0": (9, "parameter", "degC", 5),
    "pack.C": (10, "parameter", "J/K", 240e3),
    "fails_at": (11, "parameter", "s", 1e9),
    "failure": (12, "parameter", None, 1),
}
UNITS = {"K": {"K": "1"}, "degF": {"K": "1", "factor": str(5 / 9), "offset": "255.3722222"}}
DESIGN = """\
design = "thermal-track"

[plant_fmu]
file = "pack.fmu"

[plant_fmu.inputs]
heater_W = "heater.Q"
pump_rad_s = "pump.w"
rms_current_A = "pack.I"
ambient_temp_degC = "air.T"

[plant_fmu.signals]
battery_temp_degC = "pack.T"
coolant_temp_degC = "loop.T"

[plant_fmu.start]
pack.C = { low = 220e3, high = 260e3 }
"""


@cache
def binary():
    source = SOURCE.read_text()
    missing = (x for version in (2, 3) for x in standard.functions_missing_from(source, version))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in (standard.headers(2) | standard.headers(3)).items():
            (folder / name).write_text(text)
        (folder / "rest.c").write_text("".join(f"int {x.name}(){{return 0;}}\n" for x in missing))
        command = [tools.require("cc"), "-shared", "-fPIC", "-I.", SOURCE, "rest.c", "-lm"]
        tools.run("Building the plant", [*command, "-opack.so"], folder)
        return (folder / "pack.so").read_bytes()


def description(version, variables, interface):
    token = "guid" if version == 2 else "instantiationToken"
    root = Element("fmiModelDescription", {"fmiVersion": f"{version}.0", token: "{1}"})
    root.set("modelName", "Pack")
    SubElement(root, interface, modelIdentifier="pack")
    units = SubElement(root, "UnitDefinitions")
    for name in sorted({unit for _, _, unit, _ in variables.values() if unit}):
        unit = SubElement(units, "Unit", name=name)
        if name in UNITS:
            SubElement(unit, "BaseUnit", UNITS[name])
    listed = SubElement(root, "ModelVariables")
    for name, (reference, causality, unit, start) in variables.items():
        whole = name == "failure"
        named = {"name": name, "valueReference": str(reference), "causality": causality}
        named |= {"variability": "fixed"} if causality == "parameter" else {}
        typed = {"unit": unit, "start": start, "min": 1 if name == "pack.C" else None}
        typed = {key: str(value) for key, value in typed.items() if value is not None}
        if version == 2:
            scalar = SubElement(listed, "ScalarVariable", named)
            SubElement(scalar, "Integer" if whole else "Real", typed)
        else:
            SubElement(listed, "Int32" if whole else "Float64", named | typed)
    if version == 3:
        route = SubElement(listed, "Float64", name="route", valueReference="13", unit="A")
        SubElement(route, "Dimension", start="8")
    SubElement(root, "ModelStructure")
    return tostring(root, "unicode")


def files(version=3, changed=None, interface="CoSimulation"):
    return {
        "modelDescription.xml": description(version, VARIABLES | (changed or {}), interface),
        f"{standard.binary_folder(version)}/pack.so": binary(),
    }


def write_design(folder, version=3, changed=None, text=DESIGN):
    """The design file, with the FMU beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pack.fmu").write_bytes(zipped(files(version, changed)))
    (folder / "rig.toml").write_text(text)
    return folder / "rig.toml"


def failing(how, at_s):
    """Keys for `load_design`."""
    return {"plant_fmu.start.fails_at": at_s, "plant_fmu.start.failure": FAILURES.index(how) + 1}
