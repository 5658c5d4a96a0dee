"""The command line. Heavy imports wait until a command needs them, so --help is quick."""

import logging
import os
import signal
import sys
from functools import partial
from typing import Annotated

import typer

from cellwright import __version__, cli_data
from cellwright.cli_options import (
    DesignName,
    Fmu,
    InProcessSolver,
    Jobs,
    OneDesign,
    Out,
    Overrides,
    Port,
    Probe,
    Quick,
    Realtime,
    Scheduler,
    Solver,
    TargetName,
)
from cellwright.common.errors import InputError, ToolError, exit_status, sentence

_INTERRUPTED = 130

app = typer.Typer(
    help="Battery controllers from a design file to firmware, judged in the loop.\n\n"
    "Exit status: 0 pass; 1 the verdict is fail; 2 bad input; 3 a tool, the target or the link "
    "is not usable. --debug, anywhere on the line, shows tracebacks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_STEPS = {
    "design": "Check a design, and tune it if it has anything to tune.",
    "codegen": "Export the firmware tree.",
    "build": "Compile the firmware tree into firmware.elf.",
    "flash": "Build the image and write it to the board.",
    "hil": "Test the image last built, or the one behind --port, against the plant.",
    "run": "Do whichever earlier steps are out of date, then hil.",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellwright {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_designs() -> None:
    """List the built-in designs and the targets."""
    from cellwright.design.catalogue import BUILT_IN
    from cellwright.hil.targets.catalogue import TARGETS

    print("Designs")
    for name, entry in BUILT_IN.items():
        print(f"  {name:<19}{entry.sample_time_s:>4g} s  {entry.summary}")
    print("Targets")
    for name, target in TARGETS.items():
        print(f"  {name:<19}{target.summary} ({', '.join(target.solvers)})")


@app.command()
def doctor(
    acados_root: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Only get acados for TARGET, and print where it is."),
    ] = None,
) -> None:
    """Say what is present, what is missing and how to get it."""
    from cellwright.codegen.acados.installation import find
    from cellwright.doctor import examine
    from cellwright.hil.targets.catalogue import find_target

    if acados_root is not None:
        print(find(find_target(acados_root).toolchain.machine).root)
        return
    findings = examine()
    for each in findings:
        state = "ok" if each.present else "missing"
        purpose = "" if each.present else f" (needed for {each.needed_for})"
        print(f"{state:<8}{each.name:<23}{each.detail}{purpose}")
    if any(finding.blocks_everything for finding in findings):
        raise typer.Exit(ToolError.exit_status)


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write, NAME.toml.")],
    design: Annotated[
        str | None, typer.Option(help="The design to build on; default: NAME, or thermal-track.")
    ] = None,
) -> None:
    """Write a commented design file to start from."""
    from cellwright.design.starter import write_starter

    print(f"Design file: {write_starter(name, design)}")


def _step(
    context: typer.Context,
    design: DesignName,
    target: TargetName = None,
    solver: Solver = None,
    port: Port = None,
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    realtime: Realtime = False,
    probe: Probe = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fmu: Fmu = False,
) -> None:
    if fmu and context.info_name != "codegen":
        raise InputError(
            "--fmu is an option of codegen. To run against an FMU, give the design a [plant_fmu]."
        )
    from cellwright.steps import Options, take_step, take_step_of_all

    given = target, solver, port, overrides or [], quick, realtime, probe, jobs, scheduler, fmu
    take = take_step_of_all if design == "all" else partial(take_step, source=design)
    raise typer.Exit(take(str(context.info_name), Options(*given), out))


for _name, _help in _STEPS.items():
    app.command(_name, help=_help)(_step)


def _on_many_plants(
    context: typer.Context,
    design: OneDesign,
    runs: Annotated[int, typer.Option(min=1, help="Seeds, from the design's own upward.")] = 100,
    solver: InProcessSolver = "static",
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    from cellwright.steps import Options, take_campaign, take_comparison

    options = Options(
        solver=solver, overrides=overrides or [], quick=quick, jobs=jobs, scheduler=scheduler
    )
    take = take_campaign if context.info_name == "campaign" else take_comparison
    raise typer.Exit(take(design, runs, options, out))


for _name, _help in {
    "campaign": "Run the compiled controller against many seeded plants.",
    "compare": "Run each law that the design offers on the same seeded plants.",
}.items():
    app.command(_name, help=_help)(_on_many_plants)


@app.command()
def fmea(
    design: OneDesign,
    onsets_s: Annotated[
        list[float] | None,
        typer.Option("--onset", metavar="SECONDS", help="When faults begin; repeatable."),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option("--size", metavar="SENSOR=SIZE", help="Of its bias and drift; repeatable."),
    ] = None,
    solver: InProcessSolver = "static",
    out: Out = None,
    overrides: Overrides = None,
    quick: Quick = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Try each single fault of each sensor and actuator, and say which do harm."""
    from cellwright.hil.fmea.cases import Plan
    from cellwright.steps import Options, take_fmea

    options = Options(
        solver=solver, overrides=overrides or [], quick=quick, jobs=jobs, scheduler=scheduler
    )
    raise typer.Exit(take_fmea(design, Plan.parse(onsets_s or [], sizes or []), options, out))


app.add_typer(cli_data.commands)


def main() -> None:
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = len(arguments) < len(sys.argv) - 1
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a run is written up
    # The matrices here are small, and threads that spin only disturb the target's timing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="cellwright")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if debug:
            raise
        print(f"Error: {sentence(error)}", file=sys.stderr)
        sys.exit(exit_status(error))
