"""The commands that read users' measurements."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cellwright.common.errors import InputError

if TYPE_CHECKING:
    from cellwright.lab.readers.table import Hints

ColumnName = Annotated[str | None, typer.Option(metavar="COLUMN", help="Its title, or number.")]
Unit = Annotated[str | None, typer.Option(metavar="UNIT", help="If the file does not say.")]
Sign = Annotated[Literal["charge", "discharge"] | None, typer.Option(help="What positive means.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")]
SheetName = Annotated[str | None, typer.Option(help="Of a workbook.")]
OwnLimit = Annotated[float | None, typer.Option(min=0, help="From your cell's data sheet.")]

commands = typer.Typer()


def _hints(context: typer.Context) -> "Hints":
    from cellwright.lab.readers.table import Hints

    given = context.params
    roles = "time", "current", "voltage", "speed", "temperature", "charge"
    return Hints(
        {role: given[role] for role in roles if given.get(role)},
        {role: given[f"{role}_unit"] for role in roles if given.get(f"{role}_unit")},
        *(given[name] for name in ("sign", "decimal", "sheet")),
    )


@commands.command()
def inspect(
    context: typer.Context,
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    time: ColumnName = None,
    current: ColumnName = None,
    voltage: ColumnName = None,
    speed: ColumnName = None,
    temperature: ColumnName = None,
    charge: ColumnName = None,
    time_unit: Unit = None,
    current_unit: Unit = None,
    voltage_unit: Unit = None,
    speed_unit: Unit = None,
    temperature_unit: Unit = None,
    charge_unit: Unit = None,
    sign: Sign = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Read a cycler log or a drive cycle, and say which columns, units and sign were taken."""
    from cellwright.lab.readers.recording import read_recording

    summary = read_recording(file, _hints(context)).summary()
    if as_json:
        print(json.dumps(summary))
        return
    for name, value in (summary | summary.pop("taken")).items():
        if name != "taken":
            print(f"{name:<15}{value}")


@commands.command()
def fit(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell file to write.")],
    logs: Annotated[
        list[Path] | None, typer.Argument(help="A pulse test, or its parts in order.")
    ] = None,
    plant: Annotated[
        str | None, typer.Option(help="Instead, test a PyBaMM parameter set or a BPX file.")
    ] = None,
    voltage_min: OwnLimit = None,
    voltage_max: OwnLimit = None,
    current_max: OwnLimit = None,
    time: ColumnName = None,
    current: ColumnName = None,
    voltage: ColumnName = None,
    temperature: ColumnName = None,
    charge: ColumnName = None,
    time_unit: Unit = None,
    current_unit: Unit = None,
    voltage_unit: Unit = None,
    temperature_unit: Unit = None,
    charge_unit: Unit = None,
    sign: Sign = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Fit a circuit model to a pulse test, into a cell file and a page of plots."""
    from cellwright.lab.fitting.cell import fit_to_file
    from cellwright.lab.readers.recording import read_recording

    if bool(logs) == bool(plant):
        raise InputError("Give either the logs of a pulse test, or --plant.")
    if plant:
        from cellwright.lab.readers.bpx import read_pybamm_cell
        from cellwright.lab.simulated import pulse_test

        recordings = [pulse_test(read_pybamm_cell(plant))]
    else:
        recordings = [read_recording(log, _hints(context)) for log in logs or []]
    limits = {
        "voltage_min_V": voltage_min,
        "voltage_max_V": voltage_max,
        "current_max_A": current_max,
    }
    print(
        *fit_to_file(recordings, {k: v for k, v in limits.items() if v is not None}, out), sep="\n"
    )


@commands.command("fit-thermal")
def fit_thermal(
    log: Annotated[Path, typer.Argument(help="A CSV with the columns of a thermal trace.csv.")],
    ambient: Annotated[float, typer.Option(min=-60, max=150, help="During the run, in °C.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The design file to write.")],
) -> None:
    """Fit the thermal model, and the pump's power curve, to a logged run."""
    from cellwright.lab.fitting import thermal as fitting

    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out, or remove it.")
    found = fitting.fit_thermal(fitting.read_log(log), ambient)
    found.write(out)
    print(f"RMSE {found.rmse_K:.3g} K. Design file: {out}")
