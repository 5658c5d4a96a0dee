"""The model for a set of parameters is chosen by what the set holds, and not by its name.

With an electrolyte it is the DFN, and without one the SPM. Two materials in an electrode give two
particle phases. Separate potentials for lithiation and delithiation give hysteresis, which has a
state of its own if there is a decay constant. A number of reactions gives the MSMR model, and a
contact resistance is put in series.

Half-cells, lead-acid batteries and equivalent circuits are refused. So are blends of over two
materials, and a BPX file whose `State` has degradation, since PyBaMM supports neither.
"""

from typing import Any

_ELECTRODES = ("Negative", "Positive")
_BRANCHES = ("lithiation", "delithiation")
_OTHER_KINDS = {
    "Exchange-current density for lithium metal electrode [A.m-2]": (
        "it is a half-cell, with lithium metal in place of a porous negative electrode"
    ),
    "R0 [Ohm]": "it is an equivalent circuit, with no electrodes",
    "Molar volume of lead [m3.mol-1]": "it is a lead-acid battery",
}


def phases(values: Any, electrode: str) -> tuple[str, ...]:
    """What stands before the names of each material's parameters."""
    blended = f"Secondary: {electrode} particle radius [m]" in values
    return ("Primary: ", "Secondary: ") if blended else ("",)


def branches(values: Any, phase: str, electrode: str) -> list[Any]:
    """A material's potentials in lithiation and in delithiation, if it has them."""
    names = [f"{phase}{electrode} electrode {each} OCP [V]" for each in _BRANCHES]
    missing = [name for name in names if name not in values]
    if len(missing) == 1:
        raise ValueError(f"it has one branch of a hysteresis, and lacks {missing[0]!r}")
    return [] if missing else [values[name] for name in names]


def model_for(pybamm: Any, values: Any, warms: bool = False) -> Any:
    if f"{phases(values, 'Negative')[0]}Negative particle radius [m]" not in values:
        kinds = (kind for name, kind in _OTHER_KINDS.items() if name in values)
        raise ValueError(next(kinds, "it has no particles in its negative electrode"))
    options: dict[str, Any] = {"thermal": "lumped", "heat of mixing": "true"} if warms else {}
    if values.get("Contact resistance [Ohm]"):
        options["contact resistance"] = "true"
    if "Number of reactions in negative electrode" in values:
        counts = (values[f"Number of reactions in {e.lower()} electrode"] for e in _ELECTRODES)
        options["number of MSMR reactions"] = tuple(str(int(count)) for count in counts)
        return pybamm.lithium_ion.MSMR(options)
    potentials = [[_potential(values, each, e) for each in phases(values, e)] for e in _ELECTRODES]
    if potentials != [["single"], ["single"]]:
        options["particle phases"] = tuple(str(len(each)) for each in potentials)
        options["open-circuit potential"] = tuple(
            tuple(each) if len(each) > 1 else each[0] for each in potentials
        )
    if "Electrolyte conductivity [S.m-1]" in values:
        return pybamm.lithium_ion.DFN(options)
    return pybamm.lithium_ion.SPM(options)


def _potential(values: Any, phase: str, electrode: str) -> str:
    if not branches(values, phase, electrode):
        return "single"
    if f"{phase}{electrode} particle lithiation hysteresis decay rate" in values:
        return "one-state hysteresis"
    return "current sigmoid"
