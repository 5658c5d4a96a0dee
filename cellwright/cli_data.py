"""The commands that read users' measurements."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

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


def _column(quantity: str, more: str = "") -> Any:
    said = f"The title of the {quantity}'s column, or its number from 1{more}."
    return typer.Option(metavar="COLUMN", help=said)


def _unit(quantity: str, units: str) -> Any:
    return typer.Option(metavar="UNIT", help=f"The {quantity}'s unit: {units}.")


_OR_NONE = ", or `none` to leave it out"


TimeColumn = Annotated[str | None, _column("time")]
TimeUnit = Annotated[str | None, _unit("time", "ns, us, ms, s, min, h or d")]
CurrentColumn = Annotated[str | None, _column("current")]
CurrentUnit = Annotated[str | None, _unit("current", "uA, mA or A")]
VoltageColumn = Annotated[str | None, _column("voltage")]
VoltageUnit = Annotated[str | None, _unit("voltage", "mV or V")]
SpeedColumn = Annotated[str | None, _column("speed")]
SpeedUnit = Annotated[str | None, _unit("speed", "m/s, km/h or mph")]
TemperatureColumn = Annotated[str | None, _column("temperature", _OR_NONE)]
TemperatureUnit = Annotated[str | None, _unit("temperature", "C, K or F")]
ChargeColumn = Annotated[str | None, _column("charge counter", _OR_NONE)]
ChargeUnit = Annotated[str | None, _unit("charge counter", "uAh, mAh, Ah or As")]
Sign = Annotated[
    Literal["charge", "discharge"] | None,
    typer.Option(metavar="charge|discharge", help="What a positive current means in the file."),
]
Decimal = Annotated[
    Literal[".", ","] | None,
    typer.Option(metavar="MARK", help="The file's decimal mark: a point or a comma."),
]
SheetName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="A workbook's sheet, or a MATLAB struct such as test.cycle(2)."
    ),
]


def _limit(unit: str, what: str) -> Any:
    return typer.Option(min=0, metavar=unit, help=f"The {what} that the cell's data sheet allows.")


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


@commands.command("sample-logs")
def sample_logs(
    folder: Annotated[Path, typer.Argument(help="The folder to write them in.")],
) -> None:
    """Write simulated cycler logs to try the other commands on."""
    from cellwright.lab.sample_logs import write_sample_logs

    for path in write_sample_logs(folder):
        print(f"Simulated log: {path}")


@commands.command()
def inspect(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A cycler log or a drive cycle.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    time: TimeColumn = None,
    current: CurrentColumn = None,
    voltage: VoltageColumn = None,
    speed: SpeedColumn = None,
    temperature: TemperatureColumn = None,
    charge: ChargeColumn = None,
    time_unit: TimeUnit = None,
    current_unit: CurrentUnit = None,
    voltage_unit: VoltageUnit = None,
    speed_unit: SpeedUnit = None,
    temperature_unit: TemperatureUnit = None,
    charge_unit: ChargeUnit = None,
    sign: Sign = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Show how a cycler log or a drive cycle is read.

    The lines `first` and `last` give a log's time, current and voltage, and positive current then
    charges. The word "assumed" marks what the file did not state, and `not used` lists columns that
    might have served. If a column, a unit or the sign is wrong, correct it with the options. `fit`
    and `replay` take the same ones.
    """
    from cellwright.lab.readers.recording import read_recording

    summary = read_recording(file, _hints(context)).summary()
    if as_json:
        print(json.dumps(summary))
        return
    for name, value in (summary | summary.pop("taken")).items():
        if name != "taken":
            print(f"{name:<18}{_rounded(value)}")


def _rounded(value: Any) -> Any:
    """A change of unit leaves noise in the last digits."""
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


@commands.command()
def fit(
    context: typer.Context,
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
        typer.Option(
            min=-60,
            max=150,
            metavar="DEGC",
            help="The temperature of logs that record none, in place of the chamber's or of 25 °C. "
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
    time: TimeColumn = None,
    current: CurrentColumn = None,
    voltage: VoltageColumn = None,
    temperature: TemperatureColumn = None,
    charge: ChargeColumn = None,
    time_unit: TimeUnit = None,
    current_unit: CurrentUnit = None,
    voltage_unit: VoltageUnit = None,
    temperature_unit: TemperatureUnit = None,
    charge_unit: ChargeUnit = None,
    sign: Sign = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Fit an equivalent-circuit model of a cell to its logs.

    It writes a cell file for designs to use, and beside it a page of errors and plots.
    """
    from cellwright.lab.fitting import sources
    from cellwright.lab.fitting.cell import fit_to_file, own_limits

    if bool(logs) == bool(plant):
        raise InputError("Give either the logs to fit, or --plant.")
    given = {
        "voltage_min_V": voltage_min,
        "voltage_max_V": voltage_max,
        "current_max_A": current_max,
        "charge_max_A": charge_max,
        "discharge_max_A": discharge_max,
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
    log: Annotated[Path, typer.Argument(help="A log of a cell's current and voltage.")],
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
        typer.Option(
            min=-60, max=150, metavar="DEGC", help="The temperature, if the log records none."
        ),
    ] = None,
    first_soc: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            metavar="SOC",
            help="The true state of charge at the log's first row. The report uses it, "
            "and the firmware is not told.",
        ),
    ] = None,
    from_s: Annotated[
        float,
        typer.Option(
            "--from",
            min=0,
            metavar="SECONDS",
            help="Switch the firmware on at this time of the log.",
        ),
    ] = 0.0,
    current_gain: Annotated[
        float,
        typer.Option(
            metavar="FACTOR", help="Multiply the logged current, as a sensor's error would."
        ),
    ] = 1.0,
    current_offset: Annotated[
        float,
        typer.Option(
            metavar="AMPERES", help="Add this to the logged current, as a sensor's error would."
        ),
    ] = 0.0,
    time: TimeColumn = None,
    current: CurrentColumn = None,
    voltage: VoltageColumn = None,
    temperature: TemperatureColumn = None,
    charge: ChargeColumn = None,
    time_unit: TimeUnit = None,
    current_unit: CurrentUnit = None,
    voltage_unit: VoltageUnit = None,
    temperature_unit: TemperatureUnit = None,
    charge_unit: ChargeUnit = None,
    sign: Sign = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Test the firmware on a recorded log.

    The log must be of one cell, and the design may measure only its voltage, current and surface
    temperature. A log does not respond to commands, so the verdict judges only the link, the timing
    and the outputs' ranges.
    """
    from cellwright.replay import Playback
    from cellwright.steps import Options, take_replay

    playback = Playback(
        log, _hints(context), ambient, first_soc, from_s, current_gain, current_offset
    )
    options = Options(target, solver, port, overrides or [], quick, realtime, probe)
    raise typer.Exit(take_replay(design, playback, options, out))


@commands.command("fit-thermal")
def fit_thermal(
    log: Annotated[
        Path,
        typer.Argument(help="A CSV file with the same columns as a thermal design's trace.csv."),
    ],
    ambient: Annotated[
        float,
        typer.Option(min=-60, max=150, metavar="DEGC", help="The ambient temperature of the run."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The design file to write.")],
) -> None:
    """Fit a pack's thermal model and pump to a logged run."""
    from cellwright.lab.fitting import thermal as fitting

    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out, or remove it.")
    found = fitting.fit_thermal(fitting.read_log(log), ambient)
    found.write(out)
    print(f"RMSE {found.rmse_K:.3g} K. Design file: {out}")
