"""Fit an equivalent-circuit model of a cell to its logs.

It writes a cell file for designs to use, and beside it a page of errors and plots. With
--physics, the file also gets the electrochemical models that a fast charge needs.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwright.commands.shared.options import (
    temperature,
)
from cellwright.commands.shared.reading import LogReading
from cellwright.common.errors import InputError


def _limit(unit: str, what: str) -> Any:
    return typer.Option(min=0, metavar=unit, help=f"The {what} that the cell's data sheet allows.")


def _physics(anode: Path | None, without: list[str]) -> Callable[..., Any]:
    from cellwright.lab.physics.cell import fit_physics
    from cellwright.lab.physics.library import library, measured

    return partial(fit_physics, [measured(anode)] if anode else library(without))


def command(
    out: Annotated[Path, typer.Option(metavar="CELL.toml", help="The new cell file to write.")],
    logs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="LOG",
            help="Logs, or folders of them. Without --separate they are the parts of one test, "
            "in order, and each must start within 0.1 V of where the last one ended.",
        ),
    ] = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="The logs are independent tests of one cell.")
    ] = False,
    full: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="LOG...",
            help="Says that these logs start from a full cell. It takes every log or folder up "
            "to the next option, and can be repeated. A log that is named only here is fitted "
            "too, after the others.",
        ),
    ] = None,
    check: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="LOG",
            help="A log or folder that is left out of the fit and used to check it. "
            "Can be repeated.",
        ),
    ] = None,
    ambient: Annotated[
        list[float] | None,
        temperature(
            "The temperature of logs that record none, in place of the chamber's or of 25 °C. "
            "Give it once, or once for each fitted test and then each checked log. "
            "With --plant, a test is simulated at each temperature that you give.",
        ),
    ] = None,
    hysteresis: Annotated[
        bool, typer.Option(help="Whether the model may have voltage hysteresis.")
    ] = True,
    plant: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Fit to a simulated test of this PyBaMM parameter set or BPX file, "
            "instead of to logs.",
        ),
    ] = None,
    voltage_min: Annotated[float | None, _limit("VOLTS", "lowest voltage")] = None,
    voltage_max: Annotated[float | None, _limit("VOLTS", "highest voltage")] = None,
    charge_max: Annotated[float | None, _limit("AMPERES", "largest charging current")] = None,
    discharge_max: Annotated[float | None, _limit("AMPERES", "largest discharge current")] = None,
    current_max: Annotated[
        float | None, _limit("AMPERES", "largest current, in both directions,")
    ] = None,
    temp_max: Annotated[float | None, _limit("DEGC", "highest temperature")] = None,
    rating: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DEGC:A",
            help="A row of the data sheet's charge: the current that it allows from this "
            "temperature up to the next row's. Give it once for each row.",
        ),
    ] = None,
    physics: Annotated[
        bool,
        typer.Option(
            "--physics",
            help="Also fit the set of electrochemical models that a fast charge needs. It implies "
            "--separate, and takes a few minutes.",
        ),
    ] = False,
    anode: Annotated[
        Path | None,
        typer.Option(
            metavar="CURVE",
            help="With --physics, your anode's measured curve, in place of PyBaMM's. It has two "
            "columns: the charge or stoichiometry, and the potential in a slow lithiation.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SET",
            help="With --physics, leave out the anode curve of this PyBaMM parameter set or BPX "
            "file, and any like it. Can be repeated.",
        ),
    ] = None,
    *,
    reading: LogReading,
) -> None:
    from cellwright.lab.fitting import sources
    from cellwright.lab.fitting.cell import fit_to_file, own_limits, own_rating

    if full and plant:
        raise InputError("--full is for logs. The test that --plant simulates always starts full.")
    if bool(logs or full) == bool(plant):
        raise InputError("Give either the logs to fit, or --plant.")
    if physics and plant:
        raise InputError("--physics is for logs. A design takes such a plant as its cell already.")
    if (anode or without) and not physics:
        raise InputError("--anode and --without need --physics.")
    given = {
        "voltage_min_V": voltage_min,
        "voltage_max_V": voltage_max,
        "current_max_A": current_max,
        "charge_max_A": charge_max,
        "discharge_max_A": discharge_max,
        "temp_max_degC": temp_max,
    }
    limits = own_limits({name: value for name, value in given.items() if value is not None}, out)
    rated = own_rating(rating or [], limits)
    hints, ambient = reading.hints(), ambient or []
    of_a_set = _physics(anode, without or []) if physics else None
    if plant:
        fitted = sources.simulated_logs(plant, ambient)
        checks = sources.read_logs([], check or [], True, hints, ambient[:1])[1]
    else:
        fitted, checks = sources.read_logs(
            logs or [], check or [], separate or physics, hints, ambient, full or []
        )
    print(*fit_to_file(fitted, limits, out, checks, hysteresis, rated, of_a_set), sep="\n")
