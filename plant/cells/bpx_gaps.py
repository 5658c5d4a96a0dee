"""What a BPX file leaves out gets a stand-in, which every command names in a warning.

Only a missing entry gets one, so a heat transfer of 0 is kept, and that cell never cools.

- The volume is 1.5 times that of the electrodes and the separator.
- The external area is that of a cylindrical cell. A pouch cell has more, so it is simulated too
  warm.
- The density and the specific heat are those of `Chen2020`, and the heat transfer is 10 W/(m²·K).
- An activation energy or an entropic coefficient is 0. The reference temperature is 298.15 K, but a
  file that gives either of those without it is refused.
- The electrolyte's concentration is 1000 mol/m³. Without an electrolyte, the model is the SPM, and
  the controller of `charge-fast` takes each electrode's conductivity as 1 S/m.
- Without a decay constant, the hysteresis follows the current's sign at once. It starts midway.
- Straight lines extend a material's table to its limits of stoichiometry.
"""

import json
import math
from collections.abc import Iterator
from typing import Any

from cellwright.plant.cells.bpx_checks import (
    ELECTRODES,
    check,
    entries,
    has_formula,
    number,
    section,
)

REFERENCE = "Reference temperature [K]"
USUAL_MATERIALS = "Chen2020"  # the parameter set that lends them
VOLUME, AREA = "Volume [m3]", "External surface area [m2]"
_CELL_VOLUME, _CELL_AREA = "Cell volume [m3]", "Cell cooling surface area [m2]"
_LAYERS = (*ELECTRODES, "Separator")
# Each with the end of the name that PyBaMM gives it in a layer.
_MATERIALS = {
    "Density [kg.m-3]": "density [kg.m-3]",
    "Specific heat capacity [J.K-1.kg-1]": "specific heat capacity [J.kg-1.K-1]",
}
_ENTROPIC, _DECAY = "Entropic change coefficient [V.K-1]", "OCP hysteresis decay constant"
_ACTIVATION = "{} activation energy [J.mol-1]"
_SALT, _USUAL_SALT_MOL_M3 = "Initial electrolyte concentration [mol.m-3]", 1000.0
# Chen2020 and the standard's two cells hold 1.4 to 1.7 times the volume of their layers.
_VOLUME_PER_LAYERS, _MOST_PER_LAYERS = 1.5, 100
_NEAR = 0.01  # in stoichiometry
_CYLINDER_AREA = 6.4  # over the volume to the power 2/3, in an 18650 or a 21700
# PyBaMM's importer insists on these in a file for the single-particle model.
_PORES = {"Porosity": 0.3, "Transport efficiency": 0.2}
_ELECTROLYTE = {"Conductivity [S.m-1]": 1.0, "Diffusivity [m2.s-1]": 1e-10}


class Completed:
    """`file` is of BPX 1.x, and is for the DFN. Each of the `notes` follows the file's name, and
    `guessed` names what its thermal model lacked.
    """

    def __init__(self, text: str) -> None:
        self.file = _in_version_1(json.loads(text))
        self.notes: list[str] = []
        self.guessed: set[str] = set()
        self._given = given = self.file["Parameterisation"]
        self._own = given.get("User-defined", {})
        self._own.pop("description", None)
        self._first = _first_conditions(self.file["State"])
        porous = any("Porosity" in given[name] for name in ELECTRODES)
        # A file for the DFN that has lost its electrolyte is damaged, and the schema says so.
        self.single_particle = "Electrolyte" not in given and (
            not porous or self.file["Header"].get("Model") in ("SPM", "Partial")
        )
        self._fill_reference()
        for name in ELECTRODES:
            self._name_materials(name)
        self._note_temperature()
        self._note_hysteresis()
        self._note_short_tables()
        self._fill_electrolyte()
        self._fill_shape()
        for name, ending in _MATERIALS.items():
            if name not in given["Cell"] and any(f"{x} {ending}" not in self._own for x in _LAYERS):
                self._guess(name, f"that of PyBaMM's {USUAL_MATERIALS} is assumed")

    def _lacks(self, place: str, result: str) -> None:
        self.notes.append(f"has no {place}, so {result}")

    def _guess(self, name: str, result: str) -> None:
        self.guessed.add(name)
        self._lacks(f"Cell > {name}", f"where heat is simulated, {result}")

    def _fill_reference(self) -> None:
        if REFERENCE in self._given["Cell"]:
            return
        for path, value in entries(self._given):
            if value and ("activation energy" in path[-1] or _ENTROPIC in path):
                raise ValueError(f"it lacks Cell > {REFERENCE}, which {' > '.join(path)} needs")
        self._given["Cell"][REFERENCE] = 298.15
        self._lacks(f"Cell > {REFERENCE}", "298.15 is assumed")

    def _name_materials(self, name: str) -> None:
        """A file calls each by a name, and PyBaMM by its place. It takes no blend of one."""
        electrode, side = self._given[name], name.split()[0].lower()
        if "Particle" not in electrode:
            return
        materials = [*section(electrode, "Particle")]
        phases = ("",) if len(materials) == 1 else ("Primary: ", "Secondary: ")
        named = {
            key: phase + key.removeprefix(f"{material}: ")
            for material, phase in zip(materials, phases, strict=False)
            for key in self._own
            if key.startswith(f"{material}: ") and side in key.removeprefix(material).lower()
        }
        self._own.update({new: self._own.pop(key) for key, new in named.items()})
        if len(materials) == 1:
            electrode |= section(electrode.pop("Particle"), materials[0])
            states = self._first.get(state := f"Initial hysteresis state: {name}")
            if isinstance(states, dict):
                if [*states] != materials:
                    raise ValueError(f"its {state} must name {materials[0]!r}, and nothing else")
                self._first[state] = states[materials[0]]

    def _materials(self) -> Iterator[tuple[str, str, str, dict[str, Any]]]:
        """The electrode, the place in the file, PyBaMM's prefix and the entries of each."""
        for name in ELECTRODES:
            blend = self._given[name].get("Particle")
            if not blend:
                yield name, name, "", self._given[name]
            for each, phase in zip(blend or (), ("Primary: ", "Secondary: "), strict=False):
                yield name, f"{name} > Particle > {each}", phase, section(blend, each)

    def _note_temperature(self) -> None:
        lacking = []
        for name, place, phase, material in self._materials():
            energies = map(_ACTIVATION.format, ("Diffusivity", "Reaction rate constant"))
            lacking += [f"{place} > {each}" for each in energies if each not in material]
            own = f"{phase}{name} OCP entropic change [V.K-1]" in self._own
            if _ENTROPIC not in material and not own:
                lacking.append(f"{place} > {_ENTROPIC}")
            material.setdefault(_ENTROPIC, 0.0)
        for name in ("Diffusivity", "Conductivity") if "Electrolyte" in self._given else ():
            energy, formula = _ACTIVATION.format(name), f"Electrolyte {name.lower()}"
            if energy not in self._given["Electrolyte"] and not has_formula(self._own, formula):
                lacking.append(f"Electrolyte > {energy}")
        if lacking:
            self._lacks(" or ".join(lacking), "0 is assumed: temperature has no effect there")

    def _note_hysteresis(self) -> None:
        for name, place, phase, material in self._materials():
            if math.isfinite(constant_V := number(material.get("OCP [V]"))):
                material["OCP [V]"] = constant_V
            if not (
                "OCP (lithiation) [V]" in material
                or f"{phase}{name} lithiation OCP [V]" in self._own
            ):
                if material.get(_DECAY):
                    self._lacks(f"{place} > OCP (lithiation) [V]", f"its {_DECAY} is not used")
                continue
            if math.isfinite(constant_V):
                self._lacks(f"curve in {place} > OCP [V]", "the mean of its two branches is taken")
            rate = f"{phase}{name.split()[0]} particle lithiation hysteresis decay rate"
            state = f"Initial hysteresis state: {name}"
            own_state = f"{phase}Initial hysteresis state in {name.lower()}" in self._own
            if _DECAY not in material and rate not in self._own:
                self._lacks(f"{place} > {_DECAY}", "the branch follows the current's sign at once")
            elif self._first.get(state) is None and not own_state:
                self._lacks(state, f"{place} starts midway between its branches")

    def _note_short_tables(self) -> None:
        for _, place, _, material in self._materials():
            least, most = (number(material.get(f"{x}imum stoichiometry")) for x in ("Min", "Max"))
            for path, value in entries(material):
                if path[-1] == "x" and isinstance(value, list):
                    first, last = min(map(float, value)), max(map(float, value))
                    if first > least + _NEAR or last < most - _NEAR:
                        outside = f"{place} > {path[0]} outside {first:g} to {last:g}"
                        self._lacks(outside, "straight lines extend it to the stoichiometry limits")

    def _fill_electrolyte(self) -> None:
        given = self._given
        if self.single_particle:
            given["Electrolyte"] = _ELECTROLYTE | {"Cation transference number": 0.4}
            given["Separator"] = _PORES | {"Thickness [m]": 2e-5}
            for name in ELECTRODES:
                given[name] |= _PORES | {"Conductivity [S.m-1]": 1.0}
            self._lacks(
                "Electrolyte",
                "the single-particle model is used, and charge-fast's own model takes each "
                "electrode's Conductivity [S.m-1] as 1",
            )
        elif "Electrolyte" in given and self._first.get(_SALT) is None:
            own = self._own.get("Initial concentration in electrolyte [mol.m-3]")
            self._first[_SALT] = own or _USUAL_SALT_MOL_M3
            if not own:
                self._lacks(_SALT, f"{_USUAL_SALT_MOL_M3:g} is assumed")

    def _fill_shape(self) -> None:
        cell = self._given["Cell"]
        sizes = (
            sum(number(self._given.get(name, {}).get("Thickness [m]")) for name in _LAYERS),
            cell.get("Electrode area [m2]"),
            cell.get("Number of electrode pairs connected in parallel to make a cell"),
        )
        layers_m3 = math.prod(map(number, sizes))

        def filled(name: str, own_name: str, usual: float, basis: str) -> float:
            if name not in cell and own_name not in self._own and math.isfinite(usual):
                self._guess(name, f"{usual:.3g} is assumed: {basis}")
            return number(self._own.get(own_name, cell.setdefault(name, usual)))

        basis = f"{_VOLUME_PER_LAYERS:g} times that of its electrodes and separator"
        volume_m3 = filled(VOLUME, _CELL_VOLUME, _VOLUME_PER_LAYERS * layers_m3, basis)
        if volume_m3 <= 0:
            raise ValueError(f"User-defined > {_CELL_VOLUME} must be above 0")
        basis = "that of a cylindrical cell of its volume"
        filled(AREA, _CELL_AREA, _CYLINDER_AREA * volume_m3 ** (2 / 3), basis)
        if volume_m3 > _MOST_PER_LAYERS * layers_m3:
            self.notes.append(
                f"has a Cell > {VOLUME} of {volume_m3:g}, though its electrodes and separator fill "
                f"only {layers_m3:.3g}, so it will hardly warm. Check the unit"
            )


def _in_version_1(file: Any) -> dict[str, Any]:
    import bpx  # type: ignore[import-untyped]

    if isinstance(file, dict):
        file.pop("Validation", None)
    check(file)
    state = file["State"] = file.get("State") or {}
    if bpx.is_legacy_bpx(file):
        file = bpx.convert_v0_to_v1(file)  # which would drop a State
        for name, part in state.items():
            file["State"][name] = file["State"].get(name, {}) | (part or {})
    return file


def _first_conditions(state: dict[str, Any]) -> dict[str, Any]:
    if any(value for _, value in entries(state.pop("Degradation", None) or {})):
        raise ValueError(
            "PyBaMM cannot apply its State > Degradation. Remove that to simulate the fresh cell"
        )
    first = state["Initial conditions"] = state.get("Initial conditions") or {}
    # The caller sets the SOC. The importer would solve for the file's with a placeholder's OCP.
    first.pop("Initial state-of-charge", None)
    return first
