"""The commands that read users' measurements."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cellwright.cli_options import (
    OneDesign,
    Out,
    Overrides,
    Port,
    Probe,
    Quick,
    Realtime,
    Solver,
    TargetName,
)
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
        list[Path] | None, typer.Argument(help="Logs, or folders of them: a test's parts in order.")
    ] = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="The logs are independent tests of one cell.")
    ] = False,
    check: Annotated[
        list[Path] | None,
        typer.Option(metavar="LOG", help="A log or folder to score on, not to fit. Repeatable."),
    ] = None,
    ambient: Annotated[
        list[float] | None,
        typer.Option(
            min=-60,
            max=150,
            metavar="DEGC",
            help="For logs without a temperature, once or for each. With --plant, each test's.",
        ),
    ] = None,
    hysteresis: Annotated[bool, typer.Option(help="Whether the model may have it.")] = True,
    plant: Annotated[
        str | None, typer.Option(help="Instead, test a PyBaMM parameter set or a BPX file.")
    ] = None,
    voltage_min: OwnLimit = None,
    voltage_max: OwnLimit = None,
    current_max: OwnLimit = None,
    temp_max: OwnLimit = None,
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
    """Fit a cell model to logs, into a cell file and a page of errors and plots."""
    from cellwright.lab.fitting import sources
    from cellwright.lab.fitting.cell import fit_to_file, own_limits

    if bool(logs) == bool(plant):
        raise InputError("Give either the logs to fit, or --plant.")
    given = {
        "voltage_min_V": voltage_min,
        "voltage_max_V": voltage_max,
        "current_max_A": current_max,
        "temp_max_degC": temp_max,
    }
    limits = own_limits({name: value for name, value in given.items() if value is not None}, out)
    hints, ambient = _hints(context), ambient or []
    if plant:
        fitted = sources.simulated_logs(plant, ambient)
        checks = sources.read_logs([], check or [], True, hints, ambient[:1])[1]
    else:
        fitted, checks = sources.read_logs(logs or [], check or [], separate, hints, ambient)
    print(*fit_to_file(fitted, limits, out, checks, hysteresis), sep="\n")


@commands.command()
def replay(
    context: typer.Context,
    design: OneDesign,
    log: Annotated[Path, typer.Argument(help="A cell's current and voltage over time.")],
    target: TargetName = None,
    solver: Solver = None,
    port: Port = None,
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    realtime: Realtime = False,
    probe: Probe = None,
    ambient: Annotated[
        float | None,
        typer.Option(min=-60, max=150, metavar="DEGC", help="For a log without a temperature."),
    ] = None,
    first_soc: Annotated[
        float | None,
        typer.Option(
            min=0, max=1, help="At the log's first row; for the report, not the firmware."
        ),
    ] = None,
    from_s: Annotated[
        float,
        typer.Option("--from", min=0, metavar="SECONDS", help="When the device is switched on."),
    ] = 0.0,
    current_gain: Annotated[float, typer.Option(help="Multiplies the logged current.")] = 1.0,
    current_offset: Annotated[
        float, typer.Option(metavar="AMPERES", help="Is added to the logged current.")
    ] = 0.0,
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
    """Stream a recorded log through the compiled firmware."""
    from cellwright.replay import Playback
    from cellwright.steps import Options, take_replay

    playback = Playback(
        log, _hints(context), ambient, first_soc, from_s, current_gain, current_offset
    )
    options = Options(target, solver, port, overrides or [], quick, realtime, probe)
    raise typer.Exit(take_replay(design, playback, options, out))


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
