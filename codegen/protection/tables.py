"""What every kind of protection shares in writing its table of settings as C."""

from collections.abc import Mapping, Sequence
from typing import Any

from cellwright.codegen.controller import Controller, Series, Sources
from cellwright.codegen.protection import state
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.codegen.render import c_double, render
from cellwright.codegen.state import Field
from cellwright.common.errors import InputError, choices

_WIRE_STEP_NOISES = 7.5  # by chance, two neighbours step so far apart once in 10^14 samples
_WIRE_PARTED_V = 0.25


def index_of(name: str | None, signals: Sequence[Any]) -> int:
    names = [signal.name for signal in signals]
    if name is not None and name not in names:
        raise InputError(
            f"Protection cannot work on {name!r}, since the controller has no such signal. "
            f"{choices(name, names)}"
        )
    return -1 if name is None else names.index(name)


def sensor_index(name: str | None, controller: Controller) -> int:
    """In a pack, this is the index of the first cell's sensor."""
    if series := controller.series:
        firsts = {"voltage_V": series.voltages[0], "surface_temp_degC": series.temperatures[0]}
        name = firsts.get(name or "", name)
    return index_of(name, controller.measurements)


def tiers_of(value: Mapping[str, Any], unit: str) -> dict[str, Any]:
    tiers = "warn", "derate", "trip"
    return {
        "beyond": [value[f"{tier}_{unit}"] for tier in tiers],
        "delay_s": [value[f"{tier}_delay_s"] for tier in tiers],
        "recovery_s": value["recovery_s"],
    }


def table_sources(
    kind: str,
    table: Mapping[str, Any],
    *more: str,
    series: Series | None = None,
    own: Field | None = None,
) -> Sources:
    fields = {name: _initialiser(value) for name, value in table.items()}
    return Sources(
        [f"protection/{name}.{end}" for name in (*more, kind) for end in "ch"],
        {f"cw_{kind}_table.c": render("cw_protection.c.j2", kind=kind, fields=fields)},
        state=[own or getattr(state, kind)(series.cells if series else 1)],
    )


def wire_sources(series: Series, cells_table: Mapping[str, Any], noise_V: float) -> Sources:
    table = {
        "voltage": cells_table["voltage"],
        "step_V": _WIRE_STEP_NOISES * noise_V,
        "parted_V": _WIRE_PARTED_V,
        "highest_V": cells_table["voltage_V"][1],
    }
    return table_sources("wires", table, series=series)


def _initialiser(value: Any) -> str:
    if isinstance(value, Mapping):
        return _braced([f".{name} = {_initialiser(each)}" for name, each in value.items()])
    if isinstance(value, list | tuple):
        return _braced([_initialiser(each) for each in value])
    if isinstance(value, Diagnosis):
        return f"CW_DIAGNOSIS_{value.name.upper()}"
    return str(value).lower() if isinstance(value, int) else c_double(value)


def _braced(parts: list[str]) -> str:
    return f"{{{', '.join(parts)}}}"
